"""The Schur complement: columns whose block of Q + H is diagonal are eliminated by formula.

With columns s eliminated and columns b kept as a border, the matrix left is::

    [ -(Q + H)_bb   A_b'                       ]
    [  A_b          G + A_s (Q + H)_ss^-1 A_s' ]

The border holds the dense columns, each of which would fill the complement, and those that Q
couples. Without one, these are the normal equations.
"""

from __future__ import annotations

import math

import numpy as np

from solverkit.kkt._blocks import Blocks
from solverkit.kkt._complement import Complement
from solverkit.kkt.formulation import Pattern
from solverkit.kkt.system import KktStructure
from solverkit.linalg.team import Team
from solverkit.model.arrays import Indices, Mask, Vector, column_lengths, indices_of, submatrix
from solverkit.model.wording import counted

# A column is dense if it is this many times the average length, and its clique in the complement
# this many times larger than the one full row that it adds to the factor as a border.
DENSE_RATIO = 10
# A shorter column's clique is one small dense block, which is cheap.
DENSE_LENGTH = 40

# Measured costs, in the units of `ordering`.
PRODUCT_SECONDS = 1e-9  # per multiplication that forms the complement
ENTRY_SECONDS = 1e-8  # per eliminated entry of A, over one iteration's solves


def dense_lines(lengths: Indices, height: int) -> Mask:
    average = lengths.sum() / max(len(lengths), 1)
    return lengths > max(DENSE_LENGTH, DENSE_RATIO * average, math.sqrt(DENSE_RATIO * height))


class Schur:
    kind = "schur"

    def __init__(self, structure: KktStructure, team: Team) -> None:
        self._structure, self._team = structure, team
        Q, A = structure.Q, structure.A
        lengths = column_lengths(A)
        self._q_diagonal = Q.diagonal() if Q.nnz else np.zeros(len(lengths))
        coupled = column_lengths(Q) > (self._q_diagonal != 0)
        dense = dense_lines(lengths, A.shape[0]) & ~coupled
        self._border = dense | coupled
        self.eliminated = len(lengths) - int(self._border.sum())
        self.order = sum(A.shape) - self.eliminated

        cliques = lengths[~self._border].astype(float)
        products, largest = float(cliques @ (cliques + 1)) / 2, cliques.max(initial=0.0)
        border_entries = A.nnz - cliques.sum() + Q.nnz / 2
        self.least_entries = max(self.order, largest**2 / 2)
        self.most_entries = self.order + border_entries + min(products, A.shape[0] ** 2 / 2)
        self.least_flops = largest**3 / 3
        self.seconds = PRODUCT_SECONDS * products + ENTRY_SECONDS * cliques.sum()

        borders = (int(dense.sum()), "dense column"), (int(coupled.sum()), "Q-coupled column")
        bordered = " and ".join(counted(*border) for border in borders if border[0])
        self.description = "the Schur complement" + (bordered and f" bordered by {bordered}")

    def pattern(self, limit: int) -> Pattern | None:
        Q, A, border = self._structure.Q, self._structure.A, self._border
        rows = np.ones(A.shape[0], bool)
        kept = np.concatenate([border, rows])
        triangle = Blocks(submatrix(Q, border, border), submatrix(A, rows, border)).lower_triangle()
        self._complement = Complement(
            submatrix(A, rows, ~border),
            self.order - len(rows),
            triangle,
            indices_of(~kept),
            indices_of(kept),
        )
        found = self._complement.find_pattern(limit)
        if found is None:
            return None
        self._signs = self._structure.signs
        self._fixed_diagonal = np.concatenate([-self._q_diagonal, np.zeros(len(rows))])
        self._entries = np.empty(len(found[1]))
        self._share_out()
        return Pattern(*found, self._signs[kept])

    def _share_out(self) -> None:
        """Give each thread a run of columns of about equal work."""
        threads = self._team.threads_for(self.seconds / 2)
        self._cuts = [0, self.order]
        if threads > 1:
            work = self._complement.column_work()
            self._cuts[1:1] = work.searchsorted(work[-1] * np.arange(1, threads) // threads)
        self._zeros = np.zeros((threads, self.order))

    def entries(self, diagonal: Vector) -> Vector:
        signed, cuts = self._fixed_diagonal + self._signs * diagonal, self._cuts
        self._complement.set_pivots(signed)

        def form(thread: int) -> None:
            first, last = cuts[thread], cuts[thread + 1]
            self._complement.form(signed, first, last, self._entries, self._zeros[thread])

        self._team.run(form, len(self._zeros))
        return self._entries

    def reduce(self, rhs: Vector) -> Vector:
        return self._complement.reduce(rhs)

    def expand(self, rhs: Vector, reduced_solution: Vector) -> Vector:
        return self._complement.expand(rhs, reduced_solution)
