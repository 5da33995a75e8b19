"""A least-squares problem as every stage sees it, and a point of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from solverkit.model.arrays import (
    Mask,
    Matrix,
    Vector,
    assemble,
    submatrix,
    with_values,
    zero_matrix,
)

Dense = NDArray[np.float64]
Positions = NDArray[np.intp]
EPSILON = float(np.finfo(float).eps)


class Point(NamedTuple):
    """The unknowns, and a multiplier for each row of C. Those of the bounds follow from these."""

    x: Vector
    y: Vector


class Conflict(Exception):
    """The constraints cannot all hold. `proof`, if known, marks rows that are enough to show it."""

    def __init__(self, proof: Mask | None = None) -> None:
        super().__init__("the constraints are too near a conflict to tell whether they can hold")
        self.proof = proof


class Rows(NamedTuple):
    """matrix @ x >= rhs, with equality where `equal`."""

    matrix: Any
    rhs: Vector
    equal: Mask


@dataclass(frozen=True)
class System:
    """min |Ax - b|  with  Cx >= d, equality where `equal`,  and  lower <= x <= upper."""

    A: Matrix
    b: Vector
    C: Matrix
    d: Vector
    equal: Mask
    lower: Vector
    upper: Vector

    @classmethod
    def within_bounds(cls, A: Matrix, b: Vector, lower: Vector, upper: Vector) -> System:
        return cls(A, b, zero_matrix(0, A.shape[1]), np.zeros(0), np.zeros(0, bool), lower, upper)

    @property
    def n(self) -> int:
        return self.A.shape[1]

    @cached_property
    def magnitudes(self) -> tuple[Matrix, Matrix]:
        """|A| and |C|."""
        return with_values(self.A, np.abs(self.A.data)), with_values(self.C, np.abs(self.C.data))

    @cached_property
    def row_lengths(self) -> Positions:
        return np.bincount(self.C.indices, minlength=len(self.d))

    @property
    def has_inequalities(self) -> bool:
        bounded = np.isfinite(self.lower) | np.isfinite(self.upper)
        return bool(bounded.any()) or not self.equal.all()

    def origin(self) -> Point:
        return Point(np.zeros(self.n).clip(self.lower, self.upper), np.zeros(len(self.d)))

    def keeping(self, rows: Mask) -> System:
        C = submatrix(self.C, rows, np.ones(self.n, bool))
        return replace(self, C=C, d=self.d[rows], equal=self.equal[rows])

    def all_rows(self) -> Rows:
        """The finite bounds as rows, lower then upper, and after them the rows of C."""
        fixed = self.lower == self.upper
        low = np.flatnonzero(np.isfinite(self.lower))
        high = np.flatnonzero(np.isfinite(self.upper) & ~fixed)
        identity = sp.eye_array(self.n, format="csr")
        return Rows(
            sp.vstack([identity[low], -identity[high], self.C.tocsr()], format="csr"),
            np.concatenate([self.lower[low], -self.upper[high], self.d]),
            np.concatenate([fixed[low], np.zeros(len(high), bool), self.equal]),
        )

    def point_on(self, rows: Rows, x: Vector, multipliers: Vector, held: Mask) -> Point:
        """From a point in the terms of `all_rows`. It is put exactly on the bounds `held`."""
        bounds = len(rows.rhs) - len(self.d)
        on = np.flatnonzero(held[:bounds])  # these rows have one entry each, of 1 or -1
        x = x.clip(self.lower, self.upper)
        x[rows.matrix.indices[on]] = rows.rhs[on] * rows.matrix.data[on]
        return Point(x, multipliers[bounds:])


def stacked(*blocks: Matrix) -> Matrix:
    whole = sp.vstack(blocks, format="csc")
    return assemble(whole.data, whole.indices, whole.indptr, whole.shape[0])


def line_norms(values: Vector, lines: NDArray[Any], count: int) -> Vector:
    """The 2-norm of the values on each of `count` lines, without overflow or underflow."""
    largest = np.zeros(count)
    np.maximum.at(largest, lines, np.abs(values))
    return largest * np.sqrt(np.bincount(lines, (values / largest[lines]) ** 2, count))


def row_norms(matrix: Matrix) -> Vector:
    return line_norms(matrix.data, matrix.indices, matrix.shape[0])


def scattered(values: Vector, where: Mask) -> Vector:
    whole = np.zeros(len(where))
    whole[where] = values
    return whole
