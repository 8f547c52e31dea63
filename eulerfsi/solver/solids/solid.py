"""An incompressible elastic solid: its forces, and its own momentum equation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.geometry import labels
from eulerfsi.solver.interface.base import Interface
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.solids import mass
from eulerfsi.solver.solids.actuation import ActiveStretch, Pin
from eulerfsi.solver.solids.material import Material
from eulerfsi_kernels import elasticity, extrapolation, inertia, no_slip, reference_map
from eulerfsi_kernels.jit import Ints

if TYPE_CHECKING:
    from eulerfsi.case import schema

DAMPING = 0.4  # the rate at which a checkerboard of velocities decays, in units of c / h
GHOST_PENALTY = 2.0  # in units of μs
BULK = 3.0  # in units of μs. More would shorten the step
_CONTACT_BULK = 3.0  # times as much again in contact, whose pressure the surface has to carry itself
_NO_REST, _NO_LAYERS = np.zeros((0, 3)), np.zeros((0, 4))


class Solid:
    """In a step, `load` gathers the forces that work on the body's extended velocity, such as drag and contact."""

    load: Floats
    new_velocity: Floats
    repayment: Floats | None  # the acceleration that takes back what a new surface has added to the mean velocity

    def __init__(
        self, body: Body, interface: Interface, given: schema.Solid, flow: Flow, gravity: tuple[float, float]
    ) -> None:
        self.body, self.interface, self._flow = body, interface, flow
        self.material = material = Material(body.name, given, body.shape)
        # Of properties that vary, these are the values that limit a step.
        self.density, self.modulus = material.density.least, material.modulus.greatest
        self.excess_density = max(
            self.density - flow.fluid.density, material.density.greatest - flow.fluid.density, key=abs
        )
        # The flow's viscosity serves the solid up to the fluid's value.
        self._flow_viscosity = min(material.viscosity.least, flow.fluid.viscosity)
        self.excess_viscosity = material.viscosity.greatest - self._flow_viscosity
        self.wave_speed = math.sqrt(self.modulus / self.density)
        self.active = ActiveStretch(given.active) if given.active else None
        self.pins = [Pin(name, pin, self.modulus, body.grid) for name, pin in given.pins.items()]
        self._gravity = gravity
        self._meets_inflow = "inflow" in flow.boundaries.types
        self.contact_hardening = 1.0  # how much stiffer its contacts are, or will be in a step, than at first
        self.pressed = 0.0  # from 0 to 1 as it comes into contact
        self._stiffened: tuple[Floats | None, float] = (None, 1.0)  # a displacement, and its `stiffening`
        self.couple()

    @property
    def bulk(self) -> float:
        """The bulk modulus of the smoothed surface, in units of the shear modulus."""
        return BULK * (1 + _CONTACT_BULK * self.pressed)

    def moduli(self, body: Body) -> elasticity.Moduli:
        """At the nodes of the solid standing as `body`."""
        modulus = self.material.modulus
        layers = self._layers if body is self.body or not modulus.varies else modulus.layers(_node_labels(body))
        return self.modulus, self.bulk, *self.material.law, layers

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
        modulus, density, viscosity = self.material.modulus, self.material.density, self.material.viscosity
        wall = self.no_slip = NoSlip(
            self._flow, body.surface, body.surroundings.kinds, body.filling.reach, self._flow_viscosity
        )
        is_heavy = self.excess_density > 0 and not density.varies
        self.conserves = is_heavy and not body.gone and mass.is_free(body, bool(self.pins))
        self.repayment = None
        self._mended_density = self.density
        if self.conserves:
            self._mended_density = fluid.density + mass.mass_factor(body, wall) * self.excess_density
        wall.inverse_densities[:] = 1 / self.face_densities(body, wall.faces)
        self._layers, self.ghost_shares = _NO_LAYERS, body.filling.share  # the latter times μs over its greatest
        if modulus.varies:
            self._layers, self.ghost_shares = modulus.layers(_node_labels(body)), body.filling.share.copy()
            started = labels.at_cells(body.window, body.surface.displacement, body.filling.cells)
            self.ghost_shares[*body.filling.cells.T] *= modulus.at(started) / self.modulus
        if self.excess_viscosity:
            excess = (
                viscosity.at(_node_labels(body)) - self._flow_viscosity if viscosity.varies else self.excess_viscosity
            )
            self.viscous_volumes = body.filling.volumes * excess

    def face_densities(self, body: Body, faces: Ints) -> Floats | float:
        if not self.material.density.varies:
            return self._mended_density
        return self.material.density.at(labels.at_faces(body.window, body.surface.displacement, faces))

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
        upwind, convects = self.density >= self._flow.fluid.density, self._flow.fluid.convection
        convection = body.convective_acceleration(moving, upwind) if convects else np.zeros(old.shape)
        fluid_density = self._flow.fluid.density
        rates = inertia.damp_checkerboard(
            body.velocity,
            self._extended,
            aperture,
            wall.faces,
            window.spacings,
            wall.inverse_densities,
            self.damping_rate(0.0 if implicit else dt),
            self.load,
        )
        inertia.face_rates(
            self._force(time),
            convection,
            body.filling.share,
            aperture,
            wall.faces,
            window.spacings,
            wall.inverse_densities,
            fluid_density,
            self._gravity,
            rates,
        )
        self._unearned = np.zeros(2)
        if self.conserves:
            # The net of v·∇v should cancel what the moving surface does to the mean velocity.
            carried = mass.mean_convection(wall, rates)
            if self.repayment is None:
                self._unearned = -dt * carried
            else:
                rates[:, 0] += (1 - fluid_density * wall.inverse_densities) * (self.repayment + carried)[
                    wall.faces[:, 2]
                ]
        self.new_velocity = wall.share_momentum(rates, old, self._extended, dt, predicted)

    def completed(self, velocity: Floats) -> Floats:
        """A velocity of the solid, with its periodic images and with the flow's on any inflow that it touches."""
        window = self.body.window
        if self._meets_inflow and not (window.x.in_domain.all() and window.y.in_domain.all()):
            i, j, c = self.body.surroundings.on_sides
            velocity[i, j, c] = self._flow.velocity[c, window.x.to_grid[i], window.y.to_grid[j]]
        return window.with_images(velocity)

    def rest_shape(self, body: Body, time: float) -> Floats:
        if not self.active:
            return _NO_REST
        return self.active.at(body, labels.at_nodes(body.window, body.displacement, body.filling.nodes), time)

    def stiffening(self) -> float:
        """How many times stiffer than at rest it is, where it is stretched most."""
        body, filling = self.body, self.body.filling
        if self._stiffened[0] is not body.displacement:
            gaps = body.window.spacings[:2]
            stretch = elasticity.greatest_stretch(body.displacement, filling.nodes, filling.node_share, *gaps)
            self._stiffened = body.displacement, self.material.stiffening(stretch)
        return self._stiffened[1]

    def cell_stress(self, body: Body, time: float) -> Floats:
        """The rows xx, xy, yy of the elastic stress at the surface's cells, for the solid standing as `body`."""
        cells, modulus = body.surface.cells, self.material.modulus
        started = labels.at_cells(body.window, body.displacement, cells)
        rest = self.active.at(body, started, time) if self.active else _NO_REST
        moduli = (self.modulus, 0.0, *self.material.law, modulus.layers(started) if modulus.varies else _NO_LAYERS)
        return self.modulus * elasticity.cell_stress(body.gradient(cells), body.surface.traits[*cells.T], moduli, rest)

    def strain_energy(self, body: Body, time: float) -> float:
        filling, window = body.filling, body.window
        return elasticity.strain_energy(
            body.displacement,
            filling.nodes,
            filling.volumes * window.own[*filling.nodes.T],
            body.surface.traits,
            window.x.gaps,
            window.y.gaps,
            self.moduli(body),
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
            self.ghost_shares,
            x,
            y,
            GHOST_PENALTY * self.modulus,
            self.load,
        )
        elasticity.elastic_force(
            body.displacement, nodes, volumes, body.surface.traits, *gaps, self.moduli(body), rest, self.load
        )
        if self.excess_viscosity:
            elasticity.linear_force(
                body.extended_velocity, nodes, self.viscous_volumes, *gaps, (1.0, 0.0, 0.0), self.load
            )
        extrapolation.extrapolation_transpose(self.load, force, *filling.fit)
        for pin in self.pins:
            pinned, stiffness, offset = pin.springs(body, body.displacement, time)
            force[*filling.cells[pinned].T] += stiffness[:, None] * offset
        return force


def _node_labels(body: Body) -> Floats:
    """As they were when the surface was found, since the properties stand still with it."""
    return labels.at_nodes(body.window, body.surface.displacement, body.filling.nodes)
