"""A user's own back end, held at arm's length: the kernels trust whatever it returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from solverkit.kkt.route import Route
from solverkit.kkt.system import KktBackEnd, KktStructure
from solverkit.model.arrays import Vector
from solverkit.model.errors import InputError
from solverkit.model.options import Options
from solverkit.model.problem import Problem

# Without its word on the matter, a factorisation is taken to cost this many solves.
SOLVES_PER_FACTOR = 6.0


class OwnBackEnd(ABC):
    """A back end of ours that is given as `kkt`. It sees the problem and the options too."""

    def __call__(self, structure: KktStructure) -> KktBackEnd:
        return self._back_end(structure, Options())

    @abstractmethod
    def _admit(self, problem: Problem) -> None:
        """Raises InputError if it does not fit the problem."""

    @abstractmethod
    def _back_end(self, structure: KktStructure, options: Options) -> KktBackEnd: ...


def custom_route(
    factory: Callable[[KktStructure], Any], structure: KktStructure, options: Options
) -> Route:
    name = getattr(factory, "__name__", type(factory).__name__)
    if isinstance(factory, OwnBackEnd):
        factory = partial(factory._back_end, options=options)
    return Route(
        "custom",
        "custom",
        f"{name} was given as kkt",
        lambda: _Guarded(name, factory, structure),
        remake=partial(_Guarded, name, factory),
    )


class _Guarded:
    """Hands over copies, and checks what comes back."""

    def __init__(
        self, name: str, factory: Callable[[KktStructure], Any], structure: KktStructure
    ) -> None:
        self._name, self._inner = name, factory(deepcopy(structure))
        self.solves_per_factor = getattr(self._inner, "solves_per_factor", SOLVES_PER_FACTOR)
        if update := getattr(self._inner, "update", None):
            self.update = lambda structure: update(deepcopy(structure))
        for method in ("factor", "solve"):
            if not callable(getattr(self._inner, method, None)):
                raise InputError(f"kkt={name} made a back end that has no method {method!r}")

    def factor(self, scaling: Vector, regularisation: Vector) -> None:
        try:
            self._inner.factor(scaling.copy(), regularisation.copy())
        except np.linalg.LinAlgError as error:
            raise FloatingPointError(f"kkt={self._name} could not factor: {error}") from error

    def solve(self, rhs: Vector) -> Vector:
        solution = np.array(self._inner.solve(rhs.copy()), order="C")
        if solution.shape != rhs.shape or solution.dtype.kind not in "fiu":
            raise InputError(
                f"kkt={self._name}: solve must return {len(rhs)} real numbers, but returned"
                f" {solution.dtype.name} of shape {solution.shape}"
            )
        return solution.astype(float, copy=False)

    def close(self) -> None:
        getattr(self._inner, "close", lambda: None)()
