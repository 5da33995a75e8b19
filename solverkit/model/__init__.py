"""What a problem, its options and its answer are. Imports nothing else of solverkit."""
