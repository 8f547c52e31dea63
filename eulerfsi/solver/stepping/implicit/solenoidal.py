"""The flows that are free of divergence and cross no closed side, written with a stream function.

Solving for a stream function solves for pressure and stress together, with a third of the unknowns.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from eulerfsi.grid import Floats
from eulerfsi.pressure import pressure_solver
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi_kernels import boundary
from eulerfsi_kernels import flow as kernels
from eulerfsi_kernels.flow import INV_GAP, INV_WIDTH


class Solenoidal:
    """Vectors are a flow's padded face arrays, flattened."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._poisson = pressure_solver(flow.grid, flow.boundaries.open, "direct", 1.0, 1.0)
        self._ones = np.ones_like(flow.velocity)
        self._at_rest = tuple(np.zeros_like(given) for given in flow.boundaries.given)
        self.index = np.arange(flow.velocity.size).reshape(flow.velocity.shape)
        x, y = flow.x[:, :, None], flow.y[:, None, :]
        self.volumes = 1 / np.array([x[INV_GAP] * y[INV_WIDTH], x[INV_WIDTH] * y[INV_GAP]])
        self.lengths = self.volumes * np.array(np.broadcast_arrays(x[INV_GAP], y[INV_GAP]))
        self.weights = self._weights()
        self._with_ghosts = self._ghosts()
        self.trial, self.test = self.trial_and_test(self._basis())

    def trial_and_test(self, basis: sparse.csr_array) -> tuple[sparse.csr_array, sparse.csr_array]:
        """From the weights of some flows to their velocity, and from forces to their work on each."""
        return (self._with_ghosts @ basis).tocsr(), (basis.T @ sparse.diags_array(self.weights.ravel())).tocsr()

    def fill(self, change: Floats) -> None:
        """Fill the ghosts of a change to the velocity, which leaves the given values alone."""
        boundary.fill_velocity(change, self._flow.boundaries.kinds, *self._at_rest)

    def remove_gradient(self, faces: Floats, divergence_source: Floats | None = None) -> Floats:
        """Give `faces` no divergence but the `divergence_source`, and return the potential whose gradient that took."""
        flow = self._flow
        divergence, potential = np.empty((2, *flow.grid.shape))
        padded = np.zeros(flow.shape)
        kernels.divergence(faces, flow.x, flow.y, 1.0, divergence)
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
        return weights

    def _ghosts(self) -> sparse.csr_array:
        """The matrix of `fill`, found by letting it copy the numbers of the faces."""
        numbers = np.where(self.weights > 0, self.index + 1.0, 0.0)
        self.fill(numbers)
        filled = np.flatnonzero(numbers)
        source = numbers.ravel()[filled]
        return sparse.csr_array((np.sign(source), (filled, np.abs(source).astype(int) - 1)), shape=(numbers.size,) * 2)

    def _basis(self) -> sparse.csr_array:
        """Columns that span the space: the curl of each free node's stream function, and any through-flow."""
        flow, (nx, ny) = self._flow, self._flow.grid.shape
        nodes = np.arange((nx + 1) * (ny + 1)).reshape(nx + 1, ny + 1)
        # Nodes share a value along a closed side and across a periodic one.
        pairs = [np.zeros((2, 0), int)]
        for side, kind in enumerate(flow.boundaries.kinds):
            lines = np.moveaxis(nodes, side // 2, 0)
            line = lines[-(side % 2)]
            if kind != boundary.OPEN:
                pairs.append(np.array([lines[0], lines[-1]] if kind == boundary.PERIODIC else [line[:-1], line[1:]]))
        links = np.hstack(pairs)
        count, groups = connected_components(
            sparse.coo_array((np.ones(links.shape[1]), tuple(links)), shape=(nodes.size,) * 2), directed=False
        )
        group = groups[nodes]
        u, v = flow.components(self.index)
        dx, dy = flow.grid.x.widths[:, None], flow.grid.y.widths[None, :]
        terms = [
            (u, group[:, 1:], 1 / dy),
            (u, group[:, :-1], -1 / dy),
            (v, group[1:], -1 / dx),
            (v, group[:-1], 1 / dx),
        ]
        # A net flow across a periodic direction has no periodic stream function: add it along one line of faces.
        for direction, line, width in ((0, v[0], dx[0]), (1, u[:, 0], dy[:, 0])):
            across = flow.boundaries.kinds[2 - 2 * direction : 4 - 2 * direction]
            if flow.periodic[direction] and np.isin(across, (boundary.OPEN, boundary.PERIODIC)).all():
                terms.append((line, np.array(count), 1 / width))
                count += 1
        rows, columns, values = (
            np.concatenate([np.broadcast_to(term[n], term[0].shape).ravel() for term in terms]) for n in range(3)
        )
        curl = sparse.csr_array(
            (values * (self.weights.ravel()[rows] > 0), (rows, columns)), shape=(self.index.size, count)
        )
        # Adding a constant changes nothing, so the largest group is held at zero.
        basis = curl[:, np.arange(count) != np.argmax(np.bincount(groups))]
        basis.eliminate_zeros()
        return basis
