import numpy as np
import pytest
import scipy.sparse as sp

import solverkit as sk
from datasets import GENERATORS, SAMPLES, generate
from solverkit.kkt import check_back_end
from tests.kkt.test_selector import tall_problem
from tests.support import assert_optimal, assert_unbounded, needs_cholmod, planted

SOLVERS = ["ldl", "iterative", pytest.param("cholmod", marks=needs_cholmod)]
PROBLEMS = {family: generate(family, 1500) for family in GENERATORS}
PROBLEMS["tall"] = tall_problem(dense_rows=1, equalities=2)
PROBLEMS["rank-deficient"] = planted(5, quadratic=True, size=40)[0]
PROBLEMS["no rows"] = sk.Problem([1, 2], lower=0)


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("kkt", ["augmented", "schur"])
@pytest.mark.parametrize("linear_solver", SOLVERS)
def test_every_route_conforms_and_stays_as_it_was_forced(linear_solver, kkt, name):
    problem = PROBLEMS[name]
    check_back_end(kkt, problem, linear_solver=linear_solver)
    result = sk.solve(problem, kkt=kkt, linear_solver=linear_solver, presolve=False)
    assert_optimal(problem, result)
    assert (result.info.kkt, result.info.linear_solver) == (kkt, linear_solver)


class Dense:
    def __init__(self, structure):
        self.fixed = sp.block_array([[-structure.Q, structure.A.T], [structure.A, None]]).toarray()
        self.signs = structure.signs

    def factor(self, scaling, regularisation):
        self.K = self.fixed + np.diag(self.signs * (scaling + regularisation))

    def solve(self, rhs):
        return np.linalg.solve(self.K, rhs)


class WrongSign(Dense):
    def solve(self, rhs):
        return self.signs * super().solve(rhs)


class Stale(Dense):
    def factor(self, scaling, regularisation):
        if not hasattr(self, "K"):
            super().factor(scaling, regularisation)


class Short(Dense):
    def solve(self, rhs):
        return super().solve(rhs)[1:]


def test_a_users_back_end_conforms_solves_and_is_closed():
    problem, events = PROBLEMS["portfolio"], []

    class Scribbler(Dense):
        def solve(self, rhs):
            solution, rhs[:] = super().solve(rhs), np.nan
            return solution

        def close(self):
            events.append("closed")

    check_back_end(Scribbler, problem)
    result = sk.solve(problem, kkt=Scribbler)
    assert_optimal(problem, result)
    assert (result.info.kkt, events) == ("custom", ["closed", "closed"])


def test_it_learns_where_its_rows_and_columns_came_from():
    seen = []
    A = [[1, 0, 0, 0], [1, 1, 2, 1], [1, 3, 1, 2], [0, 1, 1, 3]]
    problem = sk.Problem(-np.ones(4), Q=np.eye(4), A=A, row_upper=1, lower=0, upper=[0, 1, 1, 1])
    sk.solve(problem, kkt=lambda structure: seen.append(structure) or Dense(structure))
    assert (seen[0].columns.tolist(), seen[0].rows.tolist()) == ([1, 2, 3], [1, 2, 3])


def test_it_reaches_other_verdicts_too():
    problem = sk.read(SAMPLES / "arbitrage.mps")
    assert_unbounded(problem, sk.solve(problem, kkt=Dense, presolve=False))


@pytest.mark.parametrize(("broken", "trial"), [(WrongSign, "unrefined"), (Stale, "other values")])
def test_the_conformance_test_catches_a_broken_back_end(broken, trial):
    with pytest.raises(AssertionError, match=trial):
        check_back_end(broken, PROBLEMS["transport"])


@pytest.mark.parametrize(
    ("broken", "message"), [(Short, "must return"), (id, "no method 'factor'")]
)
def test_a_malformed_back_end_never_reaches_a_kernel(broken, message):
    with pytest.raises(sk.InputError, match=message):
        sk.solve(PROBLEMS["transport"], kkt=broken)
