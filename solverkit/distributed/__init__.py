"""Work on a Dask cluster: batches of problems, and one block-structured problem."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from solverkit.distributed.block_schur import BlockSchur
    from solverkit.distributed.jobs import Failure

__all__ = ["BlockSchur", "Failure"]

# These load on first use, so that a batch does not wait for the block back end.
_HOMES = {"BlockSchur": "block_schur", "Failure": "jobs"}


def __getattr__(name: str) -> _typing.Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
