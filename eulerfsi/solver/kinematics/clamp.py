"""Where a solid is held: on the no-slip walls and the obstacles that it touches at the start."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.shapes import measures
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.window import Window
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi_kernels.cut_cells import FIXED, MOVABLE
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
    side: np.ndarray  # the wall that holds each clamped cell, or one past the sides for an obstacle
    allowed: Flags  # the cells that the solid may fill
    node_room: Floats  # the share of each node that it may
    kinds: Ints  # of the faces; see `eulerfsi_kernels.cut_cells`

    @cached_property
    def clamped(self) -> Flags:
        return self.held >= 1


class Clamp:
    def __init__(
        self,
        shape: DistanceTable,
        walls: dict[int, schema.Boundary],
        supports: Sequence[Obstacle],
        open_sides: Sequence[bool],
        clear_walls: Sequence[bool],
    ) -> None:
        """`walls` are keyed by the number of their side. The solid starts off the `clear_walls`, and may touch them."""
        self._shape, self.open_sides, self.clear_walls = shape, open_sides, clear_walls
        self.walls = walls
        self.slides = any(field.constant != 0 for wall in walls.values() for field in wall.velocity)
        self.supports = tuple(supports)
        # How fast and how far each wall carries the solid; obstacles, last, never do.
        self.velocity, self.slid = np.zeros((2, len(open_sides) + 1, len(open_sides) // 2))
        self._last: tuple[Window, Surroundings] | None = None

    def __bool__(self) -> bool:
        return bool(self.walls or self.supports)

    def slide(self, time: float, dt: float) -> None:
        """Move with the walls for `dt`, at their velocity under the middle of the solid at `time`."""
        extent = measures.extent(self._shape.material)
        for side, wall in self.walls.items():
            at = extent.mean(axis=1)
            at[side // 2] = extent.flat[side]
            self.velocity[side] = [field.at(tuple(at + self.slid[side]), time) for field in wall.velocity[: len(at)]]
        self.slid += dt * self.velocity

    def on(self, window: Window) -> Surroundings:
        if self._last is None or self._last[0] is not window or self.slides:
            self._last = window, self._survey(window)
        return self._last[1]

    def _survey(self, window: Window) -> Surroundings:
        room = reduce(np.minimum.outer, [span.room for span in window.spans])
        if not self:
            return self._completed(window, room, room, np.zeros(window.shape), np.zeros(0, np.int8))
        clamp_room = np.full(window.shape, sum(span.axis.length for span in window.spans))
        side = np.zeros(window.shape, np.int8)
        for number, distance in self._distances(window):
            side[np.broadcast_to(distance < clamp_room, side.shape)] = number
            np.minimum(clamp_room, distance, out=clamp_room)
        foot = -_FOOT * max(span.widths.max() for span in window.spans)
        held = np.clip(1 + 1e-6 - clamp_room / self._shape.h, 0, 1)
        near = np.nonzero(held)
        points = [
            span.centres[i] - slid for span, i, slid in zip(window.spans, near, self.slid[side[near]].T, strict=True)
        ]
        held[near] *= self._shape.distance(*points) > foot
        return self._completed(window, np.minimum(room, clamp_room), clamp_room, held, side)

    def _distances(self, window: Window) -> Iterator[tuple[int, Floats]]:
        for side in self.walls:
            at, faces = window.centres[side // 2], window.spans[side // 2].axis.faces
            yield side, faces[-1] - at if side % 2 else at - faces[0]
        for support in self.supports:
            yield len(self.open_sides), -support.distance(window.centres)

    def _completed(
        self, window: Window, room: Floats, clamp_room: Floats, held: Floats, side: np.ndarray
    ) -> Surroundings:
        inner, clamped, axes = window.away_from_rim(_RIM), held >= 1, tuple(range(window.dimensions))
        node_room = (inner & np.roll(inner, 1, axes)).astype(float)
        if room.min() < 2 * max(span.widths.max() for span in window.spans):
            whole = window.mirrored(room, self._shape.mirrors)
            across = np.sqrt(sum(_at_nodes(whole, axis) ** 2 for axis in axes)) + 1e-9 * self._shape.h
            node_room[(slice(1, None),) * len(axes)] *= np.clip(0.5 + _at_nodes(whole) / across, 0, 1)
        for direction, end, at in window.sides_within(self._shape.mirrors):
            node_room.swapaxes(0, direction)[slice(at + 1, None) if end else slice(at)] = 0.0
        kinds = window.face_kinds(self.open_sides)
        for c in axes if self else ():
            kinds[..., c][(kinds[..., c] == MOVABLE) & (clamped | np.roll(clamped, 1, axis=c))] = FIXED
        return Surroundings(room, clamp_room, held, side, inner & window.in_domain & ~clamped, node_room, kinds)


def _at_nodes(values: Floats, across: int | None = None) -> Floats:
    """The mean of each node's cells, or their mean difference `across` an axis."""
    for axis in range(values.ndim):
        lines = values.swapaxes(0, axis)
        values = (lines[1:] - lines[:-1] if axis == across else (lines[1:] + lines[:-1]) / 2).swapaxes(0, axis)
    return values
