"""Model files. Imports nothing of solverkit but `model`."""
