"""How a body and the fluid act on each other. `eulerfsi_kernels.no_slip` has the equations."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi_kernels import cut_cells
from eulerfsi_kernels import no_slip as kernels
from eulerfsi_kernels.jit import Flags, Ints

_NO_FORCE = np.zeros((0, 0, 0))


class NoSlip:
    """The coupling of one body, solid or obstacle, for as long as its surface stays where it is."""

    drags: Floats  # from `add_wall_drag`
    shares: Floats  # from `share_momentum`

    def __init__(self, flow: Flow, surface: Surface, kinds: Ints, reach: Flags, viscosity: float) -> None:
        """The body's velocity is known at the cells in `reach`."""
        window = surface.window
        self._flow, self.surface, self._kinds = flow, surface, kinds
        self._viscosity = viscosity
        self.place = (window.x.to_grid, window.y.to_grid, window.own, flow.x, flow.y)
        self.faces, self._friction = cut_cells.wall_faces(
            surface.level, surface.traits, surface.aperture, kinds, reach, surface.cells
        )
        self.inverse_densities = np.zeros(len(self.faces))  # the body's on each; an obstacle's stays zero

    def occupy(self) -> None:
        """Give the flow the body's aperture, density and viscosity."""
        flow, surface = self._flow, self.surface
        kernels.occupy(
            self.faces,
            surface.cells,
            surface.level,
            surface.aperture,
            self._kinds,
            self.place,
            self.inverse_densities,
            (flow.fluid.viscosity, self._viscosity),
            flow.cover,
            flow.viscosity,
        )

    def vacate(self) -> None:
        flow = self._flow
        kernels.vacate(
            self.surface.cells, self.place, 1 / flow.fluid.density, flow.fluid.viscosity, flow.cover, flow.viscosity
        )

    def add_wall_drag(self, own: Floats, extended: Floats, dt: float, predicted: Floats) -> None:
        """The explicit part of the drag, for the body's `own` velocity and that `extended` into the fluid."""
        flow, fluid = self._flow, self._flow.fluid
        kernels.reset_responses(self.faces, self.place, flow.cover)
        self.drags = kernels.wall_drag(
            self.faces,
            self._friction,
            self.surface.aperture,
            own,
            extended,
            flow.velocity,
            self.place,
            fluid.viscosity / fluid.density,
            fluid.convection,
            dt,
            predicted,
        )

    def share_momentum(self, rates: Floats, old: Floats, extended: Floats, dt: float, predicted: Floats) -> Floats:
        """Step body and fluid together on each face. Changes `predicted`, and returns the body's new velocity."""
        flow, new = self._flow, np.zeros(old.shape)
        self.shares = kernels.share_momentum(
            self.faces,
            self.drags,
            self.surface.aperture,
            rates,
            self.inverse_densities,
            (old, extended, new),
            (predicted, flow.pressure, _NO_FORCE if flow.force is None else flow.force),
            self.place,
            flow.fluid.density,
            dt,
            flow.cover,
        )
        return new

    def read(self, values: Floats) -> Floats:
        """One of the flow's fields on the body's faces."""
        return kernels.gather(self.faces, self.place, values)

    def follow_viscosity(self, before: Floats, after: Floats, velocity: Floats) -> None:
        """Give the body's `velocity` its part of a viscous force that changed the flow from `before`, as `read`."""
        self._follow(before, after, self._flow.cover[kernels.VISCOUS], self.shares[:, 1].copy(), velocity)

    def follow_pressure(self, before: Floats, after: Floats, velocity: Floats) -> None:
        """The same for a projection."""
        self._follow(before, after, self._flow.inverse_density, self.inverse_densities, velocity)

    def load(self) -> Floats:
        """The fluid's force (x, y) in the last step, without buoyancy, and its torque about the origin."""
        flow, surface, window = self._flow, self.surface, self.surface.window
        return kernels.fluid_load(
            self.faces,
            self.shares,
            surface.cells,
            surface.aperture,
            window.wet,
            (window.x.centres, window.y.centres),
            self.place,
            flow.fluid.density,
            flow.pressure,
            flow.cover,
        )

    def _follow(self, before: Floats, after: Floats, response: Floats, gains: Floats, velocity: Floats) -> None:
        kernels.follow(self.faces, self.surface.aperture, self.place, before, after, response, gains, velocity)
