"""What to say when an optional package is missing."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs_extra(extra: str, purpose: str, package: str = "") -> Iterator[None]:
    """Around the import of a package. By default it has the name of the extra that installs it."""
    package = package or extra
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in (package, extra):
            raise
        raise ModuleNotFoundError(
            f"{purpose} needs the package {package}: install it, or solverkit's extra [{extra}]",
            name=package,
        ) from None
