"""A progress bar on standard error, if that is a terminal."""

from __future__ import annotations

import math
import os
import sys
import time
from contextlib import suppress
from datetime import timedelta
from typing import Self

BAR_WIDTH = 24
REDRAW_SECONDS = 0.1


class Progress:
    """One line, which is wiped at the end of a `with` block. `total` is 0 if it is not known."""

    def __init__(self, total: int, wanted: bool) -> None:
        self._stream, self._total, self._is_shown = sys.stderr, total, False
        with suppress(AttributeError, ValueError):  # there is no standard error, or it is closed
            self._is_shown = wanted and self._stream.isatty()
        self._done = self._failed = self._width = 0
        self._start, self._drawn = time.monotonic(), -math.inf

    def __enter__(self) -> Self:
        self.draw()
        return self

    def __exit__(self, *_: object) -> None:
        self.wipe()

    def count(self, failed: bool) -> None:
        self._done += 1
        self._failed += failed

    def draw(self) -> None:
        now = time.monotonic()
        if not self._is_shown or (self._width and now < self._drawn + REDRAW_SECONDS):
            return
        line = self._line(now - self._start).ljust(self._width)
        with suppress(OSError, ValueError):  # a line that wraps cannot be drawn over
            line = line[: (os.get_terminal_size(self._stream.fileno()).columns or 80) - 1]
        self._write(f"\r{line}")
        self._width, self._drawn = len(line), now

    def wipe(self) -> None:
        """Make way for other output."""
        if self._width:
            self._write(f"\r{' ' * self._width}\r")
            self._width = 0

    def _line(self, seconds: float) -> str:
        done, total = self._done, self._total
        parts = [f"{done:,} done"]
        if done <= total > 0:
            parts = [f"[{'#' * (BAR_WIDTH * done // total):{BAR_WIDTH}}] {done:,}/{total:,}"]
        if self._failed:
            parts.append(f"{self._failed:,} failed")
        parts.append(str(timedelta(seconds=round(seconds))))
        if 0 < done < total:
            parts.append(f"{timedelta(seconds=round(seconds * (total - done) / done))} left")
        return ", ".join(parts)

    def _write(self, text: str) -> None:
        with suppress(OSError, ValueError):  # a terminal that has gone must not cost the batch
            self._stream.write(text)
            self._stream.flush()
