"""A body's surface as the grid sees it at one instant. `eulerfsi_kernels.cut_cells` describes the arrays."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.window import Window
from eulerfsi_kernels import cut_cells, distance
from eulerfsi_kernels.jit import Flags


class Surface:
    def __init__(
        self, shape: DistanceTable, window: Window, displacement: Floats, known: Flags, psi: Floats | None = None
    ) -> None:
        """The initial `shape`, moved by a `displacement` that is `known` round it; or else the distance `psi`."""
        self.window, self.displacement, self.known = window, displacement, known
        self.cells = cut_cells.listed(known)
        self.psi = np.full(window.shape, distance.UNKNOWN) if psi is None else psi
        self.level, self.traits = np.full((*window.shape, 4), cut_cells.FAR), np.ones((*window.shape, 4))
        distance.measure_levels(
            shape.tables,
            displacement,
            known,
            self.cells,
            window.positions,
            psi is None,
            self.psi,
            self.level,
            self.traits,
        )
        self.aperture = cut_cells.apertures(self.level, self.traits, self.cells)

    @property
    def depth(self) -> Floats:
        """The distance at each cell centre, in cells."""
        return self.level[..., cut_cells.CENTRE]
