"""The drag that puts a solid's no-slip surface at ψ = 0 and not on its staircase of cells.

It is the drag of `obstacles`, on the slip between a face and the solid's velocity extrapolated to it.
"""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.interface.base import Interface
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.state import State
from eulerfsi_kernels import distance, rigid
from eulerfsi_kernels.band import listed

# Drags are in units of the fluid's viscosity.
MOST_DRAG = 1e4  # on a face that the solid covers
DAMPED_DRAG = 2.0  # what implicit viscosity can steady; see `viscosity`


class NoSlip:
    def __init__(self, body: Body, interface: Interface, flow: Flow, density: float) -> None:
        self._body, self._interface, self._flow = body, interface, flow
        # An explicit step may take away this much of a slip; the extrapolation magnifies the solid's response.
        self._relaxation = 1 / (4 * (1 + flow.fluid.density / density))
        self._window = body.window
        self.faces = np.zeros((0, 3), np.int32)  # (component, i, j) on the window
        self.drags, self.forces, self._grip = np.zeros((3, 0))

    def settle(self) -> None:
        """Find the faces beside the body's new cells. Those that stay keep their forces."""
        body = self._body
        band, window = body.band, body.window
        kept = np.zeros((*self._window.shape, 2, 2))
        component, i, j = self.faces.T
        kept[i, j, component, 0], kept[i, j, component, 1] = self._grip, self.forces
        wet = ~band.enclosed
        cells, x, y = listed(wet & band.known & window.own), window.x.centres, window.y.centres
        surface = self._interface.surface(body)
        self.faces, self.drags = distance.wetted_faces(*surface, cells, band.inside, wet, band.known, x, y, MOST_DRAG)
        component, i, j = self.faces.T
        self._grip, self.forces = window.adopt(kept, self._window)[i, j, component].T.copy()
        self._window = window

    def rub(self, dt: float, bearable_drag: float, solid_force: Floats, out: Floats) -> None:
        """Let the fluid's share act on the faces `out` for `dt`, and add the solid's to `solid_force`.

        The step bears at once the drag that inertia steadies and `bearable_drag` more.
        """
        body, flow = self._body, self._flow
        body.extend(body.velocity, body.clamp.velocity)
        self.forces = rigid.rub(
            self.faces,
            self.drags,
            flow.fluid.viscosity,
            (bearable_drag * flow.fluid.viscosity, self._relaxation / dt),
            body.velocity,
            body.window.x.to_grid,
            body.window.y.to_grid,
            flow.x,
            flow.y,
            flow.velocity,
            flow.inverse_density,
            dt,
            self._grip,
            solid_force,
            out,
        )

    def state(self) -> State:
        return {"faces": self.faces, "drags": self.drags, "forces": self.forces, "grip": self._grip}

    def restore(self, state: State) -> None:
        self.faces, self.drags, self.forces, self._grip = (state[name] for name in ("faces", "drags", "forces", "grip"))
