"""Members on Dask workers.

A Dask worker hands each member to a subprocess, as a local sweep does. Its own threads will not do: Numba's
workqueue layer aborts when two threads enter it, and a member that crashed would take the others along.
"""

from __future__ import annotations

import gc
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from eulerfsi.errors import CaseError
from eulerfsi.sweeps.pool import Pool, Submit
from eulerfsi.sweeps.worker import Outcome

_WATCH_SECONDS = 0.5
_IDLE_SECONDS = 30

_pools: dict[str, Pool] = {}  # in each Dask worker's process, one for each sweep under way


@contextmanager
def dask_workers(scheduler: Any, threads: int) -> Iterator[Submit]:
    """Run tasks through a Dask client, a cluster, or the scheduler at an address."""
    try:
        from distributed import Client
    except ImportError:
        raise CaseError("scheduler: this needs Dask; install it with `pip install distributed`.") from None
    name = uuid.uuid4().hex
    with ExitStack() as cleanup:
        client = scheduler if isinstance(scheduler, Client) else cleanup.enter_context(_connect(scheduler))
        executor = client.get_executor(pure=False)
        try:
            yield lambda task: executor.submit(run_member, name, threads, task)
        finally:
            with suppress(Exception):  # the cluster may be gone, and the results are on disk anyway
                executor.shutdown(wait=False)
                client.run(_close, name, on_error="ignore")


def _connect(scheduler: Any) -> Any:
    from distributed import Client

    try:
        return Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        cause = str(error)
    gc.collect()  # a half-made client that lives until Python exits hangs there for a minute
    raise CaseError(f"scheduler: cannot reach {scheduler} ({cause}). Give the address that it prints.")


def run_member(name: str, threads: int, task: bytes) -> Outcome:
    """Dask cannot stop a task that has begun. It only marks it as cancelled, as when the sweep's process dies."""
    from distributed import get_worker

    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    pool, done = _pools.setdefault(name, Pool(threads)), threading.Event()

    def watch() -> None:
        while not done.wait(_WATCH_SECONDS):
            if state.state == "cancelled":
                return _close(name)
        time.sleep(_IDLE_SECONDS)
        pool.end_idle_workers(_IDLE_SECONDS)  # the sweep may have died between two members

    threading.Thread(target=watch, daemon=True).start()
    try:
        return pool.perform(task)
    finally:
        done.set()


def _close(name: str) -> None:
    if pool := _pools.pop(name, None):  # in a thread, as this is called on the Dask worker's event loop
        threading.Thread(target=pool.close).start()
