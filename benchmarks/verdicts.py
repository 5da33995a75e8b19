"""Decides what an answer is worth: first what it proves alone, then against what is known."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeGuard

import numpy as np

from benchmarks import residuals
from benchmarks.model import DUAL_INFEASIBLE, INFEASIBLE, OPTIMAL, UNBOUNDED, Answer, Model, Vector

# A hundred times the solvers' usual 1e-8, as each scales its own stopping test differently.
TOLERANCE = 1e-6
# An "optimal" this many tolerances out is false, not merely loose.
WRONG_FACTOR = 100.0
# Published optima carry about eight digits, so a tighter tolerance cannot be held against them.
REFERENCE_ACCURACY = 1e-6


class Verdict(StrEnum):
    SOLVED = "solved"
    LOOSE = "loose"
    UNPROVEN = "unproven"
    WRONG = "wrong"
    FAILED = "failed"


@dataclass(frozen=True)
class Reference:
    """What is known of a model: optimal, infeasible or unbounded, and perhaps the optimum."""

    status: str
    objective: float | None = None


@dataclass(frozen=True)
class Evidence:
    """A claim and its error: infinite if its proof is unusable, NaN if there is none to check."""

    claim: str
    error: float = math.nan
    objective: float = math.nan
    primal: float = math.nan
    dual: float = math.nan
    gap: float = math.nan


@np.errstate(all="ignore")  # a diverged point overflows, and then simply fails
def examine(model: Model, answer: Answer, *, needs_certificate: bool = False) -> Evidence:
    if answer.status == OPTIMAL:
        return _examine_optimum(model, answer)
    if answer.status == INFEASIBLE and residuals.bounds_cross(model):
        return Evidence(INFEASIBLE, 0.0)
    has_proof = needs_certificate or answer.certificate is not None
    if answer.status in (INFEASIBLE, UNBOUNDED) and has_proof:
        return Evidence(answer.status, _certificate_error(model, answer))
    return Evidence(answer.status)


def proven_by(evidence: Iterable[Evidence], tolerance: float) -> Reference | None:
    """The status that the verified answers agree on, to stand in for a missing reference."""
    claims = {each.claim for each in evidence if each.error <= tolerance}
    return Reference(claims.pop()) if len(claims) == 1 else None


def judge(
    evidence: Evidence, known: Reference | None, tolerance: float = TOLERANCE, offset: float = 0.0
) -> Verdict:
    if evidence.claim == OPTIMAL:
        return _judge_optimum(evidence, known, tolerance, offset)
    if evidence.claim in (INFEASIBLE, UNBOUNDED, DUAL_INFEASIBLE):
        return _judge_no_optimum(evidence, known, tolerance)
    return Verdict.FAILED


def _judge_optimum(
    evidence: Evidence, known: Reference | None, tolerance: float, offset: float
) -> Verdict:
    if known and known.status != OPTIMAL:
        # Some infeasible models can be met to within the tolerance.
        return Verdict.LOOSE if evidence.error <= tolerance else Verdict.WRONG
    tolerances_out = evidence.error / tolerance
    if known and known.objective is not None:
        # The offset counts, or one that cancels the rest would ask for digits nobody has.
        miss = abs(evidence.objective - known.objective) / (1 + abs(known.objective) + abs(offset))
        tolerances_out = max(tolerances_out, miss / max(tolerance, REFERENCE_ACCURACY))
    if tolerances_out <= 1:
        return Verdict.SOLVED
    return Verdict.LOOSE if tolerances_out <= WRONG_FACTOR else Verdict.WRONG


def _judge_no_optimum(evidence: Evidence, known: Reference | None, tolerance: float) -> Verdict:
    claim = evidence.claim
    if claim == DUAL_INFEASIBLE:
        if known and known.status == INFEASIBLE:  # a model can be both
            return Verdict.UNPROVEN
        claim = UNBOUNDED
    if known and known.status != claim:
        return Verdict.WRONG
    if math.isnan(evidence.error):
        return Verdict.SOLVED if known else Verdict.UNPROVEN
    return Verdict.SOLVED if evidence.error <= tolerance else Verdict.UNPROVEN


def _examine_optimum(model: Model, answer: Answer) -> Evidence:
    (height, width), x, y, z = model.A.shape, answer.x, answer.y, answer.z
    if not (_usable(x, width) and _usable(y, height) and _usable(z, width)):
        return Evidence(OPTIMAL, math.inf)
    errors = residuals.primal_residual(model, x), *residuals.dual_residual_and_gap(model, x, y, z)
    return Evidence(OPTIMAL, _worst(*errors), model.original_objective(x), *errors)


def _certificate_error(model: Model, answer: Answer) -> float:
    (height, width), x, proof = model.A.shape, answer.x, answer.certificate
    if answer.status == INFEASIBLE and _usable(proof, height):
        return _worst(residuals.farkas_error(model, proof))
    if answer.status == UNBOUNDED and _usable(proof, width) and _usable(x, width):
        return _worst(residuals.ray_error(model, proof), residuals.primal_residual(model, x))
    return math.inf


def _usable(vector: Vector | None, length: int) -> TypeGuard[Vector]:
    return vector is not None and vector.shape == (length,) and bool(np.isfinite(vector).all())


def _worst(*errors: float) -> float:
    return math.inf if any(map(math.isnan, errors)) else max(errors)
