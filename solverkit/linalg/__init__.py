"""Sparse linear algebra that knows nothing of optimisation: orderings, LDL', scaling, threads."""
