"""Where the outlines of solids come near walls, obstacles and each other."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.solids.solid import Solid
from eulerfsi_kernels import contact as kernels
from eulerfsi_kernels import distance


@dataclass(frozen=True)
class Touch:
    """Some points of one solid's outline, near another surface."""

    solid: int
    points: Floats
    gaps: Floats
    normals: Floats
    first_gaps: Floats  # the gaps of the same material at the start
    other: int = -1  # a solid, or -1 for a rigid surface
    other_points: Floats | None = None
    retreat: Floats | float = 0.0  # the speed at which a rigid surface widens the gap


class Proximity:
    """One search, of the solids as they stand, for surfaces within `reach` cells of their outlines."""

    def __init__(
        self, solids: Sequence[Solid], obstacles: Sequence[Obstacle], walls: Sequence[int], grid: Grid, reach: float
    ) -> None:
        self._solids, self._obstacles, self._walls, self._grid, self._cells = solids, obstacles, walls, grid, reach
        self._outlines: dict[int, Floats] = {}
        self._distances: dict[int, Floats] = {}

    def touches(self) -> Iterator[Touch]:
        present = [index for index, solid in enumerate(self._solids) if not solid.body.gone]
        boxes = np.array([self._box(index) for index in present]).reshape(-1, 2, 2)
        yield from self._on_walls(present, boxes)
        yield from self._on_obstacles(present, boxes)
        yield from self._on_solids(present, boxes)

    def _cell_size(self, index: int) -> float:
        return self._solids[index].body.shape.h

    def _reach(self, index: int) -> float:
        return self._cells * self._cell_size(index)

    def _root(self, index: int, clamped: bool) -> float:
        """Material that starts this near a surface to which it is clamped is held already."""
        return 2 * self._reach(index) if clamped else -np.inf

    def _box(self, index: int) -> Floats:
        """[direction, low or high] of the solid's window, a cell of which lies within reach of the solid."""
        window = self._solids[index].body.window
        return np.array([[window.x.faces[0], window.x.faces[-1]], [window.y.faces[0], window.y.faces[-1]]])

    def _outline(self, index: int) -> Floats:
        if index not in self._outlines:
            body = self._solids[index].body
            band, window = body.band, body.window
            self._outlines[index] = kernels.surface_points(
                body.psi, band.enclosed, band.cells, window.x.centres, window.y.centres
            )
        return self._outlines[index]

    def _distance(self, index: int) -> Floats:
        if index not in self._distances:
            body = self._solids[index].body
            psi = body.psi.copy()
            distance.sweep_outward(psi, psi > distance.UNKNOWN, body.window.x.centres, body.window.y.centres)
            self._distances[index] = psi
        return self._distances[index]

    def _labels(self, index: int, points: Floats) -> Floats:
        """Where the material at these points of the outline started."""
        body = self._solids[index].body
        i, j = points[:, 3:].T.astype(int)
        x, y = body.window.x.centres, body.window.y.centres
        d = body.displacement
        along_x = (points[:, :1] - x[i, None]) / (x[i + 1] - x[i - 1])[:, None] * (d[i + 1, j] - d[i - 1, j])
        along_y = (points[:, 1:2] - y[j, None]) / (y[j + 1] - y[j - 1])[:, None] * (d[i, j + 1] - d[i, j - 1])
        return points[:, :2] - d[i, j] - along_x - along_y

    def _on_walls(self, present: list[int], boxes: Floats) -> Iterator[Touch]:
        for side in self._walls:
            direction, end = divmod(side, 2)
            level, inward = self._grid.axes[direction].faces[-end], 1 - 2 * end
            for position in np.flatnonzero(inward * (boxes[:, direction, end] - level) < 0):
                index = present[position]
                points = self._outline(index)
                points = points[inward * (points[:, direction] - level) < self._reach(index)]
                if not len(points):
                    continue
                now, first = (inward * (at[:, direction] - level) for at in (points, self._labels(index, points)))
                free = first > self._root(index, side in self._solids[index].body.clamp.walls)
                if free.any():
                    normals = np.tile(inward * np.eye(2)[direction], (free.sum(), 1))
                    yield Touch(index, points[free], now[free], normals, first[free])

    def _on_obstacles(self, present: list[int], boxes: Floats) -> Iterator[Touch]:
        for obstacle in self._obstacles:
            near, _ = self._overlapping(boxes, np.reshape(obstacle.bounds, (2, 2)).T)
            for position in np.flatnonzero(near):
                index = present[position]
                points = self._outline(index)
                gaps = -obstacle.distance(points[:, 0], points[:, 1])
                first = -obstacle.shape.distance(*self._labels(index, points).T)
                close = (gaps < self._reach(index)) & (
                    first > self._root(index, obstacle in self._solids[index].body.clamp.supports)
                )
                if not close.any():
                    continue
                points, gaps, first = points[close], gaps[close], first[close]
                probes = points[:, None, :2] + self._cell_size(index) / 4 * np.array([[-1, 0], [0, -1], [1, 0], [0, 1]])
                depths = obstacle.distance(probes[..., 0], probes[..., 1])
                normals = depths[:, :2] - depths[:, 2:]
                normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
                retreat = -(obstacle.velocity(points[:, :2]) * normals).sum(axis=1)
                yield Touch(index, points, gaps, normals, first, retreat=retreat)

    def _on_solids(self, present: list[int], boxes: Floats) -> Iterator[Touch]:
        if len(present) < 2:
            return
        near, shifts = self._overlapping(boxes[:, None], boxes[None, :])
        np.fill_diagonal(near, False)
        for first, second in np.argwhere(near):
            index, other = present[first], present[second]
            body = self._solids[other].body
            for shift in self._images(shifts[first, second], boxes[first], boxes[second]):
                outline = self._outline(index)
                close, found = kernels.gaps_to(
                    outline,
                    shift,
                    self._distance(other),
                    body.window.x.centres,
                    body.window.y.centres,
                    self._reach(index),
                )
                if len(close):
                    points, gaps, normals = outline[close], found[:, 0], found[:, 1:]
                    feet = points[:, :2] + shift - gaps[:, None] * normals
                    yield Touch(
                        index, points, gaps, normals, -body.shape.distance(*self._labels(index, points).T), other, feet
                    )

    def _periods(self) -> Floats:
        return np.array([axis.length * axis.periodic for axis in self._grid.axes])

    def _overlapping(self, first: Floats, second: Floats) -> tuple[np.ndarray, Floats]:
        """Whether boxes overlap once the first has been shifted by whole periods towards the second, and that shift."""
        apart, periods = second.mean(axis=-1) - first.mean(axis=-1), self._periods()
        shifts = periods * np.rint(apart / np.where(periods > 0, periods, np.inf))
        return (np.abs(apart - shifts) < (np.ptp(first, axis=-1) + np.ptp(second, axis=-1)) / 2).all(axis=-1), shifts

    def _images(self, shift: Floats, first: Floats, second: Floats) -> list[Floats]:
        """Large solids can meet on both sides of a periodic domain."""
        periods = self._periods()
        if not periods.any():
            return [shift]
        sizes = np.ptp(first, axis=-1) + np.ptp(second, axis=-1)
        options = [
            (0, -period, period) if 0 < period < size else (0,) for period, size in zip(periods, sizes, strict=True)
        ]
        return [shift + extra for extra in itertools.product(*options)]
