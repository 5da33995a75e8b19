"""Columns or rows by name: to look up, to print, and to hand to pandas."""

from __future__ import annotations

import heapq
import importlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, TypeAlias, TypeVar

from numpy.typing import NDArray

from solverkit.model import markup
from solverkit.model.errors import InputError
from solverkit.model.extras import needs_extra
from solverkit.model.wording import aligned, counted, legible

Names: TypeAlias = tuple[str, ...] | None
Entry = TypeVar("Entry")
ECHOED = 10  # lines shown unasked, at a prompt or in a notebook
# difflib is too slow for a million names, so it sees only this many likely ones.
SHORTLIST = 200


class UnknownName(InputError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put it in quotes


class Listing(Mapping[str | int, Entry]):
    """A read-only mapping: from names if the problem has them, else from indices.

    `print` shows every entry, and `repr` the first few.
    """

    def __init__(
        self,
        kind: str,
        names: Names,
        fields: dict[str, NDArray[Any]],
        entry: Callable[..., Entry],
        other_names: Names = None,
    ) -> None:
        self._kind, self._names, self._fields, self._entry = kind, names, fields, entry
        self._other_names = other_names or ()  # of the rows if these are columns, and vice versa
        self._keys: Sequence[str | int] = names or range(len(fields["lower"]))

    def __len__(self) -> int:
        return len(self._keys)

    def __iter__(self) -> Iterator[str | int]:
        return iter(self._keys)

    def __contains__(self, key: object) -> bool:
        return self._position(key) is not None

    def __getitem__(self, key: str | int) -> Entry:
        if (k := self._position(key)) is None:
            raise UnknownName(f"there is no {self._kind} {key!r}{self._advice(key)}")
        return self._entry(**{field: values.item(k) for field, values in self._fields.items()})

    def get(self, key: str | int, default: Any = None) -> Any:
        """As for a dict. A miss does not search for the nearest name."""
        if key not in self:
            return default
        return self[key]

    def to_pandas(self) -> Any:
        """A copy, as a DataFrame. It needs the extra [pandas]."""
        with needs_extra("pandas", "to_pandas"):
            pandas = importlib.import_module("pandas")
        return pandas.DataFrame(self._fields, pandas.Index(self._keys, name=self._kind), copy=True)

    def __str__(self) -> str:
        return aligned(self._lines(len(self)))

    def __repr__(self) -> str:
        return f"{aligned(self._lines(ECHOED))}\n{self._footnote()}".rstrip()

    def _repr_html_(self) -> str:
        return markup.grid(self._lines(ECHOED), self._footnote()) if self else ""

    def _lines(self, most: int) -> list[Sequence[str]]:
        header = [self._kind, *(field.replace("_", " ") for field in self._fields)]
        cells = (map(_text, values[:most].tolist()) for values in self._fields.values())
        return [header, *zip(map(legible, self._keys[:most]), *cells, strict=True)]

    def _footnote(self) -> str:
        return f"and {len(self) - ECHOED:,} more" if len(self) > ECHOED else ""

    @cached_property
    def _positions(self) -> dict[str | int, int]:
        return {name: k for k, name in enumerate(self._keys)}

    def _position(self, key: object) -> int | None:
        if self._names:
            return self._positions.get(key) if isinstance(key, str) else None
        if isinstance(key, bool) or not isinstance(key, Integral):
            return None
        return int(key) if 0 <= int(key) < len(self) else None

    def _advice(self, key: object) -> str:
        if isinstance(key, str) and key in self._other_names:
            other = "row" if self._kind == "column" else "column"
            return f", but there is a {other} of that name: look in .{other}s"
        if not self._names:
            unnamed = ", numbered from 0 and without names" if self else ""
            return f": the problem has {counted(len(self), self._kind)}{unnamed}"
        if (name := nearest_name(str(key), self._names)) is not None:
            return f": did you mean {name!r}?"
        return f": they go by name, and the first is {self._names[0]!r}"


def nearest_name(given: str, names: Sequence[str]) -> str | None:
    from difflib import get_close_matches

    given = given.casefold()
    pairs = {given[k : k + 2] for k in range(len(given) - 1)}

    def likeness(name: str) -> tuple[int, int]:
        return sum(map(name.casefold().__contains__, pairs)), -abs(len(name) - len(given))

    likely = {name.casefold(): name for name in heapq.nlargest(SHORTLIST, names, key=likeness)}
    return next((likely[name] for name in get_close_matches(given, likely, n=1)), None)


def _text(value: object) -> str:
    return f"{value:z.7g}" if isinstance(value, float) else str(value)
