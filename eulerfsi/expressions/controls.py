"""Named values that a script changes during a run. To an expression, each is a function of time."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Change(NamedTuple):
    """A straight line from `first` at `start` to `last` at `end`, which was asked to take the time `over`."""

    start: float
    end: float
    over: float
    first: float
    last: float


class Controls:
    """Each keeps its latest changes, since output and rates look back into the last steps."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self.names = list(values)
        self.folded_names = [unicodedata.normalize("NFKC", name) for name in values]  # as the parser sees them
        self._changes = [[Change(0.0, 0.0, 0.0, value, value)] for value in values.values()]
        self._held: Sequence[float] | None = None

    def value(self, index: int, time: float) -> float:
        """At the instant of a change it still has its old value."""
        if self._held is not None:
            return self._held[index]
        changes = self._changes[index]
        if len(changes) == 1 and changes[0].first == changes[0].last:  # it has never changed: `time` may be an array
            return changes[0].last
        for start, end, _, first, last in reversed(changes):
            if time > start:
                return last if time >= end else first + (last - first) * (time - start) / (end - start)
        return changes[0].first

    @property
    def targets(self) -> list[float]:
        """The values that were last set."""
        return [changes[-1].last for changes in self._changes]

    def shown(self, time: float) -> list[float]:
        """The same, but for those that were told to take their time."""
        return [self.value(i, time) if past[-1].over else past[-1].last for i, past in enumerate(self._changes)]

    def latest_span(self) -> tuple[float, float]:
        """The latest start of any change, and the latest end."""
        return max(past[-1].start for past in self._changes), max(past[-1].end for past in self._changes)

    def change(self, index: int, value: float, time: float, over: float, needed_since: float) -> None:
        changes, first = self._changes[index], self.value(index, time)
        if first == value == changes[-1].last:
            return
        if changes[-1].start == time:
            changes.pop()
        changes.append(Change(time, time + over, over, first, value))
        while len(changes) > 1 and changes[1].start < needed_since:
            del changes[0]

    def spread(self, indices: Iterable[int], time: float, end: float) -> None:
        """Let those of these that change at `time` take until `end`, at least."""
        for changes in (self._changes[index] for index in indices):
            if changes[-1].start == time:
                changes[-1] = changes[-1]._replace(end=max(time + changes[-1].over, end))

    @contextmanager
    def held_at(self, values: Sequence[float]) -> Iterator[None]:
        """As if they had these values at all times."""
        self._held = values
        try:
            yield
        finally:
            self._held = None

    def state(self) -> NDArray[np.float64]:
        return np.array([(index, *change) for index, changes in enumerate(self._changes) for change in changes])

    def restore(self, state: NDArray[np.float64]) -> None:
        self._changes = [[Change(*row[1:]) for row in state.tolist() if row[0] == i] for i in range(len(self.names))]
