"""`solverkit info`: what a model is like, and how it would be solved."""

from __future__ import annotations

import argparse
from collections.abc import Iterator

import numpy as np

from solverkit import InputError, Problem, SecondOrder, Semidefinite
from solverkit.cli.common import (
    BAD_INPUT,
    Commands,
    add_limit_flags,
    add_route_flags,
    complain,
    describe,
    options_of,
    read_file,
)
from solverkit.ipm.form import StandardForm
from solverkit.ipm.trim import Trimmed
from solverkit.kkt.route import Assessment, Route
from solverkit.kkt.schur import dense_lines
from solverkit.kkt.selector import select
from solverkit.linalg.team import Team
from solverkit.model.arrays import Vector, column_lengths, transposed
from solverkit.model.inputs import position
from solverkit.model.log import Log
from solverkit.model.options import Options
from solverkit.model.problem import column_label, row_label
from solverkit.model.program import Program
from solverkit.model.result import Size
from solverkit.model.wording import counted, in_bytes
from solverkit.presolve.chain import presolve
from solverkit.presolve.reduction import NoOptimum

# Entries this far apart leave fewer digits than the default tolerance needs, unless scaling helps.
WIDE_RANGE = 1e9
# A finite bound this large usually stands for "no limit".
HUGE_BOUND = 1e8
NAMED = 3  # examples of each finding


def register(commands: Commands) -> None:
    parser = commands.add_parser("info", help="describe a model, and how it would be solved")
    parser.set_defaults(command=_info)
    parser.add_argument("file", metavar="FILE", help="compressed or not; - is standard input")
    add_route_flags(parser)
    add_limit_flags(parser)


def _info(arguments: argparse.Namespace) -> int:
    options, log = Options(**options_of(arguments)), Log(verbose=True)
    try:
        problem = read_file(arguments.file, arguments)
        log.problem(problem)
        for label, text in (*_contents(problem), *_warnings(problem)):
            log.note(label, text)
        with Team(options.threads) as team, np.errstate(all="ignore"):
            _show_route(problem, options, team, log)
    except (InputError, OSError, MemoryError) as error:
        complain("error", describe(arguments.file, error))
        return BAD_INPUT
    return 0


def _contents(problem: Problem) -> Iterator[tuple[str, str]]:
    yield "rows", _kinds(problem.row_lower, problem.row_upper, "equality")
    integers = f"; {problem.integer.sum():,} integer" if problem.integer.any() else ""
    yield "columns", _kinds(problem.lower, problem.upper, "fixed") + integers
    if problem.cones:
        yield "cones", _cones(problem)
    for label, values in (
        ("matrix", problem.A.data),
        ("costs", problem.c),
        ("Hessian", problem.Q.data),
        ("G", problem.G.data),
        ("h", problem.h),
        ("row bounds", np.r_[problem.row_lower, problem.row_upper]),
        ("bounds", np.r_[problem.lower, problem.upper]),
    ):
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        if len(sizes):
            yield label, f"sizes from {sizes.min():.3g} to {sizes.max():.3g}"
    for matrix, name in ((problem.A, column_label), (transposed(problem.A), row_label)):
        lengths = column_lengths(matrix)
        dense = np.flatnonzero(dense_lines(lengths))
        longest = dense[np.argsort(-lengths[dense], kind="stable")][:NAMED].tolist()
        if longest:
            yield (
                "dense",
                _some([f"{name(problem, k)} ({lengths[k]:,})" for k in longest], len(dense)),
            )


def _cones(problem: Problem) -> str:
    sizes = [cone.size for cone in problem.cones if isinstance(cone, SecondOrder)]
    orders = [cone.order for cone in problem.cones if isinstance(cone, Semidefinite)]
    parts = [f"G has {Size.of(problem.G)}"]
    for kind, own in (("second-order of size", sizes), ("semidefinite of order", orders)):
        if own:
            extent = " to ".join(f"{end:,}" for end in sorted({min(own), max(own)}))
            parts.append(f"{len(own):,} {kind} {extent}")
    return "; ".join(parts)


def _kinds(lower: Vector, upper: Vector, equal: str) -> str:
    sides = np.isfinite(lower).astype(int) + np.isfinite(upper) + (lower == upper)
    counts = zip(
        np.bincount(sides, minlength=4), ("free", "one-sided", "two-sided", equal), strict=True
    )
    return ", ".join(f"{count:,} {kind}" for count, kind in counts if count) or "none"


def _warnings(problem: Problem) -> Iterator[tuple[str, str]]:
    sizes = np.abs(problem.A.data)
    if len(sizes) and sizes.max() > WIDE_RANGE * sizes.min():
        ends = []
        for entry in (int(sizes.argmin()), int(sizes.argmax())):
            i, j = position(problem.A, entry)
            ends.append(
                f"{sizes[entry]:.3g} in {row_label(problem, i)}, {column_label(problem, j)}"
            )
        yield "warning", f"the matrix runs from {ends[0]} to {ends[1]}: other units may help"
    for name, sides in (
        (column_label, np.array([problem.lower, problem.upper])),
        (row_label, np.array([problem.row_lower, problem.row_upper])),
    ):
        side, lines = np.nonzero(
            np.isfinite(sides) & (np.abs(sides) >= HUGE_BOUND) & (sides[0] != sides[1])
        )
        if len(lines):
            first = zip(side[:NAMED], lines[:NAMED].tolist(), strict=True)
            examples = _some(
                [f"{sides[s, k]:.3g} on {name(problem, k)}" for s, k in first], len(lines)
            )
            advice = "leave out any that means no limit"
            yield "warning", f"{counted(len(lines), 'huge bound')}: {examples}; {advice}"


def _some(examples: list[str], count: int) -> str:
    return ", ".join(examples) + (
        f" and {count - len(examples):,} more" if count > len(examples) else ""
    )


def _route(problem: Problem, options: Options, team: Team, log: Log) -> Route:
    if problem.cones:
        from solverkit.conic.engine import planned_route

        return planned_route(problem, options, team)
    program = Program.of(problem)
    if options.presolve:
        reduction = presolve(program, team)
        if isinstance(reduction, NoOptimum):
            log.note("presolve", "suggests that there is no optimum")
        else:
            program = reduction.program
            log.note("presolve", f"leaves {Size.of(program.A)}")
    return select(StandardForm.of(Trimmed(program).program).structure, options, team)


def _show_route(problem: Problem, options: Options, team: Team, log: Log) -> None:
    if (problem.lower > problem.upper).any() or (problem.row_lower > problem.row_upper).any():
        return log.note("warning", "some bounds cross, so the problem is infeasible")
    route = _route(problem, options, team, log)
    for candidate in route.candidates:
        log.note("candidate", f"{candidate.description} {candidate.finding}{_costs(candidate)}")
    ordering = route.ordering and f", in {route.ordering} ordering"
    return log.note("choice", f"kkt={route.kind}, linear_solver={route.linear_solver}{ordering}")


def _costs(candidate: Assessment) -> str:
    if not candidate.seconds:
        return ""
    factor = f"{candidate.nonzeros:,} factor entries, {candidate.flops:.1e} flops, " * bool(
        candidate.flops
    )
    return f": {factor}{in_bytes(candidate.memory)}, about {candidate.seconds:.2g} s an iteration"
