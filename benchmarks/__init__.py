"""Side-by-side benchmarks of solverkit and its peers; docs/benchmarks.md says how to run them.

This file imports nothing, so that a process being measured loads no solver but its own.
"""
