"""Reads files in CPLEX's LP format. docs/formats.md states the rules."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from solverkit.formats._lp_statements import LOWER, UPPER, Statements
from solverkit.formats._names import NameTable
from solverkit.formats.document import Document, Words
from solverkit.formats.entries import Entries, is_repeat
from solverkit.formats.lp_sections import read_sections
from solverkit.formats.mps_bounds import Given, default_lower
from solverkit.formats.naming import unused
from solverkit.model.arrays import Indices, Mask, Matrix, Vector, submatrix
from solverkit.model.inputs import INFINITE_BOUND

TITLE = re.compile(rb"^\\ ?Problem name: *(.*)", re.MULTILINE)
TITLE_WITHIN = 1024  # bytes from the top


def parse_lp(document: Document) -> dict[str, Any]:
    """The arguments of `Problem`."""
    statements, maximize = read_sections(document)
    m, n = statements.rows, len(statements.columns)
    rows, columns, numbers, written = statements.terms.fields()
    for limit, count in (("max_rows", m), ("max_columns", n), ("max_entries", len(rows))):
        document.require_within(limit, count)

    values = _coefficients(document, numbers, written != 0)
    terms = Entries(rows.astype(np.int32), columns.astype(np.int32), values, np.abs(numbers))
    is_constant = terms.columns < 0
    constants = np.bincount(rows[is_constant], values[is_constant], m + 1).astype(np.float64)
    if is_constant.any():
        terms = terms.where(~is_constant)
    is_cost = terms.rows == 0
    whole = terms.summed(document, (m + 1, n), "matrix or cost")
    row_lower, row_upper = _row_bounds(document, statements, constants)
    lower, upper, integer = _column_bounds(document, statements)
    title = TITLE.search(document.text[:TITLE_WITHIN])
    arguments = {
        "c": np.bincount(terms.columns[is_cost], terms.values[is_cost], n),
        "Q": None,
        "offset": float(constants[0]),
        "A": submatrix(whole, np.arange(m + 1) > 0, np.ones(n, bool)),
        "row_lower": row_lower,
        "row_upper": row_upper,
        "lower": lower,
        "upper": upper,
        "maximize": maximize,
        "name": title[1].decode(errors="ignore").strip() if title else "",
        "row_names": _row_names(document, statements),
        "column_names": statements.columns.names(),
        "integer": integer,
    }
    has_products = statements.products.fields().size
    return _with_products(document, statements, arguments) if has_products else arguments


def _coefficients(document: Document, numbers: Words, written: Mask) -> Vector:
    values = np.ones(len(numbers))
    values[written] = document.coefficients(np.abs(numbers[written]))
    return np.where(numbers < 0, -values, values)


def _products(document: Document, statements: Statements) -> tuple[Indices, Entries]:
    """The row of each term in brackets, and the terms as they would be in [ ... ] / 2."""
    left, right, numbers, written = statements.products.fields()
    rows, counts, openings, halved = statements.brackets.fields()
    what = "brackets without / 2 are taken at face value, where some solvers halve them"
    document.warn(openings[(halved == 0) & (counts > 0) & (rows == 0)], what)
    values = np.where(halved, 1.0, 2.0).repeat(counts) * _coefficients(
        document, numbers, written != 0
    )
    products = Entries(left.astype(np.int32), right.astype(np.int32), values, np.abs(numbers))
    return rows.repeat(counts).astype(np.int32), products


def _hessian(document: Document, terms: Entries, n: int) -> Matrix:
    """In [ ... ] / 2, the coefficient of x^2 is Q[x, x], and that of x * y is 2 Q[x, y]."""
    is_square = terms.rows == terms.columns
    entries = replace(terms, values=np.where(is_square, terms.values, terms.values / 2))
    matrix = entries.summed(document, (n, n), "quadratic")
    return matrix + entries.where(~is_square).mirrored().matrix((n, n))


def _with_products(
    document: Document, statements: Statements, arguments: dict[str, Any]
) -> dict[str, Any]:
    rows, terms = _products(document, statements)
    if (rows == 0).any():
        arguments["Q"] = _hessian(document, terms.where(rows == 0), len(statements.columns))
    if not rows.any():
        return arguments
    from solverkit.formats.quadratic_rows import with_quadratic_rows

    terms = replace(terms, values=terms.values / 2).where(rows > 0)
    return with_quadratic_rows(document, arguments, rows[rows > 0] - 1, terms)


def _sides(
    document: Document, kind: str, size: int, indices: Any, sides: Any, numbers: Words, free: Mask
) -> tuple[Given, Given]:
    """The last lower and the last upper limit on each row or column."""
    words, values = np.abs(numbers), np.zeros(len(numbers))
    values[~free] = np.sign(numbers[~free]) * document.numbers(words[~free]) + 0.0
    lows, highs = sides & LOWER != 0, sides & UPPER != 0
    impossible = (lows & (values >= INFINITE_BOUND)) | (highs & (values <= -INFINITE_BOUND))
    document.refuse(words, impossible, lambda _: f"no value can meet this {kind}'s infinite bound")
    return (
        Given.last(indices[lows], np.where(free, -np.inf, values)[lows], words[lows], size),
        Given.last(indices[highs], np.where(free, np.inf, values)[highs], words[highs], size),
    )


def _row_bounds(
    document: Document, statements: Statements, constants: Vector
) -> tuple[Vector, Vector]:
    rows, sides, numbers, _ = statements.row_limits.fields()
    none = np.zeros(len(rows), bool)
    below, above = _sides(document, "row", len(constants), rows, sides, numbers, none)
    has_lower = below.mask & (below.values > -INFINITE_BOUND)
    has_upper = above.mask & (above.values < INFINITE_BOUND)
    return (
        np.where(has_lower, below.values - constants, -np.inf)[1:],
        np.where(has_upper, above.values - constants, np.inf)[1:],
    )


def _column_bounds(document: Document, statements: Statements) -> tuple[Vector, Vector, Mask]:
    n = len(statements.columns)
    columns, sides, numbers, free = statements.bounds.fields()
    below, above = _sides(document, "column", n, columns, sides, numbers, free != 0)
    repeats = is_repeat(columns * (LOWER + UPPER + 1) + sides)
    document.warn(np.abs(numbers[repeats]), "a bound is given again, and the last is used")
    lower = default_lower(document, below, above)
    upper = np.where(above.mask, above.values, np.inf)

    marked, is_binary = statements.integers.fields()[:2]
    integer, binary = np.zeros(n, bool), marked[is_binary != 0]
    integer[marked] = True
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    return lower, upper, integer


def _row_names(document: Document, statements: Statements) -> list[str]:
    """A row without a label is named after its position: c1, c2, ..."""
    rows, words = statements.labels.fields()[:2]
    table = NameTable(document.text)
    repeated = table.add(words) != np.arange(len(words))
    document.refuse(words, repeated, "row {} is declared twice".format)
    if len(rows) == statements.rows:
        return table.names()
    labels = dict(zip(rows.tolist(), table.names(), strict=True))
    taken = set(labels.values())
    return [labels.get(i) or unused(f"c{i}", taken) for i in range(1, statements.rows + 1)]
