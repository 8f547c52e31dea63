"""Where a solid is held: on the no-slip walls and the obstacles that it touches at the start."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.window import Window
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi_kernels.cut_cells import FIXED, MOVABLE, ON_SIDE
from eulerfsi_kernels.jit import Flags, Ints

if TYPE_CHECKING:
    from eulerfsi.case import schema

_FOOT = 3  # cells beyond the clamped edge's ends that are still held
_RIM = 4  # cells at the edge of a window, which only the images of a periodic layer reach


@dataclass(frozen=True)
class Surroundings:
    """A clamp, and the sides of the domain, on one window."""

    room: Floats  # the distance from the nearest side or support, negative beyond it
    clamp_room: Floats  # the same, but only of those that hold the solid
    held: Floats  # 1 in a clamp, falling to 0 a cell from it
    side: np.ndarray  # the wall that holds each clamped cell, or 4 for an obstacle
    allowed: Flags  # the cells that the solid may fill
    node_room: Floats  # the share of each node that it may
    kinds: Ints  # of the faces; see `eulerfsi_kernels.cut_cells`

    @cached_property
    def clamped(self) -> Flags:
        return self.held >= 1

    @cached_property
    def on_sides(self) -> tuple[np.ndarray, ...]:
        return np.nonzero(self.kinds == ON_SIDE)


class Clamp:
    def __init__(
        self,
        shape: DistanceTable,
        walls: dict[int, schema.Boundary],
        supports: Sequence[Obstacle],
        open_sides: Sequence[bool],
    ) -> None:
        """`walls` are keyed by side: left, right, bottom, top."""
        self._shape, self.open_sides = shape, open_sides
        self.walls = walls
        self.slides = any(wall.u.constant != 0 or wall.v.constant != 0 for wall in walls.values())
        self.velocity = np.zeros((5, 2))
        self.supports = tuple(supports)
        self.slid = np.zeros((5, 2))  # how far each wall has carried the solid; obstacles, last, never do
        self._last: tuple[Window, Surroundings] | None = None

    def __bool__(self) -> bool:
        return bool(self.walls or self.supports)

    def slide(self, time: float, dt: float) -> None:
        """Move with the walls for `dt`, at their velocity under the middle of the solid at `time`."""
        left, bottom, right, top = self._shape.material.bounds
        for side, wall in self.walls.items():
            at = (
                ((left, right)[side], (bottom + top) / 2) if side < 2 else ((left + right) / 2, (bottom, top)[side - 2])
            )
            x, y = at + self.slid[side]
            self.velocity[side] = float(wall.u(x, y, time)), float(wall.v(x, y, time))
        self.slid += dt * self.velocity

    def on(self, window: Window) -> Surroundings:
        if self._last is None or self._last[0] is not window or self.slides:
            self._last = window, self._survey(window)
        return self._last[1]

    def _survey(self, window: Window) -> Surroundings:
        x, y = window.centres
        room = np.minimum(window.x.room[:, None], window.y.room)
        if not self:
            return self._completed(window, room, room, np.zeros(window.shape), np.zeros(0, int))
        distances = np.full((5, *window.shape), window.x.axis.length + window.y.axis.length)
        for side in self.walls:
            at, faces = (x, window.x.axis.faces) if side < 2 else (y, window.y.axis.faces)
            distances[side] = faces[-1] - at if side % 2 else at - faces[0]
        for support in self.supports:
            distances[4] = np.minimum(distances[4], -support.distance(x, y))
        side, clamp_room = distances.argmin(axis=0), distances.min(axis=0)
        slid = self.slid[side]
        foot = -_FOOT * max(window.x.widths.max(), window.y.widths.max())
        held = np.clip(1 + 1e-6 - clamp_room / self._shape.h, 0, 1)
        held *= self._shape.distance(x - slid[..., 0], y - slid[..., 1]) > foot
        return self._completed(window, np.minimum(room, clamp_room), clamp_room, held, side)

    def _completed(
        self, window: Window, room: Floats, clamp_room: Floats, held: Floats, side: np.ndarray
    ) -> Surroundings:
        inner, clamped = window.away_from_rim(_RIM), held >= 1
        node_room = np.zeros(window.shape)
        rising, falling = room[1:, 1:] - room[:-1, :-1], room[1:, :-1] - room[:-1, 1:]
        across = np.hypot(rising + falling, rising - falling) / 2 + 1e-9 * self._shape.h
        node_room[1:, 1:] = np.clip(
            0.5 + (room[1:, 1:] + room[:-1, 1:] + room[1:, :-1] + room[:-1, :-1]) / (4 * across), 0, 1
        )
        kinds = window.face_kinds(self.open_sides)
        for c in range(2):
            kinds[..., c][(kinds[..., c] == MOVABLE) & (clamped | np.roll(clamped, 1, axis=c))] = FIXED
        allowed = inner & window.in_domain & ~clamped
        return Surroundings(
            room, clamp_room, held, side, allowed, node_room * (inner & np.roll(inner, (1, 1), (0, 1))), kinds
        )
