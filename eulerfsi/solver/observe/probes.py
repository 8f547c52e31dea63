"""Velocity and pressure at fixed points, which may lie on an obstacle's surface."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi_kernels.flow import GHOSTS


class Probes:
    def __init__(self, points: Sequence[tuple[float, ...]], grid: Grid) -> None:
        self._points, self._grid, self._padded = np.array(points), grid, [axis.padded(GHOSTS) for axis in grid.axes]
        self._locate(np.zeros(grid.dimensions))

    def read(self, velocity: Floats, pressure: Floats, offset: Floats) -> Floats:
        """Rows of the velocity and then the pressure, which has no ghost cells.

        They are NaN where a grid that has moved by an `offset` does not reach.
        """
        if (offset != self._offset).any():
            self._locate(offset)
        values = np.stack(list(map(_interpolated, [*velocity, pressure], self._places)), axis=1)
        values[self._missed] = np.nan
        return values

    def _locate(self, offset: Floats) -> None:
        grid, along = self._grid, (self._points - offset).T
        self._offset, self._missed = offset, np.zeros(len(self._points), bool)
        for at, axis, moved in zip(along, grid.axes, offset, strict=True):
            if moved and axis.periodic:
                at[:] = axis.faces[0] + (at - axis.faces[0]) % axis.length
            elif moved:
                self._missed |= (at < axis.faces[0]) | (at > axis.faces[-1])
                at[self._missed] = axis.faces[0]
        self._places = [
            [_bracket(axis.faces if a == c else axis.centres, along[a]) for a, axis in enumerate(self._padded)]
            for c in range(grid.dimensions)
        ]
        self._places.append([_bracket(axis.centres, at) for axis, at in zip(grid.axes, along, strict=True)])


def pressure_into_obstacles(pressure: Floats, obstacles: Sequence[Obstacle], grid: Grid, time: float) -> None:
    """Replace the pressure in obstacles, which means nothing, so that interpolating on a surface gives the fluid's.

    The first layer of cells continues the fluid's slope, and deeper ones take the mean of those farther out.
    """
    for obstacle in obstacles:
        window = obstacle.surface.window
        cells = np.ix_(*(np.clip(span.to_grid - GHOSTS, 0, span.axis.size - 1) for span in window.spans))
        inside = obstacle.distance(window.centres, time) > 0
        values, done = pressure[cells], ~inside & window.in_domain
        for layer in range(3):
            total, count = np.zeros((2, *values.shape))
            for direction in range(grid.dimensions):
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


def _interpolated(values: Floats, place: Sequence[tuple[np.ndarray, Floats]]) -> Floats:
    ends = [((index, 1 - share), (index + 1, share)) for index, share in place]
    corners = (zip(*corner, strict=True) for corner in itertools.product(*ends))
    return np.sum([values[at] * np.prod(weights, axis=0) for at, weights in corners], axis=0)
