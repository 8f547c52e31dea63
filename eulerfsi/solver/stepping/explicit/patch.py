"""The fluid just round one plane solid, as if it were shut in there: a cheap stand-in for the whole projection."""

from __future__ import annotations

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.solids.solid import Solid
from eulerfsi_kernels import local_projection as kernels

MARGIN = 4  # cells of fluid
_LEAK = 1e-10  # of a link, from each cell of fluid. It fixes the pressure's level, at a mean of zero over them


class Patch:
    """It serves while the surfaces stand still. A `kick` is a change of the solid's velocity on its faces."""

    def __init__(self, solid: Solid, flow: Flow) -> None:
        self._solid, self._flow, self._wall = solid, flow, solid.no_slip
        wall, window, filled = self._wall, solid.body.window, solid.body.quadrature.volume_fraction > 0
        self._place = (window.spans[0].to_grid, window.spans[1].to_grid, flow.x, flow.y)
        allowed = window.in_domain & window.away_from_rim(1)
        along = int(window.shape[0] >= window.shape[1])  # the axis of the lines: the shorter
        if along:
            self._numbers, starts = kernels.number_patch(filled, allowed, MARGIN)
        else:
            numbers, starts = kernels.number_patch(filled.T.copy(), allowed.T.copy(), MARGIN)
            self._numbers = numbers.T.copy()
        self._count, leak = int(starts[-1]), _LEAK / flow.fluid.density
        matrix, before = kernels.assemble(
            self._numbers, self._count, along, filled, leak, flow.inverse_density, self._place
        )
        if flow.helmholtz is not None:
            kernels.add_helmholtz(self._numbers, flow.helmholtz, self._place, matrix)
        self._factors = starts, before, matrix[kernels.ACROSS], kernels.invert_blocks(starts, matrix, before)
        self._links, sizes = kernels.link_faces(wall.faces, wall.surface.aperture, self._numbers, self._place)
        self._lengths, gaps, self._share = sizes
        self._gains = wall.inverse_densities * gaps * (self._share > 0)

    def take_drag(self) -> None:
        """Take up how the drag of this step shares a kick between solid and fluid."""
        wall = self._wall
        self._flow_response, self._own_response = (
            wall.passed_shares() * wall.response.flow_to_body,
            wall.response.body_to_body,
        )
        self._fluxes = self._lengths * self._flow_response

    def push(self, kick: Floats, velocity: Floats) -> Floats:
        """Add to the solid's `velocity` what is left of a kick once projected. Returns the pressure's impulse."""
        impulse = kernels.solve(self._factors, kernels.inflow(self._links, self._fluxes, kick, self._count))
        kernels.add_pushed(self._wall.faces, self._links, self._gains, impulse, self._own_response, kick, velocity)
        return impulse

    def apply(self, kick: Floats, dt: float, velocity: Floats) -> None:
        """Let a kick act on the solid's new velocity, on the flow's `velocity`, and on the pressure and the drag."""
        flow, wall = self._flow, self._wall
        impulse = self.push(kick, self._solid.new_velocity)
        fields = (velocity, flow.pressure, flow.increment)
        kernels.correct_flow(
            wall.faces,
            self._flow_response * kick,
            self._numbers,
            impulse,
            flow.inverse_density,
            self._place,
            dt,
            fields,
        )
        masses = self._share * self._lengths / (self._gains * flow.fluid.density + 1e-300)
        wall.response.drag_force[:] += masses * (self._own_response - 1) * kick / dt
