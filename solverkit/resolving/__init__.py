"""Solving a problem again after its data has changed. `solver` is the way in."""
