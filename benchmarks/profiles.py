"""Dolan-Moré performance profiles: the share of models solved within a factor of the best time."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np

from benchmarks.model import Vector
from benchmarks.report import replacing
from benchmarks.runner import Record
from benchmarks.summary import by_solver
from benchmarks.verdicts import Verdict

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
# Curves often coincide, and colour alone would hide all but the top one.
LINE_STYLES = ("-", "--", "-.", ":")


def time_ratios(records: Sequence[Record]) -> dict[str, Vector]:
    """Each solver's time over the best on each model; infinite where it did not solve it."""
    times = {
        solver: np.array([r.seconds if r.verdict is Verdict.SOLVED else np.inf for r in own])
        for solver, own in by_solver(records).items()
    }
    best = np.min(list(times.values()), axis=0, initial=np.finfo(float).max)
    return {solver: seconds / best for solver, seconds in times.items()}


def plot_profile(records: Sequence[Record], title: str, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter, StrMethodFormatter

    ratios = time_ratios(records)
    worst = max((own[np.isfinite(own)].max(initial=1.0) for own in ratios.values()), default=1.0)
    right_edge = 2 * worst  # room to see where each curve ends

    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.subplots()
    for (solver, own), style in zip(ratios.items(), cycle(LINE_STYLES)):
        finite = np.sort(own[np.isfinite(own)])
        factors = np.concatenate([[1.0], finite, [right_edge]])
        shares = finite.searchsorted(factors, side="right") / len(own)
        label = f"{solver} ({len(finite)}/{len(own)})"
        axes.step(factors, shares, where="post", linestyle=style, linewidth=2, label=label)
    axes.set_xscale("log", base=2)
    axes.set(title=title, xlim=(1, right_edge), ylim=(-0.02, 1.02))
    axes.set(xlabel="time, as a multiple of the fastest solver's", ylabel="models solved")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    axes.grid(alpha=0.3)
    if ratios:
        figure.legend(loc="outside right center", frameon=False)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)
