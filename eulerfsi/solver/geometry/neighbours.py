"""Which bodies are near each other or a side of the domain, and where their surfaces nearly meet."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from eulerfsi.grid import Floats, Grid, along
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.geometry.window import Window
from eulerfsi_kernels.distance import UNKNOWN

WALLS = ("wall", "slip", "symmetry")  # with inflows, the sides that stop a body


class Pair(NamedTuple):
    first: int
    other: int  # or ~side
    shift: tuple[int, ...]  # from a cell's indices on the first's window to those on the other's
    offset: Floats  # and from a point to the same one as the other sees it, across periodic sides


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
        self._walls = [side for side, kind in enumerate(sides) if kind in (*WALLS, "inflow")]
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
        present = set(windows)
        self._sides = {key: facing for key, facing in self._sides.items() if key[0] in present}
        starts, stops = np.reshape([window.limits for window in windows], (-1, grid.dimensions, 2)).transpose(2, 0, 1)
        sizes, lengths = np.array(grid.shape), np.array([axis.length for axis in grid.axes])
        for side in self._walls:
            direction, end = divmod(side, 2)
            near = stops[:count, direction] > sizes[direction] + 2 if end else starts[:count, direction] < -2
            self._pairs += [
                Pair(index, ~side, (0,) * len(sizes), 0 * lengths) for index in np.flatnonzero(near).tolist()
            ]
        if len(windows) < 2:
            return self._pairs
        # A body that has gone round a periodic axis is looked for within the first period.
        laps = (starts + stops) // (2 * sizes) * [axis.periodic for axis in grid.axes]
        lows, highs = starts - laps * sizes, stops - laps * sizes
        tree = shapely.STRtree(shapely.box(*lows.T[:2], *highs.T[:2]))
        for turns in itertools.product(*((0, -1, 1) if axis.periodic else (0,) for axis in grid.axes)):
            low, high = lows[:count] + turns * sizes, highs[:count] + turns * sizes
            i, j = tree.query(shapely.box(*low.T[:2], *high.T[:2]))
            meet = (i < j) & (np.minimum(high[i], highs[j]) - np.maximum(low[i], lows[j]) > 6).all(axis=1)
            i, j = np.array([i, j])[:, meet][:, np.lexsort((j[meet], i[meet]))]
            shifts, offsets = map(tuple, (low[i] - lows[j]).tolist()), (laps[j] - laps[i] + turns) * lengths
            self._pairs += map(Pair, i.tolist(), j.tolist(), shifts, offsets)
        return self._pairs
