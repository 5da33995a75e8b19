"""States a model a whole array of variables or constraints at a time."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array

import solverkit as sk

Positions: TypeAlias = NDArray[np.int32]


class Builder:
    """Hands out row and column numbers as shaped arrays, so that NumPy's indexing states the model.

    >>> model = Builder()
    >>> shipped = model.variables((2, 3), cost=1.0)
    >>> demand = model.constraints((3,), lower=[4, 5, 6])
    >>> model.add(demand, shipped)  # broadcasts: each row sums one column of `shipped`
    >>> model.problem("example")
    <Problem 'example': LP, 3 rows, 6 columns, 6 nonzeros>
    """

    def __init__(self) -> None:
        self._height = self._width = 0
        self._pieces: dict[str, list[NDArray[Any]]] = defaultdict(list)

    def variables(
        self,
        shape: tuple[int, ...],
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
    ) -> Positions:
        columns = _numbered(self._width, shape)
        self._width += columns.size
        self._append(shape, c=cost, lower=lower, upper=upper)
        return columns

    def constraints(
        self, shape: tuple[int, ...], *, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Positions:
        rows = _numbered(self._height, shape)
        self._height += rows.size
        self._append(shape, row_lower=lower, row_upper=upper)
        return rows

    def equations(self, shape: tuple[int, ...], *, equal: ArrayLike = 0.0) -> Positions:
        return self.constraints(shape, lower=equal, upper=equal)

    def add(self, rows: Positions, columns: Positions, values: ArrayLike = 1.0) -> None:
        """A[rows, columns] += values, the three broadcast together."""
        shape = np.broadcast(rows, columns, values).shape
        self._append(shape, A_rows=rows, A_columns=columns, A_values=values)

    def add_quadratic(self, rows: Positions, columns: Positions, values: ArrayLike) -> None:
        """Q[rows, columns] += values, likewise."""
        shape = np.broadcast(rows, columns, values).shape
        self._append(shape, Q_rows=rows, Q_columns=columns, Q_values=values)

    def problem(self, name: str, *, offset: float = 0.0) -> sk.Problem:
        return sk.Problem(
            self._joined("c"),
            Q=self._matrix("Q", self._width) if "Q_values" in self._pieces else None,
            offset=offset,
            A=self._matrix("A", self._height),
            row_lower=self._joined("row_lower"),
            row_upper=self._joined("row_upper"),
            lower=self._joined("lower"),
            upper=self._joined("upper"),
            name=name,
        )

    def _append(self, shape: tuple[int, ...], **pieces: ArrayLike) -> None:
        for key, piece in pieces.items():
            self._pieces[key].append(np.broadcast_to(piece, shape))

    def _joined(self, key: str) -> NDArray[Any]:
        return np.concatenate(self._pieces[key], axis=None)

    def _matrix(self, letter: str, height: int) -> coo_array:
        places = self._joined(f"{letter}_rows"), self._joined(f"{letter}_columns")
        return coo_array((self._joined(f"{letter}_values"), places), shape=(height, self._width))


def require_at_least(least: int, **sizes: int) -> None:
    for name, size in sizes.items():
        if size < least:
            raise ValueError(f"{name} is {size}: it must be at least {least}")


def _numbered(first: int, shape: tuple[int, ...]) -> Positions:
    return np.arange(first, first + math.prod(shape), dtype=np.int32).reshape(shape)
