"""Between CVXOPT's two matrix types and NumPy's and SciPy's."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from solverkit.model.arrays import Matrix, Vector, zero_matrix
from solverkit.model.errors import InputError
from solverkit.model.extras import needs_extra
from solverkit.model.inputs import as_matrix

with needs_extra("cvxopt", "solverkit.interfaces.cvxopt"):
    from cvxopt import matrix, spmatrix


def ours(value: Any) -> Any:
    """A CVXOPT matrix as an array or a sparse one. Anything else is left for the usual checks."""
    if isinstance(value, spmatrix):
        starts, rows, values = (np.array(part).ravel() for part in value.CCS)
        return sp.csc_array((values, rows, starts), shape=value.size)
    return np.array(value).reshape(value.size) if isinstance(value, matrix) else value


def theirs(array: Vector) -> Any:
    """A vector becomes a column."""
    shape = array.shape if array.ndim == 2 else (len(array), 1)
    return matrix(array.ravel(order="F"), shape) if array.size else matrix(0.0, shape)


def in_place(function: Callable[..., object]) -> Callable[..., None]:
    """The user's function of matrices, which it may overwrite, as a function of vectors."""

    def call(*vectors: Vector, **keywords: Any) -> None:
        columns = [theirs(vector) for vector in vectors]
        function(*columns, **keywords)
        for vector, column in zip(vectors, columns, strict=True):
            vector[:] = ours(column).ravel()

    return call


def explicit(name: str, given: Any, height: int, width: int) -> Matrix:
    """The matrix of an argument, which may be a function(u, v) that stores its product in v."""
    if given is None:
        result = zero_matrix(0, width)
    elif callable(given):
        result = as_matrix(name, _tabulated(given, height, width))
    else:
        result = as_matrix(name, ours(given))
    if result.shape != (height, width):
        found = "is missing" if given is None else f"has size {result.shape}"
        raise InputError(f"{name} {found}, but the other arguments need size {height, width}")
    return result


def _tabulated(function: Callable[..., object], height: int, width: int) -> Matrix:
    rows, values, starts = [np.zeros(0, int)], [np.zeros(0)], [0]
    for j in range(width):
        unit, product = matrix(0.0, (width, 1)), matrix(0.0, (height, 1))
        unit[j] = 1.0
        function(unit, product)
        column = ours(product).ravel()
        rows.append(column.nonzero()[0])
        values.append(column[rows[-1]])
        starts.append(starts[-1] + len(rows[-1]))
    return sp.csc_array((np.concatenate(values), np.concatenate(rows), starts), (height, width))
