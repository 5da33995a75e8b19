import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import datasets
from benchmarks.model import Model
from benchmarks.solvers import SOLVERS, Settings
from benchmarks.verdicts import examine

each_family = pytest.mark.parametrize("family", datasets.GENERATORS)


def verified_optimum(problem):
    model = Model.relaxation_of(problem)
    name = "clarabel" if problem.Q.nnz else "simplex"
    if problem.Q.nnz:
        pytest.importorskip("clarabel")
    solve, answer = SOLVERS[name].adapter(model, Settings())
    found = answer(solve())
    assert found.status == "optimal"
    assert examine(model, found).error < 1e-6
    return found


@pytest.fixture(autouse=True)
def fresh_highs_threads():
    """HiGHS refuses to run if an earlier solve in the process chose another thread count."""
    import highspy

    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


@each_family
@pytest.mark.parametrize("nonzeros", [1, 300, 3000])
def test_every_size_and_seed_has_an_optimum(family, nonzeros):
    for seed in range(3):
        verified_optimum(datasets.generate(family, nonzeros, seed=seed))


@each_family
def test_size_is_near_the_one_asked_for(family):
    assert datasets.generate(family, 100_000).A.nnz == pytest.approx(100_000, rel=0.05)


@each_family
def test_the_seed_decides_the_model(family):
    first, again, other = (getattr(datasets, family)(seed=seed) for seed in (1, 1, 2))
    for name in ("c", "row_lower", "row_upper", "lower", "upper"):
        assert np.array_equal(getattr(first, name), getattr(again, name))
    assert (first.A != again.A).nnz == (first.Q != again.Q).nnz == 0
    assert not np.array_equal(first.c, other.c)


def test_scenarios_are_linked_only_by_the_first_stage():
    second_stage = datasets.two_stage(scenarios=7, plants=4, customers=9).A[1:, 4:]
    assert connected_components(second_stage @ second_stage.T)[0] == 7


def test_dispatch_serves_nearly_all_load():
    problem = datasets.energy_dispatch(buses=20, hours=24)
    shedding = problem.c == problem.c.max()
    assert verified_optimum(problem).x[shedding].sum() < 0.02 * problem.upper[shedding].sum()


@pytest.mark.parametrize("family", ["portfolio", "grid_control"])
def test_quadratic_models_press_on_both_bounds(family):
    z = verified_optimum(datasets.generate(family, 10_000)).z
    assert z.min() < -1e-4
    assert z.max() > 1e-4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: datasets.generate("diet", 100), "the choices are transport"),
        (lambda: datasets.generate("transport", 0), "nonzeros is 0"),
        (lambda: datasets.energy_dispatch(buses=2), "buses is 2: it must be at least 4"),
        (lambda: datasets.two_stage(scenarios=0), "scenarios is 0"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
