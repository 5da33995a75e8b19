"""Tables for notebooks. Names come from files, so all text is escaped, and only here."""

from __future__ import annotations

from collections.abc import Sequence

from solverkit.model.wording import legible, shortened

LONGEST_CELL = 400
_LEFT = ' style="text-align: left"'


def grid(lines: Sequence[Sequence[str]], footnote: str = "") -> str:
    """The first line is the header, and the first column holds names."""
    (corner, *titles), *body = lines
    header = _cell("th", corner, _LEFT) + "".join(_cell("th", title) for title in titles)
    rows = [
        _cell("th", name, _LEFT) + "".join(_cell("td", text) for text in cells)
        for name, *cells in body
    ]
    if footnote:
        rows.append(_cell("td", footnote, f' colspan="{len(lines[0])}"{_LEFT}'))
    return f"<table><thead>{_rows([header])}</thead><tbody>{_rows(rows)}</tbody></table>"


def facts(texts: dict[str, str]) -> str:
    rows = [_cell("th", label, _LEFT) + _cell("td", text, _LEFT) for label, text in texts.items()]
    return f"<table><tbody>{_rows(rows)}</tbody></table>"


def _rows(rows: Sequence[str]) -> str:
    return "".join(f"<tr>{row}</tr>\n" for row in rows)


def _cell(tag: str, text: str, attributes: str = "") -> str:
    from html import escape

    return f"<{tag}{attributes}>{escape(shortened(legible(text), LONGEST_CELL))}</{tag}>"
