import dataclasses

import numpy as np
import pytest
from hypothesis import given

import solverkit as sk
from solverkit.analysis import ranging
from solverkit.model.result import Basis
from tests.support import INF, changed, highs_model, planted, seeds, simplex_verdict

PLAN = sk.Problem(
    [3, 5],
    A=[[1, 2], [3, 2], [1, 1]],
    row_upper=[14, 18, 10],
    lower=0,
    maximize=True,
    column_names=["chairs", "tables"],
    row_names=["timber", "labour", "storage"],
)


def nondegenerate(seed):
    """An unevenly scaled LP with every kind of bound, built around its only optimal basis."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 7), rng.integers(1, 9)
    k = rng.integers(0, min(m, n) + 1)
    columns, rows = rng.permutation(n)[:k], rng.permutation(m)[:k]
    A = rng.uniform(-1, 1, (m, n)) * (rng.random((m, n)) < 0.6)
    A[0, 0] = 0.5
    A[rows, columns] = k + rng.random(k)
    A *= 3.0 ** rng.integers(-2, 3, (m, 1))
    x = rng.normal(size=n)
    value, held = np.r_[x, A @ x], np.r_[~np.isin(range(n), columns), np.isin(range(m), rows)]
    side = rng.choice(["lower", "upper", "both"], m + n, p=[0.4, 0.4, 0.2])
    room = np.where(rng.random((2, m + n)) < 0.4, INF, rng.uniform(0.5, 3, (2, m + n)))
    lower = np.where(held & (side != "upper"), value, value - room[0])
    upper = np.where(held & (side != "lower"), value, value + room[1])
    sign = np.select([side == "lower", side == "upper"], [1, -1], rng.choice([-1, 1], m + n))
    dual, sense = held * sign * rng.uniform(0.5, 3, m + n), rng.choice([-1, 1])
    bounds = {"lower": lower[:n], "upper": upper[:n], "row_lower": lower[n:]}
    c = sense * (A.T @ dual[n:] + dual[:n])
    return sk.Problem(c, A=A, **bounds, row_upper=upper[n:], maximize=sense < 0)


def ranged(problem, **choice):
    return sk.sensitivity(problem, sk.solve(problem, crossover=True, threads=1), **choice)


def with_value(problem, part, k, value):
    """The problem with the k-th cost or right-hand side moved."""
    if part.kind == "column":
        return changed(problem, c=np.where(part.indices == k, value, problem.c))
    return changed(
        problem,
        **{
            name: np.where((part.indices == k) & (bound == part.value), value, bound)
            for name, bound in (("row_lower", problem.row_lower), ("row_upper", problem.row_upper))
        },
    )


def ends(ranges):
    """(part, k, end, direction) for both ends of every range of a finite number."""
    for part in (ranges.costs, ranges.rhs):
        for k in np.flatnonzero(np.isfinite(part.value)):
            yield part, k, part.lower[k], -1
            yield part, k, part.upper[k], 1


def follows_slope(problem, ranges, part, k, value, tol):
    moved = with_value(problem, part, k, value)
    if (moved.row_lower > moved.row_upper).any():
        return False
    expected = ranges.result.objective + part.slope[k] * (value - part.value[k])
    return simplex_verdict(moved)[1] == pytest.approx(expected, rel=tol, abs=tol)


@given(seeds)
def test_ranges_agree_with_highs(seed):
    problem = nondegenerate(seed)
    ranges, highs = ranged(problem), highs_model(problem)
    highs.run()
    theirs, n = highs.getRanging()[1], len(problem.c)
    assert ranges.costs.lower == pytest.approx(theirs.col_cost_dn.value_[:n], rel=1e-6, abs=1e-8)
    assert ranges.costs.upper == pytest.approx(theirs.col_cost_up.value_[:n], rel=1e-6, abs=1e-8)
    status, lower, upper = ranges.result.basis.rows, problem.row_lower, problem.row_upper
    least = np.maximum(
        theirs.row_bound_dn.value_, np.where((status == 1) & (lower < upper), lower, -INF)
    )
    most = np.minimum(
        theirs.row_bound_up.value_, np.where((status == -1) & (lower < upper), upper, INF)
    )
    assert ranges.rhs.lower[status != 0] == pytest.approx(least[status != 0], rel=1e-6, abs=1e-8)
    assert ranges.rhs.upper[status != 0] == pytest.approx(most[status != 0], rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("seed", range(25))
def test_the_slope_holds_just_inside_each_range_and_fails_just_outside(seed):
    problem = nondegenerate(seed)
    ranges = ranged(problem)
    for part, k, end, direction in ends(ranges):
        if np.isinf(end):
            assert follows_slope(problem, ranges, part, k, part.value[k] + 1e3 * direction, 1e-9)
        else:
            step = 0.01 * (end - part.value[k])
            assert follows_slope(problem, ranges, part, k, end - step, 1e-9)
            assert not follows_slope(problem, ranges, part, k, end + step, 1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_degenerate_ranges_hold_to_their_ends(seed):
    problem, _ = planted(seed)
    ranges = sk.sensitivity(problem, sk.solve(problem, threads=1))
    for part, k, end, direction in ends(ranges):
        assert direction * (end - part.value[k]) >= 0
        value = np.clip(end, part.value[k] - 100, part.value[k] + 100)
        assert follows_slope(problem, ranges, part, k, value, 1e-7)


def test_free_and_fixed_lines():
    bounds = {"lower": [-INF, 2], "upper": [INF, 2]}
    ranges = ranged(sk.Problem([0, 1], A=[[0, 1]], **bounds))
    assert (ranges.costs.lower.tolist(), ranges.costs.upper.tolist()) == ([0, -INF], [0, INF])
    assert (ranges.rhs.lower[0], ranges.rhs.value[0], ranges.rhs.upper[0]) == (2, INF, INF)
    assert len(ranged(sk.Problem([1], lower=0)).rhs) == 0


def test_chosen_lines_come_in_the_order_given():
    whole, part = ranged(PLAN), ranged(PLAN, rows=["storage", 0, -2], columns="tables")
    assert part.rhs.names == ("storage", "timber", "labour")
    assert part.rhs.lower.tolist() == whole.rhs.lower[[2, 0, 1]].tolist()
    assert part.costs.upper.tolist() == [whole.costs.upper[1]]
    assert len(ranged(PLAN, columns=np.array([0])).rhs) == 0
    assert not part.rhs.lower.flags.writeable


def test_slices_do_not_change_the_answer(monkeypatch):
    whole = str(ranged(PLAN))
    monkeypatch.setattr(ranging, "SLICE", 1)
    assert str(ranged(PLAN)) == whole


def test_a_prompt_echoes_the_start_of_a_long_table():
    ranges = ranged(sk.Problem(np.ones(50), lower=0))
    assert repr(ranges).endswith("and 30 more")
    assert len(str(ranges).splitlines()) == 51


def test_loose_and_relaxed_results_are_crossed_over():
    problem = sk.Problem(PLAN.c, A=PLAN.A, row_upper=PLAN.row_upper, lower=0, maximize=True,
                         integer=[True, True])  # fmt: skip
    result = sk.solve(problem, tol=1e-2, relax=True, pounce=False, presolve=False)
    assert sk.sensitivity(problem, result).costs.upper == pytest.approx([7.5, 6])


@pytest.mark.parametrize("rows", ["oak", 3, -4, 1.0, [True], [[0]], b"timber"])
def test_a_bad_choice_is_refused(rows):
    with pytest.raises(sk.InputError, match="rows holds"):
        ranged(PLAN, rows=rows)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (changed(PLAN, Q=-np.eye(2)), "is a QP"),
        (changed(PLAN, c=[5, 3]), "not of this problem"),
        (changed(PLAN, maximize=False), "not of this problem"),
        (changed(PLAN, row_upper=[15, 18, 10]), "not of this problem"),
        (sk.Problem([1]), "it has 3 rows and 2 columns"),
    ],
)
def test_the_wrong_problem_is_refused(problem, message):
    with pytest.raises(sk.InputError, match=message):
        sk.sensitivity(problem, sk.solve(PLAN, crossover=True))


def test_the_wrong_result_is_refused():
    result = sk.solve(PLAN, crossover=True)
    for wrong, message in (
        (result.x, "pass what solve returned"),
        (sk.solve(changed(PLAN, lower=9)), "is infeasible"),
        (dataclasses.replace(result, basis=Basis([0, -1], [0, 1, 0])), "does not give its point"),
    ):
        with pytest.raises(sk.InputError, match=message):
            sk.sensitivity(PLAN, wrong)


def test_a_singular_basis_is_refused():
    problem = sk.Problem([0, 0], A=[[1, 1], [1, 1]], row_lower=1, row_upper=1)
    result = dataclasses.replace(sk.solve(problem, crossover=True), basis=Basis([0, 0], [1, 1]))
    with pytest.raises(sk.InputError, match="singular"):
        sk.sensitivity(problem, result)
