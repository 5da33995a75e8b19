"""The threads of one solve, and the clock that they watch."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, Self

from solverkit.linalg._crew import Crew
from solverkit.model.clock import Clock

# A shorter share of work does not repay moving its data to another core's cache.
SECONDS_PER_THREAD = 1e-4


class Team:
    """Runs kernels, which release the GIL, on up to `size` threads, inside a `with` block."""

    def __init__(self, size: int | None = None, clock: Clock | None = None) -> None:
        self.size = min(size or available_cores(), 4 * available_cores())
        self.clock = clock or Clock()
        self._crew: Crew | None = None
        self._is_open = self._holds_blas = False
        self._helpers: list[threading.Thread] = []

    def __del__(self) -> None:
        if crew := getattr(self, "_crew", None):
            crew.dismiss()

    def __enter__(self) -> Self:
        self._is_open = True
        return self

    def __exit__(self, *_: object) -> None:
        crew, helpers, self._crew, self._helpers = self._crew, self._helpers, None, []
        try:
            if crew:
                crew.dismiss()
            for helper in helpers:
                helper.join()
        finally:
            held, self._is_open, self._holds_blas = self._holds_blas, False, False
            if held:
                _SERIAL_BLAS.release()

    def hold_blas(self) -> None:
        """Keep BLAS to one thread until the block ends. Whatever calls BLAS must call this first.

        The kernels divide the work themselves, and BLAS's idle threads would spin on their cores.
        It is not done unasked: after a fork, merely setting the count starts those threads.
        """
        if self._is_open and not self._holds_blas:
            _SERIAL_BLAS.acquire()
            self._holds_blas = True

    def threads_for(self, seconds: float) -> int:
        """How many threads are worth having, for work that takes one thread `seconds`."""
        return max(1, min(self.size, int(seconds / SECONDS_PER_THREAD)))

    def crew(self, threads: int) -> Crew:
        """What a kernel needs to share its work among `threads`, the caller's included."""
        if not self._crew:
            self._crew = Crew(self.size - 1)
        while len(self._helpers) < min(threads, self.size) - 1:
            helper = threading.Thread(
                target=self._crew.serve, args=[len(self._helpers)], name="solverkit", daemon=True
            )
            try:
                helper.start()
            except RuntimeError:  # the system has no more threads; the caller can do it all
                break
            self._helpers.append(helper)
        return self._crew

    def run(self, work: Callable[[int], object], threads: int) -> None:
        """Call work(0), ..., work(threads - 1), side by side if helpers are free, and wait."""
        if threads == 1:
            work(0)
        else:
            self.crew(threads).call(work, threads)

    def run_to_end(self, advance: Callable[[int], bool], threads: int = 1) -> None:
        """Each thread calls `advance` until it is true. Ctrl-C and the clock act between calls."""
        stopped = False

        def work(thread: int) -> None:
            nonlocal stopped
            try:
                while not stopped and not advance(thread):
                    self.clock.check()
            except BaseException:
                stopped = True
                raise

        self.run(work, threads)

    @contextmanager
    def lent_to_blas(self, threads: int) -> Iterator[None]:
        """For a call to a library that leaves its threading to a BLAS of its own."""
        with _SERIAL_BLAS.lifted(threads):
            yield


@cache
def find_new_blas(module: str) -> None:
    """Take charge of any BLAS that came with `module`, which has just been imported."""
    _SERIAL_BLAS.rescan()


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _SerialBlas:
    """BLAS's thread count is the process's: the first solve in lowers it, the last out restores."""

    def __init__(self) -> None:
        self._lock, self._lifting = threading.Lock(), threading.Lock()
        self._holders = 0
        self._before: list[tuple[Any, int]] = []

    def acquire(self) -> None:
        with self._lock:
            if not self._holders:
                self._lower()
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders = max(self._holders - 1, 0)
            if not self._holders:
                for blas, threads in self._before:
                    _set_threads(blas, threads)
                self._before = []

    def rescan(self) -> None:
        with self._lock:
            _blas_libraries.cache_clear()
            if self._holders:
                self._lower()

    @contextmanager
    def lifted(self, threads: int) -> Iterator[None]:
        """Allow `threads` to every BLAS but the private ones in NumPy's and SciPy's wheels."""
        with self._lifting:
            self.acquire()
            shared = [blas for blas, _ in self._before if "scipy" not in blas.prefix]
            try:
                for blas in shared:
                    _set_threads(blas, threads)
                yield
            finally:
                for blas in shared:
                    _set_threads(blas, 1)
                self.release()

    def _lower(self) -> None:
        held = {blas.filepath for blas, _ in self._before}
        for blas in _blas_libraries():
            if blas.filepath not in held:
                self._before.append((blas, blas.get_num_threads()))
                _set_threads(blas, 1)

    def after_fork(self) -> None:
        """The child has none of its parent's other threads, and so none of their solves."""
        self._lock, self._lifting, self._holders = threading.Lock(), threading.Lock(), 0
        self.release()


def _set_threads(blas: Any, threads: int) -> None:
    if blas.get_num_threads() != threads:
        blas.set_num_threads(threads)
        # From 3.8, threadpoolctl ignores every other thread until this one lets go.
        getattr(blas, "clear_controlling_thread", lambda: None)()


@cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg.cython_blas  # noqa: F401  (must be loaded for threadpoolctl to find it)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


_SERIAL_BLAS = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_SERIAL_BLAS.after_fork)
