"""The path of a rigid body: where it is and how fast it moves."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats

if TYPE_CHECKING:
    from eulerfsi.case import schema

_INSTANT = 1e-3  # of a step: the time over which a velocity is measured


class RigidMotion:
    """A pose is (dx, dy, angle in radians), and a rate is its derivative."""

    def __init__(self, name: str, given: schema.Motion | None, centroid: Floats) -> None:
        self._name, self._given = name, given
        self.pivot = np.array(given.pivot if given and given.pivot else centroid)

    def pose(self, time: float) -> Floats:
        if self._given is None:
            return np.zeros(3)
        dx, dy, angle = (float(path(0.0, 0.0, time)) for path in (self._given.dx, self._given.dy, self._given.angle))
        if not math.isfinite(dx + dy + angle):
            raise SimulationError(
                f"At t = {time:.6g} obstacles.{self._name}.motion is not finite. Mend its expression."
            )
        return np.array([dx, dy, math.radians(angle)])

    def rate(self, time: float, dt: float) -> Floats:
        """At the end of a step of `dt`. It looks only back, since the path need not be defined any further."""
        instant = _INSTANT * dt
        return (3 * self.pose(time) - 4 * self.pose(time - instant) + self.pose(time - 2 * instant)) / (2 * instant)

    def first_rate(self, size: float) -> Floats:
        """At t = 0, where no step sets a scale of time: that in which the body moves by 1e-4 of its `size` does."""
        start, time = self.pose(0.0), 2.0**-60
        while self._given and time < 1 and np.abs((self.pose(time) - start) / (size, size, 1)).max() < 1e-4:
            time *= 2
        return self.rate(0.0, -time)

    def moved(self, pose: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Where the points that started at x, y are."""
        x, y, cos, sin = x - self.pivot[0], y - self.pivot[1], math.cos(pose[2]), math.sin(pose[2])
        return self.pivot[0] + pose[0] + cos * x - sin * y, self.pivot[1] + pose[1] + sin * x + cos * y

    def origin(self, pose: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The inverse of `moved`: the body's reference map."""
        return self.moved(np.array([0, 0, -pose[2]]), x - pose[0], y - pose[1])
