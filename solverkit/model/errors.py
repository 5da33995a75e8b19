"""Errors and warnings that users can catch."""

from __future__ import annotations


class InputError(ValueError):
    """The data or options cannot be used; the message names the argument and the entry."""


class FormatError(InputError):
    """A file cannot be read. `file` and `line` (from 1, or None) say where, `cause` says why."""

    def __init__(self, cause: str, file: str, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}, line {self.line}"
        return f"{place}: {self.cause}"


class MemoryLimitError(InputError, MemoryError):
    """No permitted route fits in `memory_limit`, or memory ran out all the same."""


class FormatWarning(UserWarning):
    """A file was read in a way that its author might not expect."""
