import numpy as np
import pytest
import scipy.sparse as sp

import solverkit as sk
from datasets import transport
from tests.support import assert_optimal, changed


def test_a_wide_sparse_lp_takes_the_schur_complement():
    info = sk.solve(transport()).info
    assert (info.kkt, info.linear_solver) == ("schur", "ldl")
    assert "augmented" in info.reason


@pytest.mark.parametrize("kind", ["auto", "schur"])
def test_a_dense_column_does_not_fill_the_factor(kind):
    m, rng = 1500, np.random.default_rng(0)
    path = sp.eye_array(m, m + 1) - 0.5 * sp.eye_array(m, m + 1, k=1)
    A = sp.hstack([path, sp.eye_array(m), rng.uniform(1, 2, (m, 1))])
    problem = sk.Problem(rng.uniform(1, 2, A.shape[1]), A=A, row_lower=1, lower=0, upper=9)
    result = sk.solve(problem, kkt=kind)
    assert_optimal(problem, result)
    assert result.info.factor_nonzeros < 20 * m


def test_a_hessian_that_couples_every_column_takes_the_augmented_system():
    problem = sk.Problem(np.arange(30), Q=np.eye(30) + 0.1, A=np.ones(30), row_lower=1, row_upper=1)
    result = sk.solve(problem)
    assert_optimal(problem, result)
    assert result.info.kkt == "augmented"
    assert "Q couples" in result.info.reason
    with pytest.raises(sk.InputError, match="kkt='schur' does not apply: Q couples every column"):
        sk.solve(problem, kkt="schur")


def tall_problem(dense_rows=0, equalities=0):
    """The centre of a polytope with many facets: few columns, each in many rows."""
    m, n, rng = 6000, 300, np.random.default_rng(0)
    rows = np.repeat(np.arange(m), 3)
    columns = (rng.integers(0, n, m)[:, None] + [0, 1, 2]).ravel() % n
    facets = sp.csr_array((rng.normal(size=3 * m), (rows, columns)))
    A = sp.vstack([facets, rng.normal(size=(dense_rows, n)), facets[:equalities]])
    upper = np.r_[np.ones(m + dense_rows), np.zeros(equalities)]
    return sk.Problem(
        rng.normal(size=n), A=A, row_lower=np.where(upper, -np.inf, 0), row_upper=upper
    )


@pytest.mark.parametrize(
    ("extras", "border"),
    [
        ({}, "("),
        ({"dense_rows": 2, "equalities": 3}, "bordered by 2 dense rows and 3 equality rows"),
    ],
)
def test_a_tall_problem_takes_the_complement_over_its_columns(extras, border):
    problem = tall_problem(**extras)
    result = sk.solve(problem, presolve=False)
    assert_optimal(problem, result)
    assert result.info.reason.startswith(f"the Schur complement Q + A'DA {border}")
    assert result.info.factor_nonzeros < 20 * len(problem.c)


def test_a_small_coupled_block_of_q_is_a_border():
    lp = transport()
    Q = sp.block_diag([np.eye(4) + 0.5, sp.csr_array((len(lp.c) - 4,) * 2)])
    problem = changed(lp, Q=Q)
    result = sk.solve(problem, presolve=False)
    assert_optimal(problem, result)
    assert result.info.reason.startswith("the Schur complement ADA' bordered by 4 Q-coupled")


def test_a_factor_that_would_not_fit_is_refused_with_its_size():
    with pytest.raises(
        MemoryError, match=r"memory_limit=9.8 KiB: .*needs over [\d.]+ KiB"
    ) as caught:
        sk.solve(transport(), linear_solver="ldl", memory_limit=10_000)
    assert isinstance(caught.value, sk.InputError)
