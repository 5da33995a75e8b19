"""Sparse P K P' = L D L' for definite and quasi-definite K: analysed once, refactored in place."""

from __future__ import annotations

import numpy as np

from solverkit.linalg._ldl import Factorisation
from solverkit.linalg._panels import Panels
from solverkit.linalg._substitution import Substitution
from solverkit.linalg.ordering import Ordering
from solverkit.linalg.team import SECONDS_PER_THREAD, Team
from solverkit.model.arrays import Indices, Vector

# A pivot this far below the sizes of the terms that made it has no correct digit.
PIVOT_NOISE = 1e-15
# Such a pivot is raised to this share of them, which damps the noise in the column below it.
PIVOT_BOOST = 1e-8

# Enough tasks for each thread that the last ones to finish leave little idle time.
TASKS_PER_THREAD = 16
# How long a thread should work between looks at the clock.
SLICE_SECONDS = 0.05


class Ldl:
    """Factors matrices of one pattern: compressed columns, each off-diagonal pair stored once.

    `signs` holds the sign, +1.0 or -1.0, that each row's pivot must have. A quasi-definite matrix
    has such a factor in any order, so there is no pivoting and the layout never changes.
    """

    def __init__(
        self, starts: Indices, rows: Indices, signs: Vector, ordering: Ordering, team: Team
    ) -> None:
        panels = Panels(starts, rows, ordering.tree)
        tasks, seconds = _plan_tasks(panels, ordering, team)
        values, self._pivots = np.empty(panels.size), np.empty(panels.order)
        self._order, self._entries, self._team = ordering.tree.order, len(rows), team
        self._threads = min(team.threads_for(seconds), max(len(tasks), 1))
        self._tasks_per_slice = int(np.clip(SLICE_SECONDS * len(tasks) / (seconds + 1e-9), 1, 1e6))
        self._factorisation = Factorisation(
            panels, values, self._pivots, signs[self._order], tasks, self._threads
        )
        self._substitution = Substitution(panels, values, self._pivots)

    def factor(self, entries: Vector) -> None:
        """Raises FloatingPointError if the factor is not finite."""
        if len(entries) != self._entries:
            raise ValueError(f"the pattern has {self._entries} entries, not {len(entries)}")
        kernel, tasks = self._factorisation, self._tasks_per_slice
        kernel.start(entries, PIVOT_NOISE, PIVOT_BOOST)
        self._team.run_to_end(lambda thread: kernel.advance(thread, tasks), self._threads)
        if not np.isfinite(self._pivots).all():
            raise FloatingPointError("the factorisation overflowed")

    @property
    def replaced(self) -> Indices:
        """The rows whose pivots were noise or of the wrong sign, in order of elimination."""
        return self._order[self._factorisation.replaced]

    def solve(self, rhs: Vector) -> Vector:
        if len(rhs) != len(self._order):
            raise ValueError(f"the matrix has order {len(self._order)}, not {len(rhs)}")
        solution = np.empty(len(rhs))
        self._substitution.solve(rhs, solution)
        return solution


def _plan_tasks(panels: Panels, ordering: Ordering, team: Team) -> tuple[Indices, float]:
    """Ranges of panels in the order that threads should take them, and their time on one thread.

    Cheap subtrees come first, bundled and dearest first; they need no waiting. The panels above
    them follow singly, lowest first, so that neighbours in the list seldom depend on each other.
    """
    if ordering.seconds < 2 * SECONDS_PER_THREAD:
        return np.array([[0, panels.count]], np.int32), 0.0
    parent, level, seconds = panels.subtrees()
    total = float(seconds[parent < 0].sum())
    grain = min(total / (TASKS_PER_THREAD * team.size), SLICE_SECONDS)
    is_top = np.append(seconds > grain, True)  # the extra entry is the roots' parent, -1
    roots = np.flatnonzero(~is_top[:-1] & is_top[parent])
    tops = np.flatnonzero(is_top[:-1])

    # A bundle ends where a grain's worth has gathered, or where a top panel breaks the run.
    gathered = seconds[roots].cumsum()
    closes = (np.diff(gathered // grain, prepend=0) > 0) | is_top[roots + 1]
    ends = roots[closes] + 1
    cuts = np.union1d(np.append(ends, 0), tops + 1)
    bundles = np.column_stack([cuts[cuts.searchsorted(ends) - 1], ends])
    dearest_first = np.argsort(-np.diff(gathered[closes], prepend=0), kind="stable")
    tops = tops[np.argsort(level[tops], kind="stable")]
    tasks = np.vstack([bundles[dearest_first], np.column_stack([tops, tops + 1])])
    return tasks.astype(np.int32), total
