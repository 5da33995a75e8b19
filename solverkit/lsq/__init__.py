"""Linear least squares with equalities, inequalities and bounds. The way in is `fitting`."""
