"""`solverkit solve`"""

from __future__ import annotations

import argparse
import math
import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from solverkit import InputError, Problem, Result, Status, solve
from solverkit.analysis.conflict import Conflict, explain_infeasibility
from solverkit.analysis.relaxation import Relaxation, nearest_feasible
from solverkit.cli.common import (
    BAD_INPUT,
    INTERRUPTED,
    STOPPED_SHORT,
    Commands,
    add_route_flags,
    complain,
    describe,
    options_of,
    print_json,
    read_file,
)
from solverkit.formats.basis import why_no_basis, write_basis
from solverkit.formats.destination import require_writable
from solverkit.model.options import CHOICES, Options

EXIT_STATUS = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 3,
    Status.UNBOUNDED: 4,
    Status.INTERRUPTED: INTERRUPTED,
}
# A longer solution would scroll the summary off the screen.
SHOWN_VALUES = 20

_EPILOG = """exit status: 0 optimal, 2 bad input or usage, 3 infeasible, 4 unbounded, 5 stopped
short, 130 interrupted. With several files, that of the first that was not solved to optimality."""


def register(commands: Commands) -> None:
    solver = commands.add_parser("solve", help="solve MPS or QPS files", epilog=_EPILOG)
    solver.set_defaults(command=_solve_files)
    add = solver.add_argument
    add("files", nargs="+", metavar="FILE", help="compressed or not; - is standard input")
    add("--tol", type=float, help=f"relative tolerance (default {Options.tol:g})")
    add("--abs-tol", type=float, help="also hold the unscaled errors to this")
    add("--time-limit", type=float, metavar="S", help="seconds for each solve")
    add("--max-iter", type=int, metavar="N", help=f"iterations (default {Options.max_iter})")
    add("--crossover", action="store_true", help="go on to a basic solution")
    add("--basis", metavar="OUT", help="write an MPS basis file; implies --crossover")
    add_route_flags(solver)
    add("--relax", action="store_true", help="treat integer variables as continuous")
    add("--trajectory", choices=CHOICES["trajectory"], help="how steps are made")
    add("--explain", action="store_true", help="if infeasible, say why and what must give")
    add("--json", action="store_true", help="print one JSON object a file, and nothing else")
    add("--quiet", action="store_true", help="print one line a file")


def _solve_files(arguments: argparse.Namespace) -> int:
    options = options_of(arguments)
    options["verbose"] = not (arguments.json or arguments.quiet)
    if arguments.basis is not None:
        options["crossover"] = True
        if not _can_write_basis(arguments.basis, arguments.files):
            return BAD_INPUT
    first_failure = 0
    for count, file in enumerate(arguments.files):
        if count and options["verbose"]:
            print()
        status = _solve_file(file, options, arguments)
        if status == INTERRUPTED:
            return status
        first_failure = first_failure or status
    return first_failure


def _solve_file(file: str, options: dict[str, Any], arguments: argparse.Namespace) -> int:
    try:
        problem = read_file(file)
        result = solve(problem, **options)
        wanted = arguments.explain and result.status == Status.INFEASIBLE
        explanation = _explanation(problem, result, options) if wanted else None
    except (InputError, OSError, MemoryError) as error:
        message = describe(file, error)
        complain("error", message)
        if arguments.json:
            print_json({"file": file, "status": "error", "objective": None, "message": message})
        return STOPPED_SHORT if isinstance(error, MemoryError) else BAD_INPUT
    if arguments.json:
        print_json({"file": file} | _summary(result) | _explanation_fields(explanation))
    elif arguments.quiet:
        value = f", objective {result.objective:.10g}" if math.isfinite(result.objective) else ""
        print(f"{file}: {result.status}{value}")
    elif result.status == Status.OPTIMAL and 0 < len(result.x) <= SHOWN_VALUES:
        _print_values(problem, result)
    if explanation and not arguments.json:
        print("", explanation[0], "", explanation[1], sep="\n")
    failure = 0 if arguments.basis is None else _write_basis(problem, result, arguments.basis)
    return EXIT_STATUS.get(result.status, STOPPED_SHORT) or failure


def _can_write_basis(out: str, files: Sequence[str]) -> bool:
    try:
        if len(files) > 1:
            raise InputError(f"it takes one input file, not {len(files)}")
        if out == "-":
            raise InputError("it takes the name of a file")
        if os.path.isfile(out) and os.path.isfile(files[0]) and os.path.samefile(out, files[0]):
            raise InputError("that is the input file")
        require_writable(out)
    except (InputError, OSError) as error:
        complain("error", describe(f"--basis {out}", error))
        return False
    return True


def _write_basis(problem: Problem, result: Result, out: str) -> int:
    if result.basis is None:
        complain("error", f"{out} was not written, as there is no basis: {why_no_basis(result)}")
        return STOPPED_SHORT
    try:
        write_basis(problem, result, out)
    except OSError as error:
        complain("error", describe(f"--basis {out}", error))
        return BAD_INPUT
    return 0


def _explanation(
    problem: Problem, result: Result, options: dict[str, Any]
) -> tuple[Conflict, Relaxation]:
    shared = {name: options[name] for name in ("threads", "time_limit") if name in options}
    return explain_infeasibility(problem, result, **shared), nearest_feasible(problem, **shared)


def _explanation_fields(explanation: tuple[Conflict, Relaxation] | None) -> dict[str, Any]:
    if explanation is None:
        return {}
    conflict, relaxation = explanation
    return {
        "conflict": {name: getattr(conflict, name) for name in ("rows", "columns", "minimal")},
        "relaxation": {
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
