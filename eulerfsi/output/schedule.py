"""The times at which a run stops to record its fields (a frame) or its series (a row)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eulerfsi.case import Case

_NEAR = 1e-3  # two stops closer than this share of the shorter interval are one


@dataclass(frozen=True)
class Stop:
    """`frame` and `row` are the times to write on each axis, or None where nothing is due."""

    time: float
    frame: float | None
    row: float | None
    regular: bool = True  # a run with a later end would stop here too


def stops(case: Case) -> Iterator[Stop]:
    """Every stop from 0 to the end. All but the last depend only on the two intervals."""
    end = end_time(case)
    near = _NEAR * min(case.output.every, case.output.series_every, end)
    for stop in _regular_stops(case):
        if stop.time < end - near:
            yield stop
        elif stop.time == end:
            yield _closing(stop)
            return
        else:
            yield Stop(end, end, end, regular=False)
            return


def _regular_stops(case: Case) -> Iterator[Stop]:
    """The multiples of both intervals, without end."""
    every, series_every = case.output.every, case.output.series_every
    near = _NEAR * min(every, series_every)
    frames = rows = 0
    while True:
        frame, row = _rounded(frames * every), _rounded(rows * series_every)
        frame_due, row_due = frame <= row + near, row <= frame + near
        yield Stop(frame if frame_due else row, frame if frame_due else None, row if row_due else None)
        frames += frame_due
        rows += row_due


def _closing(stop: Stop) -> Stop:
    """The same stop as a run's last, which is recorded on both axes."""
    frame, row = (stop.time if time is None else time for time in (stop.frame, stop.row))
    return Stop(stop.time, frame, row, stop.regular)


def end_time(case: Case) -> float:
    return _rounded(case.time.end)


def is_multiple(time: float, interval: float) -> bool:
    return time == _rounded(round(time / interval) * interval)


def most_records(case: Case) -> tuple[int, int]:
    """Upper bounds on the frames and the rows of a whole run."""
    end, output = case.time.end, case.output
    return math.floor(end / output.every) + 2, math.floor(end / output.series_every) + 2


def _rounded(time: float) -> float:
    """Drop the round-off of a product, so that 3 × 0.1 is 0.3 and `sel(time=0.3)` finds it."""
    short = float(f"{time:.12g}")
    return short if math.isclose(short, time, rel_tol=2e-15) else time
