"""A solver for PuLP, which works in memory.

>>> import pulp
>>> model = pulp.LpProblem("bakery", pulp.LpMaximize)
>>> loaves = model.add_variable("loaves", 0)
>>> model += 3 * loaves
>>> model += 2 * loaves <= 8
>>> pulp.LpStatus[model.solve(Solverkit(msg=False))], loaves.value()
('Optimal', 4.0)
"""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from solverkit.interfaces.layers import Rows, has_feasible_point, if_distinct, integer_refusal
from solverkit.model.errors import InputError
from solverkit.model.extras import needs_extra
from solverkit.model.options import Options
from solverkit.model.problem import Problem
from solverkit.model.result import Result, Status
from solverkit.pipeline import solve

with needs_extra("pulp", "solverkit.interfaces.pulp"):
    import pulp

__all__ = ["Solverkit"]

_VERDICTS = {
    Status.OPTIMAL: (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    Status.INFEASIBLE: (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    Status.UNBOUNDED: (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
}
# Keywords of PuLP's other solvers that are about branching, files or a start.
_UNUSED = ("gapRel", "gapAbs", "maxNodes", "keepFiles", "warmStart")


class Solverkit(pulp.LpSolver):
    """For ``model.solve(Solverkit())``, after which `model.solverModel` is the `Result`.

    Parameters
    ----------
    mip : bool, default True
        If False, integer variables are relaxed. Otherwise they are refused.
    msg : bool, default True
        Print the log.
    timeLimit : float, optional
        Seconds.
    **options
        Those of `solve`, except that `crossover` is on by default.
    """

    name = "Solverkit"

    def __init__(
        self, mip: bool = True, msg: bool = True, timeLimit: float | None = None, **options: Any
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit)
        self.optionsDict = {name: value for name, value in options.items() if value is not None}
        Options.from_keywords(self._our_options())

    def available(self) -> bool:
        return True

    def copy(self) -> Solverkit:
        twin = copy.copy(self)
        twin.optionsDict = dict(self.optionsDict)
        return twin

    def actualSolve(self, lp: pulp.LpProblem) -> int:
        options = self._our_options()
        variables, constraints = lp.variables(), lp.constraints
        # Older releases of PuLP have a dict here.
        constraints = constraints() if callable(constraints) else list(constraints.values())
        problem = _our_problem(lp, variables, constraints)
        if problem.integer.any() and not options["relax"]:
            first = repr(variables[problem.integer.argmax()].name)
            raise InputError(integer_refusal(problem.integer, first, "use Solverkit(mip=False)"))
        lp.solverModel = result = solve(problem, **options)
        feasible = has_feasible_point(result, options)
        _assign(result if feasible else None, variables, constraints)
        # The constant's name says "integer", but PuLP prints it as "Solution Found".
        found = pulp.LpSolutionIntegerFeasible if feasible else pulp.LpSolutionNoSolutionFound
        lp.assignStatus(*_VERDICTS.get(result.status, (pulp.LpStatusNotSolved, found)))
        return lp.status

    def _our_options(self) -> dict[str, Any]:
        theirs = {"relax": not self.mip, "verbose": bool(self.msg), "time_limit": self.timeLimit}
        given = {name: value for name, value in self.optionsDict.items() if name not in _UNUSED}
        return {"crossover": True} | theirs | given


def _our_problem(lp: pulp.LpProblem, variables: list[Any], constraints: list[Any]) -> Problem:
    for kind, sets in (("sos1", lp.sos1), ("sos2", lp.sos2)):
        if sets:
            raise InputError(
                f"{kind}[{next(iter(sets))!r}] is a special ordered set, and solverkit solves only"
                " continuous problems"
            )
    column = {id(variable): j for j, variable in enumerate(variables)}
    rows = Rows()
    for k, constraint in enumerate(constraints):
        columns = [column[id(variable)] for variable in constraint.keys()]  # noqa: SIM118
        bounds = constraint.getLb(), constraint.getUb()
        rows.add(constraint.name or f"#{k + 1}", columns, constraint.values(), *bounds)
    c = np.zeros(len(variables))
    objective = pulp.LpAffineExpression() if lp.objective is None else lp.objective
    for variable, cost in objective.items():
        c[column[id(variable)]] = cost
    return Problem(
        c,
        offset=objective.constant,
        maximize=lp.sense == pulp.LpMaximize,
        lower=[variable.lowBound for variable in variables],
        upper=[variable.upBound for variable in variables],
        integer=[variable.cat == pulp.LpInteger for variable in variables],
        name=lp.name,
        column_names=if_distinct([variable.name for variable in variables]),
        **rows.keywords(len(variables)),
    )


def _assign(result: Result | None, variables: list[Any], constraints: list[Any]) -> None:
    """Without a result, what an earlier solve left is cleared."""
    for variable in variables:
        variable.varValue = variable.dj = None
    for constraint in constraints:
        constraint.pi = constraint.slack = None
    if result is None:
        return
    for variable, x, z in zip(variables, result.x.tolist(), result.z.tolist(), strict=True):
        variable.varValue, variable.dj = x, z
    by_row = zip(constraints, result.y.tolist(), result.activity.tolist(), strict=True)
    for constraint, y, activity in by_row:
        constraint.pi, constraint.slack = y, 0.0 - constraint.constant - activity
