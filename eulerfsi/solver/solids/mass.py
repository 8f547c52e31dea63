"""The mass that a solid has over that of the fluid it displaces, or lacks.

The flow equation carries the fluid's density everywhere. This adds the rest: its inertia, its weight, and
the bookkeeping that conserves momentum as it moves from cell to cell.
"""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.kinematics.band import Band
from eulerfsi.solver.kinematics.body import Body
from eulerfsi_kernels import band as band_kernels
from eulerfsi_kernels import elasticity, reference_map


class ExcessMass:
    def __init__(self, body: Body, flow: Flow, density: float, gravity: tuple[float, float], pinned: bool) -> None:
        """`density` is the solid's less the fluid's."""
        self._body, self._flow, self._density, self._pinned = body, flow, density, pinned
        self._gravity = np.array(gravity, float)

    def settle(self) -> None:
        """Share the mass among the body's new cells, and add it to the flow's density."""
        body, flow, band = self._body, self._flow, self._body.band
        self._free = not (body.clamp or self._pinned or body.reaches(flow.boundaries.open))
        # The cut cells' fractions are a little rough; they must not make the mass of a free solid waver.
        mend = min(max(body.shape.material.area / band.areas.sum(), 0.9), 1.1) if self._free else 1.0
        self._weight = band.lumped_areas[:, None] * (mend * self._density * self._gravity)
        density = self._density * (mend if self._density > 0 else 1.0)
        if density > 0:
            self._convected = density * band.lumped_areas
            self._cells, self._masses = band.cells, self._convected
        else:
            # A light solid's cells cannot give up the fluid of the cut cells too, so that stays where it is.
            self._convected = density * np.minimum(band.lumped_areas, band.cell_volumes)
            self._cells, self._masses = band.known_cells, density * band.areas
        x, y = body.window.x.to_grid, body.window.y.to_grid
        band_kernels.blend_density(self._masses, self._cells, x, y, flow.x, flow.y, flow.inverse_density)

    def add_force(self, faces: Floats, out: Floats) -> None:
        """Add the weight and the convective inertia in the flow `faces`.

        The gradient is the solid's own: one that reached into the fluid would be magnified by the density ratio.
        """
        cells = self._body.band.cells
        convection = self._flow.fluid.convection
        acceleration = self._body.convective_acceleration(faces) if convection else np.zeros((len(cells), 2))
        elasticity.add_excess_force(self._weight, self._convected, acceleration, self._free, cells, out)

    def momentum(self, faces: Floats) -> Floats:
        body, cells = self._body, self._cells
        x, y = body.window.x, body.window.y
        reference_map.cell_velocity(faces, cells, x.to_grid, y.to_grid, x.gaps, y.gaps, body.spare)
        return self._masses @ body.spare[cells[:, 0], cells[:, 1]]

    def adopt(self, before: Band, extended: Floats, faces: Floats) -> Floats:
        """Give the faces that have joined a heavy solid since `before` its `extended` velocity of then.

        Returns the momentum that the fluid's share of their density gains by it.
        """
        body, flow, window = self._body, self._flow, before.window
        if self._density < 0:
            return np.zeros(2)
        joined = band_kernels.listed(window.adopt(body.band.inside, body.window) & ~before.inside & window.own)
        share = self._density / (self._density + flow.fluid.density)
        x, y = window.x.to_grid, window.y.to_grid
        change = band_kernels.adopt_faces(
            extended, joined, before.inside, before.known, x, y, flow.x, flow.y, share, faces
        )
        return flow.fluid.density * change

    def add_repayment(self, momentum: Floats, out: Floats) -> None:
        """Add the impulse that takes back, evenly, the `momentum` that a free solid gained by changing cells."""
        if self._free:
            band = self._body.band
            masses = self._flow.fluid.density * band.cell_volumes + self._convected
            reference_map.add_rate(out, np.outer(masses / masses.sum(), momentum), -1.0, band.cells, out)
