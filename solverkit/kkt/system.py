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

from solverkit.model.arrays import Mask, Matrix, Vector


class KktBackEnd(Protocol):
    def factor(self, scaling: Vector, regularisation: Vector) -> None:
        """Prepare to solve with diagonals (H, G) = scaling + regularisation.

        Raises FloatingPointError if that takes more regularisation.
        """

    def solve(self, rhs: Vector) -> Vector:
        """A new vector (dx, dy). It may be inexact: the caller refines it."""


@dataclass(frozen=True)
class KktStructure:
    """What stays fixed. Where `unscaled` is true, the diagonal will be regularisation alone."""

    Q: Matrix
    A: Matrix
    unscaled: Mask  # free columns and equality rows

    @property
    def signs(self) -> Vector:
        m, n = self.A.shape
        return np.concatenate([np.full(n, -1.0), np.ones(m)])
