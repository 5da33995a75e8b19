"""Batches on two workers, against one single-threaded process: python -m benchmarks.batches"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import datasets
import solverkit as sk
from benchmarks.clusters import local_client
from solverkit.model.wording import aligned


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--scenarios", type=int, default=120, help="problems in the first batch")
    parser.add_argument("--tiny", type=int, default=1500, help="problems in the second")
    options = parser.parse_args(arguments)
    batches = {
        "scenarios": [
            datasets.stochastic_production(4, 400, seed=seed) for seed in range(options.scenarios)
        ],
        "tiny": [datasets.transport(5, 8, seed=seed) for seed in range(options.tiny)],
    }
    workers = options.workers
    with local_client(workers) as client, ThreadPoolExecutor(workers) as threads:
        # A cluster outlives a batch, so its imports are not timed. The default pool's start is.
        for executor in (client, threads):
            sk.solve_many(batches["scenarios"][:1] * 2 * workers, executor, progress=False)
        ways: dict[str, Callable[[list[sk.Problem]], list[Any]]] = {
            "one process": lambda batch: [sk.solve(problem, threads=1) for problem in batch],
            "default pool": lambda batch: sk.solve_many(batch, jobs=workers, threads=1),
            "Dask": lambda batch: sk.solve_many(batch, client),
            "threads": lambda batch: sk.solve_many(batch, threads, threads=1),
        }
        for name, batch in batches.items():
            print(f"{name}: {len(batch):,} of {batch[0]}\n{_table(batch, ways)}\n", flush=True)


def _table(batch: list[sk.Problem], ways: dict[str, Callable[..., list[Any]]]) -> str:
    lines = [("", "seconds", "problems/s", "speed-up")]
    seconds, objectives = [], []
    for name, way in ways.items():
        start = time.perf_counter()
        results = way(batch)
        seconds.append(taken := time.perf_counter() - start)
        objectives.append([result.objective for result in results])
        if objectives[-1] != objectives[0] or any(each.status != "optimal" for each in results):
            raise SystemExit(f"{name} did not give the optima of one process")
        lines.append(
            (name, f"{taken:.2f}", f"{len(batch) / taken:.1f}", f"{seconds[0] / taken:.2f}")
        )
    return aligned(lines)


if __name__ == "__main__":
    main()
