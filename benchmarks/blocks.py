"""One stochastic LP through BlockSchur, on one worker and on more: python -m benchmarks.blocks"""

from __future__ import annotations

import argparse

import numpy as np

import solverkit as sk
from benchmarks.clusters import local_client
from datasets.generators.production import stochastic_production
from solverkit.distributed import BlockSchur


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=6)
    parser.add_argument("--resources", type=int, default=5000, help="rows of each scenario")
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--parts", type=int, help="by default one a worker, and at least two")
    parser.add_argument("--rounds", type=int, default=3, help="the least time counts")
    options = parser.parse_args(arguments)
    problem = stochastic_production(options.scenarios, options.resources)
    labels = np.arange(options.scenarios).repeat(options.resources)
    print(problem)

    solves: dict[int, list[sk.Result]] = {workers: [] for workers in (0, *options.workers)}
    for _ in range(options.rounds):
        alone = sk.solve(problem, threads=1, linear_solver="ldl")
        solves[0].append(alone)
        for workers in options.workers:
            with local_client(workers) as client:
                sk.solve(stochastic_production(), kkt=BlockSchur(client))  # imports, on workers
                blocks = BlockSchur(client, row_blocks=labels, parts=options.parts)
                result = sk.solve(problem, kkt=blocks, threads=1)
            if result.status != "optimal" or not np.isclose(
                result.objective, alone.objective, 1e-7
            ):
                raise SystemExit(f"{workers} workers gave {result}, and no cluster {alone}")
            solves[workers].append(result)

    base = min(map(_seconds, solves[options.workers[0]]))
    for workers, results in solves.items():
        best = min(results, key=_seconds)
        slowest = max(map(_seconds, results))
        print(
            f"workers {workers}: {_timing(best)}; speed-up {base / _seconds(best):.2f};"
            f" slowest round {slowest:.2f} s"
        )
    print(f"factor without a cluster: {alone.info.factor_nonzeros:,}")
    _print_shares(blocks, result.iterations)


def _print_shares(blocks: BlockSchur, iterations: int) -> None:
    assert blocks.report
    sizes, traffic = blocks.report.part_nonzeros, blocks.report.traffic
    print(
        f"factor: {len(sizes)} parts of {min(sizes):,} to {max(sizes):,};"
        f" client {blocks.report.border_nonzeros:,}"
    )
    print(
        f"blocks {traffic.block_bytes / 1e6:.1f} MB once; an iteration"
        f" {traffic.round_trips / iterations:.1f} round trips,"
        f" {traffic.bytes_sent / iterations / 1e6:.1f} MB out,"
        f" {traffic.bytes_received / iterations / 1e6:.1f} MB back"
    )


def _seconds(result: sk.Result) -> float:
    return result.info.seconds["total"]


def _timing(result: sk.Result) -> str:
    seconds = result.info.seconds
    phases = ", ".join(f"{name} {seconds[name]:.2f}" for name in ("analyse", "factor", "solve"))
    return f"{result.iterations} iterations, {seconds['total']:.2f} s ({phases})"


if __name__ == "__main__":
    main()
