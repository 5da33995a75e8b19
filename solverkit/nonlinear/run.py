"""What the stages of one call share: limits, the log, and the best point so far."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solverkit.ipm.run import KEYBOARD, Halt
from solverkit.linalg.team import Team
from solverkit.model.arrays import Matrix, max_norm
from solverkit.model.clock import Clock, OutOfTime
from solverkit.model.log import Log
from solverkit.model.result import Status
from solverkit.nonlinear.custom import UserSolver, UserSystem
from solverkit.nonlinear.evidence import Accuracy, Certificate, Yardstick
from solverkit.nonlinear.program import Point, Site
from solverkit.nonlinear.settings import Settings
from solverkit.nonlinear.system import SparseSystem, System

# An x this many times the size of the start is taken to be on its way to infinity.
DIVERGED = 1e20


@dataclass(frozen=True)
class Outcome:
    status: Status
    message: str
    evidence: Point | Certificate


class Run:
    def __init__(self, settings: Settings, user: UserSolver | None) -> None:
        self.settings, self._user, self.log = settings, user, Log(bool(settings.show_progress))
        self.clock = Clock(settings.time_limit)
        self.team = Team(settings.threads, self.clock)
        self.iterations = 0

    def begin(self, start: Site, epigraph: bool) -> None:
        self.start, self.yardstick = start, Yardstick(start, self.settings, epigraph)
        self.best = Point(start, np.zeros(len(start.excess)), start.program.cones.unit_scaling())
        self._shortfall = np.inf

    def system(self, elastic: Matrix | None = None) -> System:
        if self._user:
            return UserSystem(self._user, elastic)
        return SparseSystem(self.settings.linear_algebra(), self.team)

    def count_step(self) -> None:
        """Call before each Newton step. Raises at a limit."""
        self.clock.check()
        if self.iterations >= self.settings.maxiters:
            raise Halt(Status.ITERATION_LIMIT, f"maxiters={self.settings.maxiters} was reached")
        self.iterations += 1

    def record(self, stage: str, point: Point) -> Accuracy:
        """Measure and log a point of the user's program, and keep it if it is the best."""
        accuracy = self.yardstick.measure(point)
        if (shortfall := max(self.yardstick.shortfall(accuracy), 1.0)) <= self._shortfall:
            self.best, self._shortfall = point, shortfall
        if self.log.enabled:
            text = "objective {:14.7e}  gap {:7.1e}  primal {:7.1e}  dual {:7.1e}"
            self.note(stage, text.format(accuracy.primal_objective, *accuracy[2:]))
        return accuracy

    def has_diverged(self, point: Point) -> bool:
        return max_norm(point.site.x) > DIVERGED * (1 + max_norm(self.start.x))

    def note(self, stage: str, text: str) -> None:
        self.log.note(stage, f"{self.iterations:3} {text}")

    def stopped_by(self, cause: BaseException) -> Outcome:
        status, message = Status.NUMERICAL_ERROR, str(cause)
        if isinstance(cause, Halt):
            status, message = cause.args
        elif isinstance(cause, OutOfTime):
            status = Status.TIME_LIMIT
            message = f"time_limit={self.settings.time_limit:g} s was reached"
        elif isinstance(cause, KeyboardInterrupt):
            status, message = Status.INTERRUPTED, KEYBOARD
        return Outcome(status, message, self.best)


def optimal(point: Point) -> Outcome:
    return Outcome(Status.OPTIMAL, "the residuals and the gap are within tolerance", point)


def infeasible(certificate: Certificate) -> Outcome:
    return Outcome(Status.INFEASIBLE, "the constraints cannot all be met", certificate)
