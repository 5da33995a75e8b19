"""Public models read to the same arrays as HiGHS reads them to."""

import gzip
from pathlib import Path

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import solverkit as sk

CORPUS = Path(__file__).resolve().parents[3] / "shared" / "corpus"
# Between them: spaces in names, no set names, a constant, ranges, most bound types, Q.
MODELS = [
    *(
        f"netlib/{name}.mps.gz"
        for name in ("afiro", "blend", "boeing1", "e226", "forplan", "pilot4")
    ),
    *(f"maros-meszaros/{name}.qps.gz" for name in ("dpklo1", "dual1", "hs118", "qforplan")),
    "netlib-infeas/galenet.mps.gz",
    "kennington/ken-07.mps.gz",
]

pytestmark = pytest.mark.skipif(not CORPUS.is_dir(), reason=f"no public models in {CORPUS}")


def read_with_highs(path, scratch):
    plain = scratch / "model.mps"
    plain.write_bytes(gzip.decompress(path.read_bytes()))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    # Its free-form reader takes a set that is named like a row for that row.
    highs.setOptionValue("mps_parser_type_free", "dpklo1" not in path.name)
    assert highs.readModel(str(plain)) != highspy.HighsStatus.kError
    return highs.getModel()


def as_sparse(matrix, shape):
    return sp.csc_array((matrix.value_, matrix.index_, matrix.start_), shape=shape)


@pytest.mark.parametrize("name", MODELS)
def test_same_as_highs(tmp_path, name):
    problem, model = sk.read(CORPUS / name), read_with_highs(CORPUS / name, tmp_path)
    lp = model.lp_
    np.testing.assert_array_equal(problem.c, lp.col_cost_)
    np.testing.assert_array_equal(problem.lower, lp.col_lower_)
    np.testing.assert_array_equal(problem.upper, lp.col_upper_)
    np.testing.assert_array_equal(problem.row_lower, lp.row_lower_)
    np.testing.assert_array_equal(problem.row_upper, lp.row_upper_)
    assert problem.offset == lp.offset_
    assert (problem.A - as_sparse(lp.a_matrix_, problem.A.shape)).nnz == 0
    assert bool(problem.Q.nnz) == bool(model.hessian_.dim_)
    if problem.Q.nnz:
        assert (sp.tril(problem.Q) - as_sparse(model.hessian_, problem.Q.shape)).nnz == 0
