"""An incompressible neo-Hookean solid: the forces that it adds to the shared momentum equation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from eulerfsi_kernels import distance, elasticity, reference_map, rigid
from eulerfsi_kernels.band import listed

from eulerfsi.grid import Floats
from eulerfsi.solver.actuation import ActiveStretch, Pin
from eulerfsi.solver.body import Body
from eulerfsi.solver.flow import Flow
from eulerfsi.solver.interface import Interface

if TYPE_CHECKING:
    from eulerfsi.case import schema

# In units of ρ c h. Cell centres cannot see a checkerboard of face velocities, so stress cannot stop one.
GRID_VISCOSITY = 0.1
DAMPED_DRAG = 2.0  # in units of the fluid's viscosity
MOST_DRAG = 1e4
_NO_REST = np.zeros((0, 3))


class Solid:
    def __init__(
        self, body: Body, interface: Interface, given: schema.Solid, flow: Flow, gravity: tuple[float, float]
    ) -> None:
        assert given.density is not None and given.shear_modulus is not None
        self.body, self.interface, self._flow = body, interface, flow
        self.density, self.modulus = given.density, given.shear_modulus
        self.excess_density = given.density - flow.fluid.density
        self.wave_speed = math.sqrt(self.modulus / self.density)
        self.grid_viscosity = GRID_VISCOSITY * self.density * self.wave_speed * body.shape.h
        self.viscosity = given.viscosity + self.grid_viscosity
        self.active = ActiveStretch(given.active) if given.active else None
        self.pins = [Pin(pin, self.modulus, body.grid) for pin in given.pins.values()]
        self._gravity = np.array(gravity, float)
        self._window, self.wetted, self._grip = body.window, np.zeros((0, 3), np.int32), np.zeros(0)
        self.rubbing = np.zeros(0)
        self.settle()

    def settle(self) -> None:
        """Take note of the body's new cells."""
        body = self.body
        band, window = body.band, body.window
        self.force = np.zeros_like(body.displacement)  # zero between steps
        # Waves run faster by this factor along a stretched direction.
        self.stretch = elasticity.greatest_stretch(
            body.displacement, band.nodes, band.fractions, window.x.gaps, window.y.gaps
        )
        forces = np.zeros((*self._window.shape, 2, 2))
        component, i, j = self.wetted.T
        forces[i, j, component] = np.stack([self._grip, self.rubbing], axis=1)
        wet = ~band.enclosed
        x, y = window.x.centres, window.y.centres
        self.wetted, self.drags = distance.wetted_faces(
            *self.interface.surface(body),
            listed(wet & band.known & window.own),
            band.inside,
            wet,
            band.known,
            x,
            y,
            MOST_DRAG,
        )
        component, i, j = self.wetted.T
        self._grip, self.rubbing = window.adopt(forces, self._window)[i, j, component].T.copy()
        self._window = window
        if self.excess_density:
            self._weigh()

    def _weigh(self) -> None:
        """Find the solid's mass in excess of the fluid's that it displaces."""
        body, band = self.body, self.body.band
        self.is_free = not (body.clamp or self.pins or body.reaches(self._flow.boundaries.open))
        # The cut cells' fractions are a little rough; they must not make the mass of a free solid waver.
        density = self.excess_density * (self.body.shape.material.area / band.areas.sum() if self.is_free else 1.0)
        self._excess_weight = density * band.lumped_areas[:, None] * self._gravity
        if density > 0:
            self._convected_mass = density * band.lumped_areas
            self.massive_cells, self.excess_mass = band.cells, self._convected_mass
        else:
            # A light solid's cells cannot give up the fluid of the cut cells too, so that stays where it is.
            self._convected_mass = density * np.minimum(band.lumped_areas, band.cell_volumes)
            self.massive_cells, self.excess_mass = band.known_cells, density * band.areas

    def excess_momentum(self) -> Floats:
        body, cells = self.body, self.massive_cells
        x, y = body.window.x, body.window.y
        reference_map.cell_velocity(self._flow.velocity, cells, x.to_grid, y.to_grid, x.gaps, y.gaps, body.spare)
        return self.excess_mass @ body.spare[cells[:, 0], cells[:, 1]]

    def repay(self, momentum: Floats) -> None:
        """Take back the `momentum` that a free solid has gained by changing cells, evenly over its mass."""
        flow, band = self._flow, self.body.band
        if self.is_free:
            masses = flow.fluid.density * band.cell_volumes + self._convected_mass
            force = masses[:, None] * momentum / masses.sum()
            reference_map.add_rate(self.force, force, -1.0, band.cells, self.force)
            self.push(1.0, flow.velocity)

    def state(self) -> dict[str, np.ndarray]:
        """What `settle` took from a displacement that has since moved on."""
        return {
            "stretch": np.array(self.stretch),
            "wetted": self.wetted,
            "drags": self.drags,
            "grip": self._grip.copy(),
            "rubbing": self.rubbing,
        }

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.stretch, self.wetted, self.drags = (
            float(state["stretch"]),
            state["wetted"].copy(),
            state["drags"].copy(),
        )
        self._grip, self.rubbing = state["grip"].copy(), state["rubbing"].copy()

    def rub(self, dt: float, bearable_drag: float, out: Floats) -> None:
        """Put the no-slip surface at ψ = 0, and not on the staircase of cells, as for an obstacle.

        The fluid's share acts on the faces `out` for `dt`; the solid's joins `force`. The step can bear at once
        the drag that inertia steadies, and `bearable_drag` times the fluid's viscosity.
        """
        flow, window = self._flow, self.body.window
        limit = (bearable_drag * flow.fluid.viscosity, 1 / (4 * (1 + flow.fluid.density / self.density) * dt))
        self.body.extend(self.body.velocity, self.body.clamp.velocity)
        self.rubbing = rigid.rub(
            self.wetted,
            self.drags,
            flow.fluid.viscosity,
            limit,
            self.body.velocity,
            window.x.to_grid,
            window.y.to_grid,
            flow.x,
            flow.y,
            flow.velocity,
            flow.inverse_density,
            dt,
            self._grip,
            self.force,
            out,
        )

    def add_elastic_force(self, displacement: Floats, time: float) -> None:
        body = self.body
        band, window = body.band, body.window
        rest = self.rest_shape(displacement, time)
        elasticity.neo_hookean_force(
            displacement,
            band.nodes,
            band.volumes,
            band.normals,
            window.x.gaps,
            window.y.gaps,
            self.modulus,
            rest,
            self.force,
        )
        band.hand_back(self.force)
        for pin in self.pins:
            pinned, stiffness, offset = pin.springs(body, displacement, time)
            i, j = band.cells[pinned].T
            self.force[i, j] += stiffness[:, None] * offset

    def add_excess_force(self, faces: Floats) -> None:
        """Add the weight and the convective inertia of the excess mass, in the flow `faces`.

        The gradient is the solid's own: one that reached into the fluid would be magnified by the density ratio.
        """
        cells = self.body.band.cells
        acceleration = self.convective_acceleration(faces) if self._flow.fluid.convection else np.zeros((len(cells), 2))
        elasticity.add_excess_force(self._excess_weight, self._convected_mass, acceleration, self.is_free, cells, self.force)

    def extended_velocity(self, faces: Floats) -> Floats:
        """The solid's velocity at its known cells. The array is reused."""
        body = self.body
        body.sense(faces, body.spare)
        body.extend(body.spare, body.clamp.velocity)
        return body.spare

    def convective_acceleration(self, faces: Floats) -> Floats:
        """v·∇v at the solid's cells."""
        cells, window, velocity = self.body.band.cells, self.body.window, self.extended_velocity(faces)
        out = np.empty((len(cells), 2))
        reference_map.convect(velocity, velocity, cells, window.x.gaps, window.y.gaps, 0.0, out)
        return -out

    def push(self, dt: float, faces: Floats) -> None:
        """Let the forces act on `faces` for `dt`."""
        flow, window = self._flow, self.body.window
        cells = self.body.band.cells
        elasticity.push(
            self.force,
            cells,
            window.x.to_grid,
            window.y.to_grid,
            flow.x,
            flow.y,
            flow.inverse_density,
            dt,
            faces,
        )

    def rest_shape(self, displacement: Floats, time: float) -> Floats:
        return self.active.rest_shape(self.body, displacement, time) if self.active else _NO_REST

    def cell_stress(self, time: float) -> Floats:
        """The rows xx, xy, yy of μs dev(B) at the known cells."""
        body = self.body
        gradient = body.gradient()
        if self.active:
            i, j = body.band.known_cells.T
            d = body.displacement[i, j]
            rest = self.active.at(
                body, body.window.x.centres[i] - d[:, 0], body.window.y.centres[j] - d[:, 1], time
            )
            gradient = rest[:, [[0, 1], [1, 2]]] @ gradient
        metric = gradient.transpose(0, 2, 1) @ gradient
        tension = (metric[:, 1, 1] - metric[:, 0, 0]) / 2
        return self.modulus * np.array([tension, -metric[:, 0, 1], -tension])

    def strain_energy(self, time: float) -> float:
        body = self.body
        band, window = body.band, body.window
        rest = self.rest_shape(body.displacement, time)
        return elasticity.strain_energy(
            body.displacement,
            band.nodes,
            band.volumes,
            band.normals,
            window.x.gaps,
            window.y.gaps,
            self.modulus,
            rest,
        )
