"""How many threads a simulation uses. They are all Numba's: BLAS threads would only fight them."""

from __future__ import annotations

from functools import cache
from types import TracebackType
from typing import Any

import numba
from threadpoolctl import ThreadpoolController

_CELLS_PER_THREAD = 6000  # with fewer, waking a thread costs more than it saves


class Threads:
    """A context that sets the thread counts, and puts them back. It is cheap enough for every step."""

    def __init__(self, wanted: int | None, cells: int) -> None:
        available = int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
        self.count = min(wanted or max(cells // _CELLS_PER_THREAD, 1), available)

    def __enter__(self) -> None:
        self._numba = numba.get_num_threads()
        if self._numba != self.count:
            numba.set_num_threads(self.count)
        self._blas = [(library, count) for library in _blas_libraries() if (count := library.num_threads) > 1]
        for library, _ in self._blas:
            library.set_num_threads(1)

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._numba != self.count:
            numba.set_num_threads(self._numba)
        for library, count in self._blas:
            library.set_num_threads(count)


@cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg.cython_blas  # noqa: F401  Numba's matrix products use this one.

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
