"""Watches the iterates: keeps the best, reports each, and says when to stop."""

from __future__ import annotations

import math
from collections.abc import Callable

from solverkit.ipm.errors import Errors
from solverkit.ipm.point import Point, Steps
from solverkit.ipm.run import Run
from solverkit.model.program import Stop
from solverkit.model.result import Status

# Iterations in a row without progress that count as a stall.
PATIENCE = 30
# Progress is a fall to this share of an error's lowest value so far.
PROGRESS = 0.9
# No relative error below this can be told from zero.
LEAST_GOAL = 1e-18


class Monitor:
    """`accept` has the last word on a point that looks optimal."""

    def __init__(self, run: Run, accept: Callable[[Point], bool]) -> None:
        self._run, self._options, self._accept = run, run.options, accept
        self.best: Point | None = None
        self.goal = run.options.tol  # the relative error that the iteration should aim for
        self._best_error = math.inf
        self._lowest = [math.inf] * 3
        self._idle = 0

    def verdict(self, point: Point, errors: Errors, steps: Steps) -> Stop | None:
        error, mu = self._in_tolerances(errors), errors.complementarity / max(len(point.s), 1)
        if error == math.inf or (len(point.s) and not mu > 0):
            return Stop(Status.NUMERICAL_ERROR, "the iterates left the range of floating point")
        if error <= self._best_error:
            self.best, self._best_error = point, error
        objectives = errors.objective, errors.dual_objective
        cancelled = self._run.record(objectives, errors.relative, mu, steps)
        if error <= 1 and self._accept(point):
            self.best = point
            return Stop(Status.OPTIMAL, "residuals and gap are within tolerance")
        if errors.relative.worst <= self.goal:  # abs_tol, or the check, wants more
            self.goal = max(self.goal / 10, LEAST_GOAL)
        if cancelled:
            return Stop(Status.INTERRUPTED, "the callback asked to stop")
        if self._run.iterations >= self._options.max_iter:
            return Stop(Status.ITERATION_LIMIT, f"max_iter={self._options.max_iter} was reached")
        if self._stalled(errors):
            return Stop(Status.INACCURATE, "progress stopped short of the tolerance")
        return None

    def _in_tolerances(self, errors: Errors) -> float:
        error = errors.relative.worst / self._options.tol
        if self._options.abs_tol is None:
            return error
        absolute = max(errors.primal_absolute, errors.dual_absolute, errors.gap_absolute)
        return max(error, absolute / self._options.abs_tol)

    def _stalled(self, errors: Errors) -> bool:
        self._idle += 1
        absolute = errors.primal_absolute, errors.dual_absolute, errors.gap_absolute
        for k, error in enumerate(absolute):
            if error < PROGRESS * self._lowest[k]:
                self._lowest[k], self._idle = error, 0
        return self._idle >= PATIENCE
