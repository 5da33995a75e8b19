"""`python -m benchmarks.resolving`: `Solver` against our cold solve, and PIQP with its own update.

Before each re-solve, every datum that moves is multiplied by 1 + 0.01 N(0, 1), so the problem
drifts ever further from the first. Times are means of CPU time on one thread. They include the
update and the analysis that the first re-solve makes; the cold time leaves out making the Problem.
"""

from __future__ import annotations

import sys
from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from time import process_time
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

import solverkit as sk
from datasets.generators import generate

Changes: TypeAlias = dict[str, Any]
Noise: TypeAlias = Callable[[int], Any]

# Two optimal values must agree to this share of their size.
AGREEMENT = 1e-6
HEADER = (
    f"{'model':16} {'rows':>6} {'columns':>7} {'cold ms':>8} {'iter':>5} {'warm ms':>8} {'iter':>5}"
    f" {'/ cold':>6} {'PIQP ms':>8} {'/ PIQP':>6} {'warm':>5} {'wrong':>5} {'PIQP wrong':>10}"
)


def new_returns(problem: sk.Problem, noise: Noise) -> Changes:
    return {"c": problem.c * noise(len(problem.c))}


def new_returns_and_risks(problem: sk.Problem, noise: Noise) -> Changes:
    """Volatilities move and correlations stay, which keeps Q convex."""
    volatility, Q = noise(len(problem.c)), problem.Q.copy()
    Q.data *= volatility[Q.indices] * volatility.repeat(np.diff(Q.indptr))
    return new_returns(problem, noise) | {"Q": Q}


def new_forecast(problem: sk.Problem, noise: Noise) -> Changes:
    """Costs, loads, ramp limits and capacities all move. Load may still be shed in full."""
    m, n = problem.A.shape
    rows, columns = noise(m), noise(n)
    loads = np.flatnonzero((problem.row_lower == problem.row_upper) & (problem.row_lower > 0))
    columns[: len(loads)] = rows[loads]  # the first columns are the load shed at each bus and hour
    return {
        "c": problem.c * noise(n),
        "lower": problem.lower * columns,
        "upper": problem.upper * columns,
        "row_lower": problem.row_lower * rows,
        "row_upper": problem.row_upper * rows,
    }


# A generator, how its data moves, and its sizes in nonzeros.
MODELS = {
    "portfolio": ("portfolio", new_returns, (600, 6_000, 60_000)),
    "portfolio_risk": ("portfolio", new_returns_and_risks, (600, 6_000, 60_000)),
    "dispatch": ("energy_dispatch", new_forecast, (1_000, 8_000, 30_000)),
}


class Piqp:
    """At our tolerance. It takes equations apart from ranged rows, and keeps its analysis."""

    def __init__(self, problem: sk.Problem) -> None:
        import piqp

        self._equal, rows = problem.row_lower == problem.row_upper, problem.A.tocsr()
        self._solver = piqp.SparseSolver()
        self._solver.settings.eps_rel = self._solver.settings.eps_duality_gap_rel = 1e-8
        matrices = {"A": sp.csc_matrix(rows[self._equal]), "G": sp.csc_matrix(rows[~self._equal])}
        self._solver.setup(**self.arguments(vars(problem)), **matrices)
        self._solver.solve()

    def arguments(self, changes: Changes) -> Changes:
        names = {"c": "c", "lower": "x_l", "upper": "x_u"}
        arguments = {name: changes[ours].copy() for ours, name in names.items() if ours in changes}
        if "Q" in changes:
            arguments["P"] = sp.csc_matrix(changes["Q"], copy=True)
        if "row_lower" in changes:
            lower, upper, equal = changes["row_lower"], changes["row_upper"], self._equal
            arguments |= {"b": lower[equal], "h_l": lower[~equal], "h_u": upper[~equal]}
        return arguments

    def resolve(self, arguments: Changes) -> float:
        self._solver.update(**arguments)
        solved = self._solver.solve().name == "PIQP_SOLVED"
        return float(self._solver.result.info.primal_obj) if solved else np.nan


@dataclass
class Tally:
    seconds: float = 0.0
    iterations: int = 0
    wrong: int = 0

    def time(self, work: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        start = process_time()
        answer = work(*arguments, **keywords)
        self.seconds += process_time() - start
        return answer


def compare(model: str, nonzeros: int, solves: int, change: float) -> tuple[str, int]:
    """A line of the table, and how many of our answers were wrong."""
    family, move, _ = MODELS[model]
    rng, first = np.random.default_rng(0), generate(family, nonzeros)
    problems, updates, scratch = [first], [], sk.Solver(first)
    for _ in range(solves):
        updates.append(move(problems[-1], lambda count: rng.normal(1, change, count)))
        scratch.update(**updates[-1])
        problems.append(scratch.problem)

    # Each has a loop of its own, as it would in use, so that none spoils another's caches.
    cold, warm, peer = Tally(), Tally(), Tally()
    solver, optima, warm_starts = sk.Solver(first, threads=1), [], 0
    for problem in problems[1:]:
        result = cold.time(sk.solve, problem, threads=1)
        cold.iterations += result.iterations
        optima.append(result.objective if result.status == "optimal" else np.nan)
    solver.solve()
    results = []
    for update in updates:
        warm.time(solver.update, **update)
        results.append(warm.time(solver.solve))
    for problem, result, optimum in zip(problems[1:], results, optima, strict=True):
        warm.iterations += result.iterations
        warm_starts += result.info.warm
        checked = sk.check(problem, result.x, result.y, result.z)
        warm.wrong += not (checked and _agree(result.objective, optimum))
    if find_spec("piqp"):
        piqp = Piqp(first)
        for update, optimum in zip(updates, optima, strict=True):
            peer.wrong += not _agree(peer.time(piqp.resolve, piqp.arguments(update)), optimum)

    cold_ms, warm_ms, peer_ms = (1e3 * t.seconds / solves or np.nan for t in (cold, warm, peer))
    line = (
        f"{model:16} {first.A.shape[0]:6} {first.A.shape[1]:7}"
        f" {cold_ms:8.2f} {cold.iterations / solves:5.1f}"
        f" {warm_ms:8.2f} {warm.iterations / solves:5.1f} {warm_ms / cold_ms:6.2f}"
        f" {peer_ms:8.2f} {warm_ms / peer_ms:6.2f} {warm_starts:5} {warm.wrong:5} {peer.wrong:10}"
    )
    return line, warm.wrong


def _agree(value: float, optimum: float) -> bool:
    return abs(value - optimum) <= AGREEMENT * (1 + abs(optimum))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m benchmarks.resolving", description=__doc__)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--nonzeros", nargs="+", type=int, help="in place of each model's sizes")
    parser.add_argument("--solves", type=int, default=100)
    parser.add_argument("--change", type=float, default=0.01, help="the share that data moves by")
    options = parser.parse_args(arguments)
    if options.solves < 1:
        parser.error("--solves must be at least 1")
    print(HEADER)
    wrong = 0
    with threadpool_limits(1):
        for model in options.models:
            for nonzeros in options.nonzeros or MODELS[model][2]:
                line, failures = compare(model, nonzeros, options.solves, options.change)
                print(line, flush=True)
                wrong += failures
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
