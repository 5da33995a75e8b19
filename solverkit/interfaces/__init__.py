"""solverkit under the calling conventions of other packages."""
