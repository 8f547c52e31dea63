"""Where a side or an opening lies in the flow's arrays."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from eulerfsi.case.side_parts import SidePart, side_areas, side_points
from eulerfsi.grid import Floats, Grid
from eulerfsi_kernels.flow import GHOSTS


class SideFaces:
    """`own` flags its faces among its side's. The other arrays list just those, and indices are flat."""

    def __init__(self, part: SidePart, grid: Grid) -> None:
        self.part, self.given, self._grid = part, part.given, grid
        self.direction, self.end = divmod(part.side, 2)
        self.outward, self.own = 2 * self.end - 1, part.faces(grid)
        self.width = float(grid.axes[self.direction].widths[-self.end])  # of the last cells, across the side
        self._last = self.end * (grid.shape[self.direction] - 1)

    @cached_property
    def points(self) -> tuple[Floats, ...]:
        return tuple(at[self.own] for at in side_points(self._grid, self.part.side))

    @cached_property
    def areas(self) -> Floats:
        return side_areas(self._grid, self.part.side)[self.own]

    @cached_property
    def faces(self) -> np.ndarray:
        """In a velocity."""
        padded = np.prod(np.add(self._grid.shape, 2 * GHOSTS))
        return self.direction * padded + self._layer(self._last + self.end, GHOSTS)

    @cached_property
    def last_cells(self) -> np.ndarray:
        """In a field with ghosts."""
        return self._layer(self._last, GHOSTS)

    @cached_property
    def ghost_cells(self) -> np.ndarray:
        return self._layer(self._last + self.outward, GHOSTS)

    @cached_property
    def inner_cells(self) -> np.ndarray:
        """The `last_cells`, in a field without ghosts."""
        return self._layer(self._last, 0)

    def padded(self, values: np.ndarray) -> np.ndarray:
        """Values on all of its side's faces, continued over their ghosts."""
        for place, d in enumerate(self.part.along):
            ghosts = [(GHOSTS * (other == place),) * 2 for other in range(values.ndim)]
            values = np.pad(values, ghosts, "wrap" if self._grid.axes[d].periodic else "edge")
        return values

    def _layer(self, index: int, ghosts: int) -> np.ndarray:
        at = list(np.nonzero(self.own))
        at.insert(self.direction, np.full(len(at[0]), index))
        return np.ravel_multi_index(tuple(np.add(at, ghosts)), tuple(np.add(self._grid.shape, 2 * ghosts)))
