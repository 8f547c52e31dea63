"""The paper's interface methods: interface and geometry preserving (`igp`), and interface preserving (`ip`)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.fluid.boundaries import SIDES
from eulerfsi.solver.geometry.window import Window
from eulerfsi.solver.interface.base import Interface, away_from_rim, continued
from eulerfsi.solver.kinematics.body import Body
from eulerfsi_kernels import cut_cells, phase_field
from eulerfsi_kernels.distance import sweep_outward

if TYPE_CHECKING:
    from eulerfsi.case import Case

_MOST_SUBSTEPS = 200


class PhaseField(Interface):
    """The convective Allen-Cahn equation, carried by the GMV (`igp`) or by the flow itself (`ip`)."""

    def __init__(self, case: Case, grid: Grid) -> None:
        super().__init__(case, grid)
        self.halo = 4 * self.epsilon + 2 * case.domain.h
        sides = [getattr(case.boundaries, side).type for side in SIDES]
        self._exits = [bool(case.prescribed) or side in ("outflow", "pressure") for side in sides]
        self._inflows = [index for index, side in enumerate(sides) if side == "inflow"]

    def advance(self, body: Body, faces: Floats, dt: float) -> Floats:
        window, psi = body.window, body.psi.copy()
        x, y = window.x.centres, window.y.centres
        sweep_outward(psi, psi > -self.halo, x, y)
        start, area = psi.copy(), body.areas(psi).sum()
        free = window.in_domain & window.own & ~body.surroundings.clamped
        cells = cut_cells.listed(away_from_rim(free & (psi > -self.halo - body.shape.h), 3))
        velocity, remaining = self.velocity(body, window, faces), dt
        for substep in range(_MOST_SUBSTEPS):
            w, mobility = self.carrier(body, psi, velocity)
            substep_time = remaining / min(
                math.ceil(remaining * self._stiffness(window, w[cells[:, 0], cells[:, 1]], mobility) + 1e-9),
                _MOST_SUBSTEPS - substep,
            )
            psi = self._allen_cahn_step(window, psi, w, mobility, cells, substep_time)
            remaining -= substep_time
            if remaining <= 0 or not np.isfinite(remaining):
                break
        if not body.reaches(self._exits):
            # β conserves area only under a carrier free of divergence, which the GMV is not.
            step = 0.01 * body.shape.h
            now = body.areas(psi).sum()
            psi[free] += step * (area - now) / max(body.areas(psi + step).sum() - now, step**2)
        psi = self._beyond_sides(window, psi)
        sweep_outward(psi, psi > -self.halo, x, y)
        body.memory["psi_rate"] = (psi - start) / dt
        return psi

    def _allen_cahn_step(
        self, window: Window, psi: Floats, w: Floats, mobility: float, cells: np.ndarray, dt: float
    ) -> Floats:
        at = cells[:, 0], cells[:, 1]
        start = psi[at]
        for fraction in (1 / 3, 1 / 2, 1):
            rate = phase_field.allen_cahn_rate(psi, w, cells, window.x.gaps, window.y.gaps, self.epsilon, mobility)
            psi[at] = start + fraction * dt * rate
            psi = self._beyond_sides(window, psi)
        return psi

    def _beyond_sides(self, window: Window, psi: Floats) -> Floats:
        """ψ has no gradient across a side, but for an inflow, which brings in fluid."""
        psi = continued(window, psi)
        for side in self._inflows:
            direction, end = divmod(side, 2)
            span = (window.x, window.y)[direction]
            beyond = np.maximum((2 * end - 1) * (span.centres - span.axis.centres[-end]), 0)
            psi = psi - np.expand_dims(beyond, 1 - direction)
        return psi

    def _stiffness(self, window: Window, w: Floats, mobility: float) -> float:
        """One over the stable step, for the carrier `w` at the cells that move."""
        h = window.finest
        ratio = self.epsilon / h
        return float(np.abs(w).sum(axis=1).max(initial=0.0) / h + 5 * mobility * max(ratio**2, 1.5 * ratio))
