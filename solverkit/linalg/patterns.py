"""Matrices whose values change while their pattern stays, zeros and all, as an analysis needs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solverkit.linalg._refill import product_values
from solverkit.model.arrays import Matrix, Vector, assemble, starts_of, with_values


class Mosaic:
    """A matrix put together from groups of entries, each given as (rows, columns), all distinct."""

    def __init__(
        self, groups: Sequence[tuple[NDArray[Any], NDArray[Any]]], shape: tuple[int, int]
    ) -> None:
        rows, columns = (np.concatenate(side) for side in zip(*groups, strict=True))
        self._sources = np.argsort(columns.astype(np.int64) * shape[0] + rows, kind="stable")
        starts = starts_of(np.bincount(columns, minlength=shape[1]))
        self.pattern = assemble(np.ones(len(rows)), rows[self._sources], starts, shape[0])

    def fill(self, *values: Vector) -> Matrix:
        """The matrix, for the values of each group."""
        return with_values(self.pattern, np.concatenate(values).take(self._sources))


def pattern_of(matrix: Matrix) -> Matrix:
    return with_values(matrix, np.ones(matrix.nnz))


def product_pattern(left: Matrix, right: Matrix) -> Matrix:
    product = pattern_of(left) @ pattern_of(right)
    product.sort_indices()
    return assemble(product.data, product.indices, product.indptr, left.shape[0])


def product_on(pattern: Matrix, left: Matrix, right: Matrix) -> Matrix:
    """left @ right, on the `product_pattern` of matrices with their patterns."""
    return with_values(pattern, product_values(left, right, pattern.indptr, pattern.indices))
