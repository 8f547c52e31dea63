"""The implicit scheme's space of flows: free of divergence, and crossing no closed side."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats
from eulerfsi.pressure import pressure_solver
from eulerfsi.pressure.openings import OpeningsSolver
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.stream_function import StreamFunction
from eulerfsi_kernels import flow as kernels
from eulerfsi_kernels.flow import FACE_GIRTH, GIRTH, INV_GAP, INV_WIDTH


class Solenoidal:
    """Vectors are a flow's padded face arrays, flattened."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._ones, sides = np.ones_like(flow.velocity), flow.boundaries
        sides.shut(self._ones)
        self._poisson = pressure_solver(flow.grid, sides.open, "direct", 1.0, 1.0)
        if sides.shut_faces.size:
            self._poisson = OpeningsSolver(flow.grid, sides.open, 1.0, flow.components(self._ones))
        self.index = np.arange(flow.velocity.size).reshape(flow.velocity.shape)
        x, y = flow.x[:, :, None], flow.y[:, None, :]
        self.volumes = y[[GIRTH, FACE_GIRTH]] / np.array([x[INV_GAP] * y[INV_WIDTH], x[INV_WIDTH] * y[INV_GAP]])
        self.areas = self.volumes * np.array(np.broadcast_arrays(x[INV_GAP], y[INV_GAP]))
        self.weights = self._weights()
        stream = StreamFunction(flow, flow.boundaries, self.weights > 0)
        self._with_ghosts, self.fill = stream.with_ghosts, flow.boundaries.fill_change
        self.trial, self.test = self.trial_and_test(stream.curl)

    def trial_and_test(self, basis: sparse.csr_array) -> tuple[sparse.csr_array, sparse.csr_array]:
        """From the weights of some flows to their velocity, and from forces to their work on each."""
        return (self._with_ghosts @ basis).tocsr(), (basis.T @ sparse.diags_array(self.weights.ravel())).tocsr()

    def remove_gradient(self, faces: Floats, divergence_source: Floats | None = None) -> Floats:
        """Give `faces` no divergence but the `divergence_source`, and return the potential whose gradient that took."""
        flow = self._flow
        divergence, potential = np.empty((2, *flow.grid.shape))
        padded = np.zeros(flow.shape)
        flow.divergence(faces, 1.0, divergence)
        self._poisson.solve(divergence if divergence_source is None else divergence - divergence_source, potential, 0.0)
        kernels.correct(potential, self._ones, flow.x, flow.y, flow.periodic, 1.0, faces, padded)
        return padded

    def _weights(self) -> Floats:
        """The share of each face's volume that lies in the domain; zero where its velocity is not unknown."""
        flow = self._flow
        weights = np.zeros_like(flow.velocity)
        for direction, component in enumerate(flow.components(weights)):
            component[:] = 1
            ends = np.moveaxis(component, direction, 0)
            ends[0] = 1 if flow.periodic[direction] else flow.boundaries.open[2 * direction] / 2
            ends[-1] = flow.boundaries.open[2 * direction + 1] / 2
        flow.boundaries.shut(weights)
        return weights
