"""An elastic solid's own momentum equation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.immersed import Push, Stage
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.geometry import labels
from eulerfsi.solver.interface.base import Interface
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.kinematics.history import kept, kept_or
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.solids import mass
from eulerfsi.solver.solids.compression import Compression
from eulerfsi.solver.solids.long_step_weights import LAG, VISCOUS_WEIGHT
from eulerfsi.solver.solids.material import Material
from eulerfsi.solver.solids.pins import Pin
from eulerfsi.solver.solids.stress import Stress
from eulerfsi_kernels import inertia, no_slip, reference_map
from eulerfsi_kernels.cut_cells import MOVABLE
from eulerfsi_kernels.faces import ACCELERATION, BEHIND, CELL, VOLUME
from eulerfsi_kernels.jit import Ints

if TYPE_CHECKING:
    from eulerfsi.case import schema

DAMPING = 0.4  # the rate at which a checkerboard of velocities decays, in units of c / h
_HEAVILY_STRAINED = 1.6  # times stiffer than at rest


class Solid:
    """An `ImmersedBody`."""

    new_velocity: Floats  # its counterpart of the flow's predicted velocity, which viscosity and pressure then correct
    compression: Compression | None
    # The acceleration that takes back what a new surface has added to the mean velocity.
    momentum_correction: Floats | None

    def __init__(
        self, body: Body, interface: Interface, given: schema.Solid, flow: Flow, gravity: tuple[float, ...]
    ) -> None:
        self.body, self.interface, self._flow = body, interface, flow
        body.frame = flow.frame
        self.material = material = Material(body.name, given, body.shape)
        # Of properties that vary, these are the values that limit a step.
        self.density, self.modulus = material.density.least, material.modulus.greatest
        self.excess_density = max(
            self.density - flow.fluid.density, material.density.greatest - flow.fluid.density, key=abs
        )
        # The flow's viscosity serves the solid up to the fluid's value.
        self._flow_viscosity = min(material.viscosity.least, flow.fluid.viscosity)
        self.wave_speed = math.sqrt(self.modulus / self.density)
        self.stress = Stress(body, material, given, self._flow_viscosity)
        self.pins = [Pin(name, pin, self.modulus, body.grid) for name, pin in given.pins.items()]
        self._gravity = np.array(gravity, float)
        self._inflows = [kind == "inflow" for kind in flow.boundaries.types]
        self.contact_stiffness = 0.0  # of its stiffest contact within the coming step, over that of a light one
        self.couple()

    @property
    def cfl_rate(self) -> float:
        return self.body.cfl_rate

    def fluid_load(self) -> Floats:
        return np.zeros(poses.FREEDOMS[self.body.grid.dimensions]) if self.body.gone else self.no_slip.load()

    def damping_rate(self, explicit_step: float = 0.0) -> float:
        """That of a checkerboard. It must outpace the fluid's drag too, as far as an explicit step can bear."""
        h = self.body.shape.widest
        viscous = self._flow.fluid.viscosity / self.density / h**2
        elastic = DAMPING * self.wave_speed / h
        if not explicit_step:
            return elastic + viscous
        return min(elastic, 0.5 / explicit_step) + min(viscous, 0.25 / explicit_step)

    def correct_map(self, dt: float) -> None:
        clamp, root_load = self.body.clamp, 0.0
        if clamp and not clamp.slides:
            root_load = min(max(self.stress.stiffening(with_fibres=False) - _HEAVILY_STRAINED, 0.0), 1.0)
        self.body.correct_map(dt, root_load)

    def locate(self, flow: Floats, elapsed: float, dt: float) -> None:
        """Find the surface anew, `elapsed` after it was last found, for a step of `dt` in this `flow`."""
        body = self.body
        before = mass.mean_on_faces(self.no_slip, body.velocity) if self.conserves else None
        body.locate(self.interface.advance(body, flow, elapsed))
        self.couple()
        if self.conserves and before is not None and not body.gone:
            gained = mass.mean_on_faces(self.no_slip, body.velocity) - before
            owed = body.mean_velocity_drift[1] + gained
            self.momentum_correction = -owed / dt
            body.mean_velocity_drift = np.array([owed, np.zeros_like(owed)])

    def couple(self) -> None:
        """Take up the body's surface as it now stands."""
        body, fluid = self.body, self._flow.fluid
        wall = self.no_slip = NoSlip(
            self._flow, body.surface, body.surroundings.kinds, body.quadrature.reach, self._flow_viscosity
        )
        if (faded := body.surface.faded) is not None:  # what is left there may be too light to bear its drag
            bearing = ndimage.maximum_filter(body.quadrature.volume_fraction, 5) ** 2
            wall.loosen(np.where(ndimage.maximum_filter(faded, 7), bearing, 1))
        if body.dilation is not None:
            wall.initial_sizes = wall.sizes.copy()
            wall.initial_sizes[:, VOLUME] *= _squeezing(body, wall.faces)
        is_heavy = self.excess_density > 0 and not self.material.density.varies
        self.conserves = is_heavy and not body.gone and mass.is_free(body, bool(self.pins))
        self.momentum_correction = None
        self._mended_density = self.density
        if self.conserves:
            self._mended_density = fluid.density + mass.mass_factor(body, wall) * self.excess_density
        wall.inverse_densities[:] = 1 / self.face_densities(body, wall.faces)
        self.stress.follow_surface()
        bulk_modulus = (self.material.lame_ratio + 1) * self.material.modulus.least
        self.compression = None if body.dilation is None else Compression(body, self._flow, bulk_modulus)

    def face_densities(self, body: Body, faces: Ints) -> Floats | float:
        density: Floats | float = self._mended_density
        if self.material.density.varies:
            density = self.material.density.at(labels.at_faces(body.window, body.surface.displacement, faces))
        return density * _squeezing(body, faces)

    def accept(self) -> None:
        """End an explicit step."""
        body = self.body
        body.history.previous_velocity, body.velocity = body.velocity, self.completed(self.new_velocity)
        if self.momentum_correction is None:
            start = body.mean_velocity_drift[1]
            body.mean_velocity_drift = np.array([start, start + self._drift])
        self.momentum_correction = None
        if self.compression:
            self.compression.accept()

    def excess_momentum(self, body: Body) -> Floats | None:
        """That of the mass which it has over the fluid's, if that is being conserved."""
        if not self.conserves:
            return None
        mean = mass.mean_on_faces(self.no_slip, body.velocity) - body.mean_velocity_drift[1]
        displaced = self._flow.fluid.density * (body.mean_jacobian(body.dilation) - 1)
        return (self.excess_density - displaced) * self.body.volume * mean

    def add_wall_drag(self, stage: Stage, predicted: Floats) -> None:
        body = self.body
        self._extended = body.window.vectors()
        reference_map.face_means(body.extended_velocity, body.surface.cells, self._extended)
        self.no_slip.add_wall_drag(body.velocity, self._extended, stage.dt, predicted, stage.implicit)

    def solve_interface_drag(self, stage: Stage, predicted: Floats, pushes: Sequence[Push]) -> None:
        """Find its `new_velocity`, from ρs (∂v/∂t + v·∇v) = ∇·σ - ∇p + (ρs - ρf) g + drag + contact."""
        body, wall, dt = self.body, self.no_slip, stage.dt
        old = kept(body.history.start_velocity) if stage.implicit else body.velocity
        moving, is_long = body.velocity, self in stage.long_for
        if stage.lead:
            moving = moving + self.last_change(stage) / 2
        sheared = body.extended_velocity
        # In a long step it belongs to the middle, once the implicit part is added.
        if is_long and (self.stress.excess_viscosity or any(pin.damping for pin in self.pins)):
            early = body.velocity - (VISCOUS_WEIGHT * (1 + LAG) - 0.5) * self.last_change(stage)
            sheared = body.extended(body.at_centres(early)[0], body.clamp.velocity)
        load = body.window.vectors()  # the forces that work on its extended velocity
        no_slip.spread_drag(wall.links, wall.drag.outer_force, self._flow.fluid.density, load)
        for push in pushes:
            np.add.at(load.reshape(-1, body.grid.dimensions), push.cells, push.forces)
        aperture = body.surface.aperture
        # It acts on the excess density, so in a light solid upwind differences would feed short waves.
        upwind, convects = self.density >= self._flow.fluid.density, self._flow.fluid.convection
        convection = body.convective_acceleration(moving, upwind) if convects else np.zeros(old.shape)
        fluid_density = self._flow.fluid.density
        rates = inertia.damp_checkerboard(
            body.velocity,
            self._extended,
            aperture,
            wall.links,
            wall.sizes,
            wall.inverse_densities,
            self.damping_rate(0.0 if stage.implicit or is_long else dt),
            load,
        )
        inertia.face_rates(
            self._force(stage, sheared, load),
            convection,
            body.quadrature.volume_fraction,
            aperture,
            wall.links,
            wall.sizes,
            wall.inverse_densities,
            fluid_density,
            self._gravity,
            rates,
        )
        self._drift = np.zeros(len(predicted))
        if self.conserves:
            # The net of v·∇v should cancel what the moving surface does to the mean velocity.
            carried = mass.mean_convection(wall, rates)
            if self.momentum_correction is None:
                self._drift = -dt * carried
            else:
                given = (self.momentum_correction + carried).take(wall.faces[:, -1])
                rates[:, ACCELERATION] += (1 - fluid_density * wall.inverse_densities) * given
        self.new_velocity = wall.solve_interface_drag(rates, old, self._extended, dt, predicted)

    def renew_outer_faces(self) -> None:
        """Give those that it does not yet fill its present velocity. A step leaves them with that of its start."""
        body, extended = self.body, self.body.window.vectors()
        reference_map.face_means(body.extended_velocity, body.surface.cells, extended)
        outer = (body.surface.aperture >= 1) & (body.surroundings.kinds == MOVABLE)
        body.velocity = body.window.with_images(np.where(outer, extended, body.velocity))

    def last_change(self, stage: Stage) -> Floats:
        """That which its velocity would make in an explicit stage, at the last step's rate."""
        return 2 * stage.lead * (self.body.velocity - kept_or(self.body.history.previous_velocity, self.body.velocity))

    def roughness(self) -> Floats:
        """What its velocity has over that of its cells, within a step."""
        return self.body.velocity - self._extended

    def completed(self, velocity: Floats) -> Floats:
        """A velocity of the solid, with its periodic images and with the flow's on any inflow that it touches."""
        window = self.body.window
        for direction, end, at in window.sides_within(self._inflows):
            own, on_grid = velocity[..., direction].swapaxes(0, direction), window.on_grid.swapaxes(0, direction)
            # Just outside the surface the inflow is the fluid's, and would drag the outermost cells along for ever.
            covered = self.body.psi.swapaxes(0, direction)[at - end] > 0
            own[at] = np.where(covered, self._flow.velocity[direction].take(on_grid[at]), own[at + 1 - 2 * end])
        return window.with_images(velocity)

    def friction(self) -> float:
        """The loss in the fluid's drag on it, and in the viscosity that it has over the fluid's."""
        body, wall = self.body, self.no_slip
        extended = body.extended(body.at_centres(body.velocity)[0], body.clamp.velocity)
        cells = extended.reshape(-1, body.grid.dimensions)
        on_faces = (cells[wall.links[:, CELL], wall.faces[:, -1]] + cells[wall.links[:, BEHIND], wall.faces[:, -1]]) / 2
        return wall.friction(body.velocity[*wall.faces.T], on_faces) + self.stress.viscous_power(extended, extended)

    def _force(self, stage: Stage, velocity: Floats, load: Floats) -> Floats:
        """On the cells that the solid fills: its stress, its pins, and a `load` on its extended `velocity`."""
        force, tensions = self.stress.force(stage.time, velocity, load)
        if self.compression:
            self.compression.take_tensions(tensions, stage.time)
        for pin in self.pins:
            pin.add_force(self.body, stage.time, stage.dt, self in stage.long_for, velocity, force)
        return force


def _squeezing(body: Body, faces: Ints) -> Floats | float:
    """1/J, as it was when the surface was found."""
    if (dilation := body.surface_dilation) is None:
        return 1.0
    ahead, behind = labels.face_cells(faces)
    return np.exp(-(dilation[*ahead.T] + dilation[*behind.T]) / 2)
