"""How far an answer is from proving its claim. Shares no code with the solvers it checks."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.model import Model, Vector


def primal_residual(model: Model, x: Vector) -> float:
    """Each row is measured against its own terms, so that a large row cannot hide a small one."""
    rows = _excess(model.A @ x, model.row_lower, model.row_upper) / (1 + abs(model.A) @ abs(x))
    bounds = _excess(x, model.lower, model.upper) / (1 + abs(x))
    return _largest(rows, bounds)


def dual_residual_and_gap(model: Model, x: Vector, y: Vector, z: Vector) -> tuple[float, float]:
    y, row_value = _priced(y, model.row_lower, model.row_upper)
    z, bound_value = _priced(z, model.lower, model.upper)
    curvature, pull = model.Q @ x, y @ model.A
    residual = _largest(curvature + model.c - pull - z) / (1 + _largest(curvature, model.c, pull))
    quadratic = float(x @ curvature) / 2
    primal, dual = float(model.c @ x) + quadratic, row_value + bound_value - quadratic
    return residual, abs(primal - dual) / (1 + abs(primal) + abs(dual))


def bounds_cross(model: Model) -> bool:
    return bool((model.lower > model.upper).any() or (model.row_lower > model.row_upper).any())


def farkas_error(model: Model, y: Vector) -> float:
    """Zero if A'y + z = 0 for some z while the bounds give (y, z) a positive value.

    An error e still proves that no x with a 1-norm under 1/e is feasible.
    """
    y, row_value = _priced(y, model.row_lower, model.row_upper)
    pull = y @ model.A
    z, bound_value = _priced(-pull, model.lower, model.upper)
    value = row_value + bound_value
    return _largest(pull + z) / value if value > 0 else math.inf


def ray_error(model: Model, ray: Vector) -> float:
    """Zero if the objective falls linearly along the ray and no bound is ever met."""

    def towards_a_bound(change: Vector, lower: Vector, upper: Vector) -> Vector:
        return np.where(np.isfinite(np.where(change > 0, upper, lower)), change, 0.0)

    descent = -float(model.c @ ray)
    rows = towards_a_bound(model.A @ ray, model.row_lower, model.row_upper)
    bounds = towards_a_bound(ray, model.lower, model.upper)
    return _largest(rows, bounds, model.Q @ ray) / descent if descent > 0 else math.inf


def _priced(multipliers: Vector, lower: Vector, upper: Vector) -> tuple[Vector, float]:
    """The multipliers that press on a finite bound, and their share of the dual objective."""
    bound = np.where(multipliers > 0, lower, upper)
    finite = np.isfinite(bound)
    return np.where(finite, multipliers, 0.0), float(multipliers[finite] @ bound[finite])


def _excess(values: Vector, lower: Vector, upper: Vector) -> Vector:
    return np.maximum(np.maximum(lower - values, values - upper), 0.0)


def _largest(*vectors: Vector) -> float:
    return float(np.abs(np.concatenate(vectors)).max(initial=0.0))
