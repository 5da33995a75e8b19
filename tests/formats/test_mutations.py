"""A damaged file gives a Problem or a FormatError; one that is only re-saved, the same Problem."""

import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import solverkit as sk
from tests.formats.comparing import assert_same, quietly

MPS = """NAME café
OBJSENSE
    MAX
ROWS
 N  coût
 L  größe
 E  r
 L  ball
COLUMNS
    M         'MARKER'                 'INTORG'
    año       coût      2              größe     3
    M         'MARKER'                 'INTEND'
    y         r         1.5            größe     -1
    ~range_1  r         -1
RHS
    b         größe     4              coût      1
RANGES
    b         größe     2.00000000000000000000000000001
BOUNDS
 UP b         año       9
 FR b         y
QUADOBJ
    y         y         -2
QCMATRIX ball
    y         y         1
    y         año       1
    año       y         1
    año       año       2
CSECTION k 0 RQUAD
    año
    y
ENDATA
"""
LP = """\\Problem name: café
Maximize
 coût: 2 año - 1 + [ -2 y^2 + año * y - año ^ 2 ] / 2
Subject To
 größe: 2 <= 3 año - y <= 4
 1.5 y - ~range_1 = 0
 [ y^2 + 2 y * año + 2 año^2 ] + y <= 9
 [ y^2 - s * t ] <= 0
Bounds
 -inf <= año <= 9
 y free
General
 año
End
"""
PIECES = [
    *(word.encode() for word in (MPS + LP).split()),
    *b"1e999 1e308 nan -inf 1e-999 : :: -> * $ \\ / , { } 0 S1 semi bin SOS QMATRIX".split(),
    *(b"", b" ", b"\n", b"\r", b"\0", b"\xff", b"\xe2"),
]
edits = st.tuples(st.integers(0, len(MPS)), st.integers(0, 12), st.sampled_from(PIECES))
samples = pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])


@samples
@settings(deadline=None, max_examples=300)
@given(changes=st.lists(edits, min_size=1, max_size=4))
def test_mutated(text, changes):
    content = bytearray(text.encode())
    for place, length, piece in changes:
        start = place % len(content)
        content[start : start + length] = piece
    try:
        outcome = quietly(sk.read, io.BytesIO(content))
    except sk.FormatError as error:
        outcome = error
    assert isinstance(outcome, sk.Problem) or 1 <= (outcome.line or 1) <= len(content)


@samples
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_resaved(text, encoding, ending):
    problem = sk.read(io.BytesIO(text.replace("\n", ending).encode(encoding)))
    assert_same(problem, sk.read(io.StringIO(text)))
    assert (problem.name, problem.row_names[0], problem.column_names[0]) == ("café", "größe", "año")
