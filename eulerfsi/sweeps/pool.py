"""Worker processes on this machine, started afresh and used for one member after another.

They are plain subprocesses: OpenMP does not survive a fork, and `multiprocessing` would run the user's
script again in each of them. A pool such as loky's fails every task when one worker dies.
"""

from __future__ import annotations

import pickle
import signal
import subprocess
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Protocol

from eulerfsi.machine import usable_cores
from eulerfsi.sweeps.worker import Outcome
from eulerfsi_kernels.children import start_child

_THREAD_LIMITS = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_PATIENCE = 60  # seconds that a worker has to save its run before it is killed


class Submit(Protocol):
    def __call__(self, task: bytes, /) -> Future[Outcome]: ...


class Pool:
    """As many workers as there are threads calling `perform`."""

    def __init__(self, threads: int) -> None:
        self._limits = dict.fromkeys(_THREAD_LIMITS, str(threads))
        self._guard = threading.Lock()
        self._started: list[subprocess.Popen[bytes]] = []
        self._idle: list[subprocess.Popen[bytes]] = []
        self._last_used = 0.0
        self._closed = False

    def perform(self, task: bytes) -> Outcome:
        """Have a worker call the pickled function `task`. If the worker dies, that is the outcome."""
        with self._guard:
            if self._closed:
                return Outcome("crashed", "the sweep was stopped")
            self._idle = [worker for worker in self._idle if worker.poll() is None]
            worker = self._idle.pop() if self._idle else self._start()
        assert worker.stdin and worker.stdout
        try:
            pickle.dump(task, worker.stdin)
            worker.stdin.flush()
            outcome: Outcome = pickle.load(worker.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return Outcome("crashed", _cause_of_death(worker.wait()))
        with self._guard:
            self._idle.append(worker)
            self._last_used = time.monotonic()
        return outcome

    def end_idle_workers(self, seconds: float) -> None:
        """If no task has ended for so long. A later task starts a new worker."""
        with self._guard:
            while self._idle and time.monotonic() - self._last_used >= seconds:
                worker = self._idle.pop()
                worker.kill()
                worker.wait()

    def _start(self) -> subprocess.Popen[bytes]:
        program = "from eulerfsi.sweeps.worker import serve; serve()"
        worker = start_child(program, self._limits, stdout=subprocess.PIPE)
        self._started.append(worker)
        return worker

    def close(self) -> None:
        """End the workers. One that is in a run saves it first."""
        with self._guard:
            self._closed = True
        try:
            for worker in self._started:
                assert worker.stdin
                with suppress(OSError):
                    worker.stdin.close()
            for worker in self._started:
                with suppress(subprocess.TimeoutExpired):
                    worker.wait(_PATIENCE)
        finally:
            for worker in self._started:
                assert worker.stdout
                worker.kill()
                worker.wait()
                worker.stdout.close()


@contextmanager
def local_workers(jobs: int | None, threads: int, fitting: int | None = None) -> Iterator[Submit]:
    """Run tasks in `jobs` processes: by default as many as the cores hold at `threads` each, up to `fitting`."""
    pool, held = Pool(threads), max(1, usable_cores() // threads)
    callers = ThreadPoolExecutor(jobs or min(held, fitting or held))
    try:
        yield lambda task: callers.submit(pool.perform, task)
    finally:
        callers.shutdown(wait=False, cancel_futures=True)
        pool.close()


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"its process exited with status {code}"
    hint = ", perhaps for lack of memory" if -code == signal.SIGKILL else ""
    return f"its process died of signal {-code} ({signal.strsignal(-code)}){hint}"
