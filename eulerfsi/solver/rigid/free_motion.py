"""The laws of motion of a rigid body that the flow moves, and its path so far."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import shapely

from eulerfsi.case.schema import FREEDOMS
from eulerfsi.grid import Floats
from eulerfsi.shapes.regions import Region, polygons_of
from eulerfsi.solver.rigid.motion import RigidMotion
from eulerfsi.solver.state import State

if TYPE_CHECKING:
    from eulerfsi.case import schema


class FreeMotion(RigidMotion):
    """Poses and rates are the pivot's. `poses` and `rates` hold those at the last step's end, and at its start."""

    def __init__(self, name: str, given: schema.Free, region: Region, fluid_density: float, gravity: Floats) -> None:
        centroid = np.array(region.centroid.coords[0])
        super().__init__(name, None, np.array(given.pivot or centroid))
        self.is_free = np.array([freedom in given.moves for freedom in FREEDOMS])
        self.stiffness, self.damping = (
            np.array([getattr(table, freedom) for freedom in FREEDOMS]) for table in (given.stiffness, given.damping)
        )
        self.mass, self.lightness = given.density * region.area, fluid_density / given.density
        self._gyration = _polar_moment(region, centroid) / region.area
        self._arm = centroid - self.pivot
        self.weight = (1 - self.lightness) * self.mass * gravity
        self.time = self.dt = 0.0
        self.poses, self.rates = np.zeros((2, 3)), np.zeros((2, 3))
        self.slopes = np.zeros((2, 3))  # the time scheme's own derivatives of pose and rate
        self.haste = 0.0  # one over the explicit step that would have kept the last one accurate

    def pose(self, time: float) -> Floats:
        """Within the last step."""
        if not self.dt:
            return self.poses[0]
        back = time - self.time
        slope = self.poses[0] - self.poses[1] + (back + self.dt) / 2 * (self.rates[0] - self.rates[1])
        return self.poses[0] + back / self.dt * slope

    def rate(self, time: float, dt: float = 0.0) -> Floats:
        return self.rates[0] + ((time - self.time) / self.dt if self.dt else 0.0) * (self.rates[0] - self.rates[1])

    def start_from(self, time: float, pose: Floats, rate: Floats) -> None:
        self.time, self.dt, self.poses, self.rates = time, 0.0, np.array([pose, pose]), np.array([rate, rate])

    def accept(self, time: float, pose: Floats, rate: Floats, slopes: Floats) -> None:
        """End a step at `time`."""
        self.time, self.dt, self.slopes = time, time - self.time, slopes
        self.poses, self.rates = np.array([pose, self.poses[0]]), np.array([rate, self.rates[0]])

    def inertia(self, pose: Floats) -> Floats:
        x, y = self._turned_arm(pose)
        return self.mass * np.array([[1, 0, -y], [0, 1, x], [-y, x, x * x + y * y + self._gyration]])

    def own_loads(self, pose: Floats, rate: Floats, spin: float) -> Floats:
        """Weight less buoyancy, springs, dampers, and the centrifugal force of a centroid that is off the pivot."""
        (x, y), (along_x, along_y), swing = self._turned_arm(pose), self.weight, self.mass * spin**2
        loads = np.array([along_x + swing * x, along_y + swing * y, x * along_y - y * along_x])
        return loads - self.stiffness * pose - self.damping * rate

    def state(self) -> State:
        return {
            "clock": np.array([self.time, self.dt, self.haste]),
            "poses": self.poses,
            "rates": self.rates,
            "slopes": self.slopes,
        }

    def restore(self, state: State) -> None:
        self.time, self.dt, self.haste = state["clock"].tolist()
        self.poses, self.rates, self.slopes = state["poses"], state["rates"], state["slopes"]

    def _turned_arm(self, pose: Floats) -> tuple[float, float]:
        (x, y), cos, sin = self._arm, math.cos(pose[2]), math.sin(pose[2])
        return cos * x - sin * y, sin * x + cos * y


def _polar_moment(region: Region, about: Floats) -> float:
    """∫ r² over the region, as a sum over the triangles from `about` to each edge."""
    total = 0.0
    for ring in shapely.get_rings([shapely.geometry.polygon.orient(polygon) for polygon in polygons_of(region)]):
        points = shapely.get_coordinates(ring) - about
        a, b = points[:-1], points[1:]
        total += (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) @ (a * a + a * b + b * b).sum(axis=1) / 12
    return float(total)
