"""Rewrites a model as a careless author might have written it. The optimum does not change."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

import solverkit as sk


def disguise(
    problem: sk.Problem, seed: int = 0, *, decades: float = 2.0, huge_bounds: float = 0.5
) -> sk.Problem:
    """Repeat a tenth of the rows, shuffle rows and columns, and change their units.

    Units move by up to `decades` powers of ten either way. A share `huge_bounds` of the infinite
    bounds become 1e8 to 1e10 in the old units, which is harmless if a solution lies within them.
    """
    rng = np.random.default_rng(seed)
    m, n = problem.A.shape
    rows = rng.permutation(np.r_[np.arange(m), rng.permutation(m)[: (m + 9) // 10]])
    columns = rng.permutation(n)
    row_unit, column_unit = (10 ** rng.uniform(-decades, decades, k) for k in (len(rows), n))
    R = sp.diags_array(row_unit) @ sp.eye_array(m, format="csr")[rows]
    C = sp.eye_array(n, format="csc")[:, columns] @ sp.diags_array(column_unit)

    def bounds(values: np.ndarray, unit: np.ndarray) -> np.ndarray:
        written = np.isinf(values) & (rng.random(len(values)) < huge_bounds)
        huge = np.copysign(10.0 ** rng.integers(8, 11, len(values)), values)
        return np.where(written, huge, values) * unit

    return sk.Problem(
        problem.c @ C,
        Q=C.T @ problem.Q @ C,
        offset=problem.offset,
        A=R @ problem.A @ C,
        row_lower=bounds(problem.row_lower[rows], row_unit),
        row_upper=bounds(problem.row_upper[rows], row_unit),
        lower=bounds(problem.lower[columns], 1 / column_unit),
        upper=bounds(problem.upper[columns], 1 / column_unit),
        maximize=problem.maximize,
        name=problem.name,
    )
