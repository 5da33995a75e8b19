"""The whole of presolve: the rounds of rules, then the search for dependent equalities."""

from __future__ import annotations

from dataclasses import dataclass

from solverkit.linalg.team import Team
from solverkit.model.arrays import Vector
from solverkit.model.program import Program, Solution
from solverkit.model.result import Basis
from solverkit.presolve.dependent import drop_dependent
from solverkit.presolve.reduction import NoOptimum, Reduction
from solverkit.presolve.rounds import reduce


def presolve(program: Program, team: Team) -> Reduction | NoOptimum:
    first = reduce(program, team)
    if isinstance(first, NoOptimum):
        return first
    second = drop_dependent(first.program, team)
    if isinstance(second, NoOptimum):
        return NoOptimum(
            True, None if second.farkas is None else first.restore_farkas(second.farkas)
        )
    return first if second is None else _Chained(first, second)


@dataclass(frozen=True)
class _Chained:
    first: Reduction
    second: Reduction

    @property
    def program(self) -> Program:
        return self.second.program

    def restore(self, solution: Solution) -> Solution:
        return self.first.restore(self.second.restore(solution))

    def restore_basis(self, solution: Solution, basis: Basis) -> tuple[Solution, Basis]:
        return self.first.restore_basis(*self.second.restore_basis(solution, basis))

    def restore_farkas(self, y: Vector) -> Vector:
        return self.first.restore_farkas(self.second.restore_farkas(y))
