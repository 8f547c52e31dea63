"""The signs that a run which goes through should not be trusted."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.case.checks.bodies import barely_resolved_solids
from eulerfsi.case.checks.symmetry import cut_by_slip
from eulerfsi.reading.messages import place
from eulerfsi.solver.geometry.labels import at_cells
from eulerfsi.solver.instant import Instant
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.observe.resolution import Resolution
from eulerfsi.solver.sheets import readings
from eulerfsi.solver.state import State, nested, part
from eulerfsi.solver.system import System

if TYPE_CHECKING:
    from eulerfsi.case import Case

_CELLS = 4  # across a solid, for results within some percent
_VOLUME_CHANGE = 0.05
_SHAPE_ERROR = 2.5  # cells between a phase field's interface and the solid's material outline


class AccuracyMonitor:
    def __init__(self, case: Case, system: System | None) -> None:
        self._case, self._sheets = case, system.sheets if system else None
        self._resolution = Resolution(system) if system else None
        self._from_the_start = [
            f"Solid '{name}' is under {_CELLS} cells thick near {place(*where)}, so the result may be "
            "plainly wrong. Make domain.h smaller."
            for name, where in barely_resolved_solids(case, _CELLS).items()
        ]
        self._from_the_start += cut_by_slip(case, yielding=True)
        self._baseline = np.full(len(case.solids), math.nan)  # each volume
        self._found = np.full(len(case.solids), math.nan)  # when each first went wrong

    @property
    def messages(self) -> list[str]:
        return self.settled + (self._resolution.thin_layers if self._resolution else [])

    @property
    def settled(self) -> list[str]:
        """Those that the rest of the run cannot take back."""
        lost = [
            f"By t = {time:.4g} solid '{name}' had lost its shape: its outline no longer holds its material. "
            + (
                "Make domain.h smaller."
                if self._case.interface.method == "anchored"
                else 'Make domain.h smaller, or use interface.method = "anchored".'
            )
            for name, time in zip(self._case.solids, self._found.tolist(), strict=True)
            if math.isfinite(time)
        ]
        lost += readings.warnings(self._sheets) if self._sheets else []
        return self._from_the_start + (self._resolution.strayings if self._resolution else []) + lost

    def review(self, now: Instant, series: Mapping[str, np.ndarray | float]) -> None:
        volumes = series["area" if self._case.space_dimensions == 2 else "volume"]
        volumes = volumes / np.array([body.mean_jacobian(body.dilation) for body in now.bodies])
        if np.isnan(self._baseline).all():
            self._baseline = volumes
        if self._resolution:
            self._resolution.review(now)
        wrong = []
        for body, volume, first in zip(now.bodies, volumes, self._baseline, strict=True):
            whole = not (body.gone or body.reaches(body.clamp.open_sides))
            changed = abs(volume - first) > _VOLUME_CHANGE * first and not self._case.prescribed
            wrong.append(whole and (changed or (bool(body.halo) and _shape_error(body) > _SHAPE_ERROR)))
        self._found = np.where(np.isnan(self._found) & np.array(wrong, bool), now.time, self._found)

    def state(self) -> State:
        state = {"baseline": self._baseline, "found": self._found}
        return state | (nested("resolution", self._resolution.state()) if self._resolution else {})

    def restore(self, state: State) -> None:
        self._baseline, self._found = state["baseline"], state["found"]
        if self._resolution and (kept := part(state, "resolution")):
            self._resolution.restore(kept)


def _shape_error(body: Body) -> float:
    """How far from the initial outline the material on the interface started, at most, in cells."""
    cells = np.argwhere((np.abs(body.surface.depth) < 0.5) & (body.surroundings.room > 0))
    started = body.shape.distance(*at_cells(body.window, body.displacement, cells))
    return float(np.abs(started - body.psi[*cells.T]).max(initial=0.0)) / body.shape.widest
