"""Reads MPS and QPS files, in free form or fixed columns. docs/formats.md states the rules."""

from __future__ import annotations

import re
from itertools import compress
from typing import Any

from solverkit.formats.document import Document, quoted
from solverkit.formats.mps_bounds import read_column_bounds, read_row_bounds
from solverkit.formats.mps_hessian import read_hessian
from solverkit.formats.mps_matrix import read_columns, read_rows
from solverkit.formats.mps_sections import MpsFile, find_sections
from solverkit.model.errors import FormatError

SENSE = re.compile(r"(MIN|MAX)(IMI[SZ]E)?", re.IGNORECASE | re.ASCII)
# PuLP records the sense in this comment and nowhere else.
MAXIMIZE_COMMENT = re.compile(rb"\s*\*[ \t]*SENSE[ \t]*:[ \t]*MAX", re.IGNORECASE)


def parse_mps(document: Document) -> dict[str, Any]:
    """The arguments of `Problem`.

    Free form reads a fixed file too, unless a name holds a space or is left blank. Either puts
    the wrong number of fields on a line, so fixed columns are tried only if free form fails.
    """
    sections = find_sections(document)
    errors = []
    for fixed in (False, True):
        try:
            return _model(MpsFile(document, sections, fixed))
        except FormatError as error:
            errors.append(error.with_traceback(None))
            document.warnings.clear()
    # The reading that got further is the one that the author meant.
    raise max(errors, key=lambda error: error.line or 0)


def _model(mps: MpsFile) -> dict[str, Any]:
    maximize = _maximizes(mps)
    rows = read_rows(mps)
    columns = read_columns(mps, rows)
    row_lower, row_upper, offset = read_row_bounds(mps, rows)
    lower, upper, integer = read_column_bounds(mps, columns)
    for keyword in ("ROWS", "COLUMNS"):
        if not mps.named(keyword):
            raise FormatError(f"there is no {keyword} section", mps.document.file)
    arguments = {
        "c": columns.costs,
        "Q": read_hessian(mps, rows, columns.table),
        "offset": offset,
        "A": columns.matrix,
        "row_lower": row_lower,
        "row_upper": row_upper,
        "lower": lower,
        "upper": upper,
        "maximize": maximize,
        "name": _name(mps),
        "row_names": list(compress(rows.names, rows.is_constraint.tolist())),
        "column_names": columns.table.names(),
        "integer": integer,
    }
    if not mps.named("QCMATRIX", "QSECTION", "CSECTION"):
        return arguments
    from solverkit.formats.mps_cones import with_cones

    return with_cones(arguments, mps, rows, columns.table)


def _name(mps: MpsFile) -> str:
    """What follows a wide gap on the NAME line is a description."""
    titles = [section.argument for section in mps.named("NAME")]
    return re.split(r"\t| {2}", titles[0], maxsplit=1)[0] if titles else ""


def _maximizes(mps: MpsFile) -> bool:
    document = mps.document
    if setting := mps.setting("OBJSENSE"):
        sense, heading = setting
        if not SENSE.fullmatch(sense):
            raise document.error(heading, f"OBJSENSE is {quoted(sense)}, but must be MIN or MAX")
        return sense.upper().startswith("MAX")
    if comment := MAXIMIZE_COMMENT.match(document.text):
        what = "a *SENSE comment makes this a maximisation; other solvers need OBJSENSE MAX"
        document.warn_at(document.line_at(comment.end()), what)
    return comment is not None
