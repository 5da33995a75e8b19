"""Makes a near-optimal point of a quadratic program exactly complementary.

Where a line's dual and its distance from the bound both tend to zero, each is still about the root
of the tolerance, and to drop either spoils the residuals. The rest of the point must make up for
it, by the least step that solves the optimality conditions on the guessed active set.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from solverkit.crossover.form import LineForm, Point
from solverkit.crossover.partition import Sizes, room
from solverkit.kkt.refinement import RefinedKkt
from solverkit.kkt.selector import select
from solverkit.kkt.system import KktStructure
from solverkit.linalg.team import Team
from solverkit.model.arrays import Mask, submatrix

# Guesses of the active set. Each costs about one interior-point iteration.
MAX_GUESSES = 12
# Weights of the proximal terms that keep the step least, relative to the sizes of the point. A
# light one converges where the system is ill conditioned; a heavy one survives a wrong guess.
PROXIMITIES = (1e-7, 1e-10, 1e-4)
PROXIMAL_STEPS = 4


def settled(
    form: LineForm, start: Point, sizes: Sizes, tolerance: Point, team: Team
) -> Iterator[Point]:
    """A complementary point for each guess. The next guess follows what that had to cut off."""
    fixed = form.lower == form.upper
    for proximity in PROXIMITIES:
        point, held = start, ~form.is_between(start.value)
        for _ in range(MAX_GUESSES):
            value, dual = _solve_on(form, point, held, sizes, tolerance, proximity, team)
            if not (np.isfinite(value).all() and np.isfinite(dual).all()):
                break
            inside = value.clip(form.lower, form.upper)
            point = Point(inside, form.admissible(Point(inside, dual)))
            yield point
            outside = room(form, value) < -tolerance.value
            wrong = held & ~fixed & (np.abs(dual - point.dual) > tolerance.dual)
            if not (outside | wrong).any():
                break
            held = (held | outside) & ~wrong


def _solve_on(
    form: LineForm,
    point: Point,
    held: Mask,
    sizes: Sizes,
    tolerance: Point,
    proximity: float,
    team: Team,
) -> Point:
    """The nearest stationary point with the `held` lines where they are, and no other bounds."""
    n, value = form.n, point.value.copy()
    columns, rows = ~held[:n], held[n:]
    x, y, count = value[:n], np.where(rows, point.dual[n:], 0.0), int(columns.sum())
    if count:
        Q, A = submatrix(form.Q, columns, columns), submatrix(form.A, rows, columns)
        structure = KktStructure(Q, A, np.ones(sum(A.shape), bool))
        kkt = RefinedKkt(structure, select(structure, "auto", team).back_end, team.clock)
        ratio = sizes.dual / sizes.value
        diagonal = proximity * np.where(structure.signs < 0, ratio, 1 / ratio)
        kkt.factor(np.zeros(len(diagonal)), diagonal)
        allowed = np.concatenate([tolerance.dual[:n][columns], tolerance.value[n:][rows]])
        for _ in range(PROXIMAL_STEPS):
            stationarity = form.reduced(form.gradient(value), y)[:n]
            rhs = np.concatenate([stationarity[columns], -form.residual(value)[rows]])
            step = kkt.solve(rhs, 1 / allowed)
            x[columns] += step[:count]
            y[rows] += step[count:]
    value[n:] = np.where(rows, value[n:], form.A @ x)
    return Point(value, np.where(held, form.reduced(form.gradient(value), y), 0.0))
