"""Other solvers' test files read as HiGHS reads them, differ by a rule, or are refused by name."""

import shutil

import pytest

import solverkit as sk
from tests.formats.comparing import assert_same, quietly, read_with_highs
from tests.support import CORPUS, INF, needs_corpus

FOLDER = CORPUS / "formats"
FILES = sorted(path for path in FOLDER.glob("*/*") if path.suffix in (".mps", ".qps", ".lp"))
REFUSED = {
    **dict.fromkeys(("qcqp.lp", "tricky_quadratic.lp"), "not convex"),
    "model1_tricky.lp": "special ordered sets",
    **dict.fromkeys(("semi-continuous.lp", "semi-continuous.mps", "semi-integer.lp"), "semi-cont"),
    "semi-integer.mps": "semi-integer",
    "model1.lp": "special ordered sets",
    "warnings.mps": "not declared",
}
# What our rule gives, where HiGHS has another.
DIFFERENT = {
    "comment.mps": lambda p: sk.solve(p).objective == pytest.approx(-4),  # as its first line says
    "silly-names.mps": lambda p: p.column_names == ("C0", "OBJSENSE", "RANGES", "RHS", "C1"),
    "duplicate_coefficient.mps": lambda p: p.A[0, 0] == 2,
    "stacked_data.mps": lambda p: p.c.tolist() == [1, 1, 1],
    "milp.mps": lambda p: p.lower[5] == -INF and p.upper[5] < 0,
    "rim_bnd.qps": lambda p: p.upper.tolist() == [20, INF],
    "rim_obj.qps": lambda p: (*p.c, p.offset) == (1.5, -2.1, 4.1),
}


@needs_corpus
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_file(tmp_path, path):
    if path.name in REFUSED:
        with pytest.raises(sk.FormatError, match=REFUSED[path.name]):
            sk.read(path)
    elif path.name in DIFFERENT:
        assert DIFFERENT[path.name](quietly(sk.read, path))
    else:
        copy = shutil.copy(path, tmp_path / path.name.replace(".qps", ".mps"))
        assert_same(quietly(sk.read, path), read_with_highs(copy))
