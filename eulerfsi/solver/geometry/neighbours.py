"""Which bodies are near each other or a side of the domain, and where their surfaces nearly meet."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats, Grid, along
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.geometry.window import Window
from eulerfsi_kernels.distance import UNKNOWN

FILM = 1.5  # cells of fluid that contact leaves between two surfaces

Pair = tuple[int, int, tuple[int, ...]]  # a body; another, or ~side; and the shift between their cells


class Facing(NamedTuple):
    """The other surface of a gap: its distance now, and the table of that at the start."""

    psi: Floats
    start: tuple[Floats, Floats]

    @classmethod
    def body(cls, surface: Surface, shape: DistanceTable) -> Facing:
        window = surface.window
        psi = np.where(window.own, surface.psi, UNKNOWN) if window.has_images else surface.psi
        return cls(psi, (shape.table, shape.frame))


class Neighbours:
    def __init__(self, grid: Grid, sides: Sequence[str]) -> None:
        self._grid = grid
        self._walls = [side for side, kind in enumerate(sides) if kind in ("wall", "slip", "symmetry", "inflow")]
        self._mirrors = [~side for side, kind in enumerate(sides) if kind == "symmetry"]
        self._windows: list[Window] = []
        self._pairs: list[Pair] = []
        self._sides: dict[tuple[Window, int], Facing] = {}

    def gap_share(self, other: int) -> float:
        """How much of the gap to a body or ~side lies in the domain: half, if it is that to a mirror image."""
        return 0.5 if other in self._mirrors else 1.0

    def side(self, window: Window, side: int) -> Facing:
        """A side of the domain as a body on this window."""
        if (window, side) not in self._sides:
            (direction, end), dimensions = divmod(side, 2), window.dimensions
            axis, outward = window.spans[direction].axis, 2 * end - 1
            psi = outward * (window.centres[direction] - axis.faces[-end]) + np.zeros(window.shape)
            table = along(outward * axis.length * np.array([-1, 1]), direction, dimensions) + np.zeros(
                (2,) * dimensions
            )
            frame = np.array([[axis.faces[-end] - axis.length, 0.5 / axis.length, 0, 0]] * dimensions)
            self._sides[window, side] = Facing(psi, (table, frame))
        return self._sides[window, side]

    def pairs(self, windows: list[Window], count: int) -> list[Pair]:
        """For each of the first `count` windows, the sides and the later windows that it meets."""
        if windows == self._windows:
            return self._pairs
        self._windows, self._pairs, grid = windows, [], self._grid
        self._sides = {key: facing for key, facing in self._sides.items() if key[0] in windows}
        starts, stops = np.reshape([window.limits for window in windows], (-1, grid.dimensions, 2)).transpose(2, 0, 1)
        sizes, periodic = np.array(grid.shape), np.array([axis.periodic for axis in grid.axes])
        for side in self._walls:
            direction, end = divmod(side, 2)
            near = stops[:count, direction] > sizes[direction] + 3 if end else starts[:count, direction] < -3
            self._pairs += [(index, ~side, (0,) * grid.dimensions) for index in np.flatnonzero(near).tolist()]
        apart = (starts + stops) / 2 - (starts + stops)[:count, None] / 2
        nearest = np.rint(apart / sizes).astype(int) * periodic
        for turns in itertools.product(*((0, -1, 1) if wraps else (0,) for wraps in periodic)):
            moved = (nearest + turns) * sizes
            meet = np.minimum(stops[:count, None] + moved, stops) - np.maximum(starts[:count, None] + moved, starts) > 6
            for index, other in np.argwhere(np.triu(meet.all(axis=-1), 1)).tolist():
                self._pairs.append(
                    (index, other, tuple((starts[index] + moved[index, other] - starts[other]).tolist()))
                )
        return self._pairs
