"""Rigid obstacles, fixed or on a prescribed path, with a boundary that lies between the cells.

Faces inside an obstacle are blocked. A face a fraction θ of a cell from its surface feels the extra drag
μ (1/θ - 1) / h², which is the viscous stress on a wall at the true distance.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from shapely import affinity

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.geometry.distance_table import Shape
from eulerfsi.solver.geometry.window import Window
from eulerfsi_kernels.jit import Ints

if TYPE_CHECKING:
    from eulerfsi.case import schema

_ON_SURFACE = 1e-6  # cells


@dataclass(frozen=True)
class Footprint:
    """The faces that an obstacle holds."""

    faces: Ints  # (component, i, j) in the flow's arrays
    points: Floats
    drag: Floats  # over the viscosity; infinite where the face is blocked
    velocity: Floats
    cells: tuple[np.ndarray, np.ndarray]  # those whose centre is inside, in the flow's arrays


class Obstacle:
    def __init__(self, name: str, given: schema.Obstacle, grid: Grid, time_scale: float) -> None:
        self.name = name
        self.geometry = given.shape.geometry()
        self.motion = given.motion
        self.shape = Shape(self.geometry, grid, continued=(self.motion is None,) * 4, cut=self.motion is None)
        self._grid = grid
        centroid = self.shape.material.centroid
        self._centroid = np.array([centroid.x, centroid.y])
        self._middle = np.reshape(self.shape.material.bounds, (2, 2)).mean(axis=0)
        self._pivot = np.array(self.motion.pivot if self.motion and self.motion.pivot else self._centroid)
        self._instant = 1e-5 * time_scale
        self.place(0.0)

    @property
    def centre(self) -> Floats:
        return self._moved(self._centroid)

    @property
    def speed(self) -> float:
        return float(np.abs(self.footprint.velocity).max(initial=0))

    def place(self, time: float) -> None:
        """Put the obstacle where it is at `time`."""
        self._pose = self._pose_at(time)
        before, after = max(time - self._instant, 0.0), time + self._instant
        self._rate = (self._pose_at(after) - self._pose_at(before)) / (after - before)
        if not np.isfinite(self._pose + self._rate).all():
            raise SimulationError(f"At t = {time:.6g} obstacles.{self.name}.motion is not finite. Mend its expression.")
        turned = affinity.rotate(self.shape.material.envelope, self._pose[2], tuple(self._pivot), use_radians=True)
        self.bounds = affinity.translate(turned, *self._pose[:2]).bounds
        self.footprint = self._find_footprint()

    def distance(self, x: Floats, y: Floats) -> Floats:
        """The signed distance from the surface as it stands now, positive inside."""
        middle = self._moved(self._middle)
        x, y = (
            at - axis.length * np.rint((at - near) / axis.length) if axis.periodic else at
            for at, axis, near in zip((x, y), self._grid.axes, middle, strict=True)
        )
        if self.motion is None:
            return self.shape.distance(x, y)
        x, y = x - self._pivot[0] - self._pose[0], y - self._pivot[1] - self._pose[1]
        cos, sin = math.cos(self._pose[2]), math.sin(self._pose[2])
        return self.shape.distance(self._pivot[0] + cos * x + sin * y, self._pivot[1] - sin * x + cos * y)

    def velocity(self, points: Floats) -> Floats:
        arm = points - self._pivot - self._pose[:2]
        return self._rate[:2] + self._rate[2] * np.stack([-arm[:, 1], arm[:, 0]], axis=1)

    def _pose_at(self, time: float) -> Floats:
        if self.motion is None:
            return np.zeros(3)
        dx, dy, angle = (float(path(0.0, 0.0, time)) for path in (self.motion.dx, self.motion.dy, self.motion.angle))
        return np.array([dx, dy, math.radians(angle)])

    def _moved(self, point: Floats) -> Floats:
        x, y = point - self._pivot
        cos, sin = math.cos(self._pose[2]), math.sin(self._pose[2])
        return self._pivot + self._pose[:2] + (cos * x - sin * y, sin * x + cos * y)

    def _find_footprint(self) -> Footprint:
        window = Window.covering(self._grid, self.bounds, 3, self.shape.rings)
        faces, points, drags = [], [], []
        for component in range(2):
            x = window.x.centres if component else window.x.faces[:-1]
            y = window.y.faces[:-1] if component else window.y.centres
            drag = self._drag(x, y)
            i, j = np.nonzero((drag > 0) & _with_last_face(window, component))
            faces.append(np.stack([np.full(len(i), component), window.x.to_grid[i], window.y.to_grid[j]], axis=1))
            points.append(np.stack([x[i], y[j]], axis=1))
            drags.append(drag[i, j])
        # An obstacle nearly as long as the period meets its own window again.
        rows, first = np.unique(np.concatenate(faces).astype(np.int32), axis=0, return_index=True)
        at = np.concatenate(points)[first]
        i, j = np.nonzero((self.distance(*window.centres) > 0) & window.in_domain)
        velocity = self.velocity(at)[np.arange(len(rows)), rows[:, 0]]
        return Footprint(rows, at, np.concatenate(drags)[first], velocity, (window.x.to_grid[i], window.y.to_grid[j]))

    def _drag(self, x: Floats, y: Floats) -> Floats:
        """The drag at each of the points (x[i], y[j]). See `eulerfsi_kernels.distance` for how θ is found."""
        depth = self.distance(x[:, None], y[None, :]) + _ON_SURFACE * self.shape.h
        drag = np.where(depth > 0, np.inf, 0.0)
        spacing = np.maximum(np.gradient(x)[:, None], np.gradient(y))
        i, j = 1 + np.array(np.nonzero(((depth <= 0) & (depth > -2 * spacing))[1:-1, 1:-1]))
        start = np.minimum(depth[i, j] - _ON_SURFACE * self.shape.h, -1e-300)
        for di, dj in ((-1, 0), (1, 0), (0, -1), (0, 1)):
            dx, dy = x[i + di] - x[i], y[j + dj] - y[j]
            width = (x[i + 1] - x[i - 1] if di else y[j + 1] - y[j - 1]) / 2
            for part in (0.01, 1.0):
                rise = (self.distance(x[i] + part * dx, y[j] + part * dy) - start) / part
                drag[i, j] += np.maximum(-rise / start - 1, 0) / (2 * np.abs(dx + dy) * width)
        return drag


def _with_last_face(window: Window, component: int) -> np.ndarray:
    """The window's faces across `component` that lie in the domain or on its sides, less the window's rim."""
    masks = []
    for direction, span in enumerate((window.x, window.y)):
        mask = span.in_domain | ((span.indices == span.axis.size) & (direction == component))
        mask[[0, -1]] = False
        masks.append(mask)
    return masks[0][:, None] & masks[1] & window.own
