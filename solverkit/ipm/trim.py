"""Removes what has no interior, fixed columns, and what has no bound, free rows."""

from __future__ import annotations

import numpy as np

from solverkit.model.arrays import dot, submatrix
from solverkit.model.program import Program, Solution


class Trimmed:
    def __init__(self, whole: Program) -> None:
        self._whole = self.program = whole
        self._columns = columns = whole.lower < whole.upper
        self._rows = rows = np.isfinite(whole.row_lower) | np.isfinite(whole.row_upper)
        if columns.all() and rows.all():
            return
        self._fixed = fixed = np.where(columns, 0.0, whole.lower)
        Ax, Qx = whole.A @ fixed, whole.Q @ fixed
        self.program = Program(
            c=(whole.c + Qx)[columns],
            Q=submatrix(whole.Q, columns, columns),
            A=submatrix(whole.A, rows, columns),
            row_lower=(whole.row_lower - Ax)[rows],
            row_upper=(whole.row_upper - Ax)[rows],
            lower=whole.lower[columns],
            upper=whole.upper[columns],
            offset=whole.offset + dot(fixed, whole.c + Qx / 2),
            user_lines=whole.lines()[np.concatenate([columns, rows])],
        )

    def restrict(self, solution: Solution) -> Solution:
        x, y, z = solution
        return Solution(x[self._columns], y[self._rows], z[self._columns])

    def restore(self, solution: Solution) -> Solution:
        whole = self._whole
        if self.program is whole:
            return solution
        x, y = self._fixed.copy(), np.zeros(len(self._rows))
        x[self._columns], y[self._rows] = solution.x, solution.y
        z = whole.c + whole.Q @ x - whole.A.T @ y
        z[self._columns] = solution.z
        return Solution(x, y, z)
