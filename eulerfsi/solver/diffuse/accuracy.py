"""The signs that a run with the diffuse coupling should not be trusted."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.solver.diffuse.bodies import initial_shape, signed_distance
from eulerfsi.solver.diffuse.mesh import vector_at_centres
from eulerfsi.solver.diffuse.model import Model
from eulerfsi.solver.diffuse.moment import Moment
from eulerfsi.solver.state import State

if TYPE_CHECKING:
    from eulerfsi.case import Case

_SHAPE_ERROR = 2.5  # in ε or cells, whichever is wider: between the interface and the solid's material outline


class DiffuseAccuracyMonitor:
    def __init__(self, case: Case, model: Model) -> None:
        self._case, self._shape = case, initial_shape(case)
        self._width = max(model.epsilon, model.whole.grid.h)
        self._lost_at = math.nan

    @property
    def settled(self) -> list[str]:
        return self.messages

    @property
    def messages(self) -> list[str]:
        return [
            f"By t = {self._lost_at:.4g} solid '{name}' had lost its shape: its outline no longer holds its material. "
            'Make domain.h smaller, or use interface.coupling = "sharp".'
            for name in self._case.solids
            if math.isfinite(self._lost_at)
        ]

    def review(self, now: Moment, series: Mapping[str, np.ndarray | float]) -> None:
        model, psi, width = now.model, now["psi"], self._width
        i, j = np.nonzero((np.abs(psi) < width / 2) & (model.obstacles.wet_areas > 0))
        if math.isnan(self._lost_at) and i.size:
            dx, dy = vector_at_centres(now["displacement"])[:, i, j]
            x, y = model.mesh.centres.x.positions[i] - dx, model.mesh.centres.y.positions[j] - dy
            started = signed_distance(*self._shape, x, y, 2 * _SHAPE_ERROR * width)
            if np.abs(started - psi[i, j]).max() > _SHAPE_ERROR * width:
                self._lost_at = now.time

    def state(self) -> State:
        return {"found": np.array([self._lost_at])}

    def restore(self, state: State) -> None:
        self._lost_at = float(state["found"][0])
