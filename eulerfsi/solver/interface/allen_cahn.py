"""The paper's interface methods: interface and geometry preserving (`igp`), and interface preserving (`ip`)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats, Grid, along
from eulerfsi.solver.geometry.window import Window
from eulerfsi.solver.interface.base import Interface, continued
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
        self._exits = [bool(case.prescribed) or side.is_open for side in case.sides.values()]
        self._inflows = [index for index, side in enumerate(case.sides.values()) if side.type == "inflow"]

    def advance(self, body: Body, faces: Floats, dt: float) -> Floats:
        window, psi = body.window, body.psi.copy()
        sweep_outward(psi, psi > -self.halo, window.metrics)
        start, volume = psi.copy(), body.volumes(psi).sum()
        volume *= body.mean_jacobian(body.dilation) / body.mean_jacobian(body.surface_dilation)
        free = window.in_domain & window.own & ~body.surroundings.clamped
        cells = cut_cells.listed(free & (psi > -self.halo - body.shape.h) & window.away_from_rim(3))
        velocity, remaining = self.velocity(body, window, faces), dt
        for substep in range(_MOST_SUBSTEPS):
            w, mobility = self.carrier(body, psi, velocity)
            substep_time = remaining / min(
                math.ceil(remaining * self._stiffness(window, w[*cells.T], mobility) + 1e-9),
                _MOST_SUBSTEPS - substep,
            )
            psi = self._allen_cahn_step(window, psi, w, mobility, cells, substep_time)
            remaining -= substep_time
            if remaining <= 0 or not np.isfinite(remaining):
                break
        if not body.reaches(self._exits):
            # β conserves the volume only under a carrier free of divergence, which the GMV is not.
            step = 0.01 * body.shape.h
            now = body.volumes(psi).sum()
            psi[free] += step * (volume - now) / max(body.volumes(psi + step).sum() - now, step**window.dimensions)
        psi = self._beyond_sides(window, psi)
        sweep_outward(psi, psi > -self.halo, window.metrics)
        body.history.psi_rate = (psi - start) / dt
        return psi

    def _allen_cahn_step(
        self, window: Window, psi: Floats, w: Floats, mobility: float, cells: np.ndarray, dt: float
    ) -> Floats:
        at = tuple(cells.T)
        start = psi[at]
        for fraction in (1 / 3, 1 / 2, 1):
            rate = phase_field.allen_cahn_rate(psi, w, cells, window.metrics, self.epsilon, mobility)
            psi[at] = start + fraction * dt * rate
            psi = self._beyond_sides(window, psi)
        return psi

    def _beyond_sides(self, window: Window, psi: Floats) -> Floats:
        """ψ has no gradient across a side, but for an inflow, which brings in fluid."""
        psi = continued(window, psi)
        for side in self._inflows:
            direction, end = divmod(side, 2)
            span = window.spans[direction]
            beyond = np.maximum((2 * end - 1) * (span.centres - span.axis.centres[-end]), 0)
            psi = psi - along(beyond, direction, window.dimensions)
        return psi

    def _stiffness(self, window: Window, w: Floats, mobility: float) -> float:
        """One over the stable step, for the carrier `w` at the cells that move."""
        h = window.finest
        ratio = self.epsilon / h
        return float(
            np.abs(w).sum(axis=1).max(initial=0.0) / h + 2.5 * window.dimensions * mobility * max(ratio**2, 1.5 * ratio)
        )
