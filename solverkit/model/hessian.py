"""Symmetry and convexity of Q, allowing for rounding in the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solverkit.model._cholesky import first_bad_pivot
from solverkit.model.arrays import (
    Indices,
    Matrix,
    diagonal_of,
    entry_columns,
    indices_of,
    max_norm,
    submatrix,
    transposed,
    with_values,
)
from solverkit.model.errors import InputError
from solverkit.model.inputs import as_matrix, position

# Q[i, j] and Q[j, i] may differ by this share of sqrt(Q[i, i] Q[j, j]), as after a product
# B D B' in floating point. The two are then averaged.
ASYMMETRY = 1e-10
# Files carry about six digits. With Q scaled to a unit diagonal, errors of this relative size in
# a row's entries move an eigenvalue by at most this share of the row's absolute sum.
DATA_ROUNDING = 5e-6
# An entry this far below the largest is rounding noise, whatever its sign.
NOISE = 1e-14
# Up to this order a dense Cholesky factorisation is too cheap to put off until the solve.
DENSE_ORDER = 200


@dataclass(frozen=True)
class ConvexityTest:
    """Q is convex (concave, if maximised) to within rounding iff `matrix` is positive definite."""

    matrix: Matrix
    columns: Indices  # of Q, for each row and column of `matrix`
    maximize: bool

    def failure(self, pivot: int) -> InputError:
        """The error for an elimination of `matrix` whose first bad pivot is the one given."""
        j = self.columns[pivot]
        return _not_convex(self.maximize, f"elimination gives Q[{j}, {j}] the wrong sign")


def as_hessian(value: object, order: int) -> Matrix:
    Q = as_matrix("Q", value, order)
    if Q.shape[0] != order:
        raise InputError(f"Q has shape {Q.shape}, but needs ({order}, {order}) to match c")
    mirror = transposed(Q)
    parts = ((Q.indptr, mirror.indptr), (Q.indices, mirror.indices), (Q.data, mirror.data))
    if not any(np.count_nonzero(ours != mirrored) for ours, mirrored in parts):
        return Q
    skew = Q - mirror
    root = np.sqrt(np.abs(Q.diagonal()))
    allowed = ASYMMETRY * root[skew.indices] * root[entry_columns(skew)] + NOISE * max_norm(Q.data)
    excess = np.abs(skew.data) - allowed
    if excess.max() > 0:
        i, j = position(skew, int(excess.argmax()))
        raise InputError(
            f"Q is not symmetric: Q[{i}, {j}] is {Q[i, j]} but Q[{j}, {i}] is {Q[j, i]}; "
            "pass the whole matrix, not one triangle"
        )
    return as_matrix("Q", 0.5 * Q + 0.5 * mirror)


def screen_convexity(Q: Matrix, maximize: bool) -> ConvexityTest | None:
    """Refuse a Q that is visibly not convex; return what only a sparse factorisation can settle."""
    if not Q.nnz:
        return None
    sign = -1.0 if maximize else 1.0
    given = diagonal_of(Q)
    # Capped, or one column in small units could hide another's negative curvature.
    diagonal = sign * given + NOISE * min(max_norm(Q.data), 1.0)
    if diagonal.min() <= 0:
        j = int(diagonal.argmin())
        raise _not_convex(maximize, f"Q[{j}, {j}] is {Q[j, j]}")
    if np.count_nonzero(given) == Q.nnz:
        return None

    rows, columns = Q.indices, entry_columns(Q)
    scale, on_diagonal = 1 / np.sqrt(diagonal), rows == columns
    coupling = np.where(on_diagonal, 0.0, sign * Q.data * scale[rows] * scale[columns])
    size = np.abs(coupling)
    if size.max() > 1 + 2 * DATA_ROUNDING:
        i, j = position(Q, int(size.argmax()))
        raise _not_convex(
            maximize, f"Q[{i}, {j}] is {Q[i, j]}, whose square exceeds Q[{i}, {i}] * Q[{j}, {j}]"
        )
    radius = np.bincount(columns, size, minlength=len(diagonal))
    shifted = 1 + DATA_ROUNDING * (1 + radius)
    if (radius < shifted).all():  # Gershgorin
        return None

    coupled = (radius > 0) & (given != 0)
    unit = with_values(Q, np.where(on_diagonal, shifted[columns], coupling))
    test = ConvexityTest(submatrix(unit, coupled, coupled), indices_of(coupled), maximize)
    if len(test.columns) > DENSE_ORDER:
        return test
    dense = np.zeros(test.matrix.shape)
    dense[entry_columns(test.matrix), test.matrix.indices] = test.matrix.data
    if (pivot := first_bad_pivot(dense)) >= 0:
        raise test.failure(pivot)
    return None


def _not_convex(maximize: bool, evidence: str) -> InputError:
    need = "negative semidefinite to be maximised" if maximize else "positive semidefinite"
    return InputError(f"the problem is not convex: Q must be {need}, but {evidence}")
