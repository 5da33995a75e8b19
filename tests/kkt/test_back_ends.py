import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given

import solverkit as sk
from datasets import transport
from solverkit.kkt.refinement import RefinedKkt
from solverkit.kkt.selector import select
from solverkit.kkt.system import KktStructure
from solverkit.linalg.team import Team
from solverkit.model.clock import Clock
from tests.support import assert_optimal, changed, planted, seeds


def system(seed):
    problem, _ = planted(seed, quadratic=seed % 2, size=30)
    Q, A = problem.Q, problem.A
    structure = KktStructure(Q, A, np.zeros(sum(A.shape), bool))
    rng = np.random.default_rng(seed)
    diagonal, rhs = 10 ** rng.uniform(-2, 2, sum(A.shape)), rng.normal(size=sum(A.shape))
    K = sp.block_array([[-Q, A.T], [A, None]]).toarray() + np.diag(structure.signs * diagonal)
    return structure, diagonal, K, rhs


class Exact:
    """A dense back end that can be told to fail, or to get a few pivots badly wrong."""

    def __init__(self, K, needs=0.0, spoiled=0):
        self.K, self.needs = K.copy(), needs
        self.K[range(spoiled), range(spoiled)] *= 1e6

    def factor(self, scaling, regularisation):
        if regularisation.min() < self.needs:
            raise FloatingPointError

    def solve(self, rhs):
        return np.linalg.solve(self.K, rhs)


@pytest.mark.parametrize("kind", ["auto", "augmented", "schur"])
@given(seed=seeds)
def test_every_formulation_solves_the_same_system(kind, seed):
    structure, diagonal, K, rhs = system(seed)
    back_end = select(structure, kind, Team(1)).back_end
    back_end.factor(0.75 * diagonal, 0.25 * diagonal)
    assert np.allclose(K @ back_end.solve(rhs), rhs, atol=1e-7)


def test_refinement_mends_a_wrong_pivot():
    structure, diagonal, K, rhs = system(3)
    kkt = RefinedKkt(structure, Exact(K, spoiled=1), Clock())
    kkt.factor(diagonal, 0 * diagonal)
    assert not np.allclose(K @ kkt.solve(rhs), rhs, atol=1e-3)
    assert np.allclose(K @ kkt.solve(rhs, np.full(len(rhs), 1e8)), rhs, atol=2e-8)


def test_a_failed_factorisation_is_retried_with_more_regularisation():
    structure, diagonal, K, rhs = system(3)
    tiny = np.full(len(rhs), 1e-12)
    kkt = RefinedKkt(structure, Exact(K, needs=1e-7), Clock())
    kkt.factor(diagonal, tiny)
    assert np.allclose(K @ kkt.solve(rhs), rhs)
    with pytest.raises(FloatingPointError):
        RefinedKkt(structure, Exact(K, needs=np.inf), Clock()).factor(diagonal, tiny)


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
    lp = transport(3, 10, lanes=3)
    problem = changed(lp, Q=np.eye(len(lp.c)) + 0.1)
    result = sk.solve(problem)
    assert_optimal(problem, result)
    assert result.info.kkt == "augmented"
    assert "Q couples" in result.info.reason
