"""The three-way procedure, and what each method does with constraints that conflict."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from scipy.optimize import linprog

import solverkit as sk
from tests.lsq.problems import assert_minimum, enumerated, small
from tests.support import seeds

both = pytest.mark.parametrize("method", ["auto", "three-way"])


def dropped(fit):
    return [(drop.kind, drop.index, drop.reason) for drop in fit.dropped]


def test_three_way_misses_a_minimum_that_the_default_finds():
    data = dict(A=np.eye(2), b=[0, 0], G=[[10, 0], [1, 1]], h=[10, 4])
    three_way, default = sk.least_squares(**data, method="three-way"), sk.least_squares(**data)
    assert three_way.x == pytest.approx([1, 3])
    assert three_way.status == "inaccurate"
    assert default.x == pytest.approx([2, 2])
    assert default.status == "optimal"


@given(seeds)
def test_three_way_is_exact_on_equalities(seed):
    data = small(seed) | dict(lower=None, upper=None, G=None, h=None)
    fit = sk.least_squares(**data, method="three-way")
    assert fit.status == "optimal"
    assert fit.x == pytest.approx(sk.least_squares(**data).x, abs=1e-9)


@given(seeds)
def test_three_way_is_called_optimal_only_at_a_minimum(seed):
    data = small(seed)
    fit = sk.least_squares(**data, method="three-way")
    if fit.status == "optimal":
        assert data["A"] @ fit.x == pytest.approx(data["A"] @ enumerated(**data), abs=1e-7)
    violated = np.flatnonzero(data["G"] @ fit.x < data["h"] - 1e-9)
    assert {("inequality", row, "conflicting") for row in violated} <= set(dropped(fit))


def test_three_way_truncates_singular_values_at_eight_roundings():
    for small_value, expected in ((7, 0), (9, 1)):
        A = np.diag([1, small_value * np.finfo(float).eps])
        assert sk.least_squares(A, A.diagonal(), method="three-way").x.tolist() == [1, expected]


def test_three_way_ignores_what_is_only_rounding_after_projection():
    fit = sk.least_squares([[0.1, 0.7]], [5], E=[[1, 7]], f=[50 / 3], method="three-way")
    assert fit.x == pytest.approx([1 / 3, 7 / 3])


def test_only_three_way_lists_redundant_rows():
    data = dict(A=np.eye(2), b=[0, 0], E=[[1, 1], [3, 3], [2, 2], [0, 0]], f=[1, 3, 5, 0])
    assert dropped(sk.least_squares(**data, method="three-way")) == [
        ("equality", 0, "redundant"),
        ("equality", 2, "conflicting"),
        ("equality", 3, "redundant"),
    ]
    assert dropped(sk.least_squares(**data)) == [("equality", 2, "conflicting")]


@both
def test_the_longer_row_wins_whatever_its_kind(method):
    for scale, x, loser in ((10, 2, "equality"), (0.1, 1, "inequality"), (1, 1, "inequality")):
        fit = sk.least_squares(
            [[1]], [0], E=[[1]], f=[1], G=[[scale]], h=[2 * scale], method=method
        )
        assert fit.x == pytest.approx([x])
        assert dropped(fit) == [(loser, 0, "conflicting")]
        assert "1 conflicting constraint dropped" in fit.message


@both
def test_priority_goes_by_what_remains_of_a_row(method):
    fit = sk.least_squares(
        np.eye(2), [0, 0], E=[[10, 0], [9, 1], [0, 2]], f=[0, 5, 2], method=method
    )
    assert dropped(fit) == [("equality", 1, "conflicting")]
    assert fit.x == pytest.approx([0, 1])


@both
def test_an_empty_row_conflicts_on_its_own(method):
    fit = sk.least_squares([[1]], [3], E=[[0]], f=[1e-20], G=[[0], [0]], h=[-1, 1], method=method)
    assert dropped(fit) == [("equality", 0, "conflicting"), ("inequality", 1, "conflicting")]
    assert fit.x.tolist() == [3]


def test_bounds_give_way_only_in_three_way():
    data = dict(A=np.eye(2), b=[0, 0], E=[[5, 0]], f=[10], upper=1)
    assert dropped(sk.least_squares(**data)) == [("equality", 0, "conflicting")]
    assert dropped(sk.least_squares(**data, method="three-way")) == [("upper", 0, "conflicting")]


def test_rounding_is_no_conflict():
    fit = sk.least_squares([[1]], [0], G=[[1], [-1]], h=[0.1 + 0.2, -0.3])
    assert (fit.status, fit.dropped) == ("optimal", ())


@given(seeds)
def test_both_methods_drop_the_same_equalities(seed):
    rng = np.random.default_rng(seed)
    E = rng.standard_normal((6, 3)) @ rng.standard_normal((3, 4))
    data = dict(A=np.eye(4), b=np.ones(4), E=E, f=rng.standard_normal(6))
    default, three_way = sk.least_squares(**data), sk.least_squares(**data, method="three-way")
    assert default.dropped == three_way.dropped
    assert default.x == pytest.approx(three_way.x, rel=1e-8)


@pytest.mark.parametrize("linear_solver", ["auto", "ldl"])
@pytest.mark.parametrize("seed", range(25))
def test_a_row_is_kept_if_it_can_hold_with_the_longer_ones(seed, linear_solver):
    rng = np.random.default_rng(seed)
    G, h = rng.standard_normal((12, 3)) * (rng.random((12, 3)) < 0.6), rng.standard_normal(12)
    kept = []
    for row in np.argsort(-np.linalg.norm(G, axis=1), kind="stable"):
        rows = [*kept, row]
        if linprog(np.zeros(3), -G[rows], -h[rows], bounds=(-5, None)).status == 0:
            kept = rows
    data = dict(A=np.eye(3), b=np.ones(3), G=G, h=h, lower=-5)
    fit = sk.least_squares(**data, linear_solver=linear_solver)
    lost = [drop.index for drop in fit.dropped]
    assert lost == sorted(set(range(12)) - set(kept))
    h[lost] = -np.inf
    assert_minimum(data, fit, 1e-7)


def test_conflicts_in_a_large_problem():
    identity = sp.eye_array(6000, format="csr")
    chain = (identity[1:] - identity[:-1])[:2999]
    E = sp.vstack([2 * chain, identity[[0]] - identity[[2999]]])
    G = sp.vstack([identity[3000:], -2 * identity[3000:]])
    h = np.repeat([1, 0], 3000)
    fit = sk.least_squares(identity, np.ones(6000), E=E, f=np.r_[np.zeros(2999), 1], G=G, h=h)
    assert fit.status == "optimal"
    assert [drop.index for drop in fit.dropped] == [2999, *range(3000)]
    assert fit.x == pytest.approx(np.repeat([1, 0], 3000))


def test_three_way_refuses_what_is_too_large():
    with pytest.raises(sk.InputError, match="is dense, and this problem would take 20,000,000,000"):
        sk.least_squares(sp.eye_array(100_000), np.ones(100_000), method="three-way")
    with pytest.raises(sk.InputError, match="more than memory allows"):
        sk.least_squares(np.eye(100), np.ones(100), method="three-way", memory_limit=1e4)
