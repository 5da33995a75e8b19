"""Looks at a Dask cluster, and says so promptly if it cannot be reached."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from solverkit.model.errors import InputError
from solverkit.model.extras import needs_extra

# How long a scheduler may take to answer, and how long to wait for a cluster to have a worker.
ANSWER_SECONDS, WORKER_SECONDS = 5.0, 15.0
# How often a wait for results looks at whether the cluster is still there.
POLL_SECONDS = 0.5


def is_client(value: object) -> bool:
    """If nobody has imported Dask, this is none of its clients."""
    return isinstance(value, getattr(sys.modules.get("distributed"), "Client", ()))


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`, for the length of a `with` block."""
    with needs_extra("dask", "a Dask scheduler", "distributed"):
        from distributed import Client
        from distributed.comm import get_address_host_port
        from distributed.utils import silence_logging_cmgr
    try:
        is_address = 0 < get_address_host_port(address)[1] < 2**16
    except ValueError:
        is_address = False
    if not is_address:
        raise InputError(f"{address!r} is not a scheduler's address, such as tcp://HOST:8786")
    try:
        client = Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"the Dask scheduler at {address} does not answer") from error
    try:
        yield client
    finally:
        # Closed while it seeks a lost scheduler, the client would log a page of tracebacks.
        with suppress(OSError), silence_logging_cmgr(logging.CRITICAL):
            client.close(timeout=ANSWER_SECONDS)


def live_workers(client: Any) -> dict[str, int]:
    """The threads of each worker, by address. Raises ConnectionError without a scheduler."""
    if client.status != "running":
        raise ConnectionError(f"the Dask client has no scheduler: its status is {client.status!r}")
    address = client.scheduler.address
    try:
        threads = client.sync(client.scheduler.ncores, callback_timeout=ANSWER_SECONDS)
    except (OSError, AttributeError, RuntimeError) as error:  # the last two, if it closes meanwhile
        raise ConnectionError(f"the Dask scheduler at {address} does not answer") from error
    return dict(sorted(threads.items()))


def some_workers(client: Any) -> dict[str, int]:
    """`live_workers`, after waiting for one to start, or to restart, if there is none."""
    if workers := live_workers(client):
        return workers
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise ConnectionError(
            f"the Dask cluster has had no worker for {WORKER_SECONDS:g} s"
        ) from None
    return some_workers(client)
