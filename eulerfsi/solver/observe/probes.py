"""Velocity and pressure at fixed points, which may lie on an obstacle's surface."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi_kernels.flow import GHOSTS


class Probes:
    def __init__(self, points: Sequence[tuple[float, float]], grid: Grid) -> None:
        x, y = np.array(points).T
        padded_x, padded_y = (axis.padded(GHOSTS) for axis in grid.axes)
        self._u = _bracket(padded_x.faces, x), _bracket(padded_y.centres, y)
        self._v = _bracket(padded_x.centres, x), _bracket(padded_y.faces, y)
        self._p = _bracket(grid.x.centres, x), _bracket(grid.y.centres, y)

    def read(self, velocity: Floats, pressure: Floats) -> Floats:
        """Rows (u, v, p). `pressure` has no ghost cells."""
        fields = ((velocity[0], self._u), (velocity[1], self._v), (pressure, self._p))
        return np.stack([_bilinear(values, *place) for values, place in fields], axis=1)


def pressure_into_obstacles(pressure: Floats, obstacles: Sequence[Obstacle], grid: Grid, time: float) -> None:
    """Replace the pressure in obstacles, which means nothing, so that interpolating on a surface gives the fluid's.

    The first layer of cells continues the fluid's slope, and deeper ones take the mean of those farther out.
    """
    for obstacle in obstacles:
        window = obstacle.surface.window
        cells = np.ix_(*(np.clip(span.to_grid - GHOSTS, 0, span.axis.size - 1) for span in (window.x, window.y)))
        inside = obstacle.distance(*window.centres, time) > 0
        values, done = pressure[cells], ~inside & window.in_domain
        for layer in range(3):
            total, count = np.zeros((2, *values.shape))
            for direction in range(2):
                for step in (-1, 1):
                    near, far = (np.roll(values, n * step, direction) for n in (1, 2))
                    has_near, has_far = (np.roll(done, n * step, direction) for n in (1, 2))
                    total += has_near * np.where(has_far & (layer == 0), 2 * near - far, near)
                    count += has_near
            reached = ~done & (count > 0)
            values[reached], done = total[reached] / count[reached], done | reached
        if done.any():
            values[~done] = values[done & inside].mean() if (done & inside).any() else 0.0
        here, there = window.to_domain(inside)
        pressure[there] = values[here]


def _bracket(positions: Floats, points: Floats) -> tuple[np.ndarray, Floats]:
    index = np.clip(np.searchsorted(positions, points) - 1, 0, len(positions) - 2)
    return index, (points - positions[index]) / (positions[index + 1] - positions[index])


def _bilinear(values: Floats, along_x: tuple[np.ndarray, Floats], along_y: tuple[np.ndarray, Floats]) -> Floats:
    (i, s), (j, t) = along_x, along_y
    return (1 - s) * ((1 - t) * values[i, j] + t * values[i, j + 1]) + s * (
        (1 - t) * values[i + 1, j] + t * values[i + 1, j + 1]
    )
