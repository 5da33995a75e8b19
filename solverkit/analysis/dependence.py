"""Which rows of a matrix depend on the others, and whether Ax = b can hold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from solverkit.linalg.elimination import Budget
from solverkit.linalg.rank import Dependence, core_of
from solverkit.linalg.team import Team
from solverkit.model.arrays import Indices, Vector
from solverkit.model.inputs import as_matrix, as_vector, frozen
from solverkit.model.labels import require_aligned

# Right-hand sides agree if they cancel to this share of their terms: a tenth of the default `tol`.
AGREEMENT = 1e-9
# An entry of b that was computed may be a zero plus the rounding of numbers like the other entries.
ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class DependentRows:
    """Without `rows`, A has full row rank `rank` and the same row space.

    If Ax = b has no solution, `certificate` is a y with A'y = 0 and b'y > 0.
    """

    rows: Indices
    rank: int
    consistent: bool = True
    certificate: Vector | None = None


def dependent_rows(A: Any, b: Any = None) -> DependentRows:
    """Find rows of A that are combinations of the others, by sparse LU factorisation.

    Parameters
    ----------
    A : matrix
        Dense or sparse, as for `Problem`.
    b : vector, optional
        A right-hand side, to test whether Ax = b has a solution.

    Returns
    -------
    DependentRows
        `rows`, in ascending order, are one choice among many. `rank` counts the others.
        `consistent` is true if there is no b. Otherwise, if it is false, `certificate` proves it.

    Examples
    --------
    >>> found = dependent_rows([[1, 1], [2, 2], [0, 1]], [1, 3, 0])
    >>> found.rank, found.consistent, found.certificate
    (2, False, array([-1. ,  0.5,  0. ]))
    """
    matrix = as_matrix("A", A)
    m = matrix.shape[0]
    rhs = None if b is None else as_vector("b", b, m, "row of A")
    require_aligned("row", m, None, {"A": A, "b": b})
    core = core_of(matrix)
    if core is None:
        return DependentRows(frozen(np.empty(0, np.int32)), m)
    with Team(1) as team, np.errstate(all="ignore"):
        dependence = Dependence(core, Budget(team))
        proof = None if rhs is None else _disagreement(dependence, rhs, Budget(team))
    return DependentRows(frozen(dependence.rows), m - len(dependence.rows), proof is None, proof)


def _disagreement(dependence: Dependence, b: Vector, budget: Budget) -> Vector | None:
    """The combination of rows whose right-hand sides disagree most, if any do."""
    if not len(dependence.rows) or not b.any():
        return None
    found = dependence.evidence(b / np.abs(b).max(), budget)
    allowed = AGREEMENT * found.terms + ROUNDING * found.reach
    excess = np.where(np.abs(found.gap) > allowed, np.abs(found.gap) / allowed, 0)
    if not excess.any():
        return None
    worst = excess.argmax()
    y = dependence.combination(found.rows[worst], len(b))
    return frozen(y / np.copysign(np.abs(y).max(), found.gap[worst]) + 0.0)
