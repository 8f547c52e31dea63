"""The path of a rigid body: where it is and how fast it moves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.expressions.curves import OutsideTable
from eulerfsi.grid import Floats
from eulerfsi.solver.rigid import poses

if TYPE_CHECKING:
    from eulerfsi.case import schema

_INSTANT = 1e-3  # of a step: the time over which a velocity is measured


class RigidMotion:
    """See `poses`. A given turn has a fixed axis, so the rate is the derivative of the pose."""

    def __init__(self, name: str, given: schema.Motion | None, pivot: Floats) -> None:
        self._name, self._given, self.pivot = name, given, pivot
        self.is_driven = np.ones(poses.FREEDOMS[len(pivot)], bool)

    def pose(self, time: float) -> Floats:
        return self.given_pose(time)

    def rate(self, time: float, dt: float) -> Floats:
        return self.given_rate(time, dt)

    def given_pose(self, time: float) -> Floats:
        given, dimensions = self._given, len(self.pivot)
        if given is None:
            return np.zeros(poses.FREEDOMS[dimensions])
        origin = (0.0,) * dimensions
        *shift, angle = (float(path.at(origin, time)) for path in (*given.displacement[:dimensions], given.angle))
        if not math.isfinite(sum(shift) + angle):
            raise SimulationError(
                f"At t = {time:.6g} obstacles.{self._name}.motion is not finite. Mend its expression."
            )
        return np.array([*shift, *(math.radians(angle) * part for part in (given.axis if dimensions == 3 else [1]))])

    def given_rate(self, time: float, dt: float) -> Floats:
        """At the end of a step of `dt`. It looks only back, since the path need not be defined any further."""
        instant = _INSTANT * dt
        now, before, earlier = (self.given_pose(time - n * instant) for n in range(3))
        return (3 * now - 4 * before + earlier) / (2 * instant)

    def given_start(self, time: float, tau: float) -> tuple[Floats, Floats]:
        """The pose and the rate `tau` before an implicit stage, had it always had the present rate and acceleration."""
        rate, instant = self.given_rate(time, tau), tau / 20
        acceleration = (rate - self.given_rate(time - instant, tau)) / instant
        return self.given_pose(time) - tau * rate, rate - tau * acceleration

    def first_rate(self, size: float) -> Floats:
        """At t = 0, where no step sets a scale of time: that in which the body moves by 1e-4 of its `size` does."""
        start, time = self.given_pose(0.0), 2.0**-60
        scales = np.where(np.arange(len(start)) < len(self.pivot), size, 1)
        try:
            while self._given and time < 1 and np.abs((self.given_pose(time) - start) / scales).max() < 1e-4:
                time *= 2
        except OutsideTable:  # it stays still for as long as its table lasts
            time /= 2
        return self.given_rate(0.0, -time)

    def centre(self, pose: Floats) -> Floats:
        """Where the pivot is."""
        return self.pivot + pose[: len(self.pivot)]

    def moved(self, pose: Floats, points: Floats) -> Floats:
        """Where the points that started at these [point, axis] are."""
        return self.centre(pose) + (points - self.pivot) @ poses.rotation(pose).T

    def origin(self, pose: Floats, points: Sequence[Floats]) -> list[Floats]:
        """The body's reference map, at coordinates that broadcast."""
        arms = [at - centre for at, centre in zip(points, self.centre(pose), strict=True)]
        rows = zip(self.pivot, poses.rotation(pose).T, strict=True)
        return [sum(map(np.multiply, row, arms), start) for start, row in rows]
