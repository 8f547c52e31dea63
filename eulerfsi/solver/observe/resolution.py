"""The signs that the grid is too coarse for where a body has gone, or for the flow along it."""

from __future__ import annotations

import math

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.instant import Instant
from eulerfsi.solver.solids.failures import has_strayed
from eulerfsi.solver.state import State
from eulerfsi.solver.system import System

_THIN = 0.2  # cells of boundary layer
_SWINGS = 3.0  # times its greatest displacement: a body whose path is longer has turned back
_SPEED, _REACH, _SLIP, _PATH, _PASSED = range(5)  # the greatest of three, and the integrals of the speed and the slip


class Resolution:
    def __init__(self, system: System) -> None:
        self._system, case = system, system.case
        self._names = [*(f"solid '{name}'" for name in case.solids), *(f"obstacle '{name}'" for name in case.obstacles)]
        self._shapes = [solid.body.shape for solid in system.solids] + [item.shape for item in system.obstacles]
        self._motions = np.zeros((len(self._names), 5))
        self._strayed = np.full(len(self._names), math.nan)
        self._time = 0.0

    @property
    def strayings(self) -> list[str]:
        return [
            f"By t = {time:.4g} {name} was leaving domain.fine, for cells too coarse for it. Extend domain.fine along "
            "its path."
            for name, time in zip(self._names, self._strayed.tolist(), strict=True)
            if math.isfinite(time)
        ]

    @property
    def thin_layers(self) -> list[str]:
        fluid, found = self._system.flow.fluid, []
        for name, shape, motion in zip(self._names, self._shapes, self._motions, strict=True):
            speed, reach, slip, path, passed = motion.tolist()
            swings = path > _SWINGS * reach > 1e-9 * shape.h and slip > speed / 3
            # Stokes's layer is √(2ν/ω) thick, and Blasius's 1.7 √(νL/U).
            rates = {
                "damping": speed / reach if swings else 0.0,
                "drag": slip / shape.size / 1.5 * (passed > shape.size),
            }
            what = max(rates, key=rates.__getitem__)
            layer = math.sqrt(2 * fluid.viscosity / fluid.density / rates[what]) if rates[what] else math.inf
            if 0 < layer < _THIN * shape.h:
                found.append(
                    f"The boundary layer on {name} is about {layer:.2g} thick, 1/{shape.h / layer:.0f} of a cell, so "
                    f"its viscous {what} is not resolved. If that matters, make domain.h about as small as the layer."
                )
        return found

    def review(self, now: Instant) -> None:
        system, elapsed, self._time = self._system, now.time - self._time, now.time
        for index, (solid, body) in enumerate(zip(system.solids, now.bodies, strict=True)):
            if not body.gone:
                inner, moved = body.quadrature.volume_fraction > 0.5, body.displacement + body.frame.offset(now.time)
                speed, reach = (_greatest(field[inner]) for field in (body.cell_velocity, moved))
                slip = _slip(solid.no_slip, solid.body.extended_velocity[*solid.no_slip.faces.T], now)
                self._note(index, (speed, reach, slip), elapsed, has_strayed(body.surface, body.shape))
        for index, item in enumerate(system.obstacles, len(system.solids)):
            motion = item.speed, item.greatest(item.standing), _slip(item.no_slip, item.face_speeds(), now)
            self._note(index, motion, elapsed, item.moves and has_strayed(item.surface, item.shape))

    def state(self) -> State:
        return {"motions": self._motions, "strayed": self._strayed, "time": np.array(self._time)}

    def restore(self, state: State) -> None:
        self._motions, self._strayed, self._time = state["motions"], state["strayed"], float(state["time"])

    def _note(self, index: int, motion: tuple[float, float, float], elapsed: float, strays: bool) -> None:
        row = self._motions[index]
        row[:_PATH] = np.maximum(row[:_PATH], motion)
        row[_PATH:] += elapsed * motion[_SPEED], elapsed * motion[_SLIP]
        if strays and math.isnan(self._strayed[index]):
            self._strayed[index] = self._time


def _greatest(vectors: Floats) -> float:
    return float(np.abs(vectors).max(initial=0.0))


def _slip(wall: NoSlip, own: Floats, now: Instant) -> float:
    """The greatest speed of the fluid just outside a body's smoothed surface, as the body sees it."""
    return _greatest(wall.read(now.velocity) - own)
