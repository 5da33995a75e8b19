"""Where the parts of a KKT system live: in this process, or on the workers of a Dask cluster."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

from solverkit.distributed.cluster import POLL_SECONDS, live_workers, some_workers
from solverkit.distributed.part import Part, Plan

# A method of `Part`, and its arguments.
Call: TypeAlias = tuple[Any, ...]
# What a part must have been told before each call, since it was made.
EARLIER = {"reduce": ("factor",), "expand": ("factor", "reduce")}
# A part that is lost this many times in one call is what kills its workers.
MAX_LOSSES = 3
# An argument of more bytes goes straight to the worker, as Dask wants its tasks small.
LARGE_ARGUMENT = 2_000_000


@dataclass
class Traffic:
    """Bytes are those of the arrays, without Dask's own messages."""

    round_trips: int = 0
    bytes_sent: int = 0
    bytes_received: int = 0
    block_bytes: int = 0
    rebuilds: int = 0


class Hosts(Protocol):
    def call(self, method: str, arguments: Sequence[Any] | None = None) -> list[Any]:
        """The results of a method of every part, with an argument each, or none."""

    def close(self) -> None: ...


class InProcess:
    def __init__(self, plans: list[Plan], memory_limit: float | None) -> None:
        self._parts = [Part(plan, memory_limit and memory_limit / len(plans)) for plan in plans]

    def call(self, method: str, arguments: Sequence[Any] | None = None) -> list[Any]:
        calls = _calls(method, arguments, len(self._parts))
        return [_perform(part, *call) for part, call in zip(self._parts, calls, strict=True)]

    def close(self) -> None:
        self._parts = []


class OnCluster:
    """Each part is the result of a task that is tied to one worker, as are the calls on it.

    So Dask frees it when this lets go, even if the client dies. If its worker dies, it is made
    again on another from its plan, and told again what it had been told.
    """

    def __init__(self, client: Any, plans: list[Plan], traffic: Traffic) -> None:
        self._client, self._plans, self._traffic = client, plans, traffic
        self._homes: list[str | None] = [None] * len(plans)
        self._parts: list[Any] = [None] * len(plans)
        self._told: dict[str, list[Call]] = {}
        self._pending: dict[int, Any] = {}

    def call(self, method: str, arguments: Sequence[Any] | None = None) -> list[Any]:
        calls = self._told[method] = _calls(method, arguments, len(self._plans))
        if method == "update":
            self._plans = [
                replace(p, structure=c[1]) for p, c in zip(self._plans, calls, strict=True)
            ]
        results: dict[int, Any] = {}
        for _ in range(MAX_LOSSES):
            self._traffic.round_trips += 1
            for k in range(len(calls)):
                if k not in results:
                    self._start(k, method)
            results |= self._collect()
            if len(results) == len(calls):
                return [results[k] for k in range(len(calls))]
        raise ConnectionError(
            f"workers were lost {MAX_LOSSES} times in a row with the same blocks; if they ran out"
            " of memory, use more workers or larger ones"
        )

    def close(self) -> None:
        futures = [*self._pending.values(), *filter(None, self._parts)]
        self._pending, self._parts, self._told = {}, [], {}
        for future in futures:
            future.release()

    def _start(self, k: int, method: str) -> None:
        names = [method]
        try:
            if self._parts[k] is None:
                self._make(k)
                names[:0] = EARLIER.get(method, ())
            calls = [self._told[name][k] for name in names]
            self._traffic.bytes_sent += _bytes(calls)
            self._pending[k] = self._submit(k, _perform_all, self._parts[k], _Sealed(calls))
        except _Lost:
            self._forget(k)

    def _make(self, k: int) -> None:
        self._traffic.rebuilds += self._homes[k] is not None
        self._homes[k] = None
        loads = Counter(self._homes)
        self._homes[k] = min(some_workers(self._client), key=lambda worker: loads[worker])
        self._traffic.block_bytes += _bytes(self._plans[k].structure)
        # The plan is not left with the scheduler, so Dask cannot make a blank part in its place.
        self._parts[k] = self._submit(k, Part, self._scatter(k, self._plans[k]))

    def _submit(self, k: int, function: Any, *arguments: Any) -> Any:
        if self._client.status != "running":
            live_workers(self._client)
        if _bytes(arguments[-1]) > LARGE_ARGUMENT:
            arguments = (*arguments[:-1], self._scatter(k, arguments[-1]))
        try:
            return self._client.submit(function, *arguments, workers=[self._homes[k]], pure=False)
        except CancelledError:
            raise _Lost from None

    def _scatter(self, k: int, value: Any) -> Any:
        try:
            return self._client.scatter([value], workers=[self._homes[k]], hash=False, timeout=1)[0]
        except (OSError, KeyError, CancelledError):
            raise _Lost from None

    def _collect(self) -> dict[int, Any]:
        """The results of the pending calls, but for those whose worker is lost."""
        from distributed import KilledWorker

        results = {}
        for k, future in self._pending.items():
            try:
                results[k] = self._result(k, future)
                self._traffic.bytes_received += _bytes(results[k])
            except (_Lost, CancelledError, KilledWorker):
                self._forget(k)
            future.release()
        self._pending = {}
        return results

    def _result(self, k: int, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=POLL_SECONDS)
            except TimeoutError:
                if self._homes[k] not in live_workers(self._client):
                    raise _Lost from None

    def _forget(self, k: int) -> None:
        part, self._parts[k] = self._parts[k], None
        if part is not None:
            part.release()


class _Lost(Exception):
    """A part has gone with its worker."""


@dataclass(frozen=True)
class _Sealed:
    """Dask would search a list for tasks of its own."""

    calls: list[Call]


def _calls(method: str, arguments: Sequence[Any] | None, count: int) -> list[Call]:
    return [(method,)] * count if arguments is None else [(method, value) for value in arguments]


def _perform(part: Part, method: str, *arguments: Any) -> Any:
    return getattr(part, method)(*arguments)


def _perform_all(part: Part, sealed: _Sealed) -> Any:
    return [_perform(part, *call) for call in sealed.calls][-1]


def _bytes(value: Any) -> int:
    """Of the arrays in it."""
    if hasattr(value, "nbytes"):
        return int(value.nbytes)
    if hasattr(value, "indptr") or hasattr(value, "__dataclass_fields__"):
        value = list(vars(value).values())
    return sum(map(_bytes, value)) if isinstance(value, list | tuple) else 0
