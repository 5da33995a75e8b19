"""The barrier method: from an interior point, follow the central path as t grows."""

from __future__ import annotations

from contextlib import closing

from solverkit.ipm.run import Halt
from solverkit.model.result import Status
from solverkit.nonlinear.centring import GROWTH, SPARE_CENTRES, Centring
from solverkit.nonlinear.evidence import Certificate
from solverkit.nonlinear.phase_one import find_interior
from solverkit.nonlinear.run import Outcome, Run, infeasible, optimal


def barrier(run: Run) -> Outcome:
    found = find_interior(run)
    if isinstance(found, Certificate):
        return infeasible(found)
    settings, degree = run.settings, found.site.program.cones.degree
    mu, spare = max(1.0, found.site.stake), SPARE_CENTRES
    with closing(run.system()) as system:
        centring = Centring(found.site, system, run, found.margin)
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
            if is_centred:
                spare -= mu < settings.feastol * tolerance
                mu /= GROWTH
    raise Halt(Status.INACCURATE, "rounding keeps the residuals above the tolerance")
