"""The nodes and cells that a solid fills, with its share of each: the quadrature of all its integrals."""

from __future__ import annotations

from functools import cached_property

from eulerfsi.grid import Floats
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.kinematics.clamp import Surroundings
from eulerfsi_kernels import cut_cells, reference_map
from eulerfsi_kernels.fit import Fit, fit_planes


class Filling:
    """`cells` carry the solid's unknowns, however small their share. The others in `reach` follow by the `fit`."""

    def __init__(self, surface: Surface, around: Surroundings) -> None:
        self._surface, self._around, metrics = surface, around, surface.window.metrics
        self.nodes, self.volumes, self.node_share, self.share = cut_cells.solid_shares(
            surface.level, around.node_room, around.allowed, around.kinds, surface.cells, metrics, surface.aperture
        )
        filled = self.share > 0
        self.cells, self.reach = cut_cells.listed(filled), cut_cells.widen(filled)
        self.bounds: list[list[int]] = cut_cells.bounds(self.cells).tolist()
        self.reached = cut_cells.listed(self.reach)

    @cached_property
    def fit(self) -> Fit:
        surface, held, room = self._surface, self._around.held, self._around.clamp_room
        depth, metrics = surface.depth.copy(), surface.window.metrics
        return fit_planes(self.reached, self.share, depth, held, room, surface.displacement, metrics)

    @cached_property
    def slope_trust(self) -> Floats:
        return reference_map.slope_weights(self.node_share, self.share, self.cells)
