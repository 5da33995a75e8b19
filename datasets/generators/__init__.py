"""Families of models that are feasible and bounded at every size and seed."""

from __future__ import annotations

from collections.abc import Callable

import solverkit as sk
from datasets.generators import control, energy, finance, logistics, networks, production

# Each takes the number of nonzeros wanted in A, and a seed.
GENERATORS: dict[str, Callable[[int, int], sk.Problem]] = {
    "transport": logistics.sized_transport,
    "energy_dispatch": energy.sized_energy_dispatch,
    "two_stage": logistics.sized_two_stage,
    "stochastic_production": production.sized_stochastic_production,
    "portfolio": finance.sized_portfolio,
    "grid_control": control.sized_grid_control,
    "grid_flow": networks.sized_grid_flow,
}


def generate(family: str, nonzeros: int, *, seed: int = 0) -> sk.Problem:
    """A model of the family with about that many nonzeros in A, or else its smallest."""
    if family not in GENERATORS:
        raise ValueError(f"unknown family {family!r}: the choices are {', '.join(GENERATORS)}")
    if nonzeros < 1:
        raise ValueError(f"nonzeros is {nonzeros}: it must be at least 1")
    return GENERATORS[family](int(nonzeros), seed)
