"""How a body and the fluid act on each other. `eulerfsi_kernels.no_slip` has the equations."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats, resultant
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi_kernels import cut_cells, loads, occupancy
from eulerfsi_kernels import no_slip as kernels
from eulerfsi_kernels.faces import ACROSS, BEHIND, CELL, COMPONENT, GRID_BEHIND, ON_GRID, OWN, VOLUME
from eulerfsi_kernels.jit import Flags, Ints
from eulerfsi_kernels.lattice import AT

AT_SURFACES = 3.0  # times the viscosity, in its solve: Crank-Nicolson alone would not steady the explicit drag


class Friction(NamedTuple):
    """On each face; see `eulerfsi_kernels.cut_cells.wall_faces`."""

    viscous: Floats
    sharpness: Floats
    inverse_size: Floats


class Drag(NamedTuple):
    """On each face, for unit density."""

    on_own: Floats  # R, for the slip from the body's own velocity
    on_extended: Floats  # and from its extended one
    outer_force: Floats  # of the latter, on the body
    # In -∇·τ, of the slip here and then before and after along each axis. Only the implicit scheme keeps them.
    stress_weights: Floats


class Response(NamedTuple):
    """On each face: by how much the implicit drag lets the flow and the body answer a unit acceleration."""

    drag_force: Floats  # on the body, for unit density
    body_to_viscosity: Floats
    body_to_pressure: Floats
    flow_to_body: Floats  # to one of the body alone
    body_to_body: Floats
    flow_to_viscosity: Floats


class Beside(NamedTuple):
    """The grid's cells behind and ahead of each face."""

    cells: Ints  # flat indices, without ghosts
    areas: Floats  # of the face, out of each; zero beyond a side
    volumes: Floats


class NoSlip:
    """The coupling of one body, solid or obstacle, for as long as its surface stays where it is."""

    drag: Drag  # from `add_wall_drag`
    response: Response  # from `solve_interface_drag`

    def __init__(self, flow: Flow, surface: Surface, kinds: Ints, reach: Flags, viscosity: float | None = None) -> None:
        """The body's velocity is known at the cells in `reach`. The flow takes on any `viscosity` within it."""
        self._flow, self.surface, self._kinds = flow, surface, kinds
        self._viscosity = viscosity
        self.faces, friction = cut_cells.wall_faces(
            surface.level, surface.traits, surface.aperture, kinds, reach, surface.cells
        )
        self._friction = Friction(*friction.T)
        self.links, self.sizes = surface.window.link(self.faces)
        self.initial_sizes = self.sizes  # for a compressible solid, with the volumes that its material started with
        self.inverse_densities = np.zeros(len(self.faces))  # the body's on each; an obstacle's stays zero
        self.exposure: Floats | None = None  # the share of each face that later bodies leave open, if they fill any
        self.under_obstacles: Flags | None = None  # the faces where those are obstacles
        self.seal: Floats | None = None  # the further drag on each face where it touches another; see `Seals`

    @property
    def body_force(self) -> Floats:
        """The flow's, or an empty array."""
        flow = self._flow
        return flow.velocity[:0] if flow.force is None else flow.force

    @cached_property
    def on_window(self) -> np.ndarray:
        """The flat index of the faces in a vector field on the window."""
        return self.links[:, CELL].astype(int) * self.surface.window.dimensions + self.links[:, COMPONENT]

    @cached_property
    def in_flow(self) -> np.ndarray:
        """The same in one of the flow's fields."""
        return self.links[:, COMPONENT].astype(int) * self._flow.pressure.size + self.links[:, ON_GRID]

    @cached_property
    def apertures(self) -> Floats:
        return self.surface.aperture.take(self.on_window)

    def loosen(self, shares: Floats) -> None:
        """Keep only these shares of the drag, at the window's cells."""
        kept = shares.ravel()[self.links[:, [CELL, BEHIND]]].mean(axis=1)
        self._friction.viscous[:] *= kept
        self._friction.inverse_size[:] *= kept

    def occupy(self) -> None:
        """Give the flow the body's aperture and density."""
        flow, surface, window = self._flow, self.surface, self.surface.window
        occupancy.occupy_faces(self.links, surface.aperture, self.inverse_densities, flow.inverse_density)
        occupancy.occupy_cells(surface.cells, window.on_grid, window.own, surface.aperture, self._kinds, flow.cover)

    def blend_viscosity(self) -> None:
        """Give it the body's viscosity."""
        flow, surface, window, inner = self._flow, self.surface, self.surface.window, self._viscosity
        if inner is not None and (flow.rheology or inner != flow.fluid.viscosity):
            place = surface.cells, window.on_grid, window.own, surface.level, self._kinds
            occupancy.blend_viscosity(*place, inner, flow.viscosity)

    def vacate(self) -> None:
        flow, fluid, surface = self._flow, self._flow.fluid, self.surface
        fields = (flow.inverse_density, flow.viscosity, flow.cover)
        occupancy.vacate(surface.cells, surface.window.on_grid, (fluid.density, fluid.viscosity), fields)

    def raise_viscosity(self, factor: float, plain: Floats, viscosity: Floats, throughout: bool) -> None:
        """Round the faces that are open, or round all of the body's, in an array like the flow's."""
        aperture = np.ones(self.surface.aperture.shape) if throughout else self.surface.aperture
        occupancy.raise_viscosity(self.links, aperture, self.surface.window.on_grid, factor, plain, viscosity)

    def add_wall_drag(self, own: Floats, extended: Floats, dt: float, predicted: Floats, implicit: bool) -> None:
        """The explicit part of the drag, for the body's `own` velocity and that `extended` into the fluid."""
        flow, fluid = self._flow, self._flow.fluid
        own_rate, extended_rate, force = np.zeros((3, len(self.links)))
        weights = np.zeros((len(self.links), 1 + 2 * len(predicted) if implicit else 0))
        self.drag = Drag(own_rate, extended_rate, force, weights)
        kernels.wall_drag(
            self.links,
            self.sizes,
            (self._viscous_friction(), *self._friction[1:]),
            self.surface.aperture,
            (own, extended),
            (flow.velocity, predicted, flow.cover),
            fluid.viscosity / fluid.density,
            fluid.convection,
            dt,
            np.zeros(own.shape),
            *self.drag,
        )
        if self.seal is not None:
            own_rate += self.seal

    def solve_interface_drag(
        self, rates: Floats, old: Floats, extended: Floats, dt: float, predicted: Floats
    ) -> Floats:
        """Step body and fluid together on each face. Changes `predicted`, and returns the body's new velocity."""
        flow, new = self._flow, np.zeros(old.shape)
        self.response = Response(*np.zeros((len(Response._fields), len(self.links))))
        kernels.solve_interface_drag(
            self.links,
            self.sizes,
            (self.drag.on_own, self.drag.outer_force),
            self.surface.aperture,
            rates,
            self.inverse_densities,
            (old, extended, new),
            (predicted, flow.pressure, self.body_force, flow.cover),
            flow.fluid.density,
            dt,
            *self.response,
        )
        if self.exposure is not None:
            self._shield(np.flatnonzero((self.exposure < 1) * self.links[:, OWN]), self.exposure, dt, new, predicted)
        return new

    def _shield(self, at: np.ndarray, exposure: Floats, dt: float, new: Floats, predicted: Floats) -> None:
        """Later bodies take the pressure off the flow where they fill a face, so it must not push a solid there."""
        flow, sizes, response = self._flow, self.sizes[at], self.response
        push = self._pressure_drops(at) + (self.read(self.body_force)[at] if len(self.body_force) else 0.0)
        hidden, gains = (1 - exposure[at]) * push / flow.fluid.density, response.body_to_pressure[at]
        new.reshape(-1)[self.on_window[at]] -= dt * gains * hidden
        dragged = gains / (flow.fluid.density * self.inverse_densities[at]) - 1
        response.drag_force[at] -= dragged * (1 - self.apertures[at]) * sizes[:, VOLUME] * hidden
        response.body_to_pressure[at] *= exposure[at]
        self._unhindered = self.read(predicted)
        self._unhindered[at] -= dt * self.read(flow.cover[occupancy.PRESSURE])[at] * hidden

    def _pressure_drops(self, at: np.ndarray) -> Floats:
        """-∇p on these faces."""
        links = self.links[at]
        behind, ahead = self._flow.pressure.take(links[:, [GRID_BEHIND, ON_GRID]].T)
        return (behind - ahead) * self.sizes[at, ACROSS + links[:, COMPONENT]]

    def hidden_pushes(self, exposure: Floats) -> tuple[Floats, Floats]:
        """The places and the forces of the pressure that others keep off the body, by leaving only this `exposure`."""
        at, window = np.flatnonzero(exposure < 1), self.surface.window
        along = np.eye(window.dimensions)[self.faces[at, -1]]
        places = window.measure(AT, self.faces[at, :-1]).T
        return places, along * (self.filled_volumes()[at] * (1 - exposure[at]) * self._pressure_drops(at))[:, None]

    def follow_obstacles(self, predicted: Floats, velocity: Floats) -> None:
        """Where a seal ties the fluid to it, the body must feel at once how obstacles have since dragged that fluid."""
        if self.seal is None or self.under_obstacles is None:
            return
        at, response = (self.seal > 0) & self.under_obstacles, self.response
        gains = at * response.body_to_viscosity / np.maximum(response.flow_to_viscosity, 1)
        velocity.reshape(-1)[self.on_window] += gains * (self.read(predicted) - self._unhindered)
        response.body_to_viscosity[at] *= self.passed_shares()[at]

    def read(self, values: Floats) -> Floats:
        """One of the flow's fields on the body's faces."""
        return kernels.gather(self.links, values)

    def passed_shares(self) -> Floats:
        """How much of the body's push on each face reaches the flow, through the bodies that come later in the step."""
        return np.minimum(
            self.read(self._flow.cover[occupancy.VISCOUS]) / (self.response.flow_to_viscosity + 1e-300), 1
        )

    def follow_viscosity(self, before: Floats, after: Floats, velocity: Floats) -> None:
        """Give the body's `velocity` its part of a viscous force that changed the flow from `before`, as `read`."""
        self._follow(before, after, self._flow.cover[occupancy.VISCOUS], self.response.body_to_viscosity, velocity)

    def follow_push(self, push: Floats, dt: float, velocity: Floats) -> None:
        """The same for one that would change the flow by `push` if there were no bodies. It counts as drag."""
        gained = self.response.body_to_viscosity * self.read(push)
        velocity.reshape(-1)[self.on_window] += gained
        masses = self.filled_volumes() / (self.inverse_densities + 1e-300)
        self.response.drag_force[:] += masses * gained / (self._flow.fluid.density * dt)

    def follow_pressure(self, before: Floats, after: Floats, velocity: Floats) -> None:
        """The same for a projection."""
        gains = self.inverse_densities if self.exposure is None else self.exposure * self.inverse_densities
        self._follow(before, after, self._flow.inverse_density, gains, velocity)

    def load(self) -> Floats:
        """The fluid's force in the last step, without buoyancy, and then its torque about the origin."""
        flow, surface, window = self._flow, self.surface, self.surface.window
        load = loads.fluid_load(
            (self.faces, self.links, self.response.drag_force),
            surface.cells,
            surface.aperture,
            (window.wet, window.on_grid, window.metrics),
            flow.fluid.density,
            flow.pressure,
            flow.cover,
        )
        return resultant(load, flow.grid)

    def friction(self, own: Floats, extended: Floats) -> float:
        """The loss in the viscous drag, for the body's `own` and `extended` velocity on its faces."""
        flow, aperture = self._flow, self.surface.aperture
        friction = self._viscous_friction()
        if self.exposure is not None:  # the rest of the slip is from the later body's velocity, and not the fluid's
            friction = friction * self.exposure * np.where(self.exposure < 1, np.minimum(2 * self.apertures, 1) ** 2, 1)
        return flow.fluid.viscosity * kernels.drag_loss(
            self.links, self.sizes, friction, aperture, own, extended, flow.velocity
        )

    def filled_volumes(self) -> Floats:
        """The body's, on each of its faces."""
        return (1 - self.apertures) * self.sizes[:, VOLUME] * self.links[:, OWN]

    def dragged_masses(self, dt: float) -> Floats:
        """That of the fluid which viscous drag and seals take along with the body in `dt`, on each face."""
        fluid, aperture = self._flow.fluid, self.apertures
        drag = dt * fluid.viscosity / fluid.density * self._viscous_friction() * np.minimum(2 - 2 * aperture, 1) ** 2
        drag += 0.0 if self.seal is None else dt * self.seal
        return fluid.density * aperture * self.sizes[:, VOLUME] * drag / (1 + drag)

    def cells_beside(self) -> Beside:
        window, cells = self.surface.window, self.links[:, [BEHIND, CELL]]
        within, volumes = window.in_domain.take(cells), window.volumes.take(cells)
        areas = self.sizes[np.arange(len(cells)), ACROSS + self.faces[:, -1]] / self.sizes[:, ACROSS:].prod(axis=1)
        return Beside(window.in_grid.take(cells), within * areas[:, None] * (1, -1), volumes)

    def exits(self) -> Floats:
        """For each face on an open side, its outward area over its volume; and zero for the others."""
        within, components = self.surface.window.in_domain.ravel().view(np.int8), self.faces[:, -1]
        outward = within[self.links[:, BEHIND]] - within[self.links[:, CELL]]
        return 2 * outward * self.sizes[np.arange(len(components)), ACROSS + components]

    def on_grid(self) -> tuple[np.ndarray, ...]:
        """The index of the faces in the flow's fields."""
        *cell, component = self.faces.T
        return component, *(span.to_grid[i] for span, i in zip(self.surface.window.spans, cell, strict=True))

    def _viscous_friction(self) -> Floats:
        """K, times the viscosity on each face over the fluid's typical one."""
        if not (rheology := self._flow.rheology):
            return self._friction.viscous
        local = rheology.viscosity[0].take(self.links[:, [ON_GRID, GRID_BEHIND]]).mean(axis=1)
        # Strided as the other columns are, so that the kernels need not be compiled again.
        return (np.column_stack([self._friction.viscous * local / (self._flow.fluid.viscosity or 1.0)] * 2))[:, 0]

    def _follow(self, before: Floats, after: Floats, response: Floats, gains: Floats, velocity: Floats) -> None:
        kernels.follow(self.links, self.surface.aperture, before, after, response, gains, velocity)
