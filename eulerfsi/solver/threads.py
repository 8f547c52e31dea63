"""How many threads a simulation uses. They are all Numba's: BLAS threads would only fight them.

The kernels give the same bits on any number of threads, so the number is free to follow the clock.
"""

from __future__ import annotations

import os
import threading
from functools import cache
from time import perf_counter
from types import TracebackType
from typing import Any

import numba
from threadpoolctl import ThreadpoolController

from eulerfsi.machine import usable_cores
from eulerfsi_kernels.thread_pool import pool

_FEWEST_CELLS = 40_000  # on a smaller grid, threads gain too little to repay the compiling of their kernels
_CELLS_PER_THREAD = 4000  # with fewer, waking a thread costs more than it saves
_AMPLE_CELLS_PER_THREAD = 100_000  # with more, threads pay on any idle machine
_TRIAL_STEPS = 8
_PAUSES = (16, 1000)  # the fewest and the most steps between trials
_HANDICAP = 1.05  # of one thread, since a wrong choice of it loses the most


class Threads:
    """A context that sets the thread counts and puts them back.

    Now and then it times one thread against all, since one is faster on a small grid or a busy machine.
    A count that is `wanted` is an upper limit, and on a large grid it is taken without trials.
    """

    def __init__(self, wanted: int | None, cells: int) -> None:
        available = 1 if pool.lost else min(int(numba.config.NUMBA_NUM_THREADS), usable_cores())  # type: ignore[attr-defined]
        self.cores = min(wanted or available, available)
        self.is_large = cells >= _FEWEST_CELLS
        self.most = self._count = min(self.cores, cells // _CELLS_PER_THREAD) if self.is_large else 1
        self._adapts = self.most > 1 and (wanted is None or cells < self.most * _AMPLE_CELLS_PER_THREAD)
        self._outside: list[tuple[int, bool]] = []  # a stack, since `pause` may look at the simulation from inside
        self._times: list[float] = []  # of some steps with the count in use, then of some with the other
        self._wait, self._pause = 2, _PAUSES[0]

    def __enter__(self) -> None:
        count = numba.get_num_threads()  # each Python thread has its own
        self._outside.append((count, pool.wanted.get()))
        if self._count != count:
            numba.set_num_threads(self._count)
        pool.wanted.set(self.is_large)
        _blas.hold()

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        count, wanted = self._outside.pop()
        if self._count != count:
            numba.set_num_threads(count)
        pool.wanted.set(wanted)
        _blas.release()

    def begin_step(self) -> None:
        self._start = perf_counter()

    def end_step(self) -> None:
        self._wait -= 1
        if not self._adapts or self._wait >= 0:
            return
        self._times.append((perf_counter() - self._start) * (_HANDICAP if self._count == 1 else 1.0))
        held, tried = self._times[:_TRIAL_STEPS], self._times[_TRIAL_STEPS:]
        other = 1 if self._count > 1 else self.most
        if len(self._times) == _TRIAL_STEPS:
            self._use(other)
        elif tried and _typical(tried) > _typical(held):
            self._use(other)
            self._rest(min(4 * self._pause, _PAUSES[1]))
        elif len(tried) == _TRIAL_STEPS:
            self._rest(_PAUSES[0])  # steps differ in cost, so a change may be chance: check it soon

    def _rest(self, steps: int) -> None:
        self._times, self._wait, self._pause = [], steps, steps

    def _use(self, count: int) -> None:
        self._count = count
        numba.set_num_threads(count)


def _typical(times: list[float]) -> float:
    """Their sum but for the longest, which may have compiled a kernel."""
    return sum(times) - max(times)


class _SingleThreadedBlas:
    """BLAS has one count for the whole process, so the last simulation to leave puts it back."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._before: list[tuple[Any, int]] = []
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=lambda: setattr(self, "_lock", threading.Lock()))

    def hold(self) -> None:
        with self._lock:
            if not self._holders:
                self._before = [(library, count) for library in _blas_libraries() if (count := library.num_threads) > 1]
                for library, _ in self._before:
                    library.set_num_threads(1)
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                for library, count in self._before:
                    library.set_num_threads(count)


_blas = _SingleThreadedBlas()


@cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg.cython_blas  # noqa: F401  Numba's matrix products use this one.

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
