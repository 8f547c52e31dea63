"""The pressures given on open sides. They enter by the ghost cells, so the pressure solvers need not know of them.

Their common level, the `ambient` pressure, moves nothing and may dwarf their differences, so the solver leaves it out.
What a Windkessel adds to its given pressure is part of the solution, and is not left out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.case.side_parts import SidePart
from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.fluid.outlets import Outlets
from eulerfsi.solver.fluid.side_faces import SideFaces

if TYPE_CHECKING:
    from eulerfsi.case import Case


def hydrostatic(case: Case, grid: Grid, *points: Floats) -> Floats:
    """The pressure of the fluid's weight, counted from the top of the domain. The solver's pressure leaves it out."""
    assert case.fluid is not None
    first, *others = (
        (0.0 if axis.periodic else g) * (at - axis.faces[0 if g > 0 else -1])
        for g, axis, at in zip(case.forces.gravity, grid.axes, points, strict=True)
    )
    return case.fluid.density * sum(others, first)


class SidePressures:
    def __init__(self, case: Case, grid: Grid, parts: Sequence[SideFaces]) -> None:
        """`parts` are all that are open."""
        assert case.fluid is not None
        self._fluid, self._axes = case.fluid, grid.axes
        self._weight = partial(hydrostatic, case, grid)
        self._weights = {part: self._weight(*part.points) for part in parts if part.given.has_pressure}
        self._has_outflow = len(self._weights) < len(parts)
        self.steady = all(part.given.p.steady for part in self._weights)
        self._first_ambient = self._mean(self._given(0.0))
        self.held_at, self._held = 0.0, self._evaluate(0.0)
        self._extremes = _extremes(self._held)
        lumped = [part for part in parts if part.given.type == "windkessel"]
        first = [float(part.given.p.at(part.points, 0.0).mean()) for part in lumped]
        self.outlets = Outlets(lumped, grid, first) if lumped else None
        self._outlet_numbers = {part.part.name: number for number, part in enumerate(lumped)}

    def ambient(self, time: float) -> float:
        return self._first_ambient if self.steady else self._mean(self._given(time))

    def on(self, part: SidePart, points: Sequence[Floats], time: float) -> Floats:
        """The solver's pressure at points on a part that has a given one, within the last step."""
        values = part.given.p.at(tuple(points), time) - self._weight(*points) - self.ambient(time)
        if self.outlets and part.name in self._outlet_numbers:
            values += self.outlets.held_at(time)[self._outlet_numbers[part.name]]
        return values

    def at(self, side: int, points: Sequence[Floats], time: float) -> Floats:
        """The same at any points on a side. It is zero where none is given."""
        values = np.zeros(np.shape(points[0]))
        for part in (faces.part for faces in self._weights if faces.part.side == side):
            own = part.contains(points)
            values[own] = self.on(part, [at[own] for at in points], time)
        return values

    def set_time(self, time: float) -> None:
        if not self.steady:
            self._extremes = _extremes(self._evaluate(time))

    def hold(self, time: float) -> None:
        """Let the pressures of this time act."""
        if not self.steady:
            self.held_at, self._held = time, self._evaluate(time)

    def set_ghosts(self, pressure: Floats) -> None:
        """So that `pressure` has the held values on the sides."""
        for part, values in self._held.items():
            pressure.put(part.ghost_cells, 2 * values - pressure.take(part.last_cells))
        for part, excess in zip(self.outlets.parts, self.outlets.held, strict=True) if self.outlets else ():
            pressure.flat[part.ghost_cells] += 2 * excess

    def advance(self, time: float, dt: float, inverse_density: Floats, velocity: Floats) -> None:
        """Hold the pressures of `time`, and let their change push the faces on the sides for `dt`.

        The projection spreads that push. It comes after the viscosity, which would smear it.
        """
        before = self._held
        self.hold(time)
        for part, values in self._held.items():
            gradient = (values - before[part]) / (part.width / 2)
            push = part.outward * dt * inverse_density.take(part.faces) * gradient
            velocity.put(part.faces, velocity.take(part.faces) - push)

    def speed_after(self, distance: float) -> float:
        """Roughly, that of fluid which the present pressures have pushed so far from rest along the domain."""
        fluid, direction = self._fluid, next(iter(self._weights)).direction
        length, across = self._axes[direction].length, self._axes[:direction] + self._axes[direction + 1 :]
        width = min((axis.length for axis in across if not axis.periodic), default=max(axis.length for axis in across))
        gradient = self._greatest_drop() / length
        creeping = gradient * width**2 / (8 * viscosity) if (viscosity := fluid.nominal_viscosity(width)) else math.inf
        return min(math.sqrt(2 * gradient * min(distance, length) / fluid.density), creeping)

    def _evaluate(self, time: float) -> dict[SideFaces, Floats]:
        given = self._given(time)
        ambient = self._mean(given)
        return {part: values - ambient for part, values in given.items()}

    def _mean(self, given: dict[SideFaces, Floats]) -> float:
        """An outflow is at zero, and so sets the level."""
        return 0.0 if self._has_outflow else float(np.mean([values.mean() for values in given.values()]))

    def _given(self, time: float) -> dict[SideFaces, Floats]:
        given = {part: part.given.p.at(part.points, time) - weight for part, weight in self._weights.items()}
        for faces, values in given.items():
            if not np.isfinite(values).all():
                raise SimulationError(f"At t = {time:.6g} {faces.part.key}.p is not finite. Mend its expression.")
        return given

    def _greatest_drop(self) -> float:
        """After the start a Windkessel's excess only answers the flow, and a vessel's wall may hold all of it."""
        if not self.outlets:
            return self._drop({})
        charged = self._drop(dict(zip(self.outlets.parts, self.outlets.windkessels.excesses, strict=True)))
        return min(charged, self._drop({})) if self.outlets.windkessels.time else charged

    def _drop(self, added: dict[SideFaces, float]) -> float:
        levels = [level + added.get(part, 0.0) for part, both in self._extremes.items() for level in both]
        levels += [0.0] * self._has_outflow
        return float(max(levels) - min(levels))


def _extremes(pressures: dict[SideFaces, Floats]) -> dict[SideFaces, tuple[float, float]]:
    return {part: (values.min(), values.max()) for part, values in pressures.items()}
