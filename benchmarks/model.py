"""What every solver is given, and what it gives back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

if TYPE_CHECKING:
    import solverkit as sk

Vector: TypeAlias = NDArray[np.float64]

OPTIMAL, INFEASIBLE, UNBOUNDED = "optimal", "infeasible", "unbounded"
# A weaker claim than unbounded: there is an improving ray, but perhaps no feasible point.
DUAL_INFEASIBLE = "dual_infeasible"
TIME_LIMIT = "time_limit"


@dataclass(frozen=True)
class Model:
    """min c'x + x'Qx/2 + offset  with  row_lower <= Ax <= row_upper,  lower <= x <= upper.

    Plain arrays, so that a peer's process never imports solverkit.
    """

    c: Vector
    Q: csc_array
    offset: float
    A: csc_array
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    sense: float  # -1 if the original is maximised; c, Q and offset are then its negatives

    @classmethod
    def relaxation_of(cls, problem: sk.Problem) -> Model:
        sense = -1.0 if problem.maximize else 1.0
        objective = sense * problem.c, sense * problem.Q, sense * problem.offset
        bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
        return cls(*objective, problem.A, *bounds, sense)

    def original_objective(self, x: Vector) -> float:
        return self.sense * float(self.c @ x + x @ (self.Q @ x) / 2 + self.offset)


@dataclass(frozen=True)
class Answer:
    """A solver's unchecked word, with multipliers signed so that Qx + c = A'y + z."""

    status: str  # one of the claims above, or the solver's own word for giving up
    iterations: int = 0
    x: Vector | None = None
    y: Vector | None = None
    z: Vector | None = None
    certificate: Vector | None = None
