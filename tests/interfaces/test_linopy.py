"""The function that docs/modelling.md gives for linopy."""

import re

import linopy
import numpy as np
import pandas as pd
import pytest

import solverkit as sk
from tests.support import ROOT


@pytest.fixture(scope="module")
def solve_linopy():
    page, names = (ROOT / "docs" / "modelling.md").read_text(), {}
    exec(re.search(r"```python\n(import linopy.*?)\n\n\nmodel =", page, re.DOTALL)[1], names)
    return names["solve_linopy"]


def generic(sense="min", quadratic=False):
    rng, model, hours = np.random.default_rng(0), linopy.Model(), pd.RangeIndex(5, name="hour")

    def draw():
        return pd.Series(rng.random(5), hours)

    x = model.add_variables(0, 1 + draw(), name="x")
    y = model.add_variables(0, 2, coords=[hours], name="y")
    model.add_variables(0, 1, coords=[hours], name="masked", mask=pd.Series(False, hours))
    z = model.add_variables(-1, 1, name="z")
    model.add_constraints(x + y >= 1 + draw(), name="low", mask=pd.Series(hours != 1, hours))
    model.add_constraints(x + 2 * y <= 3 + draw(), name="high")
    model.add_constraints(x.sum() + z == 3, name="total")
    cost = (x * draw()).sum() + (y * draw()).sum() + 0.3 * z
    model.add_objective(cost + (x * x + x * y + y * y).sum() if quadratic else cost, sense=sense)
    return model


@pytest.mark.parametrize("kind", [("min", False), ("max", False), ("min", True)], ids=str)
def test_values_and_duals_are_those_of_highs(solve_linopy, kind):
    ours, theirs = generic(*kind), generic(*kind)
    assert solve_linopy(ours) == theirs.solve("highs", io_api="direct") == ("ok", "optimal")
    assert ours.objective.value == pytest.approx(theirs.objective.value)
    for part in ("solution", "dual"):
        for name, values in getattr(theirs, part).items():
            np.testing.assert_allclose(getattr(ours, part)[name], values, atol=1e-5)


def test_other_endings(solve_linopy):
    model = generic()
    assert solve_linopy(model, max_iter=0) == ("warning", "other")
    model.add_constraints(model.variables["z"] >= 2)
    assert solve_linopy(model) == ("warning", "infeasible")


def test_what_is_not_continuous_is_refused(solve_linopy):
    model = generic()
    model.add_variables(binary=True, name="on")
    with pytest.raises(sk.InputError, match="1 integer variable"):
        solve_linopy(model)
    assert solve_linopy(model, relax=True) == ("ok", "optimal")
    model.add_sos_constraints(model.variables["x"], sos_type=1, sos_dim="hour")
    with pytest.raises(ValueError, match="SOS"):
        solve_linopy(model, relax=True)
