import numpy as np
import pytest
import scipy.sparse as sp

import solverkit as sk

DENSE = np.array([[1.0, 0, 2], [0, 3, 4]])
FORMATS = ["csc", "csr", "coo", "bsr", "dia", "dok", "lil"]
PROBLEM = sk.Problem([1, 2, 3], A=DENSE, row_lower=1, lower=0, column_names=["a", "b", "c"])


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("dtype", [np.int8, np.float32, np.float64])
def test_every_sparse_format_as_matrix_and_vector(kind, dtype):
    def sparse(dense):
        return sp.coo_matrix(dense, dtype=dtype).asformat(kind)

    problem = sk.Problem(sparse([[1], [0], [3]]), A=sparse(DENSE), Q=sparse((3, 3)))
    assert (problem.c.tolist(), problem.A.toarray().tolist()) == ([1, 0, 3], DENSE.tolist())


def test_duplicates_in_any_order_with_wide_indices():
    indices, indptr = np.array([1, 0, 1], np.int64), np.array([0, 3], np.int64)
    A = sp.csc_array((np.array([100, 1, 100], np.int8), indices, indptr), shape=(2, 1))
    assert sk.Problem([1], A=A).A.toarray().tolist() == [[1], [200]]


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "form",
    [
        lambda v: np.repeat(v, 2)[::2],
        lambda v: np.broadcast_to(v, (1, len(v))),
        lambda v: np.matrix(v).T,
        lambda v: v.astype(">f8"),
        lambda v: sp.coo_array(v),
    ],
)
def test_points_in_any_form(form):
    result = sk.solve(PROBLEM)
    point = [form(vector) for vector in (result.x, result.y, result.z)]
    assert sk.check(PROBLEM, *point).optimal
    assert sk.to_basic(PROBLEM, *point).basis is not None
    assert sk.dependent_rows(DENSE, point[1]).consistent


CORRUPTIONS = [
    ("csc", lambda A: A.indices.fill(10**9)),
    ("csc", lambda A: setattr(A, "data", A.data[:1])),
    ("csc", lambda A: setattr(A, "indices", A.indices + 0.5)),
    ("csr", lambda A: A.indices.fill(-1)),
    ("csr", lambda A: A.indptr.put(-1, 10**9)),
    ("csr", lambda A: setattr(A, "indices", A.indices.astype(np.int64) + 2**32)),
    ("coo", lambda A: A.col.fill(10**9)),
    ("coo", lambda A: setattr(A, "data", A.data[:1])),
    ("bsr", lambda A: A.indices.fill(10**6)),
    ("bsr", lambda A: setattr(A, "data", np.ones((len(A.data), 1, 2)))),
    ("dia", lambda A: setattr(A, "offsets", A.offsets[:1])),
    ("lil", lambda A: A.data[0].extend([1.0] * 1000)),
    ("lil", lambda A: A.rows[0].__setitem__(0, 10**9)),
    ("dok", lambda A: A._dict.update({(7, 7): 1.0})),
]


@pytest.mark.parametrize(("kind", "corrupt"), CORRUPTIONS)
def test_a_corrupt_structure_is_refused_wherever_it_is_passed(kind, corrupt):
    row = sp.coo_array([[1.0, 2, 3]]).asformat(kind)
    corrupt(row)
    for call in (
        lambda: sk.Problem([1, 2, 3], A=row),
        lambda: sk.Problem(row),
        lambda: sk.check(PROBLEM, row),
        lambda: sk.to_basic(PROBLEM, row, [0, 0]),
        lambda: sk.dependent_rows(row),
    ):
        with pytest.raises(sk.InputError, match=f"corrupt {kind} structure"):
            call()


@pytest.mark.parametrize("dtype", ["float32", "Int64", "Float64", "object", "Sparse[int]"])
def test_pandas_data_and_its_labels(pd, dtype):
    A = pd.DataFrame(DENSE.astype(int), index=["r", "s"], columns=list("abc")).astype(dtype)
    problem = sk.Problem(A.loc["r"], A=A, row_upper=A[["c"]], lower=pd.Series([0, 0, 0]))
    assert (problem.A.toarray().tolist(), problem.row_upper.tolist()) == (DENSE.tolist(), [2, 4])
    assert (problem.row_names, problem.column_names) == (("r", "s"), ("a", "b", "c"))


def test_names_in_any_form(pd):
    names = np.array(["a", "b"])
    for form in (pd.Index, pd.Series, pd.DataFrame, np.vstack, lambda v: v.astype(bytes)):
        assert sk.Problem([1, 2], column_names=form(names)).column_names == ("a", "b")
    with pytest.raises(sk.InputError, match="no order"):
        sk.Problem([1, 2], column_names={"a", "b"})


def test_a_missing_entry_is_refused_with_its_place(pd):
    with pytest.raises(sk.InputError, match=r"A\[1, 0\] is nan"):
        sk.Problem([1, 2], A=pd.DataFrame([[1, 2], [None, 3]], dtype="Int64"))


def test_labels_in_another_order_are_refused(pd):
    A = pd.DataFrame(DENSE, index=["r", "s"], columns=list("abc"))
    c, b, plain = A.loc["r"], A["a"], pd.Series([3, 1, 2])
    for call in (
        lambda: sk.Problem(c[::-1], A=A),
        lambda: sk.Problem([1, 2, 3], A=[c, c[::-1]]),
        lambda: sk.Problem(c, A=A, row_lower=b[::-1]),
        lambda: sk.Problem(c, column_names=["b", "a", "d"]),
        lambda: sk.Problem(plain, upper=plain.sort_values()),
        lambda: sk.Problem(c, Q=pd.DataFrame(np.eye(3), index=list("cba"), columns=list("abc"))),
        lambda: sk.check(sk.Problem(c), c[::-1]),
        lambda: sk.check(sk.Problem(plain), plain.sort_values()),
        lambda: sk.to_basic(PROBLEM, c[::-1], [0, 0]),
        lambda: sk.dependent_rows(A, b[::-1]),
    ):
        with pytest.raises(sk.InputError, match="reindex"):
            call()
    assert sk.Problem(plain, column_names=["1", "2", "3"]).c.tolist() == [3, 1, 2]
