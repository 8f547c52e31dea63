"""The narrow gaps between rigid bodies and other rigid surfaces: points that may touch, and the films round them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.contact import law
from eulerfsi.solver.contact.efforts import Efforts
from eulerfsi.solver.contact.seals import Seals
from eulerfsi.solver.contact.walls import Walls, friction_of
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.geometry.neighbours import Facing, Neighbours, Pair
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.rigid.films import films
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.rigid.outline import Outline
from eulerfsi_kernels.jit import Flags, Ints

if TYPE_CHECKING:
    from eulerfsi.case import Case

_AFTERMATH = 4  # steps


class Gaps(NamedTuple):
    """A row for each point that may touch, and for each patch of film.

    Along direction a of its frame, its surfaces move against each other at Σ rows[:, a, end] · rates[bodies[:, end]],
    less the `sliding` of a wall.
    """

    bodies: Ints  # by their place among the obstacles; any side comes after the last
    points: Floats  # as the two see them, which differs across a periodic side
    frames: Floats
    rows: Floats
    sliding: Floats
    gap: Floats
    h: Floats
    friction: Floats
    resistance: Floats  # of a film, for unit speed; and zero at a point

    def where(self, chosen: np.ndarray) -> Gaps:
        return Gaps(*(values[chosen] for values in self))

    def speeds(self, rates: Floats) -> Floats:
        return np.einsum("kaef,kef->ka", self.rows, rates[self.bodies]) - self.sliding

    def loads(self, forces: Floats, count: int) -> Floats:
        """The transpose: on so many bodies, of these forces along the frames."""
        total = np.zeros((count, self.rows.shape[-1]))
        np.add.at(total, self.bodies, np.einsum("kaef,ka->kef", self.rows, forces))
        return total


class RigidGaps:
    """`obstacles` lists the `free` bodies first, and then the driven ones: the `moving` ones end there."""

    def __init__(
        self, case: Case, flow: Flow, obstacles: Sequence[Obstacle], walls: Walls, neighbours: Neighbours
    ) -> None:
        self.free = [obstacle for obstacle in obstacles if isinstance(obstacle, FreeBody)]
        self.obstacles = sorted(obstacles, key=lambda item: (not isinstance(item, FreeBody), not item.moves))
        self.moving = sum(obstacle.moves for obstacle in obstacles)
        self.friction = [friction_of(case, case.obstacles[obstacle.name].friction) for obstacle in self.obstacles]
        self.restitution, self._flow = case.contact.restitution, flow
        self._walls, self._neighbours, self._dimensions = walls, neighbours, case.dimensions
        self._outlines: dict[int, Outline] = {}
        self._none = self._joined([])
        self.gaps = self._none
        self.calm_steps = _AFTERMATH  # since a narrow gap has last changed fast
        self.efforts = Efforts.none(len(self.obstacles), self._dimensions)  # of the points that touch, in the last step

    @property
    def is_colliding(self) -> bool:
        """Whether a collision is at hand or just over, so that the powers do not vary smoothly."""
        return self.calm_steps < _AFTERMATH

    def outline(self, number: int) -> Outline:
        if number not in self._outlines:
            self._outlines[number] = Outline(self.obstacles[number])
        return self._outlines[number]

    def rates(self) -> Floats:
        """Of each obstacle, and last of the sides."""
        return np.array([*(obstacle.rate for obstacle in self.obstacles), np.zeros(poses.FREEDOMS[self._dimensions])])

    def find(self, pairs: Iterable[Pair], seals: Seals) -> None:
        """Where the obstacles now stand."""
        found = []
        for pair in pairs:
            first, other, offset = pair.first, pair.other, pair.offset
            body, neighbour = self.obstacles[first], self.obstacles[other] if other >= 0 else None
            if other < 0 and body.lies_on[~other]:
                continue
            own = self.outline(first)
            touches = own.on_body(self.outline(other), offset) if neighbour else own.on_side(self._walls, ~other)
            gaps, normals, points = touches[:, 0], *np.hsplit(touches[:, 1:], 2)
            if len(touches):
                tightness = 2 - gaps / (law.ROUGHNESS * body.shape.h)
                seals.add(body.no_slip, points, normals, tightness)
                if neighbour:
                    seals.add(neighbour.no_slip, points + offset, -normals, tightness)
            if first < len(self.free) and len(touches):
                found.append(self._rows(pair, points, normals, gaps, 0.0))
            elif (gaps < 0).any():  # on a given path it passes through, and has no film
                continue
            if self._flow.fluid.viscosity:
                found += self._films(pair, max(law.ROUGHNESS * body.shape.h - gaps.min(initial=np.inf), 0.0))
        self.gaps = self._joined(found) if found else self._none
        self.efforts = Efforts.none(len(self.obstacles), self._dimensions)

    def settle(self, chosen: Flags, forces: Floats, speeds: Floats, sudden: Flags) -> None:
        """Take the `forces` at some of the gaps, and their mean `speeds`. The work of `sudden` ones counts apart."""
        gaps, count, lasting = self.gaps.where(chosen), len(self.obstacles), forces * ~sudden[:, None]
        drives = -(gaps.loads(lasting, count + 1) * self.rates()).sum(axis=1)[:count]
        pushes = gaps.loads(forces, count + 1)[:count, : self._dimensions]
        self.efforts = Efforts(pushes, drives, -float(np.vdot(lasting, speeds)), float(np.vdot(lasting, gaps.sliding)))

    def lubrication(self) -> tuple[Floats, float]:
        """The films' force on each obstacle and its torque about the origin, and the power that they dissipate."""
        wet, count = self.gaps.where(self.gaps.resistance > 0), len(self.obstacles)
        opening = wet.speeds(self.rates())[:, 0]
        forces = -(wet.resistance * opening)[:, None, None] * wet.frames[:, :1] * [[1], [-1]]
        loads = np.zeros((count + 1, poses.FREEDOMS[self._dimensions]))
        np.add.at(loads, wet.bodies, np.concatenate([forces, poses.moments(wet.points, forces)], axis=-1))
        return loads[:count], float(wet.resistance @ opening**2)

    def _films(self, pair: Pair, lift: float) -> Iterator[Floats]:
        body, flow = self.obstacles[pair.first], self._flow
        if pair.other >= 0:
            facing = Facing.body(self.obstacles[pair.other].surface, self.obstacles[pair.other].shape)
        else:
            facing = self._neighbours.side(body.surface.window, ~pair.other)
        for middle, normal, resistance in films(body, facing, pair, self._walls, flow.grid, lift):
            normal = self._true_normal(pair, middle, normal)
            yield self._rows(pair, middle[None], normal[None], np.zeros(1), flow.fluid.viscosity * resistance)

    def _true_normal(self, pair: Pair, point: Floats, normal: Floats) -> Floats:
        """A pressure has no torque about the centre of a ball, so the `point` is moved in line with that."""
        for number, offset in ((pair.first, 0.0), (pair.other, pair.offset)):
            if number >= 0 and self.outline(number).radius:
                centre = self.outline(number).centre - offset
                if number == pair.other and self.outline(pair.first).radius:
                    normal = self.outline(pair.first).centre - centre
                    normal /= np.linalg.norm(normal)
                point[:] = centre + (point - centre) @ normal * normal
        return normal

    def _rows(self, pair: Pair, points: Floats, normals: Floats, gaps: Floats, resistance: float) -> Floats:
        """The columns of `_joined`."""
        first, other, count = pair.first, pair.other, self._dimensions
        body, friction = self.obstacles[first], self.friction[other] if other >= 0 else self._walls.friction[~other]
        rows = np.zeros((len(points), 6 + 6 * count))
        friction = 0.0 if resistance else min(self.friction[first], friction)
        rows[:, :5] = first, other if other >= 0 else len(self.obstacles), body.shape.h, friction, resistance
        rows[:, 5], vectors = gaps, rows[:, 6:].reshape(-1, 6, count)
        vectors[:, 0], vectors[:, 1], vectors[:, 2] = normals, points, points + pair.offset
        vectors[:, 3] = points - body.pivot
        if other >= 0:
            vectors[:, 4] = vectors[:, 2] - self.obstacles[other].pivot
        elif friction:
            vectors[:, 5] = self._walls.velocity(~other, points)
        return rows

    def _joined(self, parts: Sequence[Floats]) -> Gaps:
        table = np.concatenate([np.zeros((0, 6 + 6 * self._dimensions)), *parts])
        vectors = table[:, 6:].reshape(-1, 6, self._dimensions)
        h, friction, resistance, gap = np.ascontiguousarray(table[:, 2:6].T)
        frames = law.frames(vectors[:, 0])
        directions = frames[:, :, None] * [[1], [-1]]
        rows = np.concatenate([directions, poses.moments(vectors[:, None, 3:5], directions)], axis=-1)
        sliding = np.einsum("kac,kc->ka", frames, vectors[:, 5])
        return Gaps(table[:, :2].astype(np.int32), vectors[:, 1:3], frames, rows, sliding, gap, h, friction, resistance)
