"""Where the embedding's iteration starts."""

from __future__ import annotations

import math

import numpy as np

from solverkit.conic.embedding import Point
from solverkit.conic.form import ConeForm
from solverkit.conic.system import ConeSystem
from solverkit.model.arrays import Vector, dot

# For scaled data, of which a fit may leave nothing at all.
LEAST_MARGIN = 1e-2


def unit_point(form: ConeForm) -> Point:
    """It costs nothing and is perfectly central, and tau makes up for its size."""
    m, n = form.A.shape
    return Point(np.zeros(n), np.zeros(m), form.cones.unit_scaling(), 1.0, 1.0)


def fitted_point(form: ConeForm, system: ConeSystem) -> Point:
    """The least s and z that meet the equations, moved into the cones by their own size."""
    cones, (m, n) = form.cones, form.A.shape
    system.factor(cones.unit_scaling())
    x, _, minus_s = system.solve(np.zeros(n), form.b, form.h)
    _, y, z = system.solve(-form.c - form.Q @ x, np.zeros(m), np.zeros(cones.size))

    def inside(v: Vector) -> Vector:
        return cones.clip(v, max(math.sqrt(dot(v, v) / cones.degree), LEAST_MARGIN), np.inf)

    s, z = inside(-minus_s), inside(z)
    return Point(x, y, cones.scaling(s, z), 1.0, dot(s, z) / cones.degree)
