"""Mean-variance portfolio choice under a factor model of risk."""

from __future__ import annotations

import numpy as np

import solverkit as sk
from datasets.generators.builder import Builder, require_at_least

# About as many as commercial equity risk models have.
STYLES = 10
INDUSTRIES = 40
# In units of the equally weighted holding.
LARGEST_HOLDING = 5.0
# An industry may be this share above or below its equally weighted holding.
INDUSTRY_LEEWAY = 0.2
# With it, some holdings end at each bound and many between them.
RISK_AVERSION = 0.25


def portfolio(
    assets: int = 200, *, styles: int = STYLES, industries: int = INDUSTRIES, seed: int = 0
) -> sk.Problem:
    """QP: trade risk against return, long only, with limits on each holding and industry.

    The covariance B F B' + D is never formed: exposures B'x are variables, so Q is a diagonal and
    one small dense block, and A has a dense row a style. Holdings average 1, which keeps them
    clear of any tolerance at every size. Feasible because equal weights meet every limit.
    """
    require_at_least(1, assets=assets, styles=styles, industries=industries)
    rng = np.random.default_rng(seed)
    industry = rng.integers(industries, size=assets)
    members = np.bincount(industry, minlength=industries)
    style_loading = rng.standard_normal((styles, assets))
    expected_return = rng.normal(0.05, 0.03, assets) + rng.normal(0, 0.005, styles) @ style_loading
    specific_variance = rng.uniform(0.15, 0.5, assets) ** 2
    factors = styles + industries
    factor_history = rng.normal(0.0, 0.15, (factors, 2 * factors))
    factor_covariance = factor_history @ factor_history.T / (2 * factors)

    model = Builder()
    holding = model.variables((assets,), cost=-expected_return, upper=LARGEST_HOLDING)
    model.add(model.equations((1,), equal=assets), holding)

    # Dividing exposures by this keeps factor risk in step with specific risk as the assets grow.
    scale = np.sqrt(assets)
    style_exposure = model.variables((styles,), lower=-np.inf)
    industry_exposure = model.variables(
        (industries,),
        lower=(1 - INDUSTRY_LEEWAY) * members / scale,
        upper=(1 + INDUSTRY_LEEWAY) * members / scale,
    )
    exposure = np.concatenate([style_exposure, industry_exposure])
    definition = model.equations((factors,))
    model.add(definition, exposure, -scale)
    model.add(definition[:styles, None], holding, style_loading)
    model.add(definition[styles + industry], holding)

    model.add_quadratic(holding, holding, RISK_AVERSION * specific_variance)
    model.add_quadratic(exposure[:, None], exposure, RISK_AVERSION * factor_covariance)
    return model.problem("portfolio")


def sized_portfolio(nonzeros: int, seed: int) -> sk.Problem:
    per_asset = STYLES + 2  # and the rows of its industry and of the budget
    return portfolio(max(1, nonzeros // per_asset), seed=seed)
