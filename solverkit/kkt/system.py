"""The KKT system, and the seam behind which its back ends live.

::

    [ -(Q + H)   A' ] [dx]   [f]
    [     A      G  ] [dy] = [g]

Q and A are fixed. H and G are positive diagonals that change every iteration, which makes the
matrix quasi-definite. Vectors hold the n entries of the columns, then the m of the rows.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solverkit.model.arrays import Indices, Mask, Matrix, Vector


class KktBackEnd(Protocol):
    def factor(self, scaling: Vector, regularisation: Vector) -> None:
        """Prepare to solve with diagonals (H, G) = scaling + regularisation.

        Raises FloatingPointError if that takes more regularisation.
        """

    def solve(self, rhs: Vector) -> Vector:
        """A new vector (dx, dy). It may be inexact: the caller refines it."""


class InexactBackEnd(KktBackEnd, Protocol):
    """A back end that works only as hard as it is asked to. It needs no refinement."""

    def solve_within(self, rhs: Vector, weights: Vector) -> Vector:
        """A solution whose residual, times `weights`, is at most 1; or the best that it found."""


class Stalled(Exception):
    """Raised by a back end that has a fallback, once that would be the cheaper way on."""


@dataclass(frozen=True)
class KktStructure:
    """What stays fixed through a solve: the problem's matrices after presolve and scaling.

    Attributes
    ----------
    Q, A : csc_array
    unscaled : array of bool
        True where the diagonal will be regularisation alone: free columns and equality rows.
    columns, rows : array of int
        The index that each column and row of A has in the user's problem.
    """

    Q: Matrix
    A: Matrix
    unscaled: Mask
    columns: Indices
    rows: Indices

    @property
    def signs(self) -> Vector:
        m, n = self.A.shape
        return np.concatenate([np.full(n, -1.0), np.ones(m)])
