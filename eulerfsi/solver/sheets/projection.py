"""The projection with the sheets inside it, which finds the pressure, their velocities and their contacts at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.pressure import PressureSolver
from eulerfsi.pressure.response import LinearResponse
from eulerfsi.solver.fluid.flow import Yielding
from eulerfsi.solver.sheets.coat import Coat
from eulerfsi.solver.sheets.rows import Inertia, Mobility
from eulerfsi.solver.sheets.stops import Stops
from eulerfsi_kernels import banded, sheet_response
from eulerfsi_kernels.faces import OWN

_ROUNDS = 16  # at most, of the search for the contacts that push
_HELD = 1e100  # the mass of a coordinate whose motion is given


class SheetProjection:
    """inertia × change = impulse + those of the pressure and the contacts in `dt`.

    A pressure q loads the points by Wᵀ Sᵀ q, for the coat's modes W and the faces' fluxes S. So with the mobility A⁻¹
    the pressure's operator gains S W A⁻¹ Wᵀ Sᵀ, and neither stiffness nor added mass can limit the step.
    """

    others: Yielding | None = None  # what else is solved for with the pressure
    change: Floats  # of the points' velocities, from `solve`
    pressed: Floats  # the impulse of the pressure's increment on the points

    def __init__(
        self,
        coat: Coat,
        shares: Floats,
        inertia: Sequence[Inertia],
        masses: Floats,
        impulse: Floats,
        given: Floats,
        dt: float,
        stops: Stops | None = None,
    ) -> None:
        """The coat moves these `shares` of its faces. The change is `given` where that is not NaN."""
        self._coat, self._shares, self._inertia, self._dt, self.stops = coat, shares, inertia, dt, stops
        is_free = np.isnan(given)
        self._masses, self._impulse = (
            np.where(is_free, masses[:, None], _HELD),
            np.where(is_free, impulse, _HELD * given),
        )
        beside = coat.no_slip.cells_beside()
        self._cells, self._fluxes = beside.cells, beside.areas * shares[:, None]
        self._sources = self._fluxes / beside.volumes
        self._in_patch: dict[tuple[int, ...], np.ndarray] = {(): self._cells}

    def solve(
        self, response: LinearResponse, solver: PressureSolver, rhs: Floats, out: Floats, tolerance: float
    ) -> None:
        """As the `solver` does."""
        modes, stops, dt, self._shape = self._coat.modes, self.stops, self._dt, rhs.shape
        response.parts["sheets"] = self.apply
        for _ in range(_ROUNDS):
            self._mobility = Mobility([*self._inertia, *([stops.inertia()] if stops else [])], self._masses)
            kick = self._mobility.times(self._impulse + stops.impulse() if stops else self._impulse)
            source = rhs.copy() if stops else rhs
            banded.add_to_cells(self._cells, self._sources, modes.measure(kick) / dt, source)
            if self.others:
                self.others.solve(response, solver, source, out, tolerance)
            else:
                solver.solve(source, out, tolerance)
            self.pressed = modes.spread(dt * banded.face_loads(self._cells, self._fluxes, out), len(kick))
            self.change = kick + self._mobility.times(self.pressed)
            if not (stops and stops.revise(self.change)):
                return

    def apply(self, q: Floats, out: Floats, first: tuple[int, ...] = ()) -> float:
        """As `LinearResponse.apply`."""
        if first not in self._in_patch:
            i, j = np.divmod(self._cells, self._shape[1])
            self._in_patch[first] = ((i - first[0]) * q.shape[1] + j - first[1]).astype(self._cells.dtype)
        faces = self._in_patch[first], self._fluxes, self._sources
        return sheet_response.respond(faces, (*self._coat.modes,), self._mobility.factor, q, out)

    def carry(self, velocity: Floats) -> None:
        """Give the coat's share of the flow's `velocity` the change that has been found."""
        wall = self._coat.no_slip
        own = wall.links[:, OWN] > 0
        changes = self._shares * self._coat.modes.measure(self.change)
        velocity[tuple(index[own] for index in wall.on_grid())] += changes[own]
