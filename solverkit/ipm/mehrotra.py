"""Mehrotra's predictor and corrector, followed by Gondzio's centrality correctors."""

from __future__ import annotations

from solverkit.ipm._orthant import Ray, blend_steps, boundary, move
from solverkit.ipm.newton import NewtonSystem
from solverkit.ipm.point import Point, Steps

# Products within these multiples of the target count as centred.
CENTRED = (0.1, 10.0)
# A corrector aims at a step of GROWTH * step + AMBITION.
GROWTH, AMBITION = 1.5, 0.3
# It is kept if it lengthens a step by the first factor, and followed by another if it lengthens
# the two together by the second.
GAIN_TO_KEEP, GAIN_TO_GO_ON = 1.01, 1.05
# Steps this long leave a corrector too little to gain.
LONG_STEP = 0.9
# One corrector is allowed for each this many solves that a factorisation costs.
SOLVES_PER_CORRECTOR = 3
MIN_CORRECTORS, MAX_CORRECTORS = 1, 6

# A step ends where the blocking product is this share of the mean,
BLOCKING_SHARE = 0.01
# but between these fractions of the way to the boundary.
LEAST_FRACTION, MOST_FRACTION = 0.9, 1 - 1e-6


class PredictorCorrector:
    def step(self, newton: NewtonSystem) -> tuple[Point, Steps]:
        point = newton.point
        products = point.s * point.z
        affine = newton.direction(-products)
        if not len(products):
            return affine, Steps(1.0, 1.0)

        ray = Ray(point, affine)
        mu = ray.mean_product(0, 0)
        sigma = min(max(ray.mean_product(*_longest(point, affine)) / mu, 0), 1) ** 3
        target = max(sigma * mu, min(mu, newton.least_mu))
        direction = newton.direction(ray.second_order(target))
        steps = _longest(point, direction)

        affordable = int(newton.solves_per_factor / SOLVES_PER_CORRECTOR)
        for _ in range(min(max(affordable, MIN_CORRECTORS), MAX_CORRECTORS)):
            if min(steps) >= LONG_STEP:
                break
            before = steps
            direction, steps = _recentre(newton, direction, steps, target)
            if steps.primal * steps.dual < GAIN_TO_GO_ON * before.primal * before.dual:
                break
        return direction, _damped(point, direction)


def _longest(point: Point, direction: Point) -> Steps:
    primal, dual = boundary(point.s, direction.s)[0], boundary(point.z, direction.z)[0]
    return Steps(min(primal, 1.0), min(dual, 1.0))


def _recentre(newton: NewtonSystem, old: Point, steps: Steps, target: float) -> tuple[Point, Steps]:
    """One corrector, weighted to give the longest steps (Colombo and Gondzio, 2008)."""
    point = newton.point
    primal, dual = (min(GROWTH * step + AMBITION, 1.0) for step in steps)
    low, high = (target * multiple for multiple in CENTRED)
    new = newton.direction(Ray(point, old).recentre(primal, dual, low, high))

    least_weight = steps.primal * steps.dual
    primals = blend_steps(point.s, old.s, new.s, least_weight)
    duals = blend_steps(point.z, old.z, new.z, least_weight)
    if newton.quadratic:  # Q ties the dual direction to the primal, so they share one weight
        gain, primal_weight, primal, dual = max(
            (p * d, weight, p, d) for (p, weight), (d, _) in zip(primals, duals, strict=True)
        )
        if gain < GAIN_TO_KEEP * steps.primal * steps.dual:
            return old, steps
        dual_weight = primal_weight
    else:
        primal, primal_weight = _best_blend(primals, steps.primal)
        dual, dual_weight = _best_blend(duals, steps.dual)
    weights = primal_weight, dual_weight, 1 - primal_weight, 1 - dual_weight
    return Point(*move(old, new, newton.n, *weights)), Steps(primal, dual)


def _best_blend(blends: list[tuple[float, float]], step: float) -> tuple[float, float]:
    best = max(blends)
    return best if best[0] >= min(GAIN_TO_KEEP * step, 1.0) else (step, 0.0)


def _damped(point: Point, direction: Point) -> Steps:
    """Mehrotra's step rule."""
    (primal, i), (dual, j) = boundary(point.s, direction.s), boundary(point.z, direction.z)
    full = Steps(min(primal, 1.0), min(dual, 1.0))
    floor = BLOCKING_SHARE * Ray(point, direction).mean_product(*full)

    def damp(longest: float, product: float) -> float:
        fraction = 1 - floor / product if product > 0 else 0.0
        return float(min(longest * min(max(fraction, LEAST_FRACTION), MOST_FRACTION), 1.0))

    # With nothing blocking, the longest step is infinite and the index, -1, does not matter.
    return Steps(
        damp(primal, point.s[i] * (point.z[i] + full.dual * direction.z[i])),
        damp(dual, point.z[j] * (point.s[j] + full.primal * direction.s[j])),
    )
