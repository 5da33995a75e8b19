"""The check that has the last word: a point's errors in the conditions for a minimum."""

from __future__ import annotations

import numpy as np

from solverkit.lsq.system import Point, System
from solverkit.model.arrays import Mask, Vector, max_norm

# What a backward stable method may leave in any row or column, as a share of the largest terms.
ROUNDING = 1e-13
# A row whose own terms vanish is held to this share of `tol`, relative to the largest unknown.
NEGLIGIBLE = 1e-3
# Where x is zero, b alone sets the size of its rounding: about this share of b.
ROUNDING_OF_B = 1e-2 * ROUNDING
# Right-hand sides that cancel to this share of their terms agree. It allows for data that was
# itself computed, and is well inside the default `tol`.
AGREEMENT = 1e-10
# A residual within this share of `tol`, relative to its terms, leaves nothing worth finding.
EXACT = 1e-3
# A multiplier that is this many times the error allowed in it is certainly not zero.
FIRM = 1e3


class Check:
    """Each row and column may miss by `tol` times its own terms, plus rounding.

    A column's terms are those of the residual, not of b, so a good fit is held to a high standard.
    No constant is added to them, so the units of the data do not matter.

    Attributes
    ----------
    y, z
        Multipliers of rows and bounds, less any of the wrong sign or on a constraint with slack.
    gradient, allowance
        A'(Ax - b) - C'y, which should equal z, and by how much each entry may differ.
    error
        At most `tol` if the point passes.
    """

    def __init__(self, system: System, point: Point, tol: float) -> None:
        x, (abs_A, abs_C) = point.x, system.magnitudes
        self.system, self.x, self.tol, size = system, x, tol, np.abs(x)

        blur = max(ROUNDING, NEGLIGIBLE * tol) * max_norm(x) + ROUNDING_OF_B * max_norm(system.b)
        slack = system.C @ x - system.d
        allowed = tol * (abs_C @ size + np.abs(system.d)) + blur * (system.row_lengths > 0)
        misses = np.where(system.equal, np.abs(slack), -slack)
        outside = np.maximum(system.lower - x, x - system.upper)
        primal = max(_worst(misses, allowed), _worst(outside, tol * size + blur))
        self.y = y = np.where(system.equal | ((point.y > 0) & (slack <= allowed)), point.y, 0.0)

        self.residual = residual = system.A @ x - system.b
        self.terms = abs_A @ size + np.abs(system.b)
        self.gradient = gradient = system.A.T @ residual - system.C.T @ y
        pushes = abs_C.T @ np.abs(y)
        largest = max_norm(abs_A.T @ self.terms + pushes)
        self.allowance = tol * (abs_A.T @ np.abs(residual) + pushes)
        self.allowance += ROUNDING * max(largest, max_norm(x), max_norm(system.b))
        is_held = np.where(gradient > 0, x <= system.lower, x >= system.upper)
        self.z: Vector = np.where(is_held, gradient, 0.0)
        dual = _worst(np.abs(gradient - self.z), self.allowance)
        self.is_feasible, self.error = primal <= 1, tol * max(primal, dual)

    @property
    def passes(self) -> bool:
        return self.error <= self.tol

    @property
    def is_conclusive(self) -> bool:
        """Whether it passes with no help from the allowance for rounding, or fits almost exactly.

        If not, a small singular value could be hiding a better fit, which a Newton step would find.
        """
        residual, miss, terms = map(
            np.linalg.norm, (self.residual, self.gradient - self.z, self.terms)
        )
        is_plain = miss <= self.tol * residual or residual <= EXACT * self.tol * terms
        return self.passes and bool(is_plain)

    def firm(self) -> tuple[Mask, Mask]:
        """The rows that hold with equality in every minimum, and the columns that cannot move."""
        system = self.system
        rows = system.equal | (self.y > FIRM * (system.magnitudes[1] @ self.allowance))
        return rows, (system.lower == system.upper) | (np.abs(self.z) > FIRM * self.allowance)


def _worst(misses: Vector, allowed: Vector) -> float:
    missed = ~(misses <= 0)
    worst = max_norm(misses[missed] / allowed[missed])
    return np.inf if np.isnan(worst) else worst
