"""The unknowns of an implicit stage: the stream function, the solids' slips on cut faces, and free bodies' rates.

With compressible solids, the fluxes in their `Channels` follow the stream function.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.stepping.implicit.channels import Channels
from eulerfsi.solver.stepping.implicit.compressibility import dilation_rates
from eulerfsi.solver.stepping.implicit.matrices import Matrix, matrix, selection
from eulerfsi.solver.stepping.implicit.solenoidal import Solenoidal
from eulerfsi.solver.system import System
from eulerfsi_kernels.cut_cells import CLOSED
from eulerfsi_kernels.faces import VOLUME
from eulerfsi_kernels.jit import Flags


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
        self.volumes = wall.sizes[:, VOLUME]
        self.slips = np.flatnonzero((self.aperture > CLOSED) & (self.aperture < 1) & self.own)


class Unknowns:
    def __init__(self, system: System, space: Solenoidal, channels: Channels | None) -> None:
        self.space, self.trial, self.test = space, space.trial, space.test
        cells = np.unique(np.concatenate([np.zeros(0, int), *(solid.on_grid for solid in system.compressions)]))
        outflow = None
        if channels and len(cells):
            velocity, outflow = channels.of(cells)
            trial, test = space.trial_and_test(velocity)
            self.trial, self.test = sparse.hstack([self.trial, trial], "csr"), sparse.vstack([self.test, test], "csr")
        self.walls = [WallFaces(wall, space) for wall in system.walls]
        self.solids = self.walls[: len(system.present)]
        fixed = [obstacle.no_slip for obstacle in system.obstacles if not obstacle.moves]
        self._moving = [faces for faces in self.walls if faces.wall not in fixed]
        self.ends = np.cumsum([self.trial.shape[1], *(len(faces.slips) for faces in self.solids)])
        self._is_free = np.ravel([body.motion.is_free for body in system.free_bodies]).astype(bool)
        self.size = int(self.ends[-1] + self._is_free.sum())
        self.dilation_rates = {}
        if outflow is not None:
            to_channels = sparse.eye_array(outflow.shape[1], self.size, k=space.trial.shape[1], format="csr")
            self.dilation_rates = dilation_rates(system.compressions, sparse.csr_array(outflow @ to_channels))
        # What a matrix that was made for these unknowns depends on.
        self.layout = np.concatenate([self.ends, *(faces.on_grid[faces.slips] for faces in self.solids), cells])

    def changes(self, values: Floats) -> tuple[Floats, list[Floats]]:
        """The changes of the flow's velocity and of each solid's that these values stand for."""
        stream, *slips, _ = np.split(values, self.ends)
        flow, solids = self.trial @ stream, []
        for faces, slip in zip(self.solids, slips, strict=True):
            change = np.zeros(faces.wall.surface.aperture.shape)
            change.flat[faces.on_window] = flow[faces.on_grid]
            change.flat[faces.on_window[faces.slips]] -= slip
            solids.append(faces.wall.surface.window.with_images(change))
        return flow.reshape(self.space.index.shape), solids

    def at_moving_bodies(self) -> Flags:
        """The unknowns that belong to a solid or a moving obstacle, or that drive a flow through one of its faces."""
        faces = np.zeros(self.test.shape[1])
        for body in self._moving:
            faces[body.on_grid] = 1
        chosen, streams = np.ones(self.size, bool), self.space.test.shape[0]
        chosen[:streams] = (self._reach @ faces > 0)[:streams]
        return chosen

    def widened(self, chosen: Flags, cells: int) -> Flags:
        """With those whose flows lie within so many cells."""
        flows, to_faces = chosen[: self.ends[0]] * 1.0, self._reach.T
        for _ in range(cells):
            flows = self._reach @ (to_faces @ flows)
        return np.concatenate([flows > 0, chosen[self.ends[0] :]])

    def flow_matrix(self, columns: Flags) -> Matrix:
        """From the flagged unknowns to the flow's velocity."""
        flows = self.trial.shape[1]
        return Matrix.of(self.trial) @ selection(np.arange(flows), self.size, columns[:flows].astype(float))

    @cached_property
    def _reach(self) -> sparse.csr_array:
        """1 where an unknown drives a flow through a face."""
        test = self.test
        return sparse.csr_array((np.ones(test.nnz), test.indices, test.indptr), shape=test.shape)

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
