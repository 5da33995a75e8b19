"""The default method: Mehrotra's predictor and corrector from an infeasible start.

A step is cut back until the Lagrangian rises above its tangent by no more than the step gains.
That test needs no penalty, and does not depend on the units of variables or constraints.
"""

from __future__ import annotations

from contextlib import closing

import numpy as np

from solverkit.model.arrays import dot, max_norm
from solverkit.nonlinear.evidence import Accuracy, Certificate
from solverkit.nonlinear.newton import BACKTRACK, MOST_TRIALS, Direction
from solverkit.nonlinear.program import Point, Site
from solverkit.nonlinear.run import Outcome, Run, infeasible, optimal
from solverkit.nonlinear.settings import PRIMAL_DUAL_STEPS
from solverkit.nonlinear.system import System

# Of the way to the boundary of the cones.
STEP_FRACTION = 0.99
# The share of a step's gain that the functions' curvature may take back, and the share of the
# tolerance on the gap that it may take besides.
GIVE, TRIFLE = 0.9, 1e-3
# The method is given up after this many steps in which no error fell to this share of its least.
PATIENCE, PROGRESS = 8, 0.8
# A certificate is looked for once the multipliers' pull is this small beside their margin.
SUSPICION = 1e-5


def primal_dual(run: Run) -> Outcome:
    """Raises FloatingPointError if it makes no progress."""
    with closing(run.system()) as system:
        point, stall = _starting_point(run.start), _Stall()
        while True:
            accuracy = run.record("primal-dual", point)
            if run.yardstick.is_optimal(point, accuracy):
                return optimal(point)
            if certificate := _certificate(point, accuracy, run):
                return infeasible(certificate)
            if stall.is_reached(accuracy) or run.has_diverged(point):
                raise FloatingPointError("the steps make no progress")
            if run.iterations == PRIMAL_DUAL_STEPS < run.settings.maxiters:
                raise FloatingPointError(f"{PRIMAL_DUAL_STEPS} steps were not enough")
            run.count_step()
            system.factor(point)
            point = _advance(_direction(point, system), run)


def _starting_point(site: Site) -> Point:
    """Centred, with slacks no smaller than the violations, and a gap to match the objective."""
    cones, violations = site.program.cones, site.violations
    shifts = violations + np.maximum(np.abs(violations), 1.0)
    s = cones.identity() * shifts.repeat(cones.sizes) - site.g
    return Point.centred(site, s, max(site.stake, violations.max(initial=1.0)))


def _direction(point: Point, system: System) -> Direction:
    scaling, cones = point.scaling, point.scaling.cones
    residuals = point.dual_residual, point.site.excess, point.primal_residual
    affine = Direction.solving(system, point, *residuals, -scaling.point)
    if not cones.size:
        return affine
    reach = min(1.0, affine.primal_reach, affine.dual_reach)
    left = dot(scaling.point + reach * affine.ds, scaling.point + reach * affine.dz) / point.gap
    target = np.clip(left, 0.0, 1.0) ** 3 * point.gap / cones.degree * cones.identity()
    target -= reach * cones.product(affine.ds, affine.dz)
    return Direction.solving(system, point, *residuals, scaling.divide(target) - scaling.point)


def _advance(direction: Direction, run: Run) -> Point:
    point, scaling, m = direction.point, direction.point.scaling, len(direction.point.site.f)
    step = min(1.0, STEP_FRACTION * min(direction.primal_reach, direction.dual_reach))
    z, dz = point.z[:m], scaling.unscale_dual(direction.dz)[:m]
    tolerance = run.settings.allowed_gap(point.site.objective, point.site.objective)
    for _ in range(MOST_TRIALS):
        if trial := direction.trial(step, point.gap / max(scaling.cones.degree, 1) + tolerance):
            weights = np.append(1.0, np.maximum(z, z + step * dz))
            gain = dot(direction.force, trial.move) + step * point.gap
            if dot(weights, trial.rises) <= GIVE * gain + TRIFLE * tolerance:
                after = scaling.after(step * direction.ds, step * direction.dz)
                return Point(trial.site, point.y + step * direction.dy, after)
        run.clock.check()
        step *= BACKTRACK
    raise FloatingPointError("no step stays in the domain")


def _certificate(point: Point, accuracy: Accuracy, run: Run) -> Certificate | None:
    margin = accuracy.dual_objective - accuracy.primal_objective
    if max_norm(point.pull) < SUSPICION * margin:
        return Certificate.sought(point.site, point.y, point.z, run.settings)
    return None


class _Stall:
    def __init__(self) -> None:
        self._least, self._idle = np.full(3, np.inf), 0

    def is_reached(self, accuracy: Accuracy) -> bool:
        errors = np.array(accuracy[2:])
        fell = errors < PROGRESS * self._least
        self._least[fell] = errors[fell]
        self._idle = 0 if fell.any() else self._idle + 1
        return self._idle >= PATIENCE
