"""The guess at which lines are on a bound, and the sizes and tolerances that a point implies."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from solverkit.crossover.form import LineForm, Point
from solverkit.linalg._products import Products
from solverkit.model.arrays import Vector

# A tolerance grows with its line's terms only this far: simplex codes that are handed the basis
# judge it by an absolute 1e-7.
MOST_TERMS = 30.0
# In scaled units, a tolerance is at most this multiple of its share of a typical entry.
MOST_TYPICAL = 10.0
# This share of a line's terms, or of a typical entry, is rounding.
ROUNDING = 1e-14


class Sizes(NamedTuple):
    """Of a typical value that is between bounds, and of a typical dual that is not zero."""

    value: float
    dual: float

    @classmethod
    def at(cls, form: LineForm, point: Point) -> Sizes:
        distance, size = _distance(form, point), np.abs(point.dual)
        between = distance > size
        return cls(_typical(point.value[between]), _typical(size[~between]))


def complementary(form: LineForm, point: Point, sizes: Sizes) -> Point:
    """Each line gives up the smaller of its dual and its distance from the bound pushed on."""
    value, dual = point.value.clip(form.lower, form.upper), point.dual
    held = _distance(form, point) * sizes.dual <= np.abs(dual) * sizes.value
    value = np.where(held, np.where(dual > 0, form.lower, form.upper), value)
    return Point(value, np.where(held, dual, 0.0))


def room(form: LineForm, value: Vector) -> Vector:
    """The distance to the nearer bound."""
    return np.minimum(value - form.lower, form.upper - value)


def on_bounds(form: LineForm, value: Vector, within: Vector) -> Vector:
    """The values, with those that are `within` of a bound put on it."""
    value = np.where(np.abs(value - form.lower) <= within, form.lower, value)
    return np.where(np.abs(value - form.upper) <= within, form.upper, value)


def tolerances(form: LineForm, point: Point, sizes: Sizes, share: float) -> Point:
    """How far each value may pass a bound, and each dual have the wrong sign."""
    x, y = point.value[: form.n], point.dual[form.n :]
    products = Products(form.A).at(x, y)
    value_terms = np.concatenate([np.abs(x), products.Ax_terms])
    dual_terms = np.abs(form.cost) + np.concatenate([products.Aty_terms, np.abs(y)])

    def tolerance(terms: Vector, unit: Vector, typical: float) -> Vector:
        wanted = np.minimum(np.minimum(unit + terms, MOST_TERMS * unit), MOST_TYPICAL * typical)
        return np.maximum(share * wanted, ROUNDING * (terms + np.minimum(unit, typical)))

    return Point(
        tolerance(value_terms, 1 / form.scale, sizes.value),
        tolerance(dual_terms, form.scale, sizes.dual),
    )


def _distance(form: LineForm, point: Point) -> Vector:
    value, dual = point
    return np.where(dual > 0, value - form.lower, form.upper - value).clip(0)


def _typical(values: Vector) -> float:
    """The upper quartile, since many of the small ones are zeros in the making."""
    sizes = np.abs(values[values != 0])
    place = 3 * len(sizes) // 4
    return float(np.partition(sizes, place)[place]) if len(sizes) else 1.0
