"""The barrier method: from an interior point, follow the central path as t grows."""

from __future__ import annotations

from contextlib import closing

from solverkit.ipm.run import Halt
from solverkit.model.result import Status
from solverkit.nonlinear.centring import GROWTH, SPARE_CENTRES, Centring
from solverkit.nonlinear.evidence import Certificate
from solverkit.nonlinear.phase_one import find_interior
from solverkit.nonlinear.run import Outcome, Run, infeasible, optimal

# After this many steps against the edge of the domain, the centre is taken to be too near that
# edge to be reached. A larger t draws it back.
CONFINED = 4


def barrier(run: Run) -> Outcome:
    found = find_interior(run)
    if isinstance(found, Certificate):
        return infeasible(found)
    settings, degree = run.settings, found.site.program.cones.degree
    mu, spare = max(1.0, found.site.stake), SPARE_CENTRES
    # Where there is no interior one is made, as wide as mu, which keeps the multipliers bounded.
    width = 1 / mu if found.margin else 0.0
    with closing(run.system()) as system:
        centring = Centring(found.site, system, run, found.margin + width * mu)
        point = centring.start(mu)
        while spare:
            accuracy = run.record("barrier", point)
            tolerance = max(settings.abstol, 0.0) or settings.allowed_gap(*accuracy[:2])
            is_last = max(degree * mu, point.gap) < tolerance
            if is_last and run.yardstick.is_optimal(point, accuracy):
                return optimal(point)
            if run.has_diverged(point):
                raise Halt(Status.INACCURATE, "x diverges: the objective may be unbounded below")
            point, is_centred = centring.move(point, mu)
            if is_centred or (centring.confined_steps >= CONFINED and not is_last):
                spare -= mu < settings.feastol * tolerance
                mu /= GROWTH
                centring.margin, centring.confined_steps = found.margin + width * mu, 0
    raise Halt(Status.INACCURATE, "rounding keeps the residuals above the tolerance")
