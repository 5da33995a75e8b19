"""Batches on two workers, against one single-threaded process: python -m benchmarks.batches"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import datasets
import solverkit as sk
from benchmarks.clusters import local_client
from solverkit.model.wording import aligned

Way = Callable[[list[sk.Problem]], list[Any]]
ALONE = "one process"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--scenarios", type=int, default=150, help="problems in the first batch")
    parser.add_argument("--rounds", type=int, default=3, help="the least time counts")
    parser.add_argument("--tiny", type=int, default=1200, help="problems in the second")
    parser.add_argument("--threads", action="store_true", help="also try a pool of threads")
    options = parser.parse_args(arguments)
    batches = {
        "scenarios": [
            datasets.stochastic_production(4, 600, seed=seed) for seed in range(options.scenarios)
        ],
        "tiny": [datasets.transport(5, 8, seed=seed) for seed in range(options.tiny)],
    }
    for name, batch in batches.items():
        print(f"{name}: {len(batch):,} of {batch[0]}", flush=True)

    least: dict[tuple[str, str], float] = {}
    expected: dict[str, list[float]] = {}
    for _ in range(options.rounds):
        for title, way in _ways(options.workers, options.threads, batches["scenarios"][0]):
            for name, batch in batches.items():
                start = time.perf_counter()
                results = way(batch)
                seconds = time.perf_counter() - start
                optima = [result.objective for result in results if result.status == "optimal"]
                if optima != expected.setdefault(name, optima) or len(optima) < len(batch):
                    raise SystemExit(f"{title} did not give the optima of one process on {name}")
                least[title, name] = min(seconds, least.get((title, name), seconds))

    lines = [("", "batch", "seconds", "problems/s", "speed-up")]
    for (title, name), seconds in least.items():
        rate, gain = len(batches[name]) / seconds, least[ALONE, name] / seconds
        lines.append((title, name, f"{seconds:.2f}", f"{rate:.1f}", f"{gain:.2f}"))
    print(aligned(lines))


def _ways(workers: int, threads: bool, sample: sk.Problem) -> Iterator[tuple[str, Way]]:
    """One at a time, since even an idle cluster takes a share of a core."""
    sk.solve_many([sample], threads=1)  # imports
    yield ALONE, lambda batch: [sk.solve(problem, threads=1) for problem in batch]
    # The pool's start is timed, as every batch pays for it. A cluster outlives its batches.
    yield "default pool", partial(sk.solve_many, jobs=workers, threads=1)
    with local_client(workers) as client:
        client.run(partial(sk.solve_many, [sample], threads=1, progress=False))
        yield "Dask", partial(sk.solve_many, executor=client)
    if threads:
        with ThreadPoolExecutor(workers) as executor:
            yield "threads", partial(sk.solve_many, executor=executor, threads=1)


if __name__ == "__main__":
    main()
