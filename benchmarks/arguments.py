"""The command line's flags, each checked as it is read."""

from __future__ import annotations

import ast
import math
import os
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Collection
from importlib.util import find_spec
from pathlib import Path

from benchmarks.model import INFEASIBLE, OPTIMAL, UNBOUNDED
from benchmarks.profiles import PLOT_SUFFIXES
from benchmarks.solvers import SOLVERS, Settings, Solver
from benchmarks.verdicts import TOLERANCE
from datasets import GENERATORS

INSTALL_ADVICE = 'run pip install ".[bench]" in a clone of solverkit'
# Large enough to be more than overhead, small enough for every solver to finish in a moment.
DEFAULT_NONZEROS = 100_000
# Of physical memory: the rest is for the runner, which holds the model too, and the system.
MEMORY_SHARE = 0.75
# Keeps times and sizes within what the system's timers and limits can hold.
LARGEST_NUMBER = 1e9


def parser() -> ArgumentParser:
    flags = ArgumentParser(
        prog="python -m benchmarks",
        description="Time solverkit and its peers on the same models, and verify every answer.",
        epilog="Exit status: 0, or 1 if the first solver made a wrong claim, or 2 for bad usage.",
    )
    add = flags.add_argument_group("models").add_argument
    add("folder", nargs="?", type=Path, metavar="FOLDER", help="MPS and QPS files to solve")
    add("--only", type=_names, metavar="NAMES", help="just these models, with commas between")
    add(
        "--expect",
        choices=(OPTIMAL, INFEASIBLE, UNBOUNDED),
        help="the status of any model that the folder's reference.csv does not list",
    )
    add(
        "--generate",
        type=_families,
        metavar="FAMILIES",
        help=f"in place of a folder: all, or some of {', '.join(GENERATORS)}",
    )
    add(
        "--nonzeros",
        type=_sizes,
        metavar="SIZES",
        help=f"of the generated models, such as 1e5,1e6 (default: {DEFAULT_NONZEROS})",
    )
    add("--disguise", type=_seed, metavar="SEED", help="rewrite each model as a careless one")
    add("--seed", type=_seed, metavar="N", help="of the generated models (default: 0)")

    add = flags.add_argument_group("solving").add_argument
    add(
        "--solvers",
        type=_solvers,
        default=[solver for solver in SOLVERS.values() if solver.installed],
        metavar="NAMES",
        help=f"some of {', '.join(SOLVERS)} (default: those installed)",
    )
    add(
        "--set",
        type=_option,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="an option for solverkit; may be repeated",
    )
    add("--threads", type=_count, metavar="N", help="for each solver (default: every core)")
    add(
        "--time-limit",
        type=_positive,
        default=Settings.time_limit,
        metavar="SECONDS",
        help="for each solve (default: %(default)g)",
    )
    add(
        "--memory-limit",
        type=_positive,
        default=MEMORY_SHARE * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30,
        metavar="GB",
        help="for each solve (default here: %(default).1f)",
    )

    add = flags.add_argument_group("results").add_argument
    add(
        "--tol",
        type=_positive,
        default=TOLERANCE,
        help="largest relative error that counts as solved (default: %(default)g)",
    )
    add("--csv", type=_output, metavar="FILE", help="write a row for each solve")
    add("--plot", type=_picture, metavar="FILE", help="draw the performance profile")
    return flags


def _names(text: str) -> list[str]:
    names = list(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))
    if not names:
        raise ArgumentTypeError("give at least one")
    return names


def _chosen(text: str, choices: Collection[str]) -> list[str]:
    for name in (names := _names(text)):
        if name not in choices:
            raise ArgumentTypeError(f"{name!r} is unknown: the choices are {', '.join(choices)}")
    return names


def _families(text: str) -> list[str]:
    return list(GENERATORS) if text == "all" else _chosen(text, GENERATORS)


def _solvers(text: str) -> list[Solver]:
    solvers = [SOLVERS[name] for name in _chosen(text, SOLVERS)]
    for solver in solvers:
        if not solver.installed:
            raise ArgumentTypeError(f"{solver.name} is not installed: {INSTALL_ADVICE}")
    return solvers


def _positive(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number <= LARGEST_NUMBER:
        raise ArgumentTypeError(f"{text!r} is not a number above 0 and up to {LARGEST_NUMBER:g}")
    return number


def _count(text: str) -> int:
    if not (number := _positive(text)).is_integer():
        raise ArgumentTypeError(f"{text!r} is not a whole number")
    return int(number)


def _sizes(text: str) -> list[int]:
    return sorted({_count(size) for size in _names(text)})


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a whole number, 0 or more")
    return int(text)


def _option(text: str) -> tuple[str, object]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    try:
        return key, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return key, value


def _output(text: str) -> Path:
    """Checked now, since the file is written only after what may be hours of solving."""
    path = Path(text).resolve()
    if path.exists() and not path.is_file():
        raise ArgumentTypeError(f"{text} is not a regular file")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise ArgumentTypeError(f"{path.parent} is not a folder that can be written to")
    return path


def _picture(text: str) -> Path:
    if Path(text).suffix.lower() not in PLOT_SUFFIXES:
        raise ArgumentTypeError(f"{text} must end in one of {', '.join(PLOT_SUFFIXES)}")
    if not find_spec("matplotlib"):
        raise ArgumentTypeError(f"matplotlib is not installed: {INSTALL_ADVICE}")
    return _output(text)
