"""An incompressible neo-Hookean solid: its forces, and its own momentum equation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.interface.base import Interface
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.solids import mass
from eulerfsi.solver.solids.actuation import ActiveStretch, Pin
from eulerfsi_kernels import elasticity, extrapolation, inertia, no_slip, reference_map

if TYPE_CHECKING:
    from eulerfsi.case import schema

DAMPING = 0.4  # the rate at which a checkerboard of velocities decays, in units of c / h
GHOST_PENALTY = 2.0  # in units of μs
BULK = 3.0  # in units of μs. More would shorten the step
_CONTACT_BULK = 3.0  # times as much again in contact, whose pressure the surface has to carry itself
_NO_REST = np.zeros((0, 3))


class Solid:
    """In a step, `load` gathers the forces that work on the body's extended velocity, such as drag and contact."""

    load: Floats
    new_velocity: Floats
    repayment: Floats | None  # the acceleration that takes back what a new surface has added to the mean velocity

    def __init__(
        self, body: Body, interface: Interface, given: schema.Solid, flow: Flow, gravity: tuple[float, float]
    ) -> None:
        assert given.density is not None and given.shear_modulus is not None
        self.body, self.interface, self._flow = body, interface, flow
        self.density, self.modulus, self.viscosity = given.density, given.shear_modulus, given.viscosity
        self.excess_density = given.density - flow.fluid.density
        # The flow's viscosity serves the solid up to the fluid's value.
        self.excess_viscosity = max(self.viscosity - flow.fluid.viscosity, 0.0)
        self.wave_speed = math.sqrt(self.modulus / self.density)
        self.active = ActiveStretch(given.active) if given.active else None
        self.pins = [Pin(name, pin, self.modulus, body.grid) for name, pin in given.pins.items()]
        self._gravity = gravity
        self._meets_inflow = "inflow" in flow.boundaries.types
        self.contact_hardening = 1.0  # how much stiffer its contacts are, or will be in a step, than at first
        self.pressed = 0.0  # from 0 to 1 as it comes into contact
        self._stretched: tuple[Floats | None, float] = (None, 1.0)  # a displacement, and its greatest stretch
        self.couple()

    @property
    def moduli(self) -> tuple[float, float]:
        """The shear modulus, and the bulk modulus of the smoothed surface in units of it."""
        return self.modulus, BULK * (1 + _CONTACT_BULK * self.pressed)

    def damping_rate(self, explicit_step: float = 0.0) -> float:
        """That of a checkerboard. It must outpace the fluid's drag too, as far as an explicit step can bear."""
        h = self.body.shape.widest
        viscous = self._flow.fluid.viscosity / self.density / h**2
        elastic = DAMPING * self.wave_speed / h
        if not explicit_step:
            return elastic + viscous
        return min(elastic, 0.5 / explicit_step) + min(viscous, 0.25 / explicit_step)

    def locate(self, flow: Floats, elapsed: float, dt: float) -> None:
        """Find the surface anew, `elapsed` after it was last found, for a step of `dt` in this `flow`."""
        body = self.body
        before = mass.mean_on_faces(self.no_slip, body.velocity) if self.conserves else None
        body.locate(self.interface.advance(body, flow, elapsed))
        self.couple()
        if self.conserves and before is not None and not body.gone:
            gained = mass.mean_on_faces(self.no_slip, body.velocity) - before
            owed = body.unearned_velocity[1] + gained
            self.repayment = -owed / dt
            body.unearned_velocity = np.array([owed, (0, 0)])

    def couple(self) -> None:
        """Take up the body's surface as it now stands."""
        body, fluid = self.body, self._flow.fluid
        viscosity = self.viscosity - self.excess_viscosity
        self.no_slip = NoSlip(self._flow, body.surface, body.surroundings.kinds, body.filling.reach, viscosity)
        self.conserves = self.excess_density > 0 and not body.gone and mass.is_free(body, bool(self.pins))
        self.repayment = None
        factor = mass.mass_factor(body, self.no_slip) if self.conserves else 1.0
        self.no_slip.inverse_density = 1 / (
            fluid.density + factor * self.excess_density if self.conserves else self.density
        )

    def accept(self) -> None:
        """End an explicit step."""
        body = self.body
        body.memory["previous_velocity"], body.velocity = body.velocity, self.completed(self.new_velocity)
        if self.repayment is None:
            body.unearned_velocity = body.unearned_velocity[1] + np.outer([0, 1], self._unearned)
        self.repayment = None

    def excess_momentum(self, body: Body) -> Floats | None:
        """That of the mass which it has over the fluid's, if that is being conserved."""
        if not self.conserves:
            return None
        mean = mass.mean_on_faces(self.no_slip, body.velocity) - body.unearned_velocity[1]
        return self.excess_density * self.body.shape.material.area * mean

    def add_wall_drag(self, dt: float, predicted: Floats) -> None:
        body, wall = self.body, self.no_slip
        self._extended = reference_map.face_means(body.extended_velocity, body.surface.cells)
        wall.add_wall_drag(body.velocity, self._extended, dt, predicted)
        self.load = np.zeros(body.displacement.shape)
        no_slip.spread_drag(wall.faces, wall.drags, self._flow.fluid.density, self.load)

    def share_momentum(
        self, time: float, dt: float, old: Floats, moving: Floats, predicted: Floats, implicit: bool
    ) -> None:
        """Step from the velocity `old` to `new_velocity`, with the forces at `time`, when the velocity is `moving`."""
        body, wall, window = self.body, self.no_slip, self.body.window
        aperture = body.surface.aperture
        # It acts on the excess density, so in a light solid upwind differences would feed short waves.
        upwind, convects = self.excess_density >= 0, self._flow.fluid.convection
        convection = body.convective_acceleration(moving, upwind) if convects else np.zeros(old.shape)
        density, excess_share = 1 / wall.inverse_density, 1 - self._flow.fluid.density * wall.inverse_density
        rates = inertia.damp_checkerboard(
            body.velocity,
            self._extended,
            aperture,
            wall.faces,
            window.spacings,
            density,
            self.damping_rate(0.0 if implicit else dt),
            self.load,
        )
        weight = (self._gravity[0] * excess_share, self._gravity[1] * excess_share)
        inertia.face_rates(
            self._force(time),
            convection,
            body.filling.share,
            aperture,
            wall.faces,
            window.spacings,
            density,
            weight,
            rates,
        )
        self._unearned = np.zeros(2)
        if self.conserves:
            # The net of v·∇v should cancel what the moving surface does to the mean velocity.
            carried = mass.mean_convection(wall, rates)
            if self.repayment is None:
                self._unearned = -dt * carried
            else:
                rates[:, 0] += (excess_share * (self.repayment + carried))[wall.faces[:, 2]]
        self.new_velocity = wall.share_momentum(rates, old, self._extended, dt, predicted)

    def completed(self, velocity: Floats) -> Floats:
        """A velocity of the solid, with its periodic images and with the flow's on any inflow that it touches."""
        window = self.body.window
        if self._meets_inflow and not (window.x.in_domain.all() and window.y.in_domain.all()):
            i, j, c = self.body.surroundings.on_sides
            velocity[i, j, c] = self._flow.velocity[c, window.x.to_grid[i], window.y.to_grid[j]]
        return window.with_images(velocity)

    def rest_shape(self, body: Body, time: float) -> Floats:
        return self.active.rest_shape(body, body.displacement, time) if self.active else _NO_REST

    def greatest_stretch(self) -> float:
        """Waves run faster by this factor along it."""
        body, window = self.body, self.body.window
        if self._stretched[0] is not body.displacement:
            nodes = (body.filling.nodes, body.filling.node_share)
            self._stretched = (
                body.displacement,
                elasticity.greatest_stretch(body.displacement, *nodes, *window.spacings[:2]),
            )
        return self._stretched[1]

    def cell_stress(self, body: Body, time: float) -> Floats:
        """The rows xx, xy, yy of the elastic stress at the surface's cells, for the solid standing as `body`."""
        i, j = body.surface.cells.T
        rest, d = _NO_REST, body.displacement[i, j]
        if self.active:
            rest = self.active.at(body, body.window.x.centres[i] - d[:, 0], body.window.y.centres[j] - d[:, 1], time)
        return self.modulus * elasticity.cell_stress(body.gradient(body.surface.cells), body.surface.traits[i, j], rest)

    def strain_energy(self, body: Body, time: float) -> float:
        filling, window = body.filling, body.window
        return elasticity.strain_energy(
            body.displacement,
            filling.nodes,
            filling.volumes * window.own[*filling.nodes.T],
            body.surface.traits,
            window.x.gaps,
            window.y.gaps,
            self.moduli,
            self.rest_shape(body, time),
        )

    def _force(self, time: float) -> Floats:
        """On the cells that the solid fills: its stress, its pins and its `load`."""
        body, filling, window = self.body, self.body.filling, self.body.window
        nodes, volumes, gaps = filling.nodes, filling.volumes, (window.x.gaps, window.y.gaps)
        rest, (x, y, _, _) = self.rest_shape(body, time), window.positions
        force = extrapolation.ghost_penalty(
            body.own_displacement,
            body.displacement,
            filling.fit[0],
            filling.share,
            x,
            y,
            GHOST_PENALTY * self.modulus,
            self.load,
        )
        elasticity.neo_hookean_force(
            body.displacement, nodes, volumes, body.surface.traits, *gaps, self.moduli, rest, self.load
        )
        if self.excess_viscosity:
            elasticity.linear_force(
                body.extended_velocity, nodes, volumes, *gaps, (self.excess_viscosity, 0.0, 0.0), self.load
            )
        extrapolation.extrapolation_transpose(self.load, force, *filling.fit)
        for pin in self.pins:
            pinned, stiffness, offset = pin.springs(body, body.displacement, time)
            force[*filling.cells[pinned].T] += stiffness[:, None] * offset
        return force
