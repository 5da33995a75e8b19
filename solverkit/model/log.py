"""The log of a solve: an aligned table of iterations, then a summary."""

from __future__ import annotations

import logging
import sys
import textwrap
from typing import Any

from solverkit.model.problem import Problem, counted, describe
from solverkit.model.result import Info, Iteration, Result

_LOGGER = logging.getLogger("solverkit")
_HEADER = (
    f"{'iter':>4} {'objective':>15} {'dual objective':>15} {'primal':>8} {'dual':>8} {'gap':>8}"
    f" {'mu':>8} {'steps':>9} {'seconds':>8}"
)
WIDTH = len(_HEADER)


class _Console(logging.StreamHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A reader that has gone away, as `head` does, costs the log and not the solve."""


class Log:
    """Sends lines to the `solverkit` logger at INFO and, if `verbose`, to standard output."""

    def __init__(self, verbose: bool) -> None:
        self._console = _Console(sys.stdout) if verbose else None
        self.enabled = verbose or _LOGGER.isEnabledFor(logging.INFO)
        self._in_table = False

    def line(self, text: str = "") -> None:
        if self._in_table:
            self._in_table = False
            self._emit("")
        self._emit(text)

    def problem(self, problem: Problem) -> None:
        if self.enabled:
            sense = "maximise" if problem.maximize else "minimise"
            self.line(f"problem     {problem.name or '(no name)'}: {sense} {describe(problem)}")

    def back_end(self, info: Info) -> None:
        if self.enabled:
            self.line(textwrap.fill(info.reason, WIDTH, **_hanging("system")))
            threads = counted(info.threads, "thread")
            self.line(f"factor      {info.linear_solver}, {info.ordering} ordering, {threads}")

    def iteration(self, record: Iteration) -> None:
        if not self.enabled:
            return
        if not self._in_table:
            self._in_table = True
            self._emit("")
            self._emit(_HEADER)
        errors = record.residuals
        steps = f"{record.primal_step:4.2f} {record.dual_step:4.2f}" if record.primal_step else ""
        self._emit(
            f"{record.iteration:4} {record.objective:15.7e} {record.dual_objective:15.7e}"
            f" {errors.primal:8.1e} {errors.dual:8.1e} {errors.gap:8.1e} {record.mu:8.1e}"
            f" {steps:>9} {record.seconds:8.2f}"
        )

    def summary(self, result: Result) -> None:
        if self.enabled:
            for text in summary(result):
                self.line(text)

    def _emit(self, text: str) -> None:
        # The handler is this solve's own, so that verbosity leaks into no other solve.
        if self._console:
            self._console.handle(logging.makeLogRecord({"msg": text}))
        _LOGGER.info("%s", text)


def summary(result: Result) -> list[str]:
    errors, seconds = result.residuals, dict(result.info.seconds)
    total = seconds.pop("total")
    phases = ", ".join(f"{phase} {time:.3f}" for phase, time in seconds.items())
    return [
        f"status      {result.status}: {result.message}",
        f"objective   {result.objective:.10g}",
        f"residuals   primal {errors.primal:.1e}, dual {errors.dual:.1e}, gap {errors.gap:.1e}",
        f"iterations  {result.iterations}",
        textwrap.fill(f"{total:.3f} s" + (phases and f" ({phases})"), WIDTH, **_hanging("time")),
    ]


def _hanging(label: str) -> dict[str, Any]:
    return {"initial_indent": f"{label:12}", "subsequent_indent": " " * 12}
