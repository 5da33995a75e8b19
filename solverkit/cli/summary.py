"""What `solverkit solve` prints about a result, after the log."""

from __future__ import annotations

import argparse
import math
from dataclasses import asdict
from typing import Any

from solverkit import Problem, Result, Status
from solverkit.analysis.conflict import Conflict
from solverkit.analysis.relaxation import Relaxation
from solverkit.cli.common import print_json

# A longer solution would scroll the summary off the screen.
SHOWN_VALUES = 20


def print_result(
    file: str,
    problem: Problem,
    result: Result,
    explanation: tuple[Conflict, Relaxation] | None,
    arguments: argparse.Namespace,
) -> None:
    if arguments.json:
        print_json({"file": file} | _summary(result) | _explanation_fields(explanation))
    elif arguments.quiet:
        value = f", objective {result.objective:.10g}" if math.isfinite(result.objective) else ""
        print(f"{file}: {result.status}{value}")
    elif result.status == Status.OPTIMAL and 0 < len(result.x) <= SHOWN_VALUES:
        _print_values(problem, result)
    if explanation and not arguments.json:
        print("", explanation[0], "", explanation[1], sep="\n")


def _explanation_fields(explanation: tuple[Conflict, Relaxation] | None) -> dict[str, Any]:
    if explanation is None:
        return {}
    conflict, relaxation = explanation
    return {
        "conflict": {name: getattr(conflict, name) for name in ("rows", "columns", "minimal")},
        "relaxation": {
            "status": relaxation.status,
            "violation": relaxation.violation,
            "bounds": [asdict(give) for give in relaxation.bounds],
        },
    }


def _summary(result: Result) -> dict[str, Any]:
    return {
        "status": result.status,
        "objective": result.objective,
        "message": result.message,
        "iterations": result.iterations,
        "residuals": asdict(result.residuals),
        "seconds": result.info.seconds,
        "kkt": result.info.kkt,
    } | ({"crossover": asdict(result.info.crossover)} if result.info.crossover else {})


def _print_values(problem: Problem, result: Result) -> None:
    names = problem.column_names or [str(j) for j in range(len(result.x))]
    width = max(len("column"), *map(len, names))
    print(f"\n{'column':{width}} {'value':>16} {'reduced cost':>16}")
    for name, value, cost in zip(names, result.x, result.z, strict=True):
        print(f"{name:{width}} {value:z16.6f} {cost:z16.6f}")
