"""Chooses the formulation and the ordering from their symbolic cost.

Analysis has a price too, so a rival is analysed only while it could still repay that.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from solverkit.kkt.augmented import Augmented
from solverkit.kkt.formulation import DirectBackEnd, Formulation, Pattern
from solverkit.kkt.schur import Schur
from solverkit.kkt.system import KktBackEnd, KktStructure
from solverkit.linalg import ordering as orderings
from solverkit.linalg.ldl import Ldl
from solverkit.linalg.ordering import Graph, Ordering
from solverkit.linalg.team import Team
from solverkit.model.errors import InputError

# Factorisations that a solve is expected to take.
ITERATIONS = 25
# Measured costs, in the units of `ordering`.
ANALYSIS_ENTRY_SECONDS = 2e-7  # to find and order a pattern, per entry and per row
ANALYSIS_ROW_SECONDS = 5e-7
ROW_SECONDS = 6e-8  # per row of the factor, over one iteration
SOLVE_CALL_SECONDS, SOLVE_ROW_SECONDS, SOLVE_ENTRY_SECONDS = 3e-5, 3e-8, 1.5e-9  # one direction
# The share of an iteration's time that a rival formulation can be hoped to save.
RIVAL_GAIN = 0.3
# The Schur complement is the more stable, so the augmented system must be clearly cheaper.
HANDICAP = {"schur": 1.0, "augmented": 1.25}
# The complement is tried first unless it may be this many times larger than the augmented system.
SCHUR_GROWTH = 10
MAX_ENTRIES = 2**30


@dataclass(frozen=True)
class Choice:
    back_end: KktBackEnd
    kind: str
    reason: str
    ordering: str
    nonzeros: int
    flops: float
    solves_per_factor: float  # how many solves take as long as one factorisation


@dataclass(frozen=True)
class _Candidate:
    formulation: Formulation
    pattern: Pattern
    graph: Graph
    ordering: Ordering

    @property
    def seconds(self) -> float:
        return _cost(self.formulation, self.ordering.seconds)

    def __str__(self) -> str:
        return f"{self.ordering.nonzeros:,} factor entries, {self.ordering.flops:.1e} flops"


def select(structure: KktStructure, kind: str, team: Team) -> Choice:
    first, *rivals = _formulations(structure, kind, team)
    best = _analyse(first, MAX_ENTRIES, team)
    if best is None:
        raise InputError(f"kkt={kind!r} cannot be used: {first.description} has over 2^30 entries")
    notes = [] if kind == "auto" else ["it was asked for"]
    for rival in rivals:
        best, note = _challenge(best, rival, team)
        notes.append(note)
    best = replace(best, ordering=orderings.improve(best.graph, best.ordering, ITERATIONS))

    formulation, pattern, ordering = best.formulation, best.pattern, best.ordering
    factorisation = Ldl(pattern.starts, pattern.rows, pattern.signs, ordering, team)
    solve_seconds = SOLVE_CALL_SECONDS + SOLVE_ROW_SECONDS * sum(structure.A.shape)
    solve_seconds += SOLVE_ENTRY_SECONDS * (ordering.nonzeros + 2 * structure.A.nnz)
    return Choice(
        DirectBackEnd(formulation, factorisation),
        formulation.kind,
        f"{formulation.description} ({best}): {'; '.join(notes) or 'Q couples every column'}",
        ordering.method,
        ordering.nonzeros,
        ordering.flops,
        best.seconds / solve_seconds,
    )


def _formulations(structure: KktStructure, kind: str, team: Team) -> list[Formulation]:
    """Those that apply, the most promising first."""
    augmented = Augmented(structure)
    if kind == "augmented":
        return [augmented]
    schur = Schur(structure, team)
    if kind == "schur":
        return [schur]
    if not schur.eliminated:
        return [augmented]
    if schur.most_entries <= min(SCHUR_GROWTH * augmented.most_entries, MAX_ENTRIES):
        return [schur, augmented]
    return [augmented, schur]


def _challenge(best: _Candidate, rival: Formulation, team: Team) -> tuple[_Candidate, str]:
    """The better of the two, and why the other lost."""
    floor = _cost(rival, orderings.seconds(rival.least_entries, rival.least_flops))
    price = ANALYSIS_ENTRY_SECONDS * rival.least_entries + ANALYSIS_ROW_SECONDS * rival.order
    if floor >= best.seconds:
        return best, f"{rival.description} cannot be cheaper"
    if ITERATIONS * RIVAL_GAIN * (best.seconds - floor) < price:
        return best, f"{rival.description} could not repay its analysis"
    limit = min(int((best.seconds - _cost(rival, 0.0)) / orderings.seconds(1, 0)), MAX_ENTRIES)
    other = _analyse(rival, limit, team)
    if other is None:
        return best, f"{rival.description} has over {limit:,} entries before any fill"
    winner, loser = (other, best) if other.seconds < best.seconds else (best, other)
    return winner, f"{loser.formulation.description} costs more ({loser})"


def _analyse(formulation: Formulation, limit: int, team: Team) -> _Candidate | None:
    pattern = formulation.pattern(limit)
    if pattern is None:
        return None
    team.clock.check()
    graph = Graph.of_triangle(pattern.starts, pattern.rows)
    return _Candidate(formulation, pattern, graph, orderings.minimum_degree(graph, team))


def _cost(formulation: Formulation, factor_seconds: float) -> float:
    seconds = factor_seconds + formulation.seconds + ROW_SECONDS * formulation.order
    return HANDICAP[formulation.kind] * seconds
