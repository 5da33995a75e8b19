"""Production planning under uncertainty, whose scenarios are dear to factor."""

from __future__ import annotations

import numpy as np

import solverkit as sk
from datasets.generators.builder import Builder, require_at_least

RESOURCES_PER_PRODUCT, PRODUCTS_PER_RESOURCE = 4, 2
# Of a resource's stock, for each unit by which its department is enlarged.
GROWTH = 0.1


def stochastic_production(
    scenarios: int = 4, resources: int = 200, departments: int = 10, *, seed: int = 0
) -> sk.Problem:
    """LP: enlarge departments, then choose what to make in each scenario of prices and stocks.

    The first `departments` columns link the scenarios, whose rows follow each other. Products draw
    on resources at random, so a scenario's factor fills in. Feasible because nothing need be made.
    """
    require_at_least(1, scenarios=scenarios, departments=departments)
    require_at_least(RESOURCES_PER_PRODUCT, resources=resources)
    rng = np.random.default_rng(seed)
    products = PRODUCTS_PER_RESOURCE * resources
    needs = rng.integers(resources, size=(products, RESOURCES_PER_PRODUCT))
    amounts = rng.uniform(0.5, 2, needs.shape)
    price = amounts.sum(axis=1) * rng.lognormal(0.0, 0.3, (scenarios, products))
    stock = rng.uniform(10, 30, (scenarios, resources))

    model = Builder()
    enlarged = model.variables((departments,), cost=1.5 * resources / departments, upper=10.0)
    made = model.variables(price.shape, cost=-price / scenarios, upper=10.0)
    used = model.constraints(stock.shape, upper=stock)
    model.add(used[:, needs], made[:, :, None], amounts)
    model.add(used, enlarged[np.arange(resources) % departments], -GROWTH * stock)
    return model.problem("stochastic_production")


def sized_stochastic_production(nonzeros: int, seed: int) -> sk.Problem:
    """Scenarios grow as the root of the size."""
    scenarios = max(2, round(nonzeros**0.5 / 60))
    per_resource = PRODUCTS_PER_RESOURCE * RESOURCES_PER_PRODUCT + 1
    resources = max(RESOURCES_PER_PRODUCT, round(nonzeros / scenarios / per_resource))
    return stochastic_production(scenarios, resources, seed=seed)
