"""The entry point for writing a model file."""

from __future__ import annotations

import bz2
import lzma
import os
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from solverkit.formats.destination import Destination, require_writable, write_chunks
from solverkit.formats.naming import named
from solverkit.model.errors import FormatWarning, InputError
from solverkit.model.problem import Problem, require_problem

FORMATS = ("mps", "qps", "lp")
GZIP_WRAPPER = 31  # zlib's code for a gzip header, which it writes with no date
# Higher levels take several times as long, for files that are little smaller.
COMPRESSORS: dict[str, Callable[[], Any]] = {
    ".gz": lambda: zlib.compressobj(4, wbits=GZIP_WRAPPER),
    ".bz2": bz2.BZ2Compressor,
    ".xz": lambda: lzma.LZMACompressor(preset=2),
}


def write(problem: Problem, path: Destination, *, format: str | None = None) -> None:
    """Write a problem as an MPS, QPS or LP file: whole, or not at all.

    `read` gives the same numbers back, bit for bit.

    Parameters
    ----------
    path : str or path
        Ends in .mps, .qps or .lp, and then in .gz, .bz2 or .xz if it is to be compressed.
    format : {"mps", "qps", "lp"}, optional
        Overrides the extension.

    Raises
    ------
    InputError
        If the format cannot be told.
    OSError
        If the file cannot be written. One that was there before is then unchanged.

    Warns
    -----
    FormatWarning
        If names had to be changed to fit the format.
    """
    from solverkit.formats.lp_writer import LP_NAMES, lp_text
    from solverkit.formats.mps_writer import MPS_NAMES, mps_text

    require_problem(problem)
    require_writable(path)
    file, is_lp = os.fsdecode(path), format_of(path, format) == "lp"
    model, notes = named(problem, LP_NAMES if is_lp else MPS_NAMES)
    # Before writing, so that a warning that is made an error leaves no file.
    for note in notes:
        warnings.warn(f"{file}: {note}", FormatWarning, stacklevel=2)
    chunks = lp_text(model) if is_lp else mps_text(model)
    if compressor := COMPRESSORS.get(os.path.splitext(file)[1].lower()):
        chunks = _compressed(chunks, compressor())
    write_chunks(path, chunks)


def format_of(path: Destination, format: str | None) -> str:
    if format is None:
        stem, extension = os.path.splitext(os.fsdecode(path).lower())
        format = (os.path.splitext(stem)[1] if extension in COMPRESSORS else extension)[1:]
        if format not in FORMATS:
            raise InputError(
                f"{os.fsdecode(path)!r} does not end in .mps, .qps or .lp (perhaps followed by "
                ".gz, .bz2 or .xz): rename it, or give the format"
            )
    elif format not in FORMATS:
        raise InputError(f"format is {format!r}: it must be 'mps', 'qps' or 'lp'")
    return format


def _compressed(chunks: Iterable[bytes], compressor: Any) -> Iterator[bytes]:
    yield from map(compressor.compress, chunks)
    yield compressor.flush()
