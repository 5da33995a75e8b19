"""Fill-reducing orderings, and what a factorisation in each would cost."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solverkit.linalg._amd import MinimumDegree
from solverkit.linalg._etree import EliminationTree, adjacency
from solverkit.linalg.team import Team
from solverkit.model.arrays import Indices, indices_of

# Measured costs, in seconds. Only their ratios matter, and they must not depend on the machine
# in use, or the same input would not give the same bits.
FLOP_SECONDS = 2.5e-11
ENTRY_SECONDS = 1.5e-8  # per entry of the factor: building it, and one iteration's solves
METIS_VERTEX_SECONDS = 4e-6
METIS_EDGE_SECONDS = 2.5e-7
# What METIS typically saves of the arithmetic, on matrices large enough to think of it.
METIS_GAIN = 0.3

# List entries that minimum degree visits between looks at the clock: some tens of milliseconds.
WORK_SLICE = 5_000_000


class Graph(NamedTuple):
    starts: NDArray[np.int64]
    neighbours: Indices

    @classmethod
    def of_triangle(cls, starts: Indices, rows: Indices) -> Graph:
        """From a symmetric matrix's compressed columns, each off-diagonal pair stored once."""
        return cls(*adjacency(starts, rows))

    @property
    def order(self) -> int:
        return len(self.starts) - 1

    @property
    def dense_degree(self) -> int:
        """Vertices with more neighbours would end up last anyway, and make ordering quadratic."""
        return max(16, int(10 * math.sqrt(self.order)))


@dataclass(frozen=True)
class Ordering:
    method: str
    tree: EliminationTree
    nonzeros: int
    flops: float

    @classmethod
    def of(cls, graph: Graph, order: Indices, method: str) -> Ordering:
        tree = EliminationTree(*graph, order)
        counts = tree.counts.astype(float)
        return cls(method, tree, int(counts.sum()), float(counts @ counts))

    @property
    def seconds(self) -> float:
        return seconds(self.nonzeros, self.flops)


def seconds(nonzeros: float, flops: float) -> float:
    """Predicted time for one factorisation and the solves that go with it."""
    return FLOP_SECONDS * flops + ENTRY_SECONDS * nonzeros


def minimum_degree(graph: Graph, team: Team, mean_fill: bool = False) -> Ordering:
    kernel = MinimumDegree(*graph, graph.dense_degree, mean_fill)
    team.run_to_end(lambda _: kernel.advance(WORK_SLICE))
    return Ordering.of(graph, kernel.order, "amf" if mean_fill else "amd")


def nested_dissection(graph: Graph) -> Ordering:
    import pymetis

    degrees = np.diff(graph.starts)
    sparse = degrees <= graph.dense_degree
    starts, neighbours = graph
    if not sparse.all():
        kept = sparse.repeat(degrees) & sparse[neighbours]
        starts = np.r_[0, kept.cumsum()][np.append(starts[:-1][sparse], len(kept))]
        neighbours = (sparse.cumsum() - 1)[neighbours[kept]]
    order = indices_of(sparse)
    if len(neighbours):  # METIS crashes on a graph without edges
        width = pymetis.zero_copy_dtype()
        edges = pymetis.CSRAdjacency(starts.astype(width), neighbours.astype(width))
        order = order[np.asarray(pymetis.nested_dissection(edges)[0])]
    return Ordering.of(graph, np.append(order, indices_of(~sparse)), "metis")


def improve(graph: Graph, first: Ordering, factorisations: int) -> Ordering:
    """Try nested dissection too, if the factorisations to come are likely to repay it."""
    price = METIS_VERTEX_SECONDS * graph.order + METIS_EDGE_SECONDS * len(graph.neighbours)
    if METIS_GAIN * factorisations * FLOP_SECONDS * first.flops < price:
        return first
    return min(first, nested_dissection(graph), key=lambda ordering: ordering.seconds)
