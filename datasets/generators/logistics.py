"""Shipping from plants to customers, with demand known (transport) or uncertain (two-stage)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

import solverkit as sk
from datasets.generators.builder import Builder, require_at_least

# Long-haul freight has a wide choice of plants; a regional network has a narrow one.
TRANSPORT_LANES = 10
REGIONAL_LANES = 4
# Little enough spare capacity that the cheap plants fill up and customers compete for them.
SPARE_CAPACITY = 1.15
# Per unit. Lost sales cost several times what building and shipping do, so most demand is met.
LOST_SALE_COST = 60.0
# One plant in twenty is down to half its capacity in any scenario.
OUTAGE_CHANCE = 0.05


def transport(
    plants: int = 20, customers: int = 200, *, lanes: int = TRANSPORT_LANES, seed: int = 0
) -> sk.Problem:
    """LP: meet each customer's demand from its `lanes` nearest plants, at least cost.

    Feasible because capacities are sized from a random plan that serves everyone.
    """
    require_at_least(1, plants=plants, customers=customers, lanes=lanes)
    rng = np.random.default_rng(seed)
    origin, freight = _nearest_plants(rng, plants, customers, lanes)
    demand = rng.lognormal(3.0, 0.7, customers)
    production_cost = rng.uniform(5, 15, plants)
    plan = demand[:, None] * rng.dirichlet(np.ones(origin.shape[1]), customers)
    capacity = SPARE_CAPACITY * np.bincount(origin.ravel(), plan.ravel(), plants)

    model = Builder()
    shipped = model.variables(origin.shape, cost=production_cost[origin] + freight)
    supply = model.constraints((plants,), upper=capacity)
    model.add(supply[origin], shipped)
    delivery = model.equations((customers, 1), equal=demand[:, None])
    model.add(delivery, shipped)
    return model.problem("transport")


def two_stage(
    scenarios: int = 20, plants: int = 10, customers: int = 40, *, seed: int = 0
) -> sk.Problem:
    """LP: build capacity within a budget, then ship in each scenario of demand and outages.

    The first `plants` columns and the first row are the first stage. Without them the matrix falls
    into one block a scenario. Feasible because any sale may be lost.
    """
    require_at_least(1, scenarios=scenarios, plants=plants, customers=customers)
    rng = np.random.default_rng(seed)
    origin, freight = _nearest_plants(rng, plants, customers, REGIONAL_LANES)
    usual_demand = rng.lognormal(3.0, 0.5, customers)
    economy = rng.lognormal(0.0, 0.2, (scenarios, 1))
    demand = usual_demand * economy * rng.lognormal(0.0, 0.25, (scenarios, customers))
    available = np.where(rng.random((scenarios, plants)) < OUTAGE_CHANCE, 0.5, 1.0)
    building_cost = rng.uniform(5, 15, plants)
    funds = SPARE_CAPACITY * building_cost.mean() * usual_demand.sum()

    model = Builder()
    capacity = model.variables((plants,), cost=building_cost)
    budget = model.constraints((1,), upper=funds)
    model.add(budget, capacity, building_cost)

    shipped = model.variables((scenarios, *origin.shape), cost=freight / scenarios)
    lost = model.variables(demand.shape, cost=LOST_SALE_COST / scenarios)
    supply = model.constraints(available.shape, upper=0.0)
    model.add(supply[:, origin], shipped)
    model.add(supply, capacity, -available)
    delivery = model.equations(demand.shape, equal=demand)
    model.add(delivery[:, :, None], shipped)
    model.add(delivery, lost)
    return model.problem("two_stage")


def sized_transport(nonzeros: int, seed: int) -> sk.Problem:
    customers = max(1, nonzeros // (2 * TRANSPORT_LANES))
    return transport(max(TRANSPORT_LANES, customers // 10), customers, seed=seed)


def sized_two_stage(nonzeros: int, seed: int) -> sk.Problem:
    """Scenarios grow much faster than the network, as they do in practice."""
    plants = max(REGIONAL_LANES, round(nonzeros ** (1 / 3) / 2))
    customers = 4 * plants
    per_scenario = customers * (2 * REGIONAL_LANES + 1) + plants
    return two_stage(max(1, round(nonzeros / per_scenario)), plants, customers, seed=seed)


def _nearest_plants(
    rng: np.random.Generator, plants: int, customers: int, lanes: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The plant and the freight rate of each lane, as customers by lanes."""
    side = np.sqrt(plants)  # the map grows with the plants, so distances stay near 1
    tree = KDTree(rng.uniform(0, side, (plants, 2)))
    ranks = np.arange(1, min(lanes, plants) + 1)
    distance, origin = tree.query(rng.uniform(0, side, (customers, 2)), ranks)
    return origin, 1.0 + distance * rng.uniform(4, 6, distance.shape)
