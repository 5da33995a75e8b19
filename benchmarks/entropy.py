"""`python -m benchmarks.entropy`: sk.cp against CVXOPT, on a sparse entropy problem.

Minimise sum(x log x) subject to Ax = b. Each column of A has a few entries in nearby rows.
"""

from __future__ import annotations

import sys
import time
from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from multiprocessing import get_context
from multiprocessing.connection import Connection
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

import solverkit as sk
from solverkit.model.arrays import Vector

Answer: TypeAlias = tuple[str, Vector]
HEADER = f"{'solver':22} {'status':>10} {'seconds':>8} {'objective':>17} {'|Ax - b|':>9}"
COLUMNS_PER_ROW, ENTRIES_PER_COLUMN, BAND = 5, 4, 50
START_UP_SECONDS = 120.0


def generate(n: int) -> tuple[sp.csc_array, Vector]:
    rng, m = np.random.default_rng(0), max(n // COLUMNS_PER_ROW, 1)
    columns = np.arange(n).repeat(ENTRIES_PER_COLUMN)
    rows = (columns * m // n + rng.integers(BAND, size=len(columns))) % m
    A = sp.csc_array((rng.uniform(0.5, 1.5, len(rows)), (rows, columns)), shape=(m, n))
    return A, A @ rng.exponential(size=n)


def by_solverkit(A: sp.csc_array, b: Vector) -> Callable[[], Answer]:
    def F(x: Any = None, z: Any = None) -> Any:
        if x is None:
            return 0, np.ones(A.shape[1])
        if x.min() <= 0:
            return None
        logs = np.log(x)
        return (x @ logs, 1 + logs) if z is None else (x @ logs, 1 + logs, sp.diags_array(z[0] / x))

    def solve() -> Answer:
        result = sk.cp(F, A=A, b=b)
        return result["status"], result["x"]

    return solve


def by_cvxopt(A: sp.csc_array, b: Vector, tailored: bool = False) -> Callable[[], Answer]:
    """With sparse types and "chol2", the one built-in solver that keeps them sparse.

    If `tailored`, with a kktsolver for this problem: CHOLMOD on A diag(x) A', analysed once.
    """
    from cvxopt import cholmod, matrix, solvers, spmatrix

    def converted(sparse: Any) -> Any:
        entries = sparse.tocoo()
        rows, columns = (matrix(axis.astype(np.int64)) for axis in entries.coords)
        return spmatrix(matrix(entries.data), rows, columns, entries.shape)

    places = matrix(np.arange(A.shape[1]))
    analyses: list[Any] = []

    def F(x: Any = None, z: Any = None) -> Any:
        if x is None:
            return 0, matrix(1.0, (A.shape[1], 1))
        if (x := np.asarray(x).ravel()).min() <= 0:
            return None
        logs = np.log(x)
        first = float(x @ logs), matrix(1 + logs).T
        return first if z is None else (*first, spmatrix(matrix(z[0] / x), places, places))

    def kktsolver(x: Any, z: Any, W: Any) -> Callable[[Any, Any, Any], None]:
        d = np.asarray(x).ravel() / z[0]
        normal = converted(sp.tril(A @ sp.diags_array(d) @ A.T))
        if not analyses:
            analyses.append(cholmod.symbolic(normal))
        cholmod.numeric(normal, analyses[0])

        def solve_in_place(bx: Any, by: Any, bz: Any) -> None:
            u, v = np.asarray(bx)[:, 0], np.asarray(by)[:, 0]
            v[:] = A @ (d * u) - v
            cholmod.solve(analyses[0], by)
            u[:] = d * (u - A.T @ v)

        return solve_in_place

    data = {"A": converted(A), "b": matrix(b), "kktsolver": kktsolver if tailored else "chol2"}

    def solve() -> Answer:
        result = solvers.cp(F, **data, options={"show_progress": False})
        return result["status"], np.asarray(result["x"]).ravel()

    return solve


SOLVERS: dict[str, Callable[[sp.csc_array, Vector], Callable[[], Answer]]] = {
    "solverkit": by_solverkit,
    "cvxopt": by_cvxopt,
    "cvxopt, own kktsolver": lambda A, b: by_cvxopt(A, b, tailored=True),
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m benchmarks.entropy", description=__doc__)
    parser.add_argument("--variables", type=int, default=100_000)
    parser.add_argument("--time-limit", type=float, default=40.0, metavar="SECONDS")
    args = parser.parse_args(argv)
    print(HEADER)
    for name in SOLVERS:
        print(f"{name:22} {_isolated(name, args.variables, args.time_limit)}", flush=True)
    return 0


def _isolated(name: str, n: int, time_limit: float) -> str:
    context = get_context("spawn")
    ours, theirs = context.Pipe()
    child = context.Process(target=_work, args=(name, n, theirs))
    child.start()
    theirs.close()
    try:
        if ours.poll(START_UP_SECONDS) and ours.recv() and ours.poll(time_limit):
            return ours.recv()
        return f"{'time limit':>10} {time_limit:8.2f}"
    except EOFError:
        return f"{'crashed':>10}"
    finally:
        child.kill()
        child.join()
        ours.close()


def _work(name: str, n: int, parent: Connection) -> None:
    SOLVERS[name](*generate(500))()  # so that no import is timed
    A, b = generate(n)
    solve = SOLVERS[name](A, b)
    parent.send("ready")
    start = time.perf_counter()
    status, x = solve()
    seconds, error = time.perf_counter() - start, np.abs(A @ x - b).max()
    parent.send(f"{status:>10} {seconds:8.2f} {x @ np.log(x):17.9e} {error:9.1e}")


if __name__ == "__main__":
    sys.exit(main())
