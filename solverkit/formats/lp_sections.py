"""The sections of an LP file, and the order in which they may come."""

from __future__ import annotations

import re

from solverkit.formats._lp_statements import Statements, Unexpected
from solverkit.formats._words import span
from solverkit.formats.document import Document, quoted
from solverkit.model.errors import FormatError

MINIMIZE = ("MIN", "MINIMIZE", "MINIMISE", "MINIMUM")
MAXIMIZE = ("MAX", "MAXIMIZE", "MAXIMISE", "MAXIMUM")
CONSTRAINTS = ("SUBJECT", "SUCH", "ST", "S.T.", "ST.")
BOUNDS = ("BOUND", "BOUNDS")
GENERALS = ("GEN", "GENERAL", "GENERALS", "INTEGER", "INTEGERS")
BINARIES = ("BIN", "BINARY", "BINARIES")
UNSUPPORTED = {
    "SEMI": "semi-continuous variables",
    "SEMIS": "semi-continuous variables",
    "SOS": "special ordered sets (SOS)",
    "LAZY": "lazy constraints",
    "USER": "user cuts",
    "PWL": "piecewise-linear constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "GENCONS": "general constraints",
    "SCENARIO": "multiple scenarios",
}
# The first word of each heading, and its second if it has one.
HEADINGS = dict.fromkeys(
    (*MINIMIZE, *MAXIMIZE, *CONSTRAINTS, *BOUNDS, *GENERALS, *BINARIES, *UNSUPPORTED, "END"), ""
) | {"SUBJECT": "TO", "SUCH": "THAT", "LAZY": "CONSTRAINTS", "USER": "CUTS"}
LP_SOLVE_OPENING = re.compile(rb"\s*(/[*/]|(min|max)(imi[sz]e)?:)", re.IGNORECASE)
# Headings whose further words would otherwise be taken for names.
LONGER_HEADINGS = {
    "multiple objectives": re.compile(rb"[ \t]+multi-objectives\b", re.IGNORECASE),
    "general constraints": re.compile(rb"[ \t]+constraints[ \t]*\n", re.IGNORECASE),
}
SEMI_ENDING = re.compile(rb"-(continuous|integers?)\b", re.IGNORECASE)


def read_sections(document: Document) -> tuple[Statements, bool]:
    """What the file states, and whether it maximises."""
    if opening := LP_SOLVE_OPENING.match(document.text):
        cause = "this looks like lp_solve's LP format, not CPLEX's: save the model as MPS"
        raise FormatError(cause, document.file, document.line_at(opening.end()))
    statements = Statements(document.text, HEADINGS)
    try:
        return statements, _read_all(document, statements)
    except Unexpected as error:
        word, cause = error.args
        raise document.error(word, cause.format(quoted(document.spelling(word)))) from None


def _read_all(document: Document, statements: Statements) -> bool:
    word, keyword = _heading(document, statements)
    maximize = keyword in MAXIMIZE
    if not keyword:
        raise FormatError("the file is empty, or holds only comments", document.file)
    if keyword in MINIMIZE or maximize:
        statements.read_objective()
        word, keyword = _heading(document, statements)
    elif keyword not in CONSTRAINTS:
        raise Unexpected(word, "an LP file opens with Minimize or Maximize, not {}")
    while keyword != "END":
        if not keyword:
            raise Unexpected(word, "there is no End: the file may be cut short")
        if keyword in CONSTRAINTS:
            statements.read_constraints()
        elif keyword in BOUNDS:
            statements.read_bounds()
        elif keyword in GENERALS or keyword in BINARIES:
            statements.read_integers(keyword in BINARIES)
        elif keyword not in UNSUPPORTED:
            raise Unexpected(word, "{} begins an objective, but there may be only one, at the top")
        elif not statements.at_section_end():
            raise Unexpected(word, f"{UNSUPPORTED[keyword]} are not supported")
        word, keyword = _heading(document, statements)
    word, spelling = statements.upcoming()
    if spelling:
        raise Unexpected(word, "{} comes after End: a file holds one model, with End last")
    return maximize


def _heading(document: Document, statements: Statements) -> tuple[int, str]:
    word, keyword = statements.heading()
    stop = span(word)[1]
    for feature, ending in LONGER_HEADINGS.items():
        if keyword not in UNSUPPORTED and ending.match(document.text, stop):
            raise Unexpected(word, f"{feature} are not supported")
    if keyword == "SEMI" and (rest := SEMI_ENDING.match(document.text, stop)):
        statements.skip_to(rest.end())
    return word, keyword
