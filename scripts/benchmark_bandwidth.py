"""How near the main kernels come to the speed of a plain copy, on grids too large for the processor's caches.

    python scripts/benchmark_bandwidth.py

A kernel is taken to pass once through each array that it is given. That is too little for one that reads and writes
the same array, and too much for one that visits only the cells at a surface. Run it on an idle machine.
"""

from __future__ import annotations

import statistics
import sys
import time
from collections import Counter
from collections.abc import Iterator
from types import FrameType

import numpy as np
from benchmark import VORTEX
from timing import Job, Row, field_copy, print_table, started, stepping

from eulerfsi_kernels import jit

LEAST_SHARE = 0.03  # of a step
ROUNDS = 5


class Traffic:
    """The seconds and the bytes of each kernel that can use threads, which are the ones that loop over many cells."""

    def __init__(self, job: Job) -> None:
        self.seconds: dict[str, float] = Counter()
        self.bytes: dict[str, int] = Counter()
        self._called = 0.0
        start = time.perf_counter()
        sys.setprofile(self._watch)
        try:
            job()
        finally:
            sys.setprofile(None)
        self.whole = time.perf_counter() - start

    def _watch(self, frame: FrameType, event: str, _: object) -> None:
        if frame.f_code.co_name != "kernel" or frame.f_code.co_filename != jit.__file__:
            return
        if event == "call":
            self._called = time.perf_counter()
        elif event == "return":
            elapsed, function = time.perf_counter() - self._called, frame.f_locals["shared"].py_func
            name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
            self.seconds[name] += elapsed
            self.bytes[name] += sum({id(a): a.nbytes for a in arrays_in(frame.f_locals["arguments"])}.values())


def arrays_in(argument: object) -> Iterator[np.ndarray]:
    if isinstance(argument, np.ndarray):
        yield argument
    elif isinstance(argument, tuple):
        for part in argument:
            yield from arrays_in(part)


def kernels(case: str, size: int) -> Iterator[Row]:
    sim = started(case, VORTEX | {"domain.h": 1 / size, "solver.threads": 1}, 1.5 / size)
    job, copy = stepping(sim, 3), field_copy(sim, fields=8)
    rounds = [(Traffic(job), 2 * 8 * sim.grid.cells / copy()) for _ in range(ROUNDS)]
    yield "Kernel", "Share of a step", "GB/s", "Over a copy's", "Its range"
    yield "A copy", "", f"{statistics.median(speed for _, speed in rounds) / 1e9:.0f}", "", ""
    shares = {
        name: statistics.median(traffic.seconds[name] / traffic.whole for traffic, _ in rounds)
        for name in set.intersection(*(set(traffic.seconds) for traffic, _ in rounds))
    }
    for name in sorted(shares, key=shares.__getitem__, reverse=True):
        if shares[name] >= LEAST_SHARE:
            speeds = np.array([traffic.bytes[name] / traffic.seconds[name] for traffic, _ in rounds])
            ratios = speeds / [speed for _, speed in rounds]
            figures = f"{shares[name]:.0%}", f"{np.median(speeds) / 1e9:.1f}", f"{np.median(ratios):.2f}"
            yield f"`{name}`", *figures, f"{ratios.min():.2f} to {ratios.max():.2f}"


if __name__ == "__main__":
    print_table("`soft-disc`, 1448², one thread", kernels("soft-disc", 1448))
    print_table("`soft-ball`, 128³, one thread", kernels("soft-ball", 128))
