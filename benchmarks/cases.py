"""The models of a run: the files of a folder, or generated ones."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import datasets
import solverkit as sk
from benchmarks.model import INFEASIBLE, OPTIMAL, UNBOUNDED
from benchmarks.verdicts import Reference

MODEL_FILE = re.compile(r"(?P<name>.+)\.(mps|qps)(\.(gz|bz2|xz))?", re.IGNORECASE)


class UsageError(Exception):
    """The run cannot start as it was asked for."""


@dataclass(frozen=True)
class Case:
    name: str
    load: Callable[[], sk.Problem]  # put off, so that one model is in memory at a time
    reference: Reference | None = None


def from_folder(folder: Path) -> list[Case]:
    if not folder.is_dir():
        raise UsageError(f"{folder} is not a folder")
    references = read_references(folder / "reference.csv")
    cases: dict[str, Case] = {}
    for path in sorted(folder.iterdir()):
        if match := MODEL_FILE.fullmatch(path.name):
            name = match["name"]
            if name in cases:
                raise UsageError(f"{folder} has two models named {name!r}")
            cases[name] = Case(name, partial(sk.read, path), references.get(name))
    if not cases:
        raise UsageError(f"{folder} has no .mps or .qps files")
    return list(cases.values())


def generated(families: Iterable[str], sizes: list[int], seed: int) -> list[Case]:
    return [
        Case(
            f"{family}-{nonzeros}",
            partial(datasets.generate, family, nonzeros, seed=seed),
            Reference(OPTIMAL),
        )
        for family in families
        for nonzeros in sizes
    ]


def disguised(case: Case, seed: int) -> Case:
    return replace(case, load=lambda: datasets.disguise(case.load(), seed))


def read_references(path: Path) -> dict[str, Reference]:
    """Columns name and objective: a number, "infeasible", "unbounded", or nothing if unknown."""
    if not path.exists():
        return {}
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        table = csv.DictReader(file, restval="")
        if not {"name", "objective"} <= set(table.fieldnames or ()):
            raise UsageError(f"{path} must start with the header name,objective,source")
        return {
            row["name"].strip(): _reference(text, f"{path}, line {table.line_num}")
            for row in table
            if (text := row["objective"].strip())
        }


def _reference(text: str, place: str) -> Reference:
    if text in (INFEASIBLE, UNBOUNDED):
        return Reference(text)
    try:
        if math.isfinite(objective := float(text)):
            return Reference(OPTIMAL, objective)
    except ValueError:
        pass
    raise UsageError(f"{place}: {text!r} is not a finite number, 'infeasible' or 'unbounded'")
