"""An adapter for each solver.

An adapter imports its solver and rearranges the model into the arrays that solver takes. What it
returns must not refer to the `Model`, so that every process is measured holding one copy of it.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from benchmarks.model import (
    DUAL_INFEASIBLE,
    INFEASIBLE,
    OPTIMAL,
    TIME_LIMIT,
    UNBOUNDED,
    Answer,
    Model,
)


class Prepared(NamedTuple):
    """Only `solve` is measured: some bindings are slow to turn a solution into arrays."""

    solve: Callable[[], Any]  # set-up and solve
    answer: Callable[[Any], Answer]  # from what `solve` returned


@dataclass(frozen=True)
class Settings:
    time_limit: float = 60.0
    threads: int | None = None  # None is every core
    memory_limit: int | None = None  # bytes
    solverkit_options: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Solver:
    name: str
    adapter: Callable[[Model, Settings], Prepared]
    modules: tuple[str, ...] = ()
    solves_qp: bool = True
    promises_certificates: bool = False

    @property
    def installed(self) -> bool:
        return all(find_spec(module) for module in self.modules)


def _solverkit(model: Model, settings: Settings) -> Prepared:
    import solverkit as sk

    data = {name: value for name, value in vars(model).items() if name != "sense"}
    if not model.Q.nnz:
        del data["Q"]
    options = {"time_limit": settings.time_limit, "threads": settings.threads}
    options |= settings.solverkit_options

    def solve() -> sk.Result:
        return sk.solve(sk.Problem(**data), **options)

    def answer(result: sk.Result) -> Answer:
        point = result.x, result.y, result.z
        return Answer(str(result.status), result.iterations, *point, result.certificate)

    return Prepared(solve, answer)


def _highs(method: str, model: Model, settings: Settings) -> Prepared:
    import highspy

    A, triangle = model.A, sp.tril(model.Q, format="csc")
    height, width = A.shape
    arguments = (
        *(width, height, A.nnz, triangle.nnz),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.HessianFormat.kTriangular)),
        *(int(highspy.ObjSense.kMinimize), model.offset, model.c),
        *(model.lower, model.upper, model.row_lower, model.row_upper),
        *(A.indptr, A.indices, A.data, triangle.indptr, triangle.indices, triangle.data),
        np.zeros(width, np.int32),  # every variable is continuous
    )
    options = {
        "output_flag": False,
        "solver": method,
        "run_crossover": "off",
        "time_limit": float(settings.time_limit),
        "threads": settings.threads or _cores(),  # left alone, HiGHS takes half
    }
    statuses = {
        "kOptimal": OPTIMAL,
        "kInfeasible": INFEASIBLE,
        "kUnbounded": UNBOUNDED,
        "kTimeLimit": TIME_LIMIT,
    }

    def solve() -> Any:
        highs = highspy.Highs()
        for name, value in options.items():
            if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise ValueError(f"HiGHS refuses the option {name}={value!r}")
        highs.passModel(*arguments)
        highs.run()
        return highs

    def answer(highs: Any) -> Answer:
        status, info, found = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
        count = info.simplex_iteration_count if method == "simplex" else info.ipm_iteration_count
        point = map(np.array, (found.col_value, found.row_dual, found.col_dual))
        return Answer(statuses.get(status, status), max(count, 0), *point)

    return Prepared(solve, answer)


def _piqp(model: Model, settings: Settings) -> Prepared:
    """PIQP takes equations apart from ranged rows. It has no time limit and no threads."""
    import piqp

    equal, rows = model.row_lower == model.row_upper, model.A.tocsr()
    arguments = (
        *(sp.csc_matrix(model.Q), model.c),
        *(sp.csc_matrix(rows[equal]), model.row_lower[equal]),
        *(sp.csc_matrix(rows[~equal]), model.row_lower[~equal], model.row_upper[~equal]),
        *(model.lower, model.upper),
    )
    statuses = {
        "PIQP_SOLVED": OPTIMAL,
        "PIQP_PRIMAL_INFEASIBLE": INFEASIBLE,
        "PIQP_DUAL_INFEASIBLE": DUAL_INFEASIBLE,
    }

    def solve() -> Any:
        solver = piqp.SparseSolver()
        solver.setup(*arguments)
        solver.solve()
        return solver

    def answer(solver: Any) -> Answer:
        status, found = solver.result.info.status.name, solver.result
        y = np.empty(len(equal))
        y[equal], y[~equal] = -found.y, found.z_l - found.z_u
        point = np.array(found.x), y, found.z_bl - found.z_bu
        return Answer(statuses.get(status, status), found.info.iter, *point)

    return Prepared(solve, answer)


def _clarabel(model: Model, settings: Settings) -> Prepared:
    """Clarabel takes Gx + s = h with s in a cone, so each finite side of a bound is a row of G."""
    import clarabel

    height, width = model.A.shape
    lower = np.concatenate([model.row_lower, model.lower])
    upper = np.concatenate([model.row_upper, model.upper])
    equal = lower == upper
    capped, floored = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    identity = sp.eye_array(height + width, format="csr")
    sides = sp.vstack([identity[equal], identity[capped], -identity[floored]])
    G = sp.csc_matrix(sides @ sp.vstack([model.A, sp.eye_array(width)]))
    h = np.concatenate([upper[equal], upper[capped], -lower[floored]])
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(len(h) - equal.sum())]
    options = clarabel.DefaultSettings()
    options.verbose, options.time_limit = False, settings.time_limit
    options.max_threads = settings.threads or _cores()
    arguments = sp.csc_matrix(sp.triu(model.Q)), model.c, G, h, cones, options
    statuses = {
        "Solved": OPTIMAL,
        "PrimalInfeasible": INFEASIBLE,
        "DualInfeasible": DUAL_INFEASIBLE,
        "MaxTime": TIME_LIMIT,
    }

    def solve() -> Any:
        return clarabel.DefaultSolver(*arguments).solve()

    def answer(found: Any) -> Answer:
        status, multipliers = str(found.status), -(np.array(found.z) @ sides)
        point = np.array(found.x), multipliers[:height], multipliers[height:]
        return Answer(statuses.get(status, status), found.iterations, *point)

    return Prepared(solve, answer)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


SOLVERS = {
    solver.name: solver
    for solver in (
        Solver("solverkit", _solverkit, promises_certificates=True),
        Solver("ipx", partial(_highs, "ipx"), ("highspy",), solves_qp=False),
        Solver("hipo", partial(_highs, "hipo"), ("highspy", "highspy_extras")),
        Solver("simplex", partial(_highs, "simplex"), ("highspy",), solves_qp=False),
        Solver("piqp", _piqp, ("piqp",)),
        Solver("clarabel", _clarabel, ("clarabel",)),
    )
}
