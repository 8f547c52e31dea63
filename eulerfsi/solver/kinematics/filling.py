"""The nodes and cells that a solid fills, with its share of each: the quadrature of all its integrals."""

from __future__ import annotations

from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.kinematics.clamp import Surroundings
from eulerfsi_kernels import cut_cells, reference_map
from eulerfsi_kernels.fit import fit_planes


class Filling:
    """`cells` carry the solid's unknowns, however small their share. The others in `reach` follow by the `fit`."""

    def __init__(self, surface: Surface, around: Surroundings) -> None:
        metrics = surface.window.metrics
        self.nodes, self.volumes, self.node_share, self.share = cut_cells.solid_shares(
            surface.level, around.node_room, around.allowed, around.kinds, surface.cells, metrics, surface.aperture
        )
        filled = self.share > 0
        self.cells, self.reach = cut_cells.listed(filled), cut_cells.widen(filled)
        self.bounds: list[list[int]] = cut_cells.bounds(self.cells).tolist()
        self.reached = cut_cells.listed(self.reach)
        self.fit = fit_planes(
            self.reached,
            self.share,
            surface.depth.copy(),
            around.held,
            around.clamp_room,
            surface.displacement,
            metrics,
        )
        self.slope_trust = reference_map.slope_weights(self.node_share, self.share, self.cells)
