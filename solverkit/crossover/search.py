"""Crossover on one program: the first basic solution that a judge accepts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from solverkit.crossover.form import LineForm
from solverkit.crossover.linear import vertices
from solverkit.crossover.quadratic import basic_solutions
from solverkit.crossover.state import Unfinished
from solverkit.linalg._products import Products
from solverkit.linalg.team import Team
from solverkit.model.program import Program, Solution
from solverkit.model.result import AT_LOWER, AT_UPPER, Basis

# Ratio tests may use this share of the tolerance; the rest is for what rounding a point adds.
SHARE = 0.1


@dataclass(frozen=True)
class Search:
    tol: float
    team: Team
    tally: Counter[str] = field(default_factory=Counter)

    def basic_solution(
        self,
        program: Program,
        passes: Callable[[Solution], bool],
        solution: Solution,
        basis: Basis | None = None,
    ) -> tuple[Solution, Basis]:
        """From an optimal point, and a guess at its basis if there is one. Raises Unfinished."""

        def accepts(candidate: Solution, status: Basis) -> bool:
            return _rows_are_held(program, candidate, status, self.tol) and passes(candidate)

        arguments = LineForm(program), solution, basis, SHARE * self.tol, self.team, self.tally
        candidates = basic_solutions(*arguments, accepts) if program.Q.nnz else vertices(*arguments)
        for candidate in candidates:
            if accepts(*candidate):
                return candidate
        raise Unfinished("no basic solution was within tolerance")


def _rows_are_held(program: Program, solution: Solution, basis: Basis, tol: float) -> bool:
    """Whether the rows said to be on a bound are. Optimality alone would let them be inside."""
    products = Products(program.A).at(solution.x, solution.y)
    bound = np.where(basis.rows == AT_LOWER, program.row_lower, program.row_upper)
    near = np.abs(products.Ax - bound) <= tol * (1 + products.Ax_terms)
    return bool(near[np.isin(basis.rows, (AT_LOWER, AT_UPPER))].all())
