"""Measured curves, which expressions call like functions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from eulerfsi.errors import SimulationError

_ROUND_OFF = 1e-9  # of its span: so far past an end, a call still counts as at that end


class OutsideTable(SimulationError):
    """A value was needed that a table does not have."""

    def __init__(self, cause: str, time: float = 0.0, text: str = "") -> None:
        super().__init__(f'At t = {time:.6g} the expression "{text}" {cause}.')
        self.cause, self._rest = cause, (time, text)

    def __reduce__(self) -> tuple[Any, ...]:
        return OutsideTable, (self.cause, *self._rest)


class Curve:
    """Straight lines between points, or a cubic spline. Beyond its ends it repeats, or is NaN."""

    def __init__(self, name: str, points: Sequence[tuple[float, float]], periodic: bool, smooth: bool) -> None:
        self.name, self._periodic = name, periodic
        self._knots, self._values = np.array(points, float).T.copy()
        self._first, self._last = self._knots[[0, -1]].tolist()
        self._spline = None
        if smooth:
            from scipy.interpolate import CubicSpline

            self._spline = CubicSpline(self._knots, self._values, bc_type="periodic" if periodic else "not-a-knot")

    def __call__(self, at: Any) -> Any:
        if self._periodic:
            at = self._first + (at - self._first) % (self._last - self._first)
        values = np.interp(at, self._knots, self._values) if self._spline is None else self._spline(at)
        return values if self._periodic else np.where(self.lacks(at), np.nan, values)

    def lacks(self, at: Any) -> Any:
        slack = np.inf if self._periodic else _ROUND_OFF * (self._last - self._first)
        return (at < self._first - slack) | (at > self._last + slack)

    def complaint(self, at: float) -> str:
        return (
            f"calls {self.name}({at:.10g}), but tables.{self.name} runs only from {self._first:.10g} to "
            f"{self._last:.10g}; extend the table, make it periodic = true, or hold its ends, as in "
            f"{self.name}(clip(t, {self._first:.10g}, {self._last:.10g}))"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Curve) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> object:
        return self._knots.tobytes(), self._values.tobytes(), self._periodic, self._spline is None
