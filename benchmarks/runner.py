"""Puts one model to every solver, and records what came of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import solverkit as sk
from benchmarks.cases import Case
from benchmarks.isolation import run_each
from benchmarks.model import TIME_LIMIT, Model
from benchmarks.solvers import Settings, Solver
from benchmarks.verdicts import TOLERANCE, Verdict, examine, judge, proven_by

UNREADABLE = "unreadable"


@dataclass(frozen=True)
class Record:
    """One solver on one model: a row of the CSV file."""

    model: str
    solver: str
    verdict: Verdict
    status: str
    seconds: float = math.nan
    iterations: int = 0
    peak_mb: float = math.nan
    start_mb: float = math.nan
    objective: float = math.nan
    error: float = math.nan
    primal_residual: float = math.nan
    dual_residual: float = math.nan
    gap: float = math.nan
    note: str = ""


def benchmark(
    case: Case, solvers: Sequence[Solver], settings: Settings, tolerance: float = TOLERANCE
) -> list[Record]:
    try:
        model = Model.relaxation_of(case.load())
    except (sk.InputError, OSError, MemoryError) as error:
        note = str(error) or type(error).__name__
        return [Record(case.name, s.name, Verdict.FAILED, UNREADABLE, note=note) for s in solvers]

    runs = list(run_each(model, solvers, settings))
    evidence = [
        examine(model, run.answer, needs_certificate=solver.promises_certificates)
        for solver, run in zip(solvers, runs, strict=True)
    ]
    known = case.reference or proven_by(evidence, tolerance)
    records = []
    for solver, run, found in zip(solvers, runs, evidence, strict=True):
        verdict, status = judge(found, known, tolerance, model.offset), found.claim
        if verdict is Verdict.SOLVED and run.seconds > settings.time_limit:
            verdict, status = Verdict.FAILED, TIME_LIMIT
        cost = run.seconds, run.answer.iterations, run.peak_mb, run.start_mb
        quality = found.objective, found.error, found.primal, found.dual, found.gap
        records.append(Record(case.name, solver.name, verdict, status, *cost, *quality, run.note))
    return records
