"""Array types, and the few operations on them that every layer needs."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]
Mask: TypeAlias = NDArray[np.bool_]
# Inside the library a Matrix has float64 values, int32 indices, sorted columns and no duplicates.
Matrix: TypeAlias = csc_array


def max_norm(vector: Vector) -> float:
    return float(np.abs(vector).max(initial=0.0))


def indices_of(mask: Mask) -> Indices:
    return mask.nonzero()[0].astype(np.int32)


def entry_columns(matrix: Matrix) -> Indices:
    """The column of each stored entry, as `matrix.indices` holds its row."""
    return np.arange(matrix.shape[1], dtype=np.int32).repeat(column_lengths(matrix))


def column_lengths(matrix: Matrix) -> Indices:
    return matrix.indptr[1:] - matrix.indptr[:-1]


def assemble(values: Vector, rows: NDArray[Any], starts: NDArray[Any], height: int) -> Matrix:
    """A Matrix on the given compressed columns, which it shares."""
    parts = values, rows.astype(np.int32, copy=False), starts.astype(np.int32, copy=False)
    return csc_array(parts, shape=(height, len(starts) - 1))


def zero_matrix(height: int, width: int) -> Matrix:
    return assemble(np.empty(0), np.empty(0, np.int32), np.zeros(width + 1, np.int32), height)


def with_values(matrix: Matrix, values: Vector) -> Matrix:
    return assemble(values, matrix.indices, matrix.indptr, matrix.shape[0])


def transposed(matrix: Matrix) -> Matrix:
    by_rows = matrix.tocsr()
    return assemble(by_rows.data, by_rows.indices, by_rows.indptr, matrix.shape[1])


def submatrix(matrix: Matrix, rows: Mask, columns: Mask) -> Matrix:
    if rows.all() and columns.all():
        return matrix
    if not (matrix.nnz and rows.any() and columns.any()):
        return zero_matrix(int(rows.sum()), int(columns.sum()))
    kept = (rows[matrix.indices] & columns.repeat(column_lengths(matrix))).nonzero()[0]
    starts = np.append(kept.searchsorted(matrix.indptr[:-1][columns]), len(kept))
    new_row = rows.cumsum(dtype=np.int32) - 1
    return assemble(matrix.data[kept], new_row[matrix.indices[kept]], starts, int(rows.sum()))
