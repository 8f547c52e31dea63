"""The projection with free bodies inside it, which finds the pressure, their rates and their contacts at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.linalg import splu

from eulerfsi.grid import Floats
from eulerfsi.pressure import PressureSolver
from eulerfsi.pressure.response import Fluxes, LinearResponse
from eulerfsi.solver.rigid.constraints import ROUNDS, Blocks, ContactConstraints, free_inverse
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi_kernels.jit import Flags


@dataclass
class BodyProjection:
    """inertia × change = impulse + those of the pressure and the contacts in `dt`, for the rates that are free.

    Arrays have a row for each body.
    """

    bodies: Sequence[FreeBody]
    inertia: Floats
    impulse: Floats
    is_free: Flags
    constraints: ContactConstraints | None
    dt: float
    change: Floats = field(init=False)  # of the rates, from `solve`

    def solve(
        self, response: LinearResponse, solver: PressureSolver, rhs: Floats, out: Floats, tolerance: float
    ) -> None:
        """As the `solver` does. What each contact does is found by iteration."""
        rates, contacts = np.array([body.rate for body in self.bodies]), self.constraints
        cells, volumes, values = zip(*(body.displaced_fluxes() for body in self.bodies), strict=True)
        ends = np.cumsum([0, *map(len, cells)], dtype=np.int32)
        fluxes = Fluxes(np.concatenate(cells), np.concatenate(values), ends, np.concatenate(volumes))
        if contacts:
            contacts.begin(rates, self.impulse, self.dt)
        for left in reversed(range(ROUNDS)):
            mobility = self._mobility(contacts.inertia() if contacts else None)
            kick, source = mobility((self.impulse + (contacts.impulse(rates) if contacts else 0)).ravel()), rhs.copy()
            fluxes.add_divergence(kick / self.dt, source)
            response.set(fluxes, mobility)
            solver.solve(source, out, tolerance)
            pressed = fluxes.loads(out)
            self.change = (kick + self.dt * mobility(pressed)).reshape(rates.shape)
            if not (left and contacts and np.isfinite(self.change).all() and contacts.revise(rates + self.change)):
                break
        self._pressed, self._rates = pressed.reshape(rates.shape), rates + self.change

    def reactions(self) -> Floats:
        """The loads that it takes to keep the other rates as they are."""
        touched = self.constraints.impulse(self._rates) if self.constraints else 0.0
        return ((self.inertia @ self.change[..., None])[..., 0] - self.impulse - touched) / self.dt - self._pressed

    def _mobility(self, contacts: Blocks | None) -> Callable[[Floats], Floats]:
        """From impulses to changes of the rates. Bodies are coupled only where they touch, so it costs little."""
        inertia, is_free, count = self.inertia.copy(), self.is_free, len(self.bodies)
        joins = np.zeros(0, bool) if contacts is None else contacts.rows != contacts.columns
        if contacts is not None:
            np.add.at(inertia, contacts.rows[~joins], contacts.values[~joins])
        if contacts is None or not joins.any() or not np.isfinite(inertia).all():
            blocks = free_inverse(inertia, is_free)
            return lambda impulse: (blocks @ impulse.reshape(count, -1, 1)).ravel()
        rows, columns = (np.concatenate([np.arange(count, dtype=np.int32), at[joins]]) for at in contacts[:2])
        values = np.concatenate([inertia, contacts.values[joins]]) * is_free[rows, :, None] * is_free[columns, None]
        values[:count] += np.eye(is_free.shape[1]) * ~is_free[:, None]
        factors = splu(Blocks(rows, columns, values).matrix(count), "MMD_AT_PLUS_A", 0.0)
        return lambda impulse: factors.solve(impulse * is_free.ravel())
