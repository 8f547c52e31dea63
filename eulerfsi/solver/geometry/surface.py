"""A body's surface as the grid sees it at one instant. `eulerfsi_kernels.cut_cells` describes the arrays."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.window import Window
from eulerfsi_kernels import cut_cells
from eulerfsi_kernels.distance import UNKNOWN
from eulerfsi_kernels.jit import Flags
from eulerfsi_kernels.levels import measure_levels


class Surface:
    def __init__(
        self, shape: DistanceTable, window: Window, displacement: Floats, known: Flags, psi: Floats | None = None
    ) -> None:
        """The initial `shape`, moved by a `displacement` that is `known` round it; or else the distance `psi`."""
        self.window, self.displacement, self.known = window, displacement, known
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
        self.aperture = np.ones(displacement.shape)
        cut_cells.apertures(self.level, self.traits, self.cells, self.aperture)

    @cached_property
    def depth(self) -> Floats:
        """The distance at each cell centre, in cells."""
        return self.level[..., cut_cells.CENTRE].copy()
