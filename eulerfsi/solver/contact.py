"""Contact between solids, and with walls and obstacles.

Each point of a solid's outline that comes within RANGE cells of another surface gets a spring along that
surface's normal. A film of fluid thus always remains, so that bodies never share a face and can part again.
The springs are laid anew whenever the solids are relocated; in between, their gaps follow the very cells that
they push, which conserves momentum and energy.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from eulerfsi_kernels import contact as kernels
from eulerfsi_kernels import distance
from eulerfsi_kernels.jit import Ints

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.obstacles import Obstacle
from eulerfsi.solver.solid import Solid

RANGE = 1.5  # cells
STIFFNESS = 2.0  # the pressure per cell of overlap, in units of μs
_LOOKAHEAD = 1.0  # cells that a gap can close before the springs are laid again


@dataclass(frozen=True)
class Ends:
    """The ends of springs on one solid."""

    springs: Ints
    cells: Ints
    weights: Floats
    directions: Floats  # moving along it widens the gap


@dataclass(frozen=True)
class _Touch:
    """Some points of one solid's outline, near another surface."""

    solid: int
    points: Floats
    gaps: Floats
    normals: Floats
    first_gaps: Floats  # the gaps of the same material at the start
    other: int = -1  # a solid, or -1 for a rigid surface
    other_points: Floats | None = None
    retreat: Floats | float = 0.0  # the speed at which a rigid surface widens the gap


class Contact:
    def __init__(
        self, solids: Sequence[Solid], obstacles: Sequence[Obstacle], sides: Sequence[str], grid: Grid
    ) -> None:
        self._solids, self._obstacles, self._grid = solids, obstacles, grid
        self._walls = [side for side, kind in enumerate(sides) if kind in ("wall", "slip", "inflow")]
        self.ends: dict[int, Ends] = {}
        self.slack = np.zeros(0)  # each spring's gap less its range: it pushes when this is negative
        self.stiffness = np.zeros(0)
        self._retreat = np.zeros(0)

    def __bool__(self) -> bool:
        return bool(self.ends)

    def follow(self, dt: float, slack: Floats) -> None:
        """Change `slack` as the solids move for `dt` with the velocities that they last sensed."""
        slack += dt * self._retreat
        for index, ends in self.ends.items():
            kernels.add_opening(
                self._solids[index].body.velocity,
                ends.springs,
                ends.cells,
                ends.weights,
                ends.directions,
                dt,
                slack,
            )

    def add_forces(self, slack: Floats) -> None:
        loads = self.stiffness * np.maximum(-slack, 0)
        for index, ends in self.ends.items():
            kernels.add_force(
                loads, ends.springs, ends.cells, ends.weights, ends.directions, self._solids[index].force
            )

    def energy(self) -> float:
        return float(self.stiffness @ np.minimum(self.slack, 0) ** 2 / 2)

    def lay_springs(self) -> None:
        self._outlines: dict[int, Floats] = {}
        self._distances: dict[int, Floats] = {}
        present = [index for index, solid in enumerate(self._solids) if not solid.body.gone]
        boxes = np.array([self._box(index) for index in present]).reshape(-1, 2, 2)
        touches = [
            *self._on_walls(present, boxes),
            *self._on_obstacles(present, boxes),
            *self._on_solids(present, boxes),
        ]
        slack, stiffness, retreat = ([np.zeros(0)] for _ in range(3))
        laid: dict[int, list[tuple[np.ndarray, Floats, Floats]]] = {}
        count = 0
        for touch in touches:
            solid = self._solids[touch.solid]
            h, modulus = self._cell_size(touch.solid), solid.modulus
            springs = np.arange(count, count + len(touch.gaps))
            count += len(springs)
            laid.setdefault(touch.solid, []).append((springs, touch.points[:, :2], touch.normals))
            if touch.other_points is not None:
                laid.setdefault(touch.other, []).append((springs, touch.other_points, -touch.normals))
                # Each of the two outlines carries half of the springs.
                modulus = min(modulus, self._solids[touch.other].modulus) / 2
            # Material that starts near a surface is not pushed until it comes nearer.
            slack.append(touch.gaps - np.minimum(RANGE * h, touch.first_gaps - h / 2))
            stiffness.append(STIFFNESS * modulus / h * touch.points[:, 2])
            retreat.append(np.broadcast_to(touch.retreat, len(springs)))
        self.slack, self.stiffness, self._retreat = (
            np.concatenate(parts) for parts in (slack, stiffness, retreat)
        )
        self.ends = {}
        for index in sorted(laid):
            springs, points, directions = (np.concatenate(parts) for parts in zip(*laid[index], strict=True))
            body = self._solids[index].body
            cells, weights = kernels.anchors(
                points, body.band.inside, body.window.x.centres, body.window.y.centres
            )
            if body.window.has_images:
                cells = body.window.with_images(
                    np.arange(body.psi.size, dtype=np.int32).reshape(body.psi.shape)
                ).ravel()[cells]
            self.ends[index] = Ends(springs.astype(np.int32), cells, weights, directions)
            self.stiffness[springs[~weights.any(axis=1)]] = 0

    def state(self) -> dict[str, np.ndarray]:
        state = {"slack": self.slack, "stiffness": self.stiffness, "retreat": self._retreat}
        for index, ends in self.ends.items():
            state.update({f"{index}/{name}": values for name, values in vars(ends).items()})
        return state

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.slack, self.stiffness, self._retreat = (
            state[name] for name in ("slack", "stiffness", "retreat")
        )
        self.ends = {
            index: Ends(*(state[f"{index}/{name}"] for name in Ends.__dataclass_fields__))
            for index in range(len(self._solids))
            if f"{index}/springs" in state
        }

    def _cell_size(self, index: int) -> float:
        return self._solids[index].body.shape.h

    def _reach(self, index: int) -> float:
        return (RANGE + _LOOKAHEAD) * self._cell_size(index)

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

    def _on_walls(self, present: list[int], boxes: Floats) -> Iterator[_Touch]:
        for side in self._walls:
            direction, end = divmod(side, 2)
            level, inward = self._grid.axes[direction].faces[-end], 1 - 2 * end
            for position in np.flatnonzero(inward * (boxes[:, direction, end] - level) < 0):
                index = present[position]
                points = self._outline(index)
                points = points[inward * (points[:, direction] - level) < self._reach(index)]
                if not len(points):
                    continue
                now, first = (
                    inward * (at[:, direction] - level) for at in (points, self._labels(index, points))
                )
                free = first > self._root(index, side in self._solids[index].body.clamp.walls)
                if free.any():
                    normals = np.tile(inward * np.eye(2)[direction], (free.sum(), 1))
                    yield _Touch(index, points[free], now[free], normals, first[free])

    def _on_obstacles(self, present: list[int], boxes: Floats) -> Iterator[_Touch]:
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
                probes = points[:, None, :2] + self._cell_size(index) / 4 * np.array(
                    [[-1, 0], [0, -1], [1, 0], [0, 1]]
                )
                depths = obstacle.distance(probes[..., 0], probes[..., 1])
                normals = depths[:, :2] - depths[:, 2:]
                normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
                retreat = -(obstacle.velocity(points[:, :2]) * normals).sum(axis=1)
                yield _Touch(index, points, gaps, normals, first, retreat=retreat)

    def _on_solids(self, present: list[int], boxes: Floats) -> Iterator[_Touch]:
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
                    yield _Touch(
                        index,
                        points,
                        gaps,
                        normals,
                        -body.shape.distance(*self._labels(index, points).T),
                        other,
                        feet,
                    )

    def _periods(self) -> Floats:
        return np.array([axis.length * axis.periodic for axis in self._grid.axes])

    def _overlapping(self, first: Floats, second: Floats) -> tuple[np.ndarray, Floats]:
        """Whether boxes overlap once the first has been shifted by whole periods towards the second, and that shift."""
        apart, periods = second.mean(axis=-1) - first.mean(axis=-1), self._periods()
        shifts = periods * np.rint(apart / np.where(periods > 0, periods, np.inf))
        return (np.abs(apart - shifts) < (np.ptp(first, axis=-1) + np.ptp(second, axis=-1)) / 2).all(
            axis=-1
        ), shifts

    def _images(self, shift: Floats, first: Floats, second: Floats) -> list[Floats]:
        """Large solids can meet on both sides of a periodic domain."""
        periods = self._periods()
        if not periods.any():
            return [shift]
        sizes = np.ptp(first, axis=-1) + np.ptp(second, axis=-1)
        options = [
            (0, -period, period) if 0 < period < size else (0,)
            for period, size in zip(periods, sizes, strict=True)
        ]
        return [shift + extra for extra in itertools.product(*options)]
