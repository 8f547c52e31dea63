"""How many threads a simulation uses. They are all Numba's: BLAS threads would only fight them.

The kernels give the same bits on any number of threads, so the number is free to follow the clock.
"""

from __future__ import annotations

import math
from functools import cache
from time import perf_counter
from types import TracebackType
from typing import Any

import numba
from threadpoolctl import ThreadpoolController

_CELLS_PER_THREAD = 4000  # with fewer, waking a thread costs more than it saves
_TRIAL_STEPS = 9
_STEPS_BETWEEN_TRIALS = 40 * _TRIAL_STEPS


class Threads:
    """A context that sets the thread counts and puts them back.

    Unless a count is `wanted`, it now and then times one thread against all: on a small grid or a busy machine,
    one is faster.
    """

    def __init__(self, wanted: int | None, cells: int) -> None:
        available = int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
        self.most = self._count = min(wanted or max(cells // _CELLS_PER_THREAD, 1), available)
        self._adapts = wanted is None and self.most > 1
        self._outside = numba.get_num_threads()
        self._entries = 0
        self._times: dict[int, list[float]] = {}

    def __enter__(self) -> None:
        if self._count != self._outside:
            numba.set_num_threads(self._count)
        self._blas = [(library, count) for library in _blas_libraries() if (count := library.num_threads) > 1]
        for library, _ in self._blas:
            library.set_num_threads(1)

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._count != self._outside:
            numba.set_num_threads(self._outside)
        for library, count in self._blas:
            library.set_num_threads(count)

    def begin_step(self) -> None:
        self._start = perf_counter()

    def end_step(self) -> None:
        if not self._adapts:
            return
        phase = self._entries % _STEPS_BETWEEN_TRIALS
        self._entries += 1
        if phase >= 2 * _TRIAL_STEPS:
            return
        self._times.setdefault(self._count, []).append(perf_counter() - self._start)
        if phase == _TRIAL_STEPS - 1:
            self._use(1 if self._count > 1 else self.most)
        elif phase == 2 * _TRIAL_STEPS - 1:
            # Leaving out the two slowest steps discounts compiling and relocations, but not a busy core.
            self._use(min(self._times, key=lambda count: math.fsum(sorted(self._times[count])[:-2])))
            self._times = {}

    def _use(self, count: int) -> None:
        self._count = count
        numba.set_num_threads(count)


@cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg.cython_blas  # noqa: F401  Numba's matrix products use this one.

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
