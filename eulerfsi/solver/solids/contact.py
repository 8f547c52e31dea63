"""Contact between solids and free bodies, within a solid, and with walls and obstacles.

Where two surfaces come within FILM cells, the cells midway between them push them apart, equally and oppositely,
like a bed of springs without friction. A film of fluid thus always remains, so that bodies can part again.
Between rigid surfaces there is no modulus for the springs, so those `gaps` are left to `rigid.stops`.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.geometry.window import Window
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.rigid.stops import Gaps
from eulerfsi.solver.solids.solid import Solid
from eulerfsi_kernels.distance import UNKNOWN, narrow_gaps
from eulerfsi_kernels.jit import Ints
from eulerfsi_kernels.self_contact import facing_points

FILM = 1.5  # cells
OWN_FILM = 3.5  # between two parts of one solid, whose reference maps need room to extend into the gap
STIFFNESS = 2.0  # the pressure for each cell of overlap, in units of μs
_HARDENING = 0.5  # cells of overlap at which that pressure has doubled, so that no load closes the film
_APPROACH = 0.4  # cells before the springs push, over which a solid counts more and more as pressed
# Material that starts near a surface may close to this share of its first gap, less so many cells.
_KEPT, _KEPT_AT_ROOT = (1.0, 0.5), (0.3, 1.5)  # the latter on the surface that it is clamped to
_PLAY = 0.5  # cells that a hinged body's gap may lose: the grid blurs it, and the hinge cannot give way


@dataclass(frozen=True)
class Anchor:
    """The ends of springs in one solid."""

    solid: int
    cells: Ints  # flat indices on its window
    normals: Floats  # into the solid


@dataclass(frozen=True)
class Springs:
    """Those between a solid and another surface, with an anchor in each solid."""

    anchors: list[Anchor]
    stiffness: Floats
    overlap: Floats
    h: float
    rigid: Floats | None = None  # if they end on a free body: rows of their opening for unit rates of all such bodies

    def forces(self, opened: Floats | float = 0.0) -> Floats:
        overlap = np.maximum(self.overlap - opened, 0)
        return self.stiffness * overlap * (1 + (overlap / (_HARDENING * self.h)) ** 2)

    def hardening(self) -> Floats:
        """The slope of the forces over the stiffness."""
        return (self.overlap > 0) * (1 + 3 * (self.overlap / (_HARDENING * self.h)) ** 2)

    def energy(self) -> float:
        overlap = np.maximum(self.overlap, 0)
        return float(self.stiffness @ (overlap**2 * (2 + (overlap / (_HARDENING * self.h)) ** 2))) / 4


class Contact:
    def __init__(
        self, solids: Sequence[Solid], obstacles: Sequence[Obstacle], sides: Sequence[str], grid: Grid
    ) -> None:
        self._solids, self._grid = solids, grid
        self._free = [obstacle for obstacle in obstacles if isinstance(obstacle, FreeBody)]
        self._obstacles = [*self._free, *(obstacle for obstacle in obstacles if obstacle not in self._free)]
        self.gaps: list[Gaps] = []
        self.body_loads = np.zeros(3 * len(self._free))  # of the solids on the free bodies, from `add_forces`
        self._films: dict[tuple[int, int], float] = {}
        self._walls = [side for side, kind in enumerate(sides) if kind in ("wall", "slip", "inflow")]
        self.springs: list[Springs] = []
        self._overlap = -np.inf  # the largest
        self._windows: list[Window] = []
        self._pairs: list[tuple[int, int, tuple[int, int]]] = []

    def lay_springs(self) -> None:
        self.springs = list(self._find([solid.body for solid in self._solids]))
        self.gaps = list(self._find_gaps()) if self._free else []
        overlaps = np.full(len(self._solids), -np.inf)
        for springs in self.springs:
            for anchor in springs.anchors:
                overlaps[anchor.solid] = max(overlaps[anchor.solid], springs.overlap.max())
        self._overlap = overlaps.max(initial=-np.inf)
        for solid, overlap in zip(self._solids, overlaps.tolist(), strict=True):
            solid.contact_hardening = (
                1 + 3 * max(overlap / solid.body.shape.h + _APPROACH / 2, 0.0) ** 2 / _HARDENING**2
            )
            solid.pressed = min(max(1 + overlap / (_APPROACH * solid.body.shape.h), 0.0), 1.0)

    def is_near(self, cells: float) -> bool:
        """Whether any spring pushes, or would after its gap had closed by so many cells."""
        return bool(self._overlap > -cells * self._grid.h)

    def openings(self) -> list[Floats]:
        """How fast the velocities of solids and free bodies widen each gap."""
        rates = np.ravel([body.rate for body in self._free])
        return [
            np.sum([self._speed(anchor) for anchor in springs.anchors], axis=0)
            + (0.0 if springs.rigid is None else springs.rigid @ rates)
            for springs in self.springs
        ]

    def add_forces(self, opened: Sequence[Floats] | None = None) -> None:
        """Add to each solid's load. The gaps may have `opened` since the springs were laid."""
        self.body_loads.fill(0.0)
        for number, springs in enumerate(self.springs if opened or self._overlap > 0 else ()):
            push = springs.forces(opened[number] if opened else 0.0)
            for anchor in springs.anchors if push.any() else ():
                np.add.at(self._solids[anchor.solid].load.reshape(-1, 2), anchor.cells, push[:, None] * anchor.normals)
            if springs.rigid is not None:
                self.body_loads += push @ springs.rigid

    def body_stiffness(self) -> Floats:
        """By how much `body_loads` fall as the free bodies move."""
        total = np.zeros((len(self.body_loads),) * 2)
        for springs in self.springs:
            if springs.rigid is not None:
                total += springs.rigid.T * (springs.stiffness * springs.hardening()) @ springs.rigid
        return total

    def energy(self, bodies: Sequence[Body]) -> float:
        """That of the solids standing as `bodies`."""
        return sum(springs.energy() for springs in self._find(bodies))

    def _speed(self, anchor: Anchor) -> Floats:
        velocity = self._solids[anchor.solid].body.extended_velocity.reshape(-1, 2)
        return (velocity[anchor.cells] * anchor.normals).sum(axis=1)

    def _find(self, bodies: Sequence[Body]) -> Iterator[Springs]:
        yield from self._find_within(bodies)
        for index, other, shift in self._neighbours():
            if index >= len(bodies):
                continue
            body, modulus = bodies[index], self._solids[index].modulus
            if body.gone or (0 <= other < len(bodies) and bodies[other].gone):
                continue
            if other < 0:
                psi, start, rooted = *self._wall(body.window, ~other), ~other in body.clamp.walls
            else:
                neighbour = bodies[other] if other < len(bodies) else self._obstacles[other - len(bodies)]
                psi = _own_distance(neighbour.surface)
                start, rooted = (neighbour.shape.table, neighbour.shape.frame), neighbour in body.clamp.supports
            h, window = body.shape.h, body.window
            own = (
                window.own & body.filling.reach & body.surface.known
                if body.halo or window.has_images
                else body.filling.reach
            )
            film = (FILM * h, h, *(_KEPT_AT_ROOT if rooted else _KEPT))
            cells, rows = narrow_gaps(
                body.psi, body.surface.displacement, window.positions, own, psi, shift, start, film
            )
            if not len(rows):
                continue
            anchors = [Anchor(index, cells[:, 0], rows[:, 2:])]
            if 0 <= other < len(bodies):
                anchors.append(Anchor(other, cells[:, 1], -rows[:, 2:]))
                modulus = min(modulus, self._solids[other].modulus)
            is_free = 0 <= other - len(bodies) < len(self._free)
            rigid = self._free_rows(other - len(bodies), cells[:, 1], -rows[:, 2:]) if is_free else None
            yield Springs(anchors, STIFFNESS * modulus / h * rows[:, 0], rows[:, 1], h, rigid)

    def _find_within(self, bodies: Sequence[Body]) -> Iterator[Springs]:
        """Those between two parts of one solid."""
        for index, body in enumerate(bodies):
            window, h, allowed = body.window, body.shape.widest, body.surroundings.allowed
            cells = body.filling.cells[window.own[*body.filling.cells.T]] if window.has_images else body.filling.cells
            ends, rows = facing_points(
                body.psi, body.surface.displacement, cells, allowed, window.positions, OWN_FILM * h, h
            )
            if len(rows):
                anchors = [Anchor(index, ends[:, 0], rows[:, 2:4])]
                anchors += [Anchor(index, ends[:, 1 + n], -rows[:, 2:4] * rows[:, 4 + n, None]) for n in range(4)]
                yield Springs(anchors, STIFFNESS * self._solids[index].modulus / h * rows[:, 0], rows[:, 1], h)

    def _find_gaps(self) -> Iterator[Gaps]:
        first = len(self._solids)
        for index, other, shift in self._neighbours():
            if index < first:
                continue
            body, neighbour = self._free[index - first], self._obstacles[other - first] if other >= 0 else None
            surface, h = body.surface, body.shape.h
            if neighbour is None:
                psi, start = self._wall(surface.window, ~other)
            else:
                psi, start = _own_distance(neighbour.surface), (neighbour.shape.table, neighbour.shape.frame)
            if (index, other) not in self._films:
                self._films[index, other] = self._film(body, neighbour or ~other)
            film, own = (self._films[index, other], h, 1.0, UNKNOWN), surface.window.own & surface.known
            cells, rows = narrow_gaps(
                surface.psi, surface.displacement, surface.window.positions, own, psi, shift, start, film
            )
            if not len(rows):
                continue
            normals, driven = rows[:, 2:], np.zeros(len(rows))
            if neighbour is None:  # the mean of two normals would drag on a body that slides
                normals[:] = np.eye(2)[~other // 2] * (1 - 2 * (~other % 2))
            opening = self._free_rows(index - first, cells[:, 0], normals)
            if isinstance(neighbour, FreeBody):
                opening += self._free_rows(other - first, cells[:, 1], -normals)
            elif neighbour is not None:
                driven = neighbour.along(cells[:, 1], -normals) @ neighbour.rate
            yield Gaps(opening, driven, rows[:, 1], h)

    def _film(self, body: FreeBody, other: Obstacle | int) -> float:
        """Between it and an obstacle or a side. Those that start nearer keep their first gap."""
        if isinstance(other, Obstacle):
            first = body.geometry.distance(other.geometry)
        else:
            direction, end = divmod(other, 2)
            first = (1 - 2 * end) * (body.geometry.bounds[direction + 2 * end] - self._grid.axes[direction].faces[-end])
        hinged = any(isinstance(item, FreeBody) and not item.motion.is_free[:2].any() for item in (body, other))
        return min(FILM * body.shape.h, max(first, 0.0) - _PLAY * body.shape.h * hinged)

    def _free_rows(self, number: int, cells: Ints, normals: Floats) -> Floats:
        rows = np.zeros((len(cells), len(self.body_loads)))
        rows[:, 3 * number : 3 * number + 3] = self._free[number].along(cells, normals)
        return rows

    def _wall(self, window: Window, side: int) -> tuple[Floats, tuple[Floats, Floats]]:
        """A side as a body: its distance on the window, and as a table."""
        direction, end = divmod(side, 2)
        axis, outward = self._grid.axes[direction], 2 * end - 1
        psi = np.broadcast_to(outward * (window.centres[direction] - axis.faces[-end]), window.shape).copy()
        table = np.broadcast_to(np.expand_dims([-outward, outward], 1 - direction) * axis.length, (2, 2)).copy()
        frame = np.array([[axis.faces[-end] - axis.length, 0.5 / axis.length, 0, 0]] * 2)
        return psi, (table, frame)

    def _neighbours(self) -> list[tuple[int, int, tuple[int, int]]]:
        """Each solid or free body, each body or ~side that its window meets, and the shift between their cells."""
        windows = [solid.body.window for solid in self._solids] + [item.surface.window for item in self._obstacles]
        if windows == self._windows:
            return self._pairs
        self._windows, self._pairs, count = windows, [], len(self._solids) + len(self._free)
        starts = np.array([(window.x.start, window.y.start) for window in windows]).reshape(-1, 2)
        stops = np.array([(window.x.stop, window.y.stop) for window in windows]).reshape(-1, 2)
        sizes, periodic = np.array(self._grid.shape), np.array([axis.periodic for axis in self._grid.axes])
        for side in self._walls:
            direction, end = divmod(side, 2)
            near = stops[:count, direction] > sizes[direction] + 3 if end else starts[:count, direction] < -3
            self._pairs += [(index, ~side, (0, 0)) for index in np.flatnonzero(near).tolist()]
        apart = (starts + stops) / 2 - (starts + stops)[:count, None] / 2
        nearest = np.rint(apart / sizes).astype(int) * periodic
        for turns in itertools.product(*((0, -1, 1) if wraps else (0,) for wraps in periodic)):
            moved = (nearest + turns) * sizes
            meet = np.minimum(stops[:count, None] + moved, stops) - np.maximum(starts[:count, None] + moved, starts) > 6
            for index, other in np.argwhere(np.triu(meet.all(axis=-1), 1)).tolist():
                shift_x, shift_y = (starts[index] + moved[index, other] - starts[other]).tolist()
                self._pairs.append((index, other, (shift_x, shift_y)))
        return self._pairs


def _own_distance(surface: Surface) -> Floats:
    return np.where(surface.window.own, surface.psi, UNKNOWN) if surface.window.has_images else surface.psi
