"""Whether Numba's threads can be used now. GNU OpenMP dies after a fork, and workqueue takes one caller at a time."""

import multiprocessing
import os
import threading
from contextvars import ContextVar
from functools import cached_property

import numba


class ThreadPool:
    """A process that has `lost` the threads runs each kernel's serial twin. Callers that cannot share take `turn`s."""

    def __init__(self) -> None:
        # The fork may have come before this import, and after the user's own kernels.
        self.lost = _started_layer() is not None and multiprocessing.parent_process() is not None
        self.turn = threading.Lock()
        self.wanted = ContextVar("wanted", default=True)  # by the caller, whose grid may be too small
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forked)

    @property
    def is_in_use(self) -> bool:
        return self.wanted.get() and not self.lost

    @property
    def threads(self) -> int:
        """Those that a kernel would run on now."""
        return int(numba.get_num_threads()) if self.is_in_use else 1

    @cached_property
    def is_shareable(self) -> bool:
        numba.get_num_threads()  # makes Numba choose its layer
        return _started_layer() != "workqueue"

    def _forked(self) -> None:
        self.lost = _started_layer() is not None


def _started_layer() -> str | None:
    try:
        return str(numba.threading_layer())
    except ValueError:
        return None


pool = ThreadPool()
