"""`python -m benchmarks.routes FOLDER...`: the selector's choice against each forced route."""

from __future__ import annotations

import math
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean
from time import perf_counter
from typing import Any

import solverkit as sk
from benchmarks.cases import UsageError, from_folder

ROUTES: dict[str, dict[str, Any]] = {
    "schur": {"kkt": "schur", "linear_solver": "ldl"},
    "augmented": {"kkt": "augmented", "linear_solver": "ldl"},
    "cholmod": {"linear_solver": "cholmod"},
    "iterative": {"linear_solver": "iterative"},
}
# A short solve is repeated, and its best time kept.
REPEATS, REPEAT_SECONDS = 3, 0.3


def main(argv: Sequence[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m benchmarks.routes", description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--routes", nargs="+", choices=ROUTES, default=list(ROUTES))
    parser.add_argument("--time-limit", type=float, default=60.0, metavar="SECONDS")
    args = parser.parse_args(argv)
    try:
        cases = [case for folder in args.folders for case in from_folder(folder)]
    except UsageError as error:
        parser.error(str(error))

    print(f"{'model':24} {'auto':>9} {'chose':>20}", *(f"{name:>9}" for name in args.routes))
    ratios = {}
    for case in cases:
        problem = case.load()
        auto, chosen = _time(problem, args.time_limit)
        # Only a route that beats the selector's matters, so none is given longer than it took.
        limit = min(auto, args.time_limit)
        forced = [_time(problem, limit, **ROUTES[name])[0] for name in args.routes]
        ratios[case.name] = auto / min(auto, *forced) if auto < math.inf else math.inf
        cells = (f"{seconds:9.4f}" if seconds < math.inf else f"{'-':>9}" for seconds in forced)
        print(f"{case.name:24} {auto:9.4f} {chosen:>20}", *cells, flush=True)

    solved = {name: ratio for name, ratio in ratios.items() if ratio < math.inf}
    if solved:
        worst = max(solved, key=solved.__getitem__)
        print(f"\nauto over the best route, on the {len(solved)} of {len(ratios)} that it solved:")
        mean = geometric_mean(solved.values())
        print(f"geometric mean {mean:.3f}, worst {solved[worst]:.2f} ({worst})")
    return 0


def _time(problem: sk.Problem, limit: float, **options: Any) -> tuple[float, str]:
    """The best time, infinite unless it solves, and the route taken."""
    best, spent, route = math.inf, 0.0, ""
    for _ in range(REPEATS):
        start = perf_counter()
        try:
            result = sk.solve(problem, relax=True, time_limit=limit, **options)
        except sk.InputError:  # the route does not apply, or is not installed
            break
        seconds = perf_counter() - start
        if result.status == sk.Status.OPTIMAL:
            best, route = min(best, seconds), f"{result.info.kkt}/{result.info.linear_solver}"
        if (spent := spent + seconds) > REPEAT_SECONDS:
            break
    return best, route


if __name__ == "__main__":
    sys.exit(main())
