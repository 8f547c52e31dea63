"""The unknowns of an implicit stage: the stream function, the solids' slips on cut faces, and free bodies' rates."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array as Matrix

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.stepping.implicit.solenoidal import Solenoidal
from eulerfsi.solver.stepping.implicit.solid_operators import matrix
from eulerfsi.solver.system import System
from eulerfsi_kernels.cut_cells import CLOSED


class WallFaces:
    """Where one body's faces lie in the flattened arrays of its window and of the grid."""

    def __init__(self, wall: NoSlip, space: Solenoidal) -> None:
        window, (i, j, c) = wall.surface.window, wall.faces.T
        self.wall, row = wall, window.shape[1]
        self.on_window = 2 * (i * row + j) + c
        self.originals = 2 * (window.spans[0].original[i] * row + window.spans[1].original[j]) + c
        self.on_grid = space.index[wall.on_grid()]
        self.cells = np.array([self.on_window, self.on_window - np.where(c, 2, 2 * row)])
        self.aperture, self.own = wall.surface.aperture[i, j, c], window.own[i, j]
        self.volumes = space.volumes.ravel()[self.on_grid]
        self.slips = np.flatnonzero((self.aperture > CLOSED) & (self.aperture < 1) & self.own)


class Unknowns:
    def __init__(self, system: System, space: Solenoidal) -> None:
        self.space = space
        self.walls = [WallFaces(wall, space) for wall in system.walls]
        self.solids = self.walls[: len(system.present)]
        self.ends = np.cumsum([space.trial.shape[1], *(len(faces.slips) for faces in self.solids)])
        self._is_free = np.ravel([body.motion.is_free for body in system.free_bodies]).astype(bool)
        self.size = int(self.ends[-1] + self._is_free.sum())
        # What a matrix that was made for these unknowns depends on.
        self.layout = np.concatenate([self.ends, *(faces.on_grid[faces.slips] for faces in self.solids)])

    def changes(self, values: Floats) -> tuple[Floats, list[Floats]]:
        """The changes of the flow's velocity and of each solid's that these values stand for."""
        stream, *slips, _ = np.split(values, self.ends)
        flow, solids = self.space.trial @ stream, []
        for faces, slip in zip(self.solids, slips, strict=True):
            change = np.zeros(faces.wall.surface.aperture.shape)
            change.flat[faces.on_window] = flow[faces.on_grid]
            change.flat[faces.on_window[faces.slips]] -= slip
            solids.append(faces.wall.surface.window.with_images(change))
        return flow.reshape(self.space.index.shape), solids

    def flow_matrix(self) -> Matrix:
        trial = self.space.trial
        return Matrix((trial.data, trial.indices, trial.indptr), shape=(trial.shape[0], self.size))

    def rate_matrix(self) -> Matrix:
        """From the unknowns to the three rates of each free body."""
        rows = np.flatnonzero(self._is_free)
        return matrix(1.0, rows, np.arange(self.ends[-1], self.size), (len(self._is_free), self.size))

    def solid_matrix(self, number: int, flow: Matrix) -> Matrix:
        """From the unknowns to a solid's velocity on its faces. `flow` does the same for the flow's."""
        faces = self.solids[number]
        column = np.full(faces.wall.surface.aperture.size, -1)
        column[faces.on_window[faces.slips]] = self.ends[number] + np.arange(len(faces.slips))
        rows = np.flatnonzero(column[faces.originals] >= 0)
        return flow - matrix(1.0, rows, column[faces.originals[rows]], flow.shape)
