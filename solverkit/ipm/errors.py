"""How far an iterate is from optimal."""

from __future__ import annotations

from dataclasses import dataclass

from solverkit.model.result import Residuals


@dataclass(slots=True)
class Errors:
    """In the user's units, measured as `analysis.optimality` will measure the final point."""

    objective: float
    dual_objective: float
    complementarity: float  # s'z
    primal: float  # relative to each row's or column's own terms
    dual: float
    primal_absolute: float
    dual_absolute: float
    primal_leverage: float  # the most that the gap can move per unit of `primal`
    dual_leverage: float

    @property
    def objective_size(self) -> float:
        return 1 + abs(self.objective) + abs(self.dual_objective)

    @property
    def gap_absolute(self) -> float:
        """Infeasibility can cancel complementarity in the difference, so both must be small."""
        return max(abs(self.objective - self.dual_objective), self.complementarity)

    @property
    def relative(self) -> Residuals:
        return Residuals(self.primal, self.dual, self.gap_absolute / self.objective_size)
