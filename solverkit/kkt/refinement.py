"""Makes any back end dependable: recovery from a failed factorisation, and refined solves."""

from __future__ import annotations

import math
from time import perf_counter

import numpy as np

from solverkit.kkt._blocks import Blocks, weighted_residual
from solverkit.kkt.system import KktBackEnd, KktStructure
from solverkit.model.arrays import Vector
from solverkit.model.clock import Clock

# A factorisation that fails is tried again with this much more regularisation, this many times.
RECOVERY_FACTOR = 100.0
RECOVERIES = 6
MAX_STEPS = 10
# Refinement ends after this many steps in a row that did not halve the error.
PATIENCE = 2
# If a factor's first solve is this far within its allowance, later ones go unchecked.
TRUSTED_ERROR = 1e-2


class RefinedKkt:
    """What an engine sees of the KKT system. It never learns which back end is inside."""

    def __init__(self, structure: KktStructure, back_end: KktBackEnd, clock: Clock) -> None:
        self._blocks = Blocks(structure.Q, structure.A)
        self._back_end, self._clock = back_end, clock
        self.error = 0.0  # of the last solve that was checked, in allowances

    def factor(self, scaling: Vector, regularisation: Vector) -> None:
        """Raises FloatingPointError if no amount of regularisation helps."""
        self._clock.check()
        start = perf_counter()
        self._diagonal, self._trusted = scaling + regularisation, False
        try:
            for _ in range(RECOVERIES):
                try:
                    return self._back_end.factor(scaling, regularisation)
                except FloatingPointError:
                    regularisation = RECOVERY_FACTOR * regularisation
            return self._back_end.factor(scaling, regularisation)
        finally:
            self._clock.charge("factor", start)

    def distrust(self) -> None:
        """Check the next solve, whose allowances are tighter than those before it."""
        self._trusted = False

    def solve(self, rhs: Vector, weights: Vector | None = None) -> Vector:
        """A solution whose residual, times `weights`, is at most 1 if refinement can get there."""
        start = perf_counter()
        solution = self._back_end.solve(rhs)
        if weights is not None and not self._trusted:
            residual = self._blocks.multiply(self._diagonal, solution)
            self.error = weighted_residual(rhs, residual, weights)
            self._trusted = self.error < TRUSTED_ERROR
            if self.error > 1:
                solution = self._refine(solution, residual, weights)
        self._clock.charge("solve", start)
        return solution

    def _refine(self, solution: Vector, residual: Vector, weights: Vector) -> Vector:
        """Generalised conjugate residuals, with the factor as preconditioner.

        Unlike plain refinement it never lets the residual grow, and it mends a few badly wrong
        pivots in as many steps.
        """
        basis: list[tuple[Vector, Vector]] = []
        best, slow_steps = solution, 0
        while self.error > 1 and slow_steps < PATIENCE and len(basis) < MAX_STEPS:
            step = self._back_end.solve(residual / weights)
            image = self._blocks.multiply(self._diagonal, step) * weights
            for old_step, old_image in basis:
                overlap = image @ old_image
                step -= overlap * old_step
                image -= overlap * old_image
            length = math.sqrt(image @ image)
            if not 0 < length < math.inf:
                break
            step /= length
            image /= length
            basis.append((step, image))
            share = residual @ image
            solution = solution + share * step
            residual -= share * image
            error = float(np.abs(residual).max())
            slow_steps = 0 if error < self.error / 2 else slow_steps + 1
            if error < self.error:
                best, self.error = solution, error
        return best
