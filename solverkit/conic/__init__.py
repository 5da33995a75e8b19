"""Cone programs: the algebra of cones, their KKT system, and the homogeneous embedding."""
