"""Row and column scale factors that bring a matrix's entries near 1."""

from __future__ import annotations

import numpy as np

from solverkit.linalg._products import Products
from solverkit.linalg._scaling import Scaler
from solverkit.model._columns import Columns
from solverkit.model.arrays import Matrix, Vector, with_values

# Many scalings have unit row and column norms, and Ruiz's method stops at the nearest. Geometric
# sweeps come first because they undo a careless choice of units, which Ruiz's would keep.
GEOMETRIC_SWEEPS = 4
# A stray tiny entry must not drag its row and column with it.
WIDEST_LINE = 1e8
RUIZ_SWEEPS = 10
# Factors are rounded to powers of two anyway.
RUIZ_TOLERANCE = 2.0


def equilibrate(matrix: Matrix, columns: Vector | None = None) -> tuple[Vector, Vector]:
    """Row and column factors: powers of two, so that scaling is exact; 1 for an empty line.

    `columns`, if given, are factors to start from.
    """
    rows = np.ones(matrix.shape[0])
    if columns is None:
        columns = np.ones(matrix.shape[1])
    else:
        sums = Products(matrix).at(columns, rows).Ax_terms
        rows, columns = rows / np.where(sums > 0, sums, 1.0), columns.copy()
    scaler = Scaler(matrix, rows, columns)
    for _ in range(GEOMETRIC_SWEEPS):
        scaler.centre(WIDEST_LINE)
    for _ in range(RUIZ_SWEEPS):
        if scaler.ruiz() <= RUIZ_TOLERANCE:
            break
    return power_of_two(rows), power_of_two(columns)


def power_of_two(factors: Vector) -> Vector:
    return np.exp2(np.rint(np.log2(factors)))


def scaled(matrix: Matrix, rows: Vector, columns: Vector) -> Matrix:
    if (len(rows), len(columns)) != matrix.shape:
        raise ValueError("the factors do not fit the matrix")
    return with_values(matrix, Columns(matrix).scaled_values(rows, columns))
