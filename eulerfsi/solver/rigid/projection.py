"""The projection with free bodies inside it, which finds the pressure, their rates and their contacts at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.pressure import PressureSolver
from eulerfsi.pressure.response import Fluxes, LinearResponse
from eulerfsi.solver.rigid.constraints import ROUNDS, ContactConstraints
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi_kernels.jit import Flags


@dataclass
class BodyProjection:
    """inertia × change = impulse + those of the pressure and the contacts in `dt`, for the rates that are free."""

    bodies: Sequence[FreeBody]
    inertia: Floats
    impulse: Floats
    is_free: Flags
    constraints: ContactConstraints
    dt: float
    change: Floats = field(init=False)  # of the rates, from `solve`

    def solve(
        self, response: LinearResponse, solver: PressureSolver, rhs: Floats, out: Floats, tolerance: float
    ) -> None:
        """As the `solver` does. The active contacts are found by iteration."""
        rates, free = np.concatenate([body.rate for body in self.bodies]), np.ix_(self.is_free, self.is_free)
        cells, volumes, values = zip(*(body.displaced_fluxes() for body in self.bodies), strict=True)
        ends = np.cumsum([0, *map(len, cells)], dtype=np.int32)
        fluxes = Fluxes(np.concatenate(cells), np.concatenate(values), ends, np.concatenate(volumes))
        for _ in range(ROUNDS):
            mobility = np.zeros(self.inertia.shape)
            mobility[free] = np.linalg.inv((self.inertia + self.constraints.inertia())[free])
            kick, source = mobility @ (self.impulse + self.constraints.impulse(rates)), rhs.copy()
            fluxes.add_divergence(kick / self.dt, source)
            response.set(fluxes, mobility)
            solver.solve(source, out, tolerance)
            self.change = kick + self.dt * mobility @ fluxes.loads(out)
            if not (np.isfinite(self.change).all() and self.constraints.revise(rates + self.change)):
                return
