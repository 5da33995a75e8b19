"""What a point proves, judged on the user's functions: optimality, or infeasibility."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solverkit.model.arrays import Vector, dot, max_norm
from solverkit.nonlinear.program import Point, Site
from solverkit.nonlinear.settings import Settings

# The share of a sum's terms that rounding may account for.
ROUNDING = 1e-13
# Constraints that miss by no more than this share of feastol are taken to be feasible.
MARGIN = 0.01
# A certificate must rule out every point up to this many times the size of its own.
RADIUS = 1e7
# What it leaves of a gradient must be under this share of the terms that cancelled, or removable
# by a move that costs under the square of the second share of its margin.
CANCELLATION, SHIFT = 1e-8, 1e-4
# Multipliers under one of these shares of the largest may be noise, and are tried at zero.
NEGLIGIBLE = (1e-5, 1e-9, 0.0)


class Accuracy(NamedTuple):
    primal_objective: float
    dual_objective: float
    gap: float
    primal: float
    dual: float

    @property
    def relative_gap(self) -> float | None:
        if self.primal_objective < 0:
            return self.gap / -self.primal_objective
        return self.gap / self.dual_objective if self.dual_objective > 0 else None


class Yardstick:
    """Measures residuals against those of the start, with slacks and multipliers of 1."""

    def __init__(self, start: Site, settings: Settings, epigraph: bool) -> None:
        """With `epigraph`, the objective counts as the constraint f0(x) <= t, from t = 0."""
        self._settings, ones = settings, start.program.cones.identity()
        first = [start.objective + 1] if epigraph else []
        self._primal = max(1.0, _norm(np.concatenate([first, start.g + ones, start.excess])))
        self._dual = max(1.0, _norm(start.gradient + start.adjoint(0 * start.excess, ones)))

    def measure(self, point: Point) -> Accuracy:
        site = point.site
        return Accuracy(
            site.objective,
            site.objective + dot(point.z, site.g) + dot(point.y, site.excess),
            point.gap,
            _norm(np.append(point.primal_residual, site.excess)) / self._primal,
            _norm(point.dual_residual) / self._dual,
        )

    def shortfall(self, accuracy: Accuracy) -> float:
        """By what factor it misses the stopping rule."""
        allowed, feastol = self._settings.allowed_gap(*accuracy[:2]), self._settings.feastol
        gap = accuracy.gap / max(allowed, np.finfo(float).tiny)
        worst = np.max([gap, accuracy.primal / feastol, accuracy.dual / feastol])
        return float(worst) if np.isfinite(worst) else np.inf

    def is_optimal(self, point: Point, accuracy: Accuracy) -> bool:
        """A far start makes the stopping rule lax, so each residual must also be small beside its
        own terms, and must move the objective by no more than the gap may.
        """
        if not self.shortfall(accuracy) <= 1:
            return False
        site, feastol = point.site, self._settings.feastol
        cones, curvature = site.program.cones, point.curvature
        g_terms = cones.largest(site.g_terms).repeat(cones.sizes)
        terms = np.abs(site.gradient) + site.adjoint_terms(point.y, point.z)
        # What cancelled inside a gradient is hidden, but its curvature gives the size.
        terms += np.sqrt(curvature.diagonal() * (1 + abs(site.objective)))
        terms += ROUNDING / feastol * curvature.terms(site.x)
        weighed = dot(np.abs(point.z), g_terms) + dot(np.abs(point.y), site.excess_terms)
        allowed = self._settings.allowed_gap(*accuracy[:2])
        allowed += ROUNDING * (weighed + dot(terms, np.abs(site.x)))
        return bool(
            (np.abs(point.primal_residual) <= feastol * (1 + g_terms)).all()
            and (np.abs(site.excess) <= feastol * (1 + site.excess_terms)).all()
            and (np.abs(point.dual_residual) <= feastol * (1 + terms)).all()
            and abs(accuracy.primal_objective - accuracy.dual_objective) <= allowed
            and abs(dot(point.dual_residual, site.x)) <= allowed
        )


@dataclass(frozen=True)
class Certificate:
    """Multipliers for which y'(Ax - b) + z'g(x) is 1 at `site`, and has no slope there.

    That function is convex, so it is positive everywhere. At a feasible point it could not be.
    """

    site: Site
    y: Vector
    z: Vector

    @classmethod
    def sought(cls, site: Site, y: Vector, z: Vector, settings: Settings) -> Certificate | None:
        cones = site.program.cones
        margin = dot(z, site.g) + dot(y, site.excess)
        if not MARGIN * settings.feastol * (np.abs(z).sum() + np.abs(y).sum()) < margin < np.inf:
            return None
        # A multiplier counts by the size of the terms that it multiplies.
        z_weights = cones.largest(np.abs(z)) * cones.largest(site.g_terms)
        y_weights = np.abs(y) * site.excess_terms
        largest = max(max_norm(z_weights), max_norm(y_weights))
        for share in NEGLIGIBLE:
            kept_z = z * (z_weights >= share * largest).repeat(cones.sizes)
            kept_y = y * (y_weights >= share * largest)
            margin = dot(kept_z, site.g) + dot(kept_y, site.excess)
            if margin > 0 and (found := cls(site, kept_y / margin, kept_z / margin))._holds():
                return found
        return None

    def _holds(self) -> bool:
        site, y, z = self.site, self.y, self.z
        leak = np.abs(site.adjoint(y, z))
        if not RADIUS * max_norm(leak * (1 + np.abs(site.x))) <= 1:
            return False
        summed = dot(np.abs(z), site.g_terms) + dot(np.abs(y), site.excess_terms)
        outside = -site.program.cones.least_eigenvalue(z)
        if not (ROUNDING * summed <= 1 and outside <= ROUNDING * max_norm(z)):
            return False
        allowed = CANCELLATION * site.adjoint_terms(y, z)
        if (weights := z[: len(site.f)]).any():
            # The user's F is promised positive weights.
            weights = np.maximum(np.append(0.0, weights), ROUNDING**3 * weights.max())
            curvature = site.program.functions.curvature(site.x, weights)
            allowed += SHIFT * np.sqrt(curvature.diagonal())
        return bool((leak <= allowed).all())


def _norm(v: Vector) -> float:
    largest = max_norm(v)
    return largest * float(np.sqrt(dot(v / largest, v / largest))) if largest else 0.0
