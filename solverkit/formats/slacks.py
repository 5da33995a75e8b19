"""Two-sided rows that a format cannot state: l <= a'x <= u is written a'x - s = 0, l <= s <= u.

Any reader gets an equivalent model. Ours knows s by its name, and gives the row its bounds back.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from solverkit.formats.naming import SLACK_PREFIX, Named
from solverkit.model.arrays import Mask


def with_slacks(model: Named, chosen: Mask) -> Named:
    rows = chosen.nonzero()[0]
    if not (count := len(rows)):
        return model
    slacks = sp.csc_array((-np.ones(count), rows, np.arange(count + 1)), (len(chosen), count))
    return replace(
        model,
        c=np.append(model.c, np.zeros(count)),
        A=sp.hstack([model.A, slacks], format="csc"),
        row_lower=np.where(chosen, 0.0, model.row_lower),
        row_upper=np.where(chosen, 0.0, model.row_upper),
        lower=np.append(model.lower, model.row_lower[rows]),
        upper=np.append(model.upper, model.row_upper[rows]),
        integer=np.append(model.integer, np.zeros(count, bool)),
        columns=[*model.columns, *(f"{SLACK_PREFIX}{i + 1}" for i in rows.tolist())],
    )


def without_slacks(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Problem` without the last columns, if those are slacks and nothing more."""
    names, A, Q = arguments["column_names"], arguments["A"], arguments["Q"]
    n = len(names)
    while n and names[n - 1].startswith(SLACK_PREFIX):
        n -= 1
    if n == len(names):
        return arguments
    A, G = A.tocsc(), arguments["G"].tocsc() if "G" in arguments else None
    slacks, lower, upper = A[:, n:], arguments["row_lower"].copy(), arguments["row_upper"].copy()
    slacks.eliminate_zeros()  # an empty row is written as 0 times the first column
    rows = slacks.indices
    if (
        (np.diff(slacks.indptr) != 1).any()
        or (slacks.data != -1).any()
        or len(np.unique(rows)) < len(rows)
        or any(v.any() for v in (lower[rows], upper[rows], arguments["c"][n:]))
        or arguments["integer"][n:].any()
        or (Q is not None and (Q[:, n:].nnz or Q[n:].nnz))
        or (G is not None and G[:, n:].nnz)
    ):
        return arguments
    lower[rows], upper[rows] = arguments["lower"][n:], arguments["upper"][n:]
    cut = {key: arguments[key][:n] for key in ("c", "lower", "upper", "integer", "column_names")}
    Q, cut["G"] = None if Q is None else Q[:n, :n], None if G is None else G[:, :n]
    return arguments | cut | {"A": A[:, :n], "Q": Q, "row_lower": lower, "row_upper": upper}
