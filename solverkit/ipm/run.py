"""What the stages of one solve share: options, threads, the clock, the log and the history."""

from __future__ import annotations

from dataclasses import replace

from solverkit.ipm.point import Steps
from solverkit.kkt.selector import Choice
from solverkit.linalg.team import Team
from solverkit.model.clock import Clock, OutOfTime
from solverkit.model.log import Log
from solverkit.model.options import Options
from solverkit.model.problem import Problem
from solverkit.model.program import Stop
from solverkit.model.result import Info, Iteration, Residuals, Size, Status


class Run:
    def __init__(self, problem: Problem, options: Options) -> None:
        self.options, self.log = options, Log(options.verbose)
        self.clock = Clock(options.time_limit)
        self.team = Team(options.threads, self.clock)
        self.iterations = 0
        self._sense, self._offset = -1.0 if problem.maximize else 1.0, problem.offset
        self._history: list[Iteration] = []
        self._info = Info(Size.of(problem.A), self.team.size, {})

    def announce(self, choice: Choice) -> None:
        self._info = replace(
            self._info,
            kkt=choice.kind,
            linear_solver="ldl",
            reason=choice.reason,
            ordering=choice.ordering,
            factor_nonzeros=choice.nonzeros,
            factor_flops=choice.flops,
        )
        self.log.back_end(self._info)

    def record(
        self, objectives: tuple[float, float], residuals: Residuals, mu: float, steps: Steps
    ) -> bool:
        """Log an iterate of the minimisation; true if the user's callback asks to stop."""
        self.iterations += steps.primal > 0 or steps.dual > 0
        primal, dual = map(self.in_user_terms, objectives)
        record = Iteration(self.iterations, primal, dual, residuals, mu, *steps, self.clock.elapsed)
        self._history.append(record)
        self.log.iteration(record)
        return self.options.callback is not None and bool(self.options.callback(record))

    def in_user_terms(self, objective: float) -> float:
        return self._sense * objective + self._offset

    def stopped_by(self, cause: BaseException) -> Stop:
        if isinstance(cause, OutOfTime):
            return Stop(Status.TIME_LIMIT, f"time_limit={self.options.time_limit:g} s was reached")
        if isinstance(cause, KeyboardInterrupt):
            return Stop(Status.INTERRUPTED, "stopped from the keyboard")
        return Stop(Status.NUMERICAL_ERROR, str(cause))

    def info(self) -> Info:
        seconds = self.clock.phases | {"total": self.clock.elapsed}
        return replace(self._info, seconds=seconds, history=tuple(self._history))
