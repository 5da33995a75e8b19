import numpy as np
import pytest

import solverkit as sk
from benchmarks.model import Answer, Model
from benchmarks.verdicts import Evidence, Reference, examine, judge, proven_by


def model(c, **data):
    return Model.relaxation_of(sk.Problem(c, **data))


def optimum(x, y, z):
    return Answer("optimal", 0, *(np.array(vector, float) for vector in (x, y, z)))


COVER = model([1, 2], A=[[1, 1]], row_lower=1, lower=0)
CLASH = model([0], A=[[1], [1]], row_lower=[2, None], row_upper=[None, 1])
ENDLESS = model([-1, 0], A=[[1, -1]], row_upper=1, lower=0)


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [
        (optimum([1, 0], [1], [0, 1]), "solved"),
        (optimum([1 - 2e-5, 0], [1], [0, 1]), "loose"),
        (optimum([0, 0.5], [1], [0, 1]), "wrong"),  # only the row is missed
        (optimum([1, 0], [1], [0, 0]), "wrong"),  # only stationarity
        (optimum([0, 1], [1], [0, 1]), "wrong"),  # only the gap
        (optimum([0, 1], [2], [-1, 0]), "wrong"),  # a multiplier on a bound that is not there
        (optimum([np.nan, 0], [1], [0, 1]), "wrong"),
        (optimum([1e308, 1e308], [1], [0, 1]), "wrong"),
        (optimum([1], [1], [0, 1]), "wrong"),
        (Answer("optimal"), "wrong"),
        (Answer("iteration_limit"), "failed"),
    ],
)
def test_an_optimum_is_judged_on_its_residuals(answer, verdict):
    assert judge(examine(COVER, answer), None) == verdict


def test_a_large_row_does_not_hide_a_small_one():
    rows = model([0, 0], A=np.eye(2), row_lower=[1e12, 1])
    assert examine(rows, optimum([1e12, 0], [0, 0], [0, 0])).primal == 1


def test_a_maximum_is_reported_in_its_own_sense():
    hill = model([2], Q=[[-2]], offset=3, maximize=True)
    evidence = examine(hill, optimum([1], [], [0]))
    assert (evidence.error, evidence.objective) == (0, 4)


@pytest.mark.parametrize(("value", "verdict"), [(1, "solved"), (1.00002, "loose"), (1.1, "wrong")])
def test_the_reference_value_must_be_met(value, verdict):
    evidence = examine(COVER, optimum([1, 0], [1], [0, 1]))
    assert judge(evidence, Reference("optimal", value)) == verdict


@pytest.mark.parametrize(
    ("problem", "status", "x", "certificate", "verdict"),
    [
        (CLASH, "infeasible", None, [1, -1], "solved"),
        (CLASH, "infeasible", None, [-1, 1], "unproven"),
        (CLASH, "infeasible", None, [1, 0], "unproven"),
        (CLASH, "infeasible", None, None, "unproven"),
        (model([0], lower=2, upper=1), "infeasible", None, None, "solved"),
        (ENDLESS, "unbounded", [0, 0], [1, 1], "solved"),
        (ENDLESS, "unbounded", [0, 0], [1, 0], "unproven"),
        (ENDLESS, "unbounded", [0, 0], [0, 1], "unproven"),
        (ENDLESS, "unbounded", [5, 0], [1, 1], "unproven"),
        (model([-1], Q=[[1]]), "unbounded", [0], [1], "unproven"),
    ],
)
def test_a_promised_certificate_must_hold(problem, status, x, certificate, verdict):
    x, certificate = (v and np.array(v, float) for v in (x, certificate))
    answer = Answer(status, x=x, certificate=certificate)
    assert judge(examine(problem, answer, needs_certificate=True), Reference(status)) == verdict


@pytest.mark.parametrize(
    ("claim", "known", "verdict"),
    [
        ("infeasible", None, "unproven"),
        ("infeasible", "infeasible", "solved"),
        ("infeasible", "optimal", "wrong"),
        ("unbounded", "infeasible", "wrong"),
        ("dual_infeasible", "unbounded", "solved"),
        ("dual_infeasible", "infeasible", "unproven"),
        ("dual_infeasible", "optimal", "wrong"),
    ],
)
def test_a_bare_claim_is_held_against_what_is_known(claim, known, verdict):
    assert judge(Evidence(claim), known and Reference(known)) == verdict


def test_only_verified_answers_that_agree_stand_in_for_a_reference():
    verified, bare = Evidence("optimal", 1e-9), Evidence("infeasible")
    assert proven_by([verified, bare], 1e-6) == Reference("optimal")
    assert proven_by([bare], 1e-6) is None
    assert proven_by([verified, Evidence("infeasible", 0.0)], 1e-6) is None
