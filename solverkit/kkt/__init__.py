"""The linear system of an interior-point step: its formulations, their choice, and its accuracy."""
