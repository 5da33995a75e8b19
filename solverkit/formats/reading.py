"""The entry point for reading a model file."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence

import numpy as np

from solverkit.formats.document import Document, quoted
from solverkit.formats.source import Source, load
from solverkit.model.errors import FormatError, FormatWarning, InputError
from solverkit.model.problem import Problem


def read(source: Source) -> Problem:
    """Read a linear or quadratic program from an MPS or QPS file.

    Fixed or free form, compression (gzip, bzip2, xz) and text encoding are told from the content.

    Parameters
    ----------
    source : str, path or file
        A path, or a file open for reading in binary or text mode, which is left open.

    Raises
    ------
    FormatError
        With the file, the line and the cause, if the content is not a model that can be used.
    OSError
        If the file cannot be opened.

    Warns
    -----
    FormatWarning
        Once for each kind of thing that other readers may take differently.

    Examples
    --------
    >>> import io
    >>> read(io.StringIO("NAME tiny\\nROWS\\n N cost\\nCOLUMNS\\n x cost 1\\nENDATA"))
    <Problem 'tiny': LP, 0 rows, 1 column, 0 nonzeros>
    """
    from solverkit.formats.mps import parse_mps

    document = Document(*load(source))
    file, notes = document.file, document.warnings
    # Sums of huge entries may overflow; the checks that follow report that as an error.
    with np.errstate(all="ignore"):
        arguments = parse_mps(document)
        del document  # frees the text before Problem copies the arrays
        try:
            problem = Problem(**arguments)
        except InputError as error:
            cause = _with_names(str(error), arguments["row_names"], arguments["column_names"])
            raise FormatError(cause, file) from None
    for note in notes:
        warnings.warn(note, FormatWarning, stacklevel=2)
    return problem


def _with_names(message: str, rows: Sequence[str], columns: Sequence[str]) -> str:
    """Turn Q[0, 2] into Q['x', 'z']: the author of a file knows names, not positions."""
    axes = {"Q": (columns, columns), "A": (rows, columns), "c": (columns,)}

    def named(entry: re.Match[str]) -> str:
        places = zip(axes[entry[1]], entry[2].split(", "), strict=True)
        return f"{entry[1]}[{', '.join(quoted(names[int(i)]) for names, i in places)}]"

    return re.sub(r"\b([QAc])\[([\d, ]+)\]", named, message)
