"""Optimal control of a discretised elliptic equation."""

from __future__ import annotations

import math

import numpy as np

import solverkit as sk
from datasets.generators.builder import Builder, require_at_least

# Loss to the air relative to conduction between cells: heat spreads about 1/sqrt(this) cells.
HEAT_LOSS = 0.05
# Small, so that tracking comes first and the heaters run into their limits.
EFFORT_WEIGHT = 0.01
# The target peaks at 1. Both limits are low enough to bind near its peaks.
HEATER_LIMIT = 1.5
TEMPERATURE_LIMIT = 0.8
# Cells from one peak of the target to the next: a few times the spread of heat.
WAVELENGTHS = (20.0, 60.0)
NONZEROS_PER_CELL = 6  # the five-point stencil and a heater


def grid_control(side: int = 20, *, seed: int = 0) -> sk.Problem:
    """QP: heat a square plate with cold edges towards a target pattern, without overheating it.

    ::

        min  |T - target|^2 / 2 + effort |u|^2 / 2
        with -laplacian(T) + loss T = loss u,   0 <= u <= heater limit,   T <= temperature limit

    Feasible because the heaters may be off.
    """
    require_at_least(1, side=side)
    rng = np.random.default_rng(seed)
    plate = (side, side)
    turns = np.arange(side) / rng.uniform(*WAVELENGTHS, (2, 1)) + rng.random((2, 1))
    target = 0.5 + 0.5 * np.outer(*np.sin(2 * np.pi * turns))

    model = Builder()
    temperature = model.variables(plate, cost=-target, lower=-np.inf, upper=TEMPERATURE_LIMIT)
    heater = model.variables(plate, upper=HEATER_LIMIT)
    model.add_quadratic(temperature, temperature, 1.0)
    model.add_quadratic(heater, heater, EFFORT_WEIGHT)

    heat = model.equations(plate)
    model.add(heat, temperature, 4 + HEAT_LOSS)
    model.add(heat[1:], temperature[:-1], -1.0)
    model.add(heat[:-1], temperature[1:], -1.0)
    model.add(heat[:, 1:], temperature[:, :-1], -1.0)
    model.add(heat[:, :-1], temperature[:, 1:], -1.0)
    model.add(heat, heater, -HEAT_LOSS)
    return model.problem("grid_control", offset=float((target**2).sum() / 2))


def sized_grid_control(nonzeros: int, seed: int) -> sk.Problem:
    return grid_control(max(1, round(math.sqrt(nonzeros / NONZEROS_PER_CELL))), seed=seed)
