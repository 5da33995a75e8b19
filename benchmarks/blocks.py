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
    options = parser.parse_args(arguments)
    problem = stochastic_production(options.scenarios, options.resources)
    labels = np.arange(options.scenarios).repeat(options.resources)
    print(problem)

    alone = sk.solve(problem, threads=1, linear_solver="ldl")
    print(f"no cluster, one thread: {_timing(alone)}; factor {alone.info.factor_nonzeros:,}")
    totals = []
    for workers in options.workers:
        with local_client(workers) as client:
            sk.solve(stochastic_production(), kkt=BlockSchur(client))  # imports, on every worker
            blocks = BlockSchur(client, row_blocks=labels)
            result = sk.solve(problem, kkt=blocks, threads=1)
        if result.status != "optimal" or not np.isclose(result.objective, alone.objective, 1e-7):
            raise SystemExit(f"{workers} workers gave {result}, and no cluster {alone}")
        assert blocks.report
        report, traffic, count = blocks.report, blocks.report.traffic, result.iterations
        totals.append(result.info.seconds["total"])
        print(f"workers {workers}: {_timing(result)}; speed-up {totals[0] / totals[-1]:.2f}")
        parts = " and ".join(f"{nonzeros:,}" for nonzeros in report.part_nonzeros)
        print(f"  factor: parts {parts}; client {report.border_nonzeros:,}")
        sent, received = traffic.bytes_sent / count / 1e6, traffic.bytes_received / count / 1e6
        print(
            f"  blocks {traffic.block_bytes / 1e6:.1f} MB once; an iteration"
            f" {traffic.round_trips / count:.1f} round trips, {sent:.1f} MB out,"
            f" {received:.1f} MB back"
        )


def _timing(result: sk.Result) -> str:
    seconds = result.info.seconds
    phases = ", ".join(f"{name} {seconds[name]:.2f}" for name in ("analyse", "factor", "solve"))
    return f"{result.iterations} iterations, {seconds['total']:.2f} s ({phases})"


if __name__ == "__main__":
    main()
