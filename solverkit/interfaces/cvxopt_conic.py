"""CVXOPT's cone programs: min c'x + x'Px/2 with Gx + s = h, Ax = b, and s in the cones.

Its multipliers have Px + c + G'z + A'y = 0. So y and the linear part of z are the negatives of
our multipliers of rows, and the rest of z is our w.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from solverkit.conic.product import ConeProduct
from solverkit.interfaces.cvxopt_matrices import explicit, ours, theirs
from solverkit.model.arrays import Matrix, Vector, zero_matrix
from solverkit.model.inputs import as_vector
from solverkit.model.problem import Problem
from solverkit.model.result import Result, Status
from solverkit.nonlinear.layout import Layout
from solverkit.nonlinear.maps import Entries
from solverkit.nonlinear.settings import Settings
from solverkit.pipeline import solve

# Our errors are relative to each row's terms, and CVXOPT's to the right-hand sides. We aim this
# far below its tolerances, and at the second share if the first was not enough.
SHARES = (0.1, 1e-4)
TIGHTEST, LOOSEST = 1e-13, 0.1
FARKAS_RESIDUAL = "residual as primal infeasibility certificate"
RAY_RESIDUAL = "residual as dual infeasibility certificate"
KEYS = (
    *("x", "s", "y", "z", "gap", "relative gap", "primal objective", "dual objective"),
    *("primal infeasibility", "dual infeasibility", "primal slack", "dual slack"),
)


@dataclass(frozen=True)
class ConeData:
    """The arguments, checked, with symmetric matrices packed."""

    P: Matrix
    c: Vector
    G: Matrix
    h: Vector
    A: Matrix
    b: Vector
    layout: Layout
    cones: ConeProduct
    is_quadratic: bool

    @classmethod
    def of(cls, P: Any, c: Any, G: Any, h: Any, dims: Any, A: Any, b: Any) -> ConeData:
        c = as_vector("c" if P is None else "q", ours(c))
        h, b = (as_vector(name, [] if v is None else ours(v)) for name, v in (("h", h), ("b", b)))
        n, layout = len(c), Layout(dims or None, len(h))
        entries = layout.read_part(Entries.of(explicit("G", G, len(h), n)))
        G = layout.pack_rows(entries).matrix(layout.size, n)
        lower = sp.tril(zero_matrix(n, n) if P is None else explicit("P", P, n, n), format="csc")
        whole = sp.csc_array(lower + sp.tril(lower, -1).T)
        A, cones = explicit("A", A, len(b), n), ConeProduct(layout.linear, layout.cones)
        return cls(whole, c, G, layout.pack(h), A, b, layout, cones, P is not None)

    def problem(self) -> Problem:
        m = self.layout.linear
        return Problem(
            self.c,
            Q=self.P,
            A=sp.vstack([self.A, self.G[:m]], format="csc"),
            row_lower=np.append(self.b, np.full(m, -np.inf)),
            row_upper=np.append(self.b, self.h[:m]),
            G=self.G[m:],
            h=self.h[m:],
            cones=self.layout.cones,
        )

    def multipliers(self, rows: Vector, w: Vector) -> list[Vector]:
        return np.split(np.append(0.0 - rows, w), [len(self.b)])

    def projected(self, v: Vector) -> Vector:
        return self.cones.project(v) if len(v) else v

    def slack(self, v: Vector) -> float:
        return float(self.cones.least_eigenvalue(v)) if len(v) else 0.0

    def primal_error(self, x: Vector, s: Vector, weight: float) -> float:
        """`weight` multiplies the right-hand sides: 1 for a point, and 0 for a ray."""
        return max(
            _relative(self.G @ x + s - weight * self.h, self.h),
            _relative(self.A @ x - weight * self.b, self.b),
        )

    def dual_error(self, y: Vector, z: Vector, gradient: Vector | float) -> float:
        return _relative(gradient + self.G.T @ z + self.A.T @ y, self.c)

    def dual_gain(self, y: Vector, z: Vector) -> float:
        return float(-self.h @ z - self.b @ y)


def solve_cones(data: ConeData, options: dict[str, Any], vertex: bool = False) -> dict[str, Any]:
    """The dictionary that conelp or coneqp returns."""
    settings, problem = Settings.of(options), data.problem()
    asked = min(settings.feastol, max(settings.abstol, settings.reltol))
    keywords: dict[str, Any] = {"threads": settings.threads, "memory_limit": settings.memory_limit}
    keywords |= {"verbose": settings.show_progress, "crossover": vertex}
    iterations, seconds, least_error = 0, settings.time_limit, np.inf
    for share in SHARES:
        tol = min(max(share * asked, TIGHTEST), LOOSEST)
        steps = settings.maxiters - iterations
        result = solve(problem, tol=tol, max_iter=steps, time_limit=seconds, **keywords)
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        iterations += result.iterations
        if seconds is not None:
            seconds = max(seconds - sum(result.info.seconds.values()), 0.0)
        if result.status != Status.OPTIMAL and result.residuals.worst > least_error:
            break
        least_error = result.residuals.worst
        with np.errstate(all="ignore"):
            found = _certificate(data, result) or _iterate(data, result, settings, asked)
        if found["status"] != "unknown" or result.status != Status.OPTIMAL:
            break
    keys = KEYS if data.is_quadratic else (*KEYS, FARKAS_RESIDUAL, RAY_RESIDUAL)
    report: dict[str, Any] = dict.fromkeys(keys) | found | {"iterations": iterations}
    for key in "xsyz":
        if report[key] is not None:
            report[key] = theirs(data.layout.unpack(report[key]) if key in "sz" else report[key])
    return report


def _certificate(data: ConeData, result: Result) -> dict[str, Any] | None:
    """Scaled so that its objective is 1 or -1. coneqp has no status for one."""
    if (proof := result.certificate) is None or data.is_quadratic:
        return None
    if result.status == Status.INFEASIBLE:
        y, z = data.multipliers(*np.split(proof, [len(result.y)]))
        y, z = y / data.dual_gain(y, z), z / data.dual_gain(y, z)
        measures = {"dual slack": data.slack(z), FARKAS_RESIDUAL: data.dual_error(y, z, 0.0)}
        return {"status": "primal infeasible", "y": y, "z": z, "dual objective": 1.0} | measures
    x = proof / -(data.c @ proof)
    s = data.projected(-(data.G @ x))
    measures = {"primal slack": data.slack(s), RAY_RESIDUAL: data.primal_error(x, s, 0.0)}
    return {"status": "dual infeasible", "x": x, "s": s, "primal objective": -1.0} | measures


def _iterate(data: ConeData, result: Result, settings: Settings, asked: float) -> dict[str, Any]:
    """It is optimal if it passes both CVXOPT's test and ours."""
    x, (y, z) = result.x, data.multipliers(result.y, result.w)
    s, Px = data.projected(data.h - data.G @ x), data.P @ x
    primal, dual, gap = float(data.c @ x + x @ Px / 2), data.dual_gain(y, z), float(s @ z)
    if data.is_quadratic:  # the Lagrangian
        dual = primal + float(z @ (data.G @ x - data.h) + y @ (data.A @ x - data.b))
    errors = data.primal_error(x, s, 1.0), data.dual_error(y, z, data.c + Px)
    is_optimal = (
        result.certificate is None
        and result.residuals.worst <= max(asked, settings.reltol)
        and max(errors) <= settings.feastol
        and gap <= settings.allowed_gap(primal, dual)
    )
    found: dict[str, Any] = {
        **{"x": x, "s": s, "y": y, "z": z},
        "status": "optimal" if is_optimal else "unknown",
        "gap": gap,
        "relative gap": gap / -primal if primal < 0 else gap / dual if dual > 0 else None,
        "primal objective": primal,
        "dual objective": dual,
        "primal infeasibility": errors[0],
        "dual infeasibility": errors[1],
        "primal slack": data.slack(s),
        "dual slack": data.slack(z),
    }
    if not is_optimal and not data.is_quadratic:
        found[FARKAS_RESIDUAL] = data.dual_error(y, z, 0.0) / dual if dual > 0 else None
        found[RAY_RESIDUAL] = data.primal_error(x, s, 0.0) / -primal if primal < 0 else None
    return found


def _relative(residual: Vector, side: Vector) -> float:
    return float(np.linalg.norm(residual) / max(1.0, float(np.linalg.norm(side))))
