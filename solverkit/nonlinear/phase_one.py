"""Phase I: an interior point, or the least violation and a proof that there is none."""

from __future__ import annotations

from contextlib import closing, suppress
from dataclasses import dataclass

import numpy as np

from solverkit.ipm.run import STOPS
from solverkit.nonlinear.centring import GROWTH, SPARE_CENTRES, Centring
from solverkit.nonlinear.evidence import MARGIN, ROUNDING, Certificate
from solverkit.nonlinear.program import Point, Site
from solverkit.nonlinear.relaxation import Relaxation, linearised
from solverkit.nonlinear.run import Run
from solverkit.nonlinear.system import System


@dataclass(frozen=True)
class Interior:
    """A site at which every inequality holds strictly, once loosened by `margin`."""

    site: Site
    margin: float = 0.0


def find_interior(run: Run) -> Interior | Certificate:
    """The least violation may lie outside the domain of F, which then stands in the way of a
    proof. The constraints' tangents have no domain, and a proof for them is a proof.
    """
    start = run.start
    if _is_inside(start, run) and _meets_equalities(start, run):
        return Interior(start)
    is_linear = not len(start.f)
    if is_linear and (proof := _proof_for_tangents(start, run)):
        return proof
    search = _Search(start, run)
    try:
        return search.finish()
    except FloatingPointError as error:
        trouble = str(error)
    proof = None if is_linear else _proof_for_tangents(search.site, run)
    if proof and (proof := Certificate.sought(search.site, proof.y, proof.z, run.settings)):
        return proof
    raise FloatingPointError(
        f"found no feasible point in the domain of F, and no proof that there is none: {trouble}"
    )


def _proof_for_tangents(site: Site, run: Run) -> Certificate | None:
    with suppress(FloatingPointError):
        if isinstance(found := _Search(linearised(site), run).finish(), Certificate):
            return found
    return None


class _Search:
    """The barrier method on the `Relaxation`. `site` is its latest point."""

    def __init__(self, start: Site, run: Run) -> None:
        self.site, self._run = start, run
        self._relaxation = Relaxation(start, run.settings.phase1)
        self._proof: Certificate | None = None

    def finish(self) -> Interior | Certificate:
        with closing(self._run.system(self._relaxation.elastic)) as system:
            try:
                return self._iterate(system)
            except STOPS:
                if self._proof:
                    return self._proof
                raise

    def _iterate(self, system: System) -> Interior | Certificate:
        """Goes on after a proof is found, so that the violations are the least."""
        run, relaxation, settings = self._run, self._relaxation, self._run.settings
        n, margin = len(self.site.x), MARGIN * settings.feastol
        mu = float(relaxation.first_u.max(initial=1.0))
        centring = Centring(relaxation.site(self.site, relaxation.first_u, mu), system, run)
        point, spare = centring.start(mu), SPARE_CENTRES
        while spare:
            point, is_centred = centring.move(point, mu)
            self.site = site = relaxation.original(point.site)
            violation = site.violations.max(initial=-np.inf)
            run.note("phase I", f"largest violation {violation:14.7e}  t {1 / mu:7.1e}")
            is_level, z = _meets_equalities(site, run), point.z[relaxation.rows]
            if is_level and _is_inside(site, run):
                return Interior(site)
            if not is_level and (clash := Certificate.sought(site, point.y, 0 * z, settings)):
                return clash
            proof = Certificate.sought(site, point.y, z, settings)
            self._proof = proof or self._proof
            if not is_centred or (violation < 0 and not is_level):
                continue
            if is_level and violation < 2 * margin and relaxation.cones.degree * mu < margin:
                return Interior(site, 3 * margin)  # feasible, but with no interior
            if relaxation.cones.degree * mu < max(settings.abstol, ROUNDING * violation):
                if proof:
                    return proof
                spare -= 1
            mu /= GROWTH
            point = Point(relaxation.site(site, point.site.x[n:], mu), point.y, point.scaling)
        raise FloatingPointError("the least violation could not be proved")


def _is_inside(site: Site, run: Run) -> bool:
    """By more than the equalities may miss."""
    room = MARGIN * run.settings.feastol * (1 + site.program.cones.largest(site.g_terms))
    return bool((site.violations < -room).all())


def _meets_equalities(site: Site, run: Run) -> bool:
    allowed = MARGIN * run.settings.feastol * (1 + site.excess_terms)
    return bool((np.abs(site.excess) <= allowed).all())
