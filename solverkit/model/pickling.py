"""What is pickled must open in every later release, wherever the code has moved by then.

So a pickle names only a public class, and its state is built-in types and NumPy arrays, with a
version. To change a state, raise VERSION, go on reading the old one, and store a new sample beside
tests/model/version1.pickle. A field that has a default can be added without any of that.
"""

from __future__ import annotations

from typing import Any, TypeAlias, TypeVar

from scipy.sparse import csc_array

from solverkit.model.arrays import Matrix
from solverkit.model.errors import InputError

VERSION = 1
State: TypeAlias = dict[str, Any]
Class = TypeVar("Class", bound=type)


def public(cls: Class) -> Class:
    """Have pickles call this class `solverkit.Name`."""
    cls.__module__ = "solverkit"
    return cls


def versioned(state: State) -> State:
    return {"version": VERSION, **state}


def opened(state: State, kind: str) -> State:
    """The fields of a state that this release can read."""
    fields = dict(state)
    if (version := fields.pop("version", None)) != VERSION:
        raise InputError(
            f"this {kind} was pickled in format {version}, but this release of solverkit reads"
            f" format {VERSION}: open it with the release that stored it, or a later one"
        )
    return fields


def matrix_state(matrix: Matrix) -> State:
    return {part: getattr(matrix, part) for part in ("data", "indices", "indptr", "shape")}


def matrix_from(state: State) -> Matrix:
    return csc_array((state["data"], state["indices"], state["indptr"]), shape=state["shape"])
