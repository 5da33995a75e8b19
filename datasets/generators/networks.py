"""Flows through networks."""

from __future__ import annotations

import numpy as np

import solverkit as sk
from datasets.generators.builder import Builder, require_at_least

# The share of arcs that the planted flow uses.
USED_SHARE = 0.1


def grid_flow(side: int = 8, *, layers: int | None = None, seed: int = 0) -> sk.Problem:
    """LP: min-cost flow on a grid of side x side x layers nodes, a cube unless `layers` is given.

    Neighbours are joined by an arc each way. Feasible because supplies and capacities are sized
    from a random flow.
    """
    layers = side if layers is None else layers
    require_at_least(2, side=side, layers=layers)
    rng = np.random.default_rng(seed)
    grid = np.arange(side * side * layers).reshape(layers, side, side)
    low = np.concatenate([np.delete(grid, -1, axis) for axis in range(3)], axis=None)
    high = np.concatenate([np.delete(grid, 0, axis) for axis in range(3)], axis=None)
    tails, heads = np.r_[low, high], np.r_[high, low]
    plan = rng.uniform(0, 10, len(tails)) * (rng.random(len(tails)) < USED_SHARE)
    supply = np.bincount(tails, plan) - np.bincount(heads, plan)

    model = Builder()
    capacity = plan + rng.uniform(1, 5, len(tails))
    flow = model.variables(tails.shape, cost=rng.uniform(1, 10, len(tails)), upper=capacity)
    balance = model.equations(supply.shape, equal=supply)
    model.add(balance[tails], flow)
    model.add(balance[heads], flow, -1.0)
    return model.problem("grid_flow")


def sized_grid_flow(nonzeros: int, seed: int) -> sk.Problem:
    """A node has up to six arcs out, of two entries each; the layers make up the count."""
    side = max(2, round((nonzeros / 12) ** (1 / 3)))
    layers = round((nonzeros / 4 + side**2) / (3 * side**2 - 2 * side))
    return grid_flow(side, layers=max(2, layers), seed=seed)
