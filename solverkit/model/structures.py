"""Checks of a user's sparse structure. SciPy's kernels trust arrays that anyone can overwrite."""

from __future__ import annotations

from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from solverkit.model.errors import InputError


def validated_copy(name: str, matrix: Any) -> Any:
    """A copy in doubles, made without running any of SciPy's conversions on the original."""
    rebuild = {"coo": _from_coo, "dia": _from_dia, "dok": _from_dok, "lil": _from_lil}
    try:
        return rebuild.get(matrix.format, _from_compressed)(matrix)
    except (ValueError, TypeError, IndexError, OverflowError, ZeroDivisionError) as error:
        raise InputError(f"{name} has a corrupt {matrix.format} structure: {error}") from None


def _from_compressed(matrix: Any) -> Any:
    data, shape = _numbers(matrix.data), matrix.shape
    indices, indptr = _integers("indices", matrix.indices), _integers("indptr", matrix.indptr)
    if (indptr[1:] < indptr[:-1]).any():
        raise ValueError("indptr must not decrease")
    if matrix.format == "bsr" and (
        data.ndim != 3 or shape[0] % data.shape[1] or shape[1] % data.shape[2]
    ):
        raise ValueError(f"blocks of shape {data.shape[1:]} do not tile it")
    kind = {"csc": sp.csc_array, "csr": sp.csr_array, "bsr": sp.bsr_array}[matrix.format]
    copy = kind((data, indices, indptr), shape=shape)
    copy.check_format(full_check=True)
    return copy


def _from_coo(matrix: Any) -> Any:
    return _from_entries(matrix.data, matrix.coords, matrix.shape)


def _from_dok(matrix: Any) -> Any:
    keys = np.array(list(matrix.keys())).reshape(len(matrix.keys()), matrix.ndim)
    return _from_entries(list(matrix.values()), keys.T, matrix.shape)


def _from_lil(matrix: Any) -> Any:
    lengths = [len(row) for row in matrix.rows]
    if len(lengths) != matrix.shape[0] or lengths != [len(row) for row in matrix.data]:
        raise ValueError("rows and data must have a list for each row, of the same length")
    coords = np.repeat(np.arange(len(lengths)), lengths), list(chain.from_iterable(matrix.rows))
    return _from_entries(list(chain.from_iterable(matrix.data)), coords, matrix.shape)


def _from_dia(matrix: Any) -> Any:
    data, offsets = _numbers(matrix.data), _integers("offsets", matrix.offsets).astype(np.int64)
    if data.ndim != 2 or not len(data) == len(offsets) == len(set(offsets.tolist())):
        raise ValueError("data must have one row for each offset, and offsets must differ")
    diagonals, columns = np.nonzero(data[:, : matrix.shape[1]])
    rows = columns - offsets[diagonals]
    inside = (rows >= 0) & (rows < matrix.shape[0])
    return _from_entries(
        data[diagonals, columns][inside], (rows[inside], columns[inside]), matrix.shape
    )


def _from_entries(data: Any, coords: Any, shape: tuple[int, ...]) -> Any:
    axes = tuple(_integers("coordinates", axis) for axis in coords)
    for axis, extent in zip(axes, shape, strict=True):
        if len(axis) and not 0 <= axis.min() <= axis.max() < extent:
            raise ValueError(f"an index lies outside the shape {shape}")
    return sp.coo_array((_numbers(data), axes), shape=shape)


def _numbers(data: Any) -> NDArray[Any]:
    """Widened, or duplicates of a narrow integer type would overflow as they are summed."""
    array = np.asarray(data)
    if array.dtype.kind not in "biufcO":
        raise TypeError(f"data must hold numbers, not {array.dtype.name}")
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)


def _integers(what: str, values: Any) -> NDArray[Any]:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise TypeError(f"{what} must be a vector of integers")
    return array.astype(np.int32 if array.dtype == np.int32 else np.int64)
