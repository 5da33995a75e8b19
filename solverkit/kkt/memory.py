"""How much memory a solve may take."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from functools import cached_property
from pathlib import Path

# Anything smaller is taken to fit, so that a small solve does not pay for asking.
NEGLIGIBLE_BYTES = 32 * 2**20
# A container's limit and use: control groups of version 2, then 1.
CGROUP_FILES = (
    ("memory.max", "memory.current", "memory.stat", "inactive_file"),
    (
        "memory/memory.limit_in_bytes",
        "memory/memory.usage_in_bytes",
        "memory/memory.stat",
        "total_inactive_file",
    ),
)


class MemoryBudget:
    def __init__(self, limit: float | None) -> None:
        self._given = limit

    @cached_property
    def limit(self) -> float:
        return available_bytes() if self._given is None else self._given

    def allows(self, size: float) -> bool:
        return (self._given is None and size <= NEGLIGIBLE_BYTES) or size <= self.limit


def available_bytes() -> float:
    """The least that the machine, the container and the process's own limits leave."""
    room = [math.inf]
    with suppress(OSError, ValueError, AttributeError):
        room.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError, KeyError):
        room.append(1024 * _table(Path("/proc/meminfo"))["MemAvailable"])
    for *names, cache in CGROUP_FILES:
        limit, used, details = (Path("/sys/fs/cgroup") / name for name in names)
        with suppress(OSError, ValueError, KeyError):
            room.append(int(limit.read_text()) - int(used.read_text()) + _table(details)[cache])
    with suppress(OSError, ValueError, KeyError, ImportError):
        import resource

        status = _table(Path("/proc/self/status"))
        for kind, used_kib in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room.append(cap - 1024 * status[used_kib])
    return max(min(room), 0)


def _table(file: Path) -> dict[str, int]:
    lines = (line.split() for line in file.read_text().splitlines())
    return {
        words[0].rstrip(":"): int(words[1]) for words in lines if words[1:] and words[1].isdigit()
    }
