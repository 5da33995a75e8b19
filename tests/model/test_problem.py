import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import solverkit as sk
from tests.support import INF

A = np.array([[1.0, 2.0], [0.0, 3.0]])


def test_defaults_are_no_rows_and_no_bounds():
    problem = sk.Problem([1, 2])
    assert (problem.A.shape, problem.Q.shape, problem.Q.nnz) == ((0, 2), (2, 2), 0)
    assert problem.lower.tolist() == [-INF, -INF]
    assert problem.upper.tolist() == [INF, INF]


def test_scalars_broadcast_and_huge_or_missing_bounds_are_infinite():
    problem = sk.Problem([1, 2], A=A, row_lower=3, lower=[-1e20, None], upper=[1e30, 9e19])
    assert problem.row_lower.tolist() == [3, 3]
    assert problem.lower.tolist() == [-INF, -INF]
    assert problem.upper.tolist() == [INF, 9e19]


@pytest.mark.parametrize(
    "kind",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda a: a.astype(np.float32),
        lambda a: sp.csr_array(a.astype(np.int8)),
        *(sp.csc_matrix, sp.csr_array, sp.coo_array, sp.lil_array, sp.dok_array),
        *(sp.dia_array, sp.bsr_array),
    ],
)
def test_any_matrix_is_held_as_a_canonical_csc_array(kind):
    held = sk.Problem([1, 2], A=kind(A)).A
    assert isinstance(held, sp.csc_array)
    assert (held.dtype, held.indices.dtype, held.nnz) == (np.float64, np.int32, 3)
    assert np.array_equal(held.toarray(), A)


def test_inputs_are_neither_altered_nor_shared():
    c, rows = np.ones(1), np.array([1, 0, 1], np.int64)
    untidy = sp.csc_array((np.array([1.0, 2, 3]), rows, np.array([0, 3], np.int64)), shape=(2, 1))
    problem = sk.Problem(c, A=untidy)
    assert untidy.indices.tolist() == [1, 0, 1]
    c[0], untidy.data[:] = 7, 7
    assert problem.c.tolist() == [1]
    assert problem.A.toarray().tolist() == [[2], [4]]


@pytest.mark.parametrize(
    "clone", [lambda p: p, copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))]
)
def test_a_problem_is_immutable(clone):
    problem = clone(sk.Problem([1, 2], A=A))
    with pytest.raises(AttributeError):
        problem.offset = 1
    for array in (problem.c, problem.lower, problem.A.data, problem.A.indices):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"c": [1, np.nan]}, r"c\[1\] is nan"),
        ({"c": [INF, 0]}, r"c\[0\] is inf"),
        ({"c": [1, 2j]}, r"c\[1\] is complex"),
        ({"c": ["1", "2"]}, "c must hold real numbers"),
        ({"c": A}, r"c has shape \(2, 2\)"),
        ({"A": [[1, 2], [3]]}, "A is not an array"),
        ({"A": [[1, 2, 3]]}, r"A has shape \(1, 3\), but needs 2 columns"),
        ({"A": [[1, 2], [np.nan, 0]]}, r"A\[1, 0\] is nan"),
        ({"A": sp.csr_array([[0, 1j]])}, r"A\[0, 1\] is complex"),
        ({"A": A, "row_upper": [1, 2, 3]}, "row_upper has 3 entries, but needs 2"),
        ({"row_lower": [1]}, "row_lower has 1 entries, but needs 0"),
        ({"lower": [0, np.nan]}, r"lower\[1\] is nan"),
        ({"lower": [0, INF]}, r"lower\[1\] is inf"),
        ({"upper": np.ma.array([0, 1], mask=[0, 1])}, "upper has masked entries"),
        ({"offset": np.nan}, "offset is nan"),
        ({"maximize": "no"}, "maximize is 'no'"),
        ({"integer": [0, 2]}, r"integer\[1\] is 2"),
        ({"column_names": ["x", "x"]}, r"column_names\[1\] is 'x', as is column_names\[0\]"),
        ({"Q": [[1, 0]]}, r"Q has shape \(1, 2\)"),
        ({"Q": [[2, 1], [0, 2]]}, r"not symmetric: Q\[., .\] is .* not one triangle"),
        ({"Q": [[1, 0], [0, -1e-6]]}, r"not convex.*Q\[1, 1\] is -1e-06"),
        ({"Q": [[1e15, 0], [0, -1]]}, r"not convex.*Q\[1, 1\] is -1"),
        ({"Q": [[1, 1.001], [1.001, 1]]}, r"not convex.*Q\[1, 0\] is 1.001"),
        ({"Q": [[1, 1e-3], [1e-3, 0]]}, r"not convex.*Q\[., .\] is 0.001"),
        ({"Q": np.eye(2), "maximize": True}, r"negative semidefinite.*Q\[0, 0\]"),
        ({"c": [0, 0, 0], "Q": 1.6 * np.eye(3) - 0.6}, r"not convex.*Q\[2, 2\]"),
    ],
)
def test_bad_data_is_named(data, message):
    with pytest.raises(sk.InputError, match=message):
        sk.Problem(**{"c": [1, 2]} | data)


@pytest.mark.parametrize("kind", [sp.csc_array, sp.csr_array])
@pytest.mark.parametrize(("part", "value"), [("indices", 5), ("indices", -1), ("indptr", 9)])
def test_a_corrupt_structure_is_refused(kind, part, value):
    matrix = kind(A)
    getattr(matrix, part)[1] = value
    with pytest.raises(sk.InputError, match="A has a corrupt"):
        sk.Problem([1, 2], A=matrix)


@pytest.mark.parametrize("order", [30, 300])
def test_a_singular_hessian_rounded_to_six_digits_is_accepted(order):
    root = np.random.default_rng(0).normal(size=(3, order))
    Q = np.vectorize(lambda entry: float(f"{entry:.6g}"))(root.T @ root)
    assert np.linalg.eigvalsh(Q)[0] < 0
    problem = sk.Problem(np.ones(order), Q=Q, lower=0, upper=1)
    assert sk.solve(problem).objective == pytest.approx(0, abs=1e-7)


def test_a_large_indefinite_hessian_is_refused_before_any_iteration():
    Q = sp.diags_array([0.51, 1.0, 0.51], offsets=[-1, 0, 1], shape=(1000, 1000))
    with pytest.raises(sk.InputError, match=r"not convex.*Q\[\d+, \d+\]"):
        sk.solve(sk.Problem(np.zeros(1000), Q=Q, lower=0, upper=1), callback=pytest.fail)


def test_asymmetry_from_rounding_is_averaged():
    Q = sk.Problem([1, 2], Q=[[2, 1 + 1e-14], [1, 2]]).Q
    assert Q[0, 1] == Q[1, 0]


def test_the_proof_of_convexity_keeps_to_the_memory_limit():
    Q = sp.diags_array([1.0, -4, 6.1, -4, 1], offsets=range(-2, 3), shape=(1000, 1000))
    with pytest.raises(MemoryError, match="proving that Q is convex needs"):
        sk.solve(sk.Problem(np.zeros(1000), Q=Q), memory_limit=1000)
