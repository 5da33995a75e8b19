"""The checks of a cone program's points and certificates, on the program as given.

A certificate is held to the standard of `certificates`, but a cone's entries can be small only
beside each other, so each counts as the largest of them.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from solverkit.analysis.certificates import (
    LEAST_GAIN,
    Proof,
    multiplier_signs,
    recession,
    recession_rows,
)
from solverkit.analysis.gap import pushed_bounds
from solverkit.analysis.optimality import ConeTerms, Measurement, Misses, measure, violation
from solverkit.conic.product import ConeProduct
from solverkit.linalg._products import Products
from solverkit.model.arrays import Vector, dot, max_norm
from solverkit.model.program import ConeProgram, ConeSolution

# These are stricter than for a linear program, since a cone can square the size of a solution.
LEAK_SHARE_OF_TERMS, LEAK_SHARE_OF_GAIN = 1e-10, 1e-9
# t >= x^2 with x >= 1e5 has a false certificate that leaks 1e-10, on the cone's boundary. So a leak
# must also be this small a share of the depth inside the cones, or else be mere rounding.
LEAK_SHARE_OF_DEPTH, ROUNDING = 1e-3, 1e-13
# An interior point has no exact zeros. Entries below these shares of the largest are tried as zero.
NOISE_LEVELS = (1e-3, 1e-6, 1e-9, 1e-12, 0.0)


class ConeChecks:
    def __init__(self, program: ConeProgram) -> None:
        self._program, self._cones = program, ConeProduct(0, program.cones)

    def measure(self, solution: ConeSolution) -> Measurement:
        """What is measured is the part of w that is in the cones."""
        h, w = self._program.h, self._cones.project(solution.w)
        G = Products(self._program.G).at(solution.linear.x, w)
        least = self._cones.least_eigenvalues
        slack, sizes = h - G.Ax, 1 + np.abs(h) + G.Ax_terms
        parts = least(slack), least(self._cones.relative(slack, sizes))
        misses = Misses(*(np.maximum(-part, 0.0) for part in parts))
        terms = ConeTerms(w, G.Aty, G.Aty_terms, -dot(h, w), misses)
        return measure(self._program.linear, solution.linear, terms)

    def farkas_proof(self, y: Vector, w: Vector) -> Proof | None:
        """Multipliers (y, w) with z = G'w - A'y that add up to 0 >= a positive number."""
        linear, G, h, m = self._program.linear, self._program.G, self._program.h, len(y)
        y = y.clip(*multiplier_signs(linear.row_lower, linear.row_upper))
        v, A = np.concatenate([y, self._cones.project(w)]), linear.A
        A_sizes, G_sizes = abs(A), abs(G)
        reach = np.concatenate([A_sizes.sum(axis=1), G_sizes.sum(axis=1)])
        for candidate in _denoised(v, self._by_cone(v, m) * self._by_cone(reach, m)):
            y, w, sizes = candidate[:m], candidate[m:], self._by_cone(candidate, m)
            z, z_terms = G.T @ w - A.T @ y, A_sizes.T @ sizes[:m] + G_sizes.T @ sizes[m:]
            leak = violation(z, *multiplier_signs(linear.lower, linear.upper))
            rows = pushed_bounds(y, linear.row_lower, linear.row_upper)
            columns = pushed_bounds(z, linear.lower, linear.upper)
            gains = np.concatenate([y * rows, z * columns, -w * h])
            rounding = np.finfo(float).eps * dot(z_terms, np.abs(columns))
            if proof := _accepted(candidate, gains, rounding, leak, self._leak_share(w) * z_terms):
                return proof
        return None

    def ray_proof(self, d: Vector) -> Proof | None:
        """A direction that keeps every bound and cone, has Qd = 0, and lowers the objective."""
        linear, G, cones = self._program.linear, self._program.G, self._cones
        A, lower, upper = recession_rows(linear)
        d = d.clip(recession(linear.lower), recession(linear.upper))
        A_sizes, G_sizes = abs(A), abs(G)
        for ray in _denoised(d, np.abs(d) * (A_sizes.sum(axis=0) + G_sizes.sum(axis=0))):
            outside = np.maximum(-cones.least_eigenvalues(-(G @ ray)), 0.0)
            leak = np.concatenate([violation(A @ ray, lower, upper), outside])
            terms = np.concatenate([A_sizes @ np.abs(ray), cones.largest(G_sizes @ np.abs(ray))])
            if proof := _accepted(
                ray, -linear.c * ray, 0.0, leak, self._leak_share(-(G @ ray)) * terms
            ):
                return proof
        return None

    def _leak_share(self, v: Vector) -> float:
        sizes = self._cones.largest(np.abs(v))
        depths = self._cones.least_eigenvalues(v)[sizes > 0] / sizes[sizes > 0]
        share = LEAK_SHARE_OF_DEPTH * depths.min(initial=1.0)
        return float(min(max(share, ROUNDING), LEAK_SHARE_OF_TERMS))

    def _by_cone(self, v: Vector, rows: int) -> Vector:
        """The sizes of the rows' entries, then for each entry of a cone, that of its largest."""
        largest = self._cones.largest(np.abs(v[rows:]))
        return np.concatenate([np.abs(v[:rows]), np.repeat(largest, self._cones.sizes)])


def _denoised(v: Vector, weights: Vector) -> Iterator[Vector]:
    """Versions of v, sparsest first, whose largest entry has size 1."""
    if not 0 < max_norm(v) < np.inf:
        return
    weights, tried = np.where(weights > 0, weights, np.abs(v)), -1
    for level in NOISE_LEVELS:
        candidate = np.where(weights > level * weights.max(), v, 0.0)
        if (size := int(np.count_nonzero(candidate))) and size != tried:
            tried = size
            yield candidate / max_norm(candidate)


def _accepted(
    vector: Vector, gains: Vector, rounding: float, leak: Vector, allowed: Vector
) -> Proof | None:
    gain, terms = float(gains.sum()), float(np.abs(gains).sum())
    needed = max(LEAST_GAIN * terms + rounding, max_norm(leak) / LEAK_SHARE_OF_GAIN)
    if gain > needed and (leak <= allowed).all():
        return Proof(vector, gain / (terms + np.abs(vector).sum()))
    return None
