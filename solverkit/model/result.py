"""What a solve returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from solverkit.model.arrays import Matrix, Vector
from solverkit.model.wording import counted


class Status(StrEnum):
    """How a solve ended. The first three are verdicts, checked on the problem as given."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INACCURATE = "inaccurate"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_ERROR = "numerical_error"


@dataclass(frozen=True)
class Residuals:
    """How far a point is from feasible (`primal`), stationary (`dual`) and optimal (`gap`)."""

    primal: float
    dual: float
    gap: float

    @property
    def worst(self) -> float:
        """The largest of the three; infinite if any is NaN."""
        total = self.primal + self.dual + self.gap
        return np.inf if total != total else max(self.primal, self.dual, self.gap)

    def __str__(self) -> str:
        return f"primal {self.primal:.1e}, dual {self.dual:.1e}, gap {self.gap:.1e}"


@dataclass(frozen=True)
class Iteration:
    """One line of the log, and what a callback receives. All but `mu` is in the user's units."""

    iteration: int
    objective: float
    dual_objective: float
    residuals: Residuals
    mu: float
    primal_step: float
    dual_step: float
    seconds: float
    task: str  # "optimum", or the auxiliary program that it belongs to: "feasibility" or "ray"


@dataclass(frozen=True, eq=False)
class Basis:
    """A status for each column and row: -1 at lower, 0 basic, 1 at upper, 2 superbasic.

    As many entries are basic as there are rows, and their columns of [A -I] are nonsingular.
    """

    columns: NDArray[np.int8]
    rows: NDArray[np.int8]


AT_LOWER, BASIC, AT_UPPER, SUPERBASIC = -1, 0, 1, 2


@dataclass(frozen=True)
class Size:
    rows: int
    columns: int
    nonzeros: int

    @classmethod
    def of(cls, A: Matrix) -> Size:
        return cls(A.shape[0], A.shape[1], A.nnz)

    def __str__(self) -> str:
        parts = (self.rows, "row"), (self.columns, "column"), (self.nonzeros, "nonzero")
        return ", ".join(counted(*part) for part in parts)


@dataclass(frozen=True)
class Crossover:
    """The steps that crossover took. `failure` is empty, or says why there is no basis."""

    dual_pushes: int = 0
    primal_pushes: int = 0
    push_pivots: int = 0
    simplex_pivots: int = 0
    failure: str = ""

    def __str__(self) -> str:
        return (
            f"{self.dual_pushes:,} dual and {self.primal_pushes:,} primal pushes with"
            f" {counted(self.push_pivots, 'pivot')}, then"
            f" {counted(self.simplex_pivots, 'simplex pivot')}"
        )


@dataclass(frozen=True)
class Info:
    """How the answer was reached. The back end's fields are empty if none was needed."""

    size: Size
    threads: int
    seconds: dict[str, float]
    presolved_size: Size | None = None
    retries: tuple[str, ...] = ()
    kkt: str = ""
    linear_solver: str = ""
    reason: str = ""
    ordering: str = ""
    factor_nonzeros: int = 0
    factor_flops: float = 0.0
    crossover: Crossover | None = None
    history: tuple[Iteration, ...] = field(default=(), repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `solve`, in the problem's own terms: ``Qx + c = A'y + z - G'w``.

    Attributes
    ----------
    status, message
        How the solve ended, as a `Status` and as a sentence.
    objective, x, activity
        The objective's value at x, the variables, and Ax. Short of a verdict, the best iterate.
    y, z
        Multipliers of rows and bounds: the objective's rate of change with each active bound.
    w
        Multipliers of the cones: in the cones if minimising, in their negatives if maximising.
    residuals
        Relative errors of (x, y, z, w), measured on the problem as given.
    certificate
        Proof of an `infeasible` or `unbounded` status, else None.
    basis
        The status of each column and row, if crossover was asked for and finished, else None.
    info
        The back end and why it was chosen, sizes, time by phase, and the history.
    """

    status: Status
    message: str
    objective: float
    x: Vector
    activity: Vector
    y: Vector
    z: Vector
    iterations: int
    residuals: Residuals
    info: Info
    certificate: Vector | None = None
    basis: Basis | None = None
    w: Vector = field(default_factory=lambda: np.zeros(0))

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status}, objective {self.objective:.10g}, "
            f"{self.iterations} iterations>"
        )
