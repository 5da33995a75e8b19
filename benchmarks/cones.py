"""Compares solvers on a folder of CBF or SDPA files: `python -m benchmarks.cones FOLDER`."""

from __future__ import annotations

import argparse
import math
import re
import sys
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

import solverkit as sk
from benchmarks.cases import UsageError, read_references
from benchmarks.cone_solvers import SOLVERS, ConeModel
from benchmarks.isolation import run_each
from benchmarks.model import DUAL_INFEASIBLE, INFEASIBLE, OPTIMAL, UNBOUNDED
from benchmarks.solvers import Settings
from benchmarks.verdicts import Reference
from benchmarks.worker import Run

MODEL_FILE = re.compile(r"(?P<name>.+)\.(cbf|dat-s)(\.(gz|bz2|xz))?", re.IGNORECASE)
CORPUS = Path(__file__).resolve().parents[2] / "shared" / "corpus"
# Published optima have as few as four digits.
TOLERANCE = 1e-4
SOLVED, WRONG = "solved", "WRONG"


class Trial(NamedTuple):
    outcome: str  # SOLVED, WRONG, or the solver's word for giving up
    seconds: float
    iterations: int

    def __str__(self) -> str:
        if self.outcome != SOLVED:
            return f"{self.outcome[:21]:>22}"
        return f"{self.seconds:15.3f} s{self.iterations:5}"


def judged(run: Run, problem: sk.Problem, reference: Reference | None) -> Trial:
    """The objective is computed here from x. A peer's improving ray counts as unbounded."""
    status = UNBOUNDED if run.answer.status == DUAL_INFEASIBLE else run.answer.status
    if status in (OPTIMAL, INFEASIBLE, UNBOUNDED):
        right = reference is None or status == reference.status
        if right and reference and status == OPTIMAL and reference.objective is not None:
            objective = float(problem.c @ np.asarray(run.answer.x)) + problem.offset
            error = objective - reference.objective
            right = abs(error) <= TOLERANCE * (1 + abs(reference.objective))
        status = SOLVED if right else WRONG
    return Trial(status, run.seconds, run.answer.iterations)


def compare(folder: Path, only: list[str], names: list[str], settings: Settings) -> bool:
    """Prints the table. Returns whether solverkit was never wrong."""
    files = _files(folder, only)
    references = read_references(folder / "reference.csv")
    if not names:
        has_matrices = any(".dat-s" in path.name.lower() for path in files.values())
        wanted = ["solverkit", "clarabel", *["cvxopt"] * has_matrices]
        names = [name for name in wanted if SOLVERS[name].installed]
    print(f"{'seconds, iterations':24}", *(f"{name:>22}" for name in names), sep="")
    table = []
    for model, path in files.items():
        problem = sk.read(path)
        runs = run_each(ConeModel.of(problem), [SOLVERS[name] for name in names], settings)
        trials = [judged(run, problem, references.get(model)) for run in runs]
        table.append(dict(zip(names, trials, strict=True)))
        print(f"{model:24}", *trials, sep="", flush=True)
    for outcome in (SOLVED, WRONG):
        counts = (sum(row[name].outcome == outcome for row in table) for name in names)
        print(f"{outcome.lower():24}", *(f"{count:22}" for count in counts), sep="")
    first, *peers = names
    for group in [[peer] for peer in peers] + [peers] * (len(peers) > 1):
        _print_ratio(table, first, group)
    return not any(row["solverkit"].outcome == WRONG for row in table if "solverkit" in row)


def _files(folder: Path, only: list[str]) -> dict[str, Path]:
    if not folder.is_dir():
        raise UsageError(f"{folder} is not a folder")
    files = {m["name"]: p for p in sorted(folder.iterdir()) if (m := MODEL_FILE.fullmatch(p.name))}
    if not files:
        raise UsageError(f"{folder} has no .cbf or .dat-s files")
    if unknown := [name for name in only if name not in files]:
        raise UsageError(f"{folder} has no model named {unknown[0]!r}")
    return {name: files[name] for name in only or files}


def _print_ratio(table: list[dict[str, Trial]], first: str, peers: list[str]) -> None:
    ratios = [
        row[first].seconds / min(times)
        for row in table
        if (times := [row[peer].seconds for peer in peers if row[peer].outcome == SOLVED])
        and row[first].outcome == SOLVED
    ]
    mean = geometric_mean(ratios) if ratios else math.nan
    other = peers[0] if len(peers) == 1 else "the better peer"
    print(
        f"{first} / {other}: geometric mean time ratio {mean:.2f} on the {len(ratios)} that both"
        f" solved; faster on {sum(ratio < 1 for ratio in ratios)}"
    )


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cones", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="a path, or a set such as socp or sdplib in ../shared/corpus")
    add("--only", nargs="+", default=[], metavar="NAME", help="just these models")
    add("--solvers", nargs="+", default=[], choices=SOLVERS, help="the first is compared")
    add("--threads", type=int, metavar="N", help="for each solver (default: every core)")
    add("--time-limit", type=float, default=20, metavar="S", help="default: %(default)g")
    add("--memory-limit", type=float, default=2, metavar="GIB", help="default: %(default)g")
    given = parser.parse_args(argv)
    if not all(0 < value < math.inf for value in (given.time_limit, given.memory_limit)):
        parser.error("the limits must be positive numbers")
    folder = given.folder
    if not folder.is_dir() and (CORPUS / folder).is_dir():
        folder = CORPUS / folder
    settings = Settings(given.time_limit, given.threads, int(given.memory_limit * 2**30))
    try:
        return int(not compare(folder, given.only, list(dict.fromkeys(given.solvers)), settings))
    except (UsageError, sk.InputError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    sys.exit(main())
