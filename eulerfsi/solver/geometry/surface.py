"""A body's surface as the grid sees it at one instant. `eulerfsi_kernels.cut_cells` describes the arrays."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.window import Window
from eulerfsi_kernels import cut_cells
from eulerfsi_kernels.distance import UNKNOWN
from eulerfsi_kernels.jit import Flags
from eulerfsi_kernels.levels import measure_levels

_THINNEST, _FLARE = 2, 0.5  # cells: of solid against an open side, and by which it may widen towards that


class Surface:
    def __init__(
        self,
        shape: DistanceTable,
        window: Window,
        displacement: Floats,
        known: Flags,
        psi: Floats | None = None,
        exits: Sequence[bool] = (),
    ) -> None:
        """The initial `shape`, moved by a `displacement` that is `known` round it; or else the distance `psi`.

        `exits` flags the sides by which a solid may leave.
        """
        self.window, self.displacement, self.known = window, displacement, known
        self.mirrors = shape.mirrors
        self.cells = cut_cells.listed(known)
        self.psi = np.full(window.shape, UNKNOWN) if psi is None else psi
        self.level = np.full((*window.shape, cut_cells.FACE + window.dimensions), cut_cells.FAR)
        self.traits = np.empty((*window.shape, shape.tables[2].shape[-1]), shape.table.dtype)
        measure_levels(
            shape.tables,
            displacement,
            known,
            self.cells,
            window.metrics,
            psi is None,
            self.psi,
            self.level,
            self.traits,
        )
        self.faded: Flags | None = None
        for side in window.sides_within(exits):
            self._fade_at(*side)
        self.aperture = np.ones(displacement.shape)
        cut_cells.apertures(self.level, self.traits, self.cells, self.aperture)

    @cached_property
    def depth(self) -> Floats:
        """The distance at each cell centre, in cells."""
        return self.level[..., cut_cells.CENTRE].copy()

    def wet_sides(self, sides: Sequence[bool]) -> None:
        """The smoothed layer ends at the flagged walls, which the body may touch but is not attached to."""
        for direction, _, at in self.window.sides_within(sides):
            self.aperture[..., direction].swapaxes(0, direction)[at] = 1.0

    def _fade_at(self, direction: int, end: int, side: int) -> None:
        """The last layer of a solid that leaves is too thin to have a strain, so it fades out as a whole."""
        lines = self.level.swapaxes(0, direction)
        inner = min(max(side + (1 - 2 * end) * _THINNEST, 1), len(lines) - 1)
        on_faces = np.isin(np.arange(lines.shape[-1]), (cut_cells.NODE, cut_cells.FACE + direction))
        most = np.where(on_faces, lines[inner], (lines[inner] + lines[inner - 1]) / 2) + _FLARE
        beyond = slice(inner, None) if end else slice(inner)
        outer = lines[beyond]
        if (faded := ((outer > most) & (outer > -1)).any(axis=-1)).any():
            self.faded = np.zeros(self.window.shape, bool) if self.faded is None else self.faded
            self.faded.swapaxes(0, direction)[beyond] |= faded
            np.minimum(outer, most, out=outer)
