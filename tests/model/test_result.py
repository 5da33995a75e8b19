import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import solverkit as sk

INF = np.inf
DATA = {"c": [3, 5], "A": [[1, 2], [3, 2], [1, 0]], "row_upper": [14, 18, 9], "lower": 0}
NAMES = {"column_names": ["chairs", "tables"], "row_names": ["timber", "labour", "chairs"]}
BASIC = sk.solve(sk.Problem(**DATA, **NAMES, maximize=True), crossover=True)
UNNAMED = sk.solve(sk.Problem(**DATA, maximize=True))


def cells(shown):
    page = ElementTree.fromstring(f"<div>{shown._repr_html_()}</div>")
    assert {node.tag for node in page.iter()} <= {
        "div",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    return [[cell.text for cell in row] for row in page.iter("tr")]


def test_a_name_may_belong_to_a_row_and_to_a_column():
    assert BASIC.columns["chairs"] == pytest.approx((2, 0, 0, INF, "basic"))
    assert BASIC.rows["chairs"] == pytest.approx((2, 0, -INF, 9, "basic"))
    assert BASIC.rows["timber"].dual == pytest.approx(2.25)
    assert BASIC.rows["timber"].basis == "upper"


def test_listings_are_mappings():
    assert list(BASIC.columns) == ["chairs", "tables"]
    assert ("tables" in BASIC.columns, "tables" in BASIC.rows) == (True, False)
    assert (BASIC.rows.get("tables", 7), BASIC.rows.get("timber")) == (7, BASIC.rows["timber"])
    assert [row.dual for row in UNNAMED.rows.values()] == UNNAMED.y.tolist()
    assert UNNAMED.columns[np.int32(1)] == (UNNAMED.x[1], UNNAMED.z[1], 0, INF, None)


@pytest.mark.parametrize(
    ("listing", "key", "message"),
    [
        (BASIC.columns, "tabels", "^there is no column 'tabels': did you mean 'tables'\\?$"),
        (BASIC.rows, "TIMBER", "did you mean 'timber'"),
        (BASIC.columns, "timber", "there is a row of that name: look in .rows"),
        (BASIC.columns, 0, "they go by name, and the first is 'chairs'"),
        (BASIC.columns, ["chairs"], "there is no column"),
        (UNNAMED.rows, "timber", "3 rows, numbered from 0 and without names"),
        *((UNNAMED.rows, key, "there is no row") for key in (3, -1, True, 1.0, slice(2))),
    ],
)
def test_a_miss_says_what_to_try(listing, key, message):
    with pytest.raises(sk.InputError, match=message) as caught:
        listing[key]
    assert isinstance(caught.value, KeyError)


def test_a_large_result_is_cut_short_and_still_finds_the_nearest_name():
    names = [f"flow_{k}" for k in range(5000)]
    problem = sk.Problem(np.ones(5000), lower=1, column_names=names)
    result = sk.solve(problem)
    for shown in (problem, result, result.columns):
        assert cells(shown)[-1] == ["and 4,990 more"]
        assert len(cells(shown)) < 20
    assert (len(repr(result.columns).splitlines()), str(result.columns).count("\n")) == (12, 5000)
    with pytest.raises(KeyError, match="did you mean 'flow_4321'"):
        result.columns["flow-4321"]


def test_reprs_are_one_line():
    assert repr(BASIC).startswith("<Result: optimal, objective 36, ")
    assert repr(BASIC.basis) == "<Basis: columns 2 basic; rows 1 basic, 2 at upper>"
    assert repr(BASIC.info).startswith("<Info: kkt=")
    assert ["rows", "1 basic, 2 at upper"] in cells(BASIC.basis)
    assert ["size", "3 rows, 2 columns, 5 nonzeros"] in cells(BASIC.info)


def test_names_can_neither_inject_markup_nor_steer_a_terminal():
    names = ["<script>&", "a\x1b[2Jb"]
    problem = sk.Problem([1, 1], lower=0, name="<b>", column_names=names)
    result = sk.solve(problem)
    for shown in (problem, result):
        assert cells(shown)[0] == ["problem", "<b>"]
        assert [row[0] for row in cells(shown)[-2:]] == [names[0], repr(names[1])]
    assert "\x1b" not in str(result.columns)


def test_an_infeasible_result_shows_no_answer():
    result = sk.solve(sk.Problem([1], lower=1, upper=0))
    assert repr(result) == "<Result: infeasible, 0 iterations>"
    assert [row[0] for row in cells(result)] == ["status", "iterations", "time"]


def test_frames_hold_copies_with_bounds_and_any_basis():
    columns, rows = BASIC.to_pandas()
    assert list(columns) == ["value", "reduced_cost", "lower", "upper", "basis"]
    assert tuple(rows.loc["timber"]) == BASIC.rows["timber"]
    columns.loc["chairs", ["value", "lower"]] = -1.0
    assert BASIC.columns["chairs"][:3] == pytest.approx((2, 0, 0))
    rows = UNNAMED.to_pandas()[1]
    assert (list(rows), list(rows.index)) == (["activity", "dual", "lower", "upper"], [0, 1, 2])
    assert sk.solve(sk.Problem([1], lower=0), crossover=True).to_pandas()[1].empty


def test_without_pandas_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ModuleNotFoundError, match=r"extra \[pandas\]"):
        BASIC.to_pandas()
