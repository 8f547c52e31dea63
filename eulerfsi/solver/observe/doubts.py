"""The signs that a run which goes through should not be trusted."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.case.checks.bodies import barely_resolved_solids
from eulerfsi.reading.messages import place
from eulerfsi.solver.geometry.labels import at_cells
from eulerfsi.solver.instant import Instant
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.state import State

if TYPE_CHECKING:
    from eulerfsi.case import Case

_CELLS = 4  # across a solid, for results within some percent
_VOLUME_CHANGE = 0.05
_SHAPE_ERROR = 2.5  # cells between a phase field's interface and the solid's material outline
_ENERGY_GAIN = 0.02


class Doubts:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._coarse = [
            f"Solid '{name}' is under {_CELLS} cells thick near {place(*where)}, so the result may be "
            "plainly wrong. Make domain.h smaller."
            for name, where in barely_resolved_solids(case, _CELLS).items()
        ]
        self._is_isolated = _is_isolated(case)
        self._baseline = np.full(1 + len(case.solids), math.nan)  # the energy, and each volume
        self._found = np.full(1 + len(case.solids), math.nan)  # when each first went wrong

    @property
    def messages(self) -> list[str]:
        energy, *shapes = self._found.tolist()
        lost = [
            f"By t = {time:.4g} solid '{name}' had lost its shape: its outline no longer holds its material. "
            + (
                "Make domain.h smaller."
                if self._case.interface.method == "anchored"
                else 'Make domain.h smaller, or use interface.method = "anchored".'
            )
            for name, time in zip(self._case.solids, shapes, strict=True)
            if math.isfinite(time)
        ]
        gained = f"By t = {energy:.4g} the energy had risen, though nothing drives the flow. Make domain.h smaller."
        return self._coarse + lost + [gained] * math.isfinite(energy)

    def review(self, now: Instant, series: Mapping[str, np.ndarray | float]) -> None:
        volumes = series["area" if self._case.dimensions == 2 else "volume"]
        volumes = volumes / np.array([body.mean_jacobian(body.dilation) for body in now.bodies])
        values = np.append(series["kinetic_energy"] + series["strain_energy"], volumes)
        if np.isnan(self._baseline).all():
            self._baseline = values
        wrong = [self._is_isolated and values[0] > (1 + _ENERGY_GAIN) * self._baseline[0] > 0]
        for body, volume, first in zip(now.bodies, values[1:], self._baseline[1:], strict=True):
            whole = not (body.gone or body.reaches(body.clamp.open_sides))
            changed = abs(volume - first) > _VOLUME_CHANGE * first and not self._case.prescribed
            wrong.append(whole and (changed or (bool(body.halo) and _shape_error(body) > _SHAPE_ERROR)))
        self._found = np.where(np.isnan(self._found) & wrong, now.time, self._found)

    def state(self) -> State:
        return {"baseline": self._baseline, "found": self._found}

    def restore(self, state: State) -> None:
        self._baseline, self._found = state["baseline"], state["found"]


def _shape_error(body: Body) -> float:
    """How far from the initial outline the material on the interface started, at most, in cells."""
    cells = np.argwhere((np.abs(body.surface.depth) < 0.5) & (body.surroundings.room > 0))
    started = body.shape.distance(*at_cells(body.window, body.displacement, cells))
    return float(np.abs(started - body.psi[*cells.T]).max(initial=0.0)) / body.shape.widest


def _is_isolated(case: Case) -> bool:
    """Whether nothing can do work on the flow."""
    return not (
        case.prescribed
        or case.forces.body
        or any(case.forces.gravity)
        or any(side.is_open or any(field.constant != 0 for field in side.velocity) for side in case.sides.values())
        or any(obstacle.motion for obstacle in case.obstacles.values())
        or any(solid.active or solid.pins for solid in case.solids.values())
    )
