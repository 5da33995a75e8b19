import numpy as np
import pulp
import pytest

import solverkit as sk
from solverkit.interfaces.pulp import Solverkit

QUIET = Solverkit(msg=False)


def generic(seed=0, sense=pulp.LpMinimize):
    """An LP with every kind of bound and row, whose solution and multipliers are unique."""
    rng, model = np.random.default_rng(seed), pulp.LpProblem("generic", sense)
    bounds = [(0, 2)] * 5 + [(None, None), (0, None), (None, 3), (0.5, 0.5)]
    x = [model.add_variable(f"x{j}", *pair) for j, pair in enumerate(bounds)]
    model += pulp.lpDot(rng.normal(size=9).tolist(), x) + 7
    for k, row in enumerate(rng.normal(size=(7, 9))):
        body, middle = pulp.lpDot(row.tolist(), x) + 1, row.sum() / 2 + 1
        model += body == middle if k < 3 else body <= middle + 1 if k < 5 else body >= middle - 1
    return model


def answer(model, solver):
    assert model.solve(solver) == model.status == pulp.LpStatusOptimal
    assert model.sol_status == pulp.LpSolutionOptimal
    columns, rows = model.variables(), model.constraints()
    point = [model.objective.value(), *(variable.value() for variable in columns)]
    return point, np.array([v.dj for v in columns] + [row.pi for row in rows])


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
@pytest.mark.parametrize("seed", range(4))
def test_values_and_duals_are_those_of_highs(seed, sense):
    point, duals = answer(generic(seed, sense), QUIET)
    their_point, their_duals = answer(generic(seed, sense), pulp.HiGHS(msg=False))
    assert point == pytest.approx(their_point, abs=1e-8)
    # PuLP gives HiGHS the negative of a maximised objective, and does not turn the duals back.
    assert duals == pytest.approx(sense * their_duals, abs=1e-8)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
def test_signs_are_those_of_pulps_default_solver(sense):
    if not (cbc := pulp.PULP_CBC_CMD(msg=False)).available():
        pytest.skip("this PuLP has no CBC")
    ours, theirs = generic(1, sense), generic(1, sense)
    assert answer(ours, QUIET)[1] == pytest.approx(answer(theirs, cbc)[1], abs=1e-5)
    for row, their_row in zip(ours.constraints(), theirs.constraints(), strict=True):
        assert row.slack == pytest.approx(their_row.slack, abs=1e-5)


def test_verdicts_clear_the_last_solution():
    model = pulp.LpProblem("verdicts")
    x = model.add_variable("x", 0)
    model += x + 2
    model += (cap := x <= 1)
    assert (model.solve(QUIET), x.value(), model.solverModel.objective) == (1, 0, 2)
    x.lowBound = None
    assert (model.resolve(), x.value(), cap.pi) == (pulp.LpStatusUnbounded, None, None)
    x.lowBound = 2
    assert (model.resolve(), model.sol_status) == (pulp.LpStatusInfeasible, -1)
    assert model.solverModel.certificate is not None


def test_models_with_parts_missing():
    model = pulp.LpProblem("sparse")
    assert model.solve(QUIET) == pulp.LpStatusOptimal
    x, y = model.add_variable("x", 0), model.add_variable("y", 0)
    model += x + y == 1
    assert model.solve(QUIET) == pulp.LpStatusOptimal
    assert sorted([x.value(), y.value()]) == [0, 1]
    model += pulp.lpSum([]) >= 1
    assert model.solve(QUIET) == pulp.LpStatusInfeasible


@pytest.mark.parametrize("limit", [{"timeLimit": 0}, {"max_iter": 0}])
def test_a_limit_is_not_solved(limit):
    model = generic()
    assert model.solve(Solverkit(msg=False, **limit).copy()) == pulp.LpStatusNotSolved
    assert model.valid(1e-6) == (model.sol_status == pulp.LpSolutionIntegerFeasible)


def test_the_log_and_options(capsys):
    generic().solve(Solverkit(msg=0, gapRel=0.1, threads=1))
    assert capsys.readouterr().out == ""
    generic().solve(Solverkit())
    assert "generic: minimise LP" in capsys.readouterr().out
    with pytest.raises(sk.InputError, match="did you mean 'presolve'"):
        Solverkit(presolv=False)


def test_integers_are_refused_unless_relaxed():
    model = pulp.LpProblem("knapsack", pulp.LpMaximize)
    take, count = model.add_variable("take", cat="Binary"), model.add_variable("n", cat="Integer")
    model += take + count
    model += 2 * count <= 3
    with pytest.raises(sk.InputError, match=r"2 integer variables, the first being 'n'.*mip=False"):
        model.solve(QUIET)
    for solver in (Solverkit(mip=False, msg=False), Solverkit(relax=True, msg=False)):
        model.solve(solver)
        assert (take.value(), count.value()) == (1, 1.5)


def test_a_special_ordered_set_is_refused():
    model = generic()
    model.sos2["curve"] = {variable: k for k, variable in enumerate(model.variables())}
    with pytest.raises(sk.InputError, match=r"sos2\['curve'\]"):
        model.solve(Solverkit(mip=False))
