"""An incompressible neo-Hookean solid: the forces that it adds to the shared momentum equation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.interface.base import Interface
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.solids.actuation import ActiveStretch, Pin
from eulerfsi.solver.solids.mass import ExcessMass
from eulerfsi.solver.solids.no_slip import NoSlip
from eulerfsi.solver.state import State, nested, part
from eulerfsi_kernels import band as band_kernels
from eulerfsi_kernels import elasticity

if TYPE_CHECKING:
    from eulerfsi.case import schema

# In units of ρ c h. Cell centres cannot see a checkerboard of face velocities, so stress cannot stop one.
GRID_VISCOSITY = 0.1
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
        self.no_slip = NoSlip(body, interface, flow, self.density)
        self.active = ActiveStretch(given.active) if given.active else None
        self.pins = [Pin(name, pin, self.modulus, body.grid) for name, pin in given.pins.items()]
        self.mass = (
            ExcessMass(body, flow, self.excess_density, gravity, bool(self.pins)) if self.excess_density else None
        )
        self.stretch = 1.0  # the greatest; waves run faster by this factor along it

    def settle(self) -> None:
        """Take note of the body's new cells, and give the flow the solid's viscosity and density there."""
        body = self.body
        band, x, y = body.band, body.window.x, body.window.y
        self.force = np.zeros_like(body.displacement)  # zero between steps
        self.stretch = elasticity.greatest_stretch(body.displacement, band.nodes, band.fractions, x.gaps, y.gaps)
        band_kernels.blend_viscosity(
            band.inside, band.enclosed, x.to_grid, y.to_grid, self.viscosity, self._flow.viscosity
        )
        self.no_slip.settle()
        if self.mass:
            self.mass.settle()

    def state(self) -> State:
        """What `settle` took from a displacement that has since moved on."""
        return {"stretch": np.array(self.stretch)} | nested("no_slip", self.no_slip.state())

    def restore(self, state: State) -> None:
        self.stretch = float(state["stretch"])
        self.no_slip.restore(part(state, "no_slip"))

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

    def push(self, dt: float, faces: Floats) -> None:
        """Let the forces act on `faces` for `dt`."""
        flow, window = self._flow, self.body.window
        cells = self.body.band.cells
        elasticity.push(
            self.force, cells, window.x.to_grid, window.y.to_grid, flow.x, flow.y, flow.inverse_density, dt, faces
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
            rest = self.active.at(body, body.window.x.centres[i] - d[:, 0], body.window.y.centres[j] - d[:, 1], time)
            gradient = rest[:, [[0, 1], [1, 2]]] @ gradient
        metric = gradient.transpose(0, 2, 1) @ gradient
        tension = (metric[:, 1, 1] - metric[:, 0, 0]) / 2
        return self.modulus * np.array([tension, -metric[:, 0, 1], -tension])

    def strain_energy(self, time: float) -> float:
        body = self.body
        band, window = body.band, body.window
        rest = self.rest_shape(body.displacement, time)
        return elasticity.strain_energy(
            body.displacement, band.nodes, band.volumes, band.normals, window.x.gaps, window.y.gaps, self.modulus, rest
        )
