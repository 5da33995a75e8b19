"""Newton's direction from a point, and what the functions do along it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solverkit.model.arrays import Vector, dot
from solverkit.model.errors import InputError
from solverkit.nonlinear.evidence import ROUNDING
from solverkit.nonlinear.program import Point, Site
from solverkit.nonlinear.system import System

# Where a function is nearly flat, a step can be too long by most of the range of a double.
BACKTRACK, MOST_TRIALS = 0.5, 1000
# A function may fall below a tangent by this share of its terms, or of the change along the
# tangent, before that is taken for more than rounding or a finite difference.
VALUE_ERROR, SLOPE_ERROR = 1e-6, 1e-2
# A variable that is stopped short of zero keeps this share of its value.
SHRINK = 0.01
# The square of that detour, under H, may be this share of the step's.
DETOUR = 0.25


@dataclass(frozen=True)
class Direction:
    """ds and dz are in the scaled space."""

    point: Point
    dx: Vector
    dy: Vector
    ds: Vector
    dz: Vector

    @classmethod
    def solving(
        cls,
        system: System,
        point: Point,
        dual: Vector,
        excess: Vector,
        primal: Vector,
        pair: Vector,
    ) -> Direction:
        """The one that removes these three residuals, and has ds + dz = pair."""
        dx, dy, dz = system.solve(-dual, -excess, -point.scaling.scale_primal(primal) - pair)
        if not np.isfinite(dx.sum() + dy.sum() + dz.sum()):
            raise FloatingPointError("the solution of the Newton equations is not finite")
        return cls(point, dx, dy, pair - dz, dz)

    @cached_property
    def primal_reach(self) -> float:
        return self.point.scaling.max_step(self.ds)

    @cached_property
    def dual_reach(self) -> float:
        return self.point.scaling.max_step(self.dz)

    @cached_property
    def force(self) -> Vector:
        """H dx, which is also how the Lagrangian falls from x with the new multipliers."""
        return self.point.hessian_times(self.dx)

    @cached_property
    def curvature(self) -> float:
        return max(dot(self.dx, self.force), 0.0)

    def trial(self, step: float, leeway: float, bend: Vector | None = None) -> Trial | None:
        """At x + step dx + bend; None outside the domain.

        A detour of squared length `leeway`, under H, is harmless.
        """
        start = self.point.site
        move = step * self.dx if bend is None else step * self.dx + bend
        x = start.x + move
        if trial := Trial.of(self.point, x, move, bend):
            return trial
        # Most domains end where a variable is zero. Near there x log x is so flat that one tiny
        # variable would hold all the others back, so it is stopped short by itself.
        crosses = (start.x != 0) & (np.sign(x) != np.sign(start.x)) & (self.force * self.dx > 0)
        short = np.where(crosses, SHRINK * start.x, x)
        detour = short - x
        length = dot(detour, self.point.hessian_times(detour))
        if not 0 < length <= DETOUR * step**2 * self.curvature + leeway:
            return None
        move = np.where(crosses, short - start.x, move)
        return Trial.of(self.point, short, move, detour if bend is None else detour + bend)


@dataclass(frozen=True)
class Trial:
    site: Site
    move: Vector
    detour: Vector | None  # the part of `move` that is not along dx
    rises: Vector  # of each function above its tangent, the objective first

    @classmethod
    def of(cls, point: Point, x: Vector, move: Vector, detour: Vector | None) -> Trial | None:
        start = point.site
        if (site := start.program.at(x)) is None:
            return None
        before, after = np.append(start.objective, start.f), np.append(site.objective, site.f)
        # By convexity the rise lies between 0 and the growth of the slope, which is the more
        # accurate figure when the move is short.
        first = _slopes(start, move)
        rises, most = after - before - first, _slopes(site, move) - first
        if not np.isfinite(rises.sum() + most.sum()):
            return None
        allowed = VALUE_ERROR * (1 + np.abs(before) + np.abs(after))
        allowed += SLOPE_ERROR * (np.abs(first) + np.abs(most))
        if start.program.is_relaxed:  # whose objective is a difference of hidden terms
            allowed[0] = np.inf
        if (excess := np.maximum(-rises, rises - most) - allowed).max() > 0:
            excess -= VALUE_ERROR * (_terms(start, x) + _terms(site, start.x))
            _refuse(excess - ROUNDING * _hidden_terms(point, x))
        is_sound = (rises > 0) & (rises < most)
        return cls(site, move, detour, np.where(is_sound, rises, np.maximum(most / 2, 0.0)))


def _slopes(site: Site, dx: Vector) -> Vector:
    return np.append(dot(site.gradient, dx), site.Df.times(dx))


def _terms(site: Site, other: Vector) -> Vector:
    sizes = np.abs(site.x) + np.abs(other)
    return np.append(dot(np.abs(site.gradient), sizes), site.Df.terms(sizes))


def _hidden_terms(point: Point, other: Vector) -> Vector:
    """A bound on x'|H|x for each function: an expanded square cancels terms of that size."""
    sizes = (np.abs(point.site.x) + np.abs(other))[: len(point.curvature.x)]
    return dot(sizes, point.curvature.terms(sizes)) / np.append(1.0, point.z[: len(point.site.f)])


def _refuse(excess: Vector) -> None:
    if excess[k := int(excess.argmax())] > 0:
        name = f"nonlinear constraint {k - 1} (counting from 0)" if k else "the objective"
        raise InputError(
            f"{name} is not convex, or its row of Df is not its gradient: between two points that"
            " F was asked about, it falls below a tangent"
        )
