"""The nodes and cells that a solid fills, with its share of each: the quadrature of all its integrals."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats
from eulerfsi.solver.geometry.labels import node_cells
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.kinematics.clamp import Surroundings
from eulerfsi_kernels import cut_cells, reference_map
from eulerfsi_kernels.fit import REACH, Fit, fit_planes
from eulerfsi_kernels.jit import Flags

_LEAST_DILATING = 1e-3  # share of a cell; one with less would be so much the stiffer in an implicit step


class CutCellQuadrature:
    """`cells` carry the solid's unknowns, however small their share. The others in `reach` follow by the `fit`."""

    def __init__(self, surface: Surface, around: Surroundings) -> None:
        self._surface, self._around, metrics = surface, around, surface.window.metrics
        self.nodes, self.volumes, self.node_fraction, self.volume_fraction = cut_cells.volume_fractions(
            surface.level, around.node_room, around.allowed, around.kinds, surface.cells, metrics, surface.aperture
        )
        self.cells = outermost = cut_cells.listed(self.volume_fraction > 0)
        # The fit reads the cells' mirror images as it does the cells.
        self.mirrored_fraction = surface.window.mirrored(self.volume_fraction, surface.mirrors, REACH)
        if self.mirrored_fraction is not self.volume_fraction:
            outermost = cut_cells.listed(self.mirrored_fraction > 0)
        self.reach = cut_cells.widen(self.mirrored_fraction > 0)
        self.bounds: list[list[int]] = cut_cells.bounds(outermost).tolist()
        self.reached = cut_cells.listed(self.reach)

    @cached_property
    def fit(self) -> Fit:
        surface, held, room = self._surface, self._around.held, self._around.clamp_room
        depth, metrics = surface.depth, surface.window.metrics
        return fit_planes(self.reached, self.mirrored_fraction, depth, held, room, surface.displacement, metrics)

    @cached_property
    def domain_volumes(self) -> Floats:
        """A node on a plane of symmetry acts on the cells with all its volume, but half of that is its image's."""
        volumes = self.volumes
        for direction, _, at in self._surface.window.sides_within(self._surface.mirrors):
            volumes = np.where(self.nodes[:, direction] == at, volumes / 2, volumes)
        return volumes

    @cached_property
    def slope_trust(self) -> Floats:
        nodes = self.node_fraction
        for direction, end, at in self._surface.window.sides_within(self._surface.mirrors):
            nodes, outward = nodes.copy(), (2 * end - 1) * np.arange(1, 3)
            nodes.swapaxes(0, direction)[at + outward] = nodes.swapaxes(0, direction)[at - outward]
        return reference_map.slope_weights(nodes, self.mirrored_fraction, self.cells)

    @cached_property
    def dilates(self) -> Flags:
        """The cells that carry a dilation of their own, if the solid is compressible."""
        return self.volume_fraction > _LEAST_DILATING

    @cached_property
    def node_means(self) -> sparse.csr_array:
        """From a flattened field to its mean over each node's cells, of those that the solid fills."""
        cells = node_cells(self._surface.window, self.nodes).T
        filled = self.volume_fraction.ravel()[cells] > 0
        weights, starts = (
            filled / np.maximum(filled.sum(axis=1), 1)[:, None],
            np.arange(0, cells.size + 1, cells.shape[1]),
        )
        return sparse.csr_array((weights.ravel(), cells.ravel(), starts), shape=(len(cells), self.volume_fraction.size))

    @cached_property
    def cell_volumes(self) -> Floats:
        """Of the solid in each cell, flattened."""
        return self._to_cells @ self.domain_volumes

    def cell_means(self, at_nodes: Floats) -> Floats:
        """The transpose of `node_means`, by volume."""
        return self._to_cells @ (self.domain_volumes * at_nodes) / (self.cell_volumes + 1e-300)

    @cached_property
    def _to_cells(self) -> sparse.csc_array:
        return self.node_means.T
