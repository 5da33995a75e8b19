"""The arguments of `linprog`, checked under the names that its caller knows."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp

from solverkit.model import inputs
from solverkit.model.arrays import Matrix, Vector, zero_matrix
from solverkit.model.errors import InputError


class NotNumbersError(InputError, TypeError):
    """For an argument that is no array of numbers, SciPy's callers expect a `TypeError`."""


@contextmanager
def _numeric(value: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        try:
            if not sp.issparse(value) and not np.iscomplexobj(value):
                np.asarray(value, dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise NotNumbersError(*error.args) from None
        raise


def as_numbers(name: str, value: Any, length: int | None = None, per: str = "") -> Vector:
    with _numeric(value):
        return inputs.as_vector(name, value, length, per)


def as_constraints(kind: str, A: Any, b: Any, n: int) -> tuple[Matrix, Vector]:
    """A_ub and b_ub, or A_eq and b_eq."""
    with _numeric(A):
        A = zero_matrix(0, n) if A is None else inputs.as_matrix(f"A_{kind}", A, n)
    return A, as_numbers(f"b_{kind}", [] if b is None else b, A.shape[0], f"row of A_{kind}")


def as_limits(bounds: Any, n: int) -> tuple[Vector, Vector]:
    """Lower and upper bounds, from one pair or from n. As in SciPy, NaN is no bound, like None."""
    advice = f"pass one (lower, upper) pair, or {n} of them"
    try:
        pairs = np.array([] if bounds is None else bounds, dtype=float, ndmin=2)
    except (TypeError, ValueError) as error:
        raise NotNumbersError(f"bounds cannot be read ({error}): {advice}") from None
    if pairs.shape == (1, 0):
        pairs = np.array([[0, np.inf]])
    if pairs.shape not in ((n, 2), (1, 2), (2, 1)):
        raise InputError(f"bounds has shape {np.shape(bounds)}: {advice}")
    lower, upper = np.broadcast_to(pairs.reshape(-1, 2), (n, 2)).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def as_integrality(integrality: Any, n: int) -> Vector:
    kinds = as_numbers("integrality", integrality)
    if len(kinds) not in (0, 1, n):
        raise InputError(f"integrality has {len(kinds)} entries, but needs {n}: one per entry of c")
    if (bad := ~np.isin(kinds, range(4))).any():
        raise InputError(f"integrality[{bad.argmax()}] is {kinds[bad][0]}: use 0, 1, 2 or 3")
    return np.resize(kinds, n)
