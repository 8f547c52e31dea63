"""Contact between solids and free bodies, within a solid, and with walls and obstacles.

Where two surfaces come within FILM cells, the cells midway between them push them apart, equally and oppositely,
like a bed of springs without friction. A film of fluid thus always remains, so that bodies can part again.
Between rigid surfaces there is no modulus for the springs, so those `gaps` are left to `rigid.gaps`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.fluid.immersed import ImmersedBody, Push
from eulerfsi.solver.geometry.neighbours import FILM, Facing, Neighbours, Pair
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.rigid.constraints import Gaps
from eulerfsi.solver.rigid.gaps import RigidGaps
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.solids.solid import Solid
from eulerfsi_kernels.contact import AREA, DIRECTION, OVERLAP, facing_points, narrow_gaps
from eulerfsi_kernels.jit import Flags, Ints

OWN_FILM = 3.5  # cells between two parts of one solid, whose reference maps need room to extend into the gap
STIFFNESS = 2.0  # the pressure for each cell of overlap, in units of μs
_HARDENING = 0.5  # cells of overlap at which that pressure has doubled, so that no load closes the film
_CHANGE = 0.15  # of the greatest overlap, within a long step
_APPROACH = 0.4  # cells before the springs push, over which a solid counts more and more as pressed
# Material that starts near a surface may close to this share of its first gap, less so many cells.
_KEPT, _KEPT_AT_ROOT = (1.0, 0.5), (0.3, 1.5)  # the latter on the surface that it is clamped to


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
    driver: tuple[Obstacle, Ints] | None = None  # if they end on a driven obstacle: that, and their cells on its window

    def forces(self, opened: Floats | float = 0.0) -> Floats:
        overlap = np.maximum(self.overlap - opened, 0)
        return self.stiffness * overlap * (1 + (overlap / (_HARDENING * self.h)) ** 2)

    def hardening(self) -> Floats:
        """The slope of the forces over the stiffness."""
        return (self.overlap > 0) * (1 + 3 * (self.overlap / (_HARDENING * self.h)) ** 2)

    def may_push(self) -> Flags:
        """Within a long step."""
        return self.overlap > -2 * self._leeway()

    def closing_rate(self, opening: Floats, since: float) -> float:
        """One over the longest step that neither jumps into contact nor changes its forces much."""
        room = np.maximum(since * opening - self.overlap, 0) / 2 + self._leeway()
        return float((np.where(self.overlap > 0, np.abs(opening), -opening) / (room + 1e-150)).max())

    def _leeway(self) -> float:
        return _CHANGE * max(float(self.overlap.max()), 0.0)

    def energy(self) -> float:
        overlap = np.maximum(self.overlap, 0)
        return float(self.stiffness @ (overlap**2 * (2 + (overlap / (_HARDENING * self.h)) ** 2))) / 4


class Contact:
    def __init__(
        self, solids: Sequence[Solid], obstacles: Sequence[Obstacle], sides: Sequence[str], grid: Grid
    ) -> None:
        self.solids, self._grid = solids, grid
        self._neighbours = Neighbours(grid, sides)
        self._rigid = RigidGaps(obstacles, grid, self._neighbours)
        self.gaps: list[Gaps] = []
        self.body_loads = np.zeros(self._rigid.rates)  # of the solids on the free bodies, from `pushes`
        self.springs: list[Springs] = []
        self._overlap = -np.inf  # the largest

    def lay_springs(self) -> None:
        self.springs = list(self._find([solid.body for solid in self.solids]))
        if self._rigid.free:
            first = len(self.solids)
            rigid = [(a - first, b - first * (b >= 0), shift) for a, b, shift in self._pairs() if a >= first]
            self.gaps = list(self._rigid.find(rigid))
        overlaps = np.full(len(self.solids), -np.inf)
        for springs in self.springs:
            for anchor in springs.anchors:
                overlaps[anchor.solid] = max(overlaps[anchor.solid], springs.overlap.max())
        self._overlap = overlaps.max(initial=-np.inf)
        for solid, overlap in zip(self.solids, overlaps.tolist(), strict=True):
            solid.contact_hardening = (
                1 + 3 * max(overlap / solid.body.shape.h + _APPROACH / 2, 0.0) ** 2 / _HARDENING**2
            )
            solid.stress.pressed = min(max(1 + overlap / (_APPROACH * solid.body.shape.h), 0.0), 1.0)

    def is_near(self, cells: float) -> bool:
        """Whether any spring pushes, or would after its gap had closed by so many cells."""
        return bool(self._overlap > -cells * self._grid.h)

    def openings(self) -> list[Floats]:
        """How fast the velocities of solids and free bodies widen each gap."""
        rates = np.ravel([body.rate for body in self._rigid.free])
        return [
            np.sum([self._speed(anchor) for anchor in springs.anchors], axis=0)
            + (0.0 if springs.rigid is None else springs.rigid @ rates)
            for springs in self.springs
        ]

    def closing_rate(self, since: float) -> float:
        """That of the fastest `Springs`, so long after they were laid."""
        rate = 0.0
        for springs, opening in zip(self.springs, self.openings(), strict=True):
            if springs.driver:
                obstacle, cells = springs.driver
                opening = opening - obstacle.along(cells, springs.anchors[0].normals) @ obstacle.rate
            rate = max(rate, springs.closing_rate(opening, since))
        return rate

    def groups(self, solids: Sequence[Solid]) -> list[list[Solid]]:
        """These solids, with those that may push each other together."""
        group_of = {solid: [solid] for solid in solids}
        for springs in self.springs:
            first, last = (group_of.get(self.solids[springs.anchors[end].solid]) for end in (0, -1))
            if first and last and first is not last and springs.may_push().any():
                first += last
                group_of |= dict.fromkeys(last, first)
        return [group for solid, group in group_of.items() if solid is group[0]]

    def near_free_bodies(self) -> list[Solid]:
        return [self.solids[springs.anchors[0].solid] for springs in self.springs if springs.rigid is not None]

    def pushes(self, opened: Sequence[Floats] | None = None) -> dict[ImmersedBody, list[Push]]:
        """Those on each solid; and it finds the `body_loads`. The gaps may have `opened` since they were laid."""
        self.body_loads.fill(0.0)
        found: dict[ImmersedBody, list[Push]] = defaultdict(list)
        for number, springs in enumerate(self.springs if opened or self._overlap > 0 else ()):
            push = springs.forces(opened[number] if opened else 0.0)
            for anchor in springs.anchors if push.any() else ():
                found[self.solids[anchor.solid]].append(Push(anchor.cells, push[:, None] * anchor.normals))
            if springs.rigid is not None:
                self.body_loads += push @ springs.rigid
        return found

    def body_stiffness(self) -> Floats:
        """By how much `body_loads` fall as the free bodies move."""
        total = np.zeros((len(self.body_loads),) * 2)
        for springs in self.springs:
            if springs.rigid is not None:
                total += springs.rigid.T * (springs.stiffness * springs.hardening()) @ springs.rigid
        return total

    def power_of(self, obstacle: Obstacle) -> float:
        """With which a driven obstacle pushes the solids."""
        return sum(
            float(springs.forces() @ obstacle.along(springs.driver[1], springs.anchors[0].normals) @ obstacle.rate)
            for springs in self.springs
            if springs.driver and springs.driver[0] is obstacle
        )

    def energy(self, bodies: Sequence[Body]) -> float:
        """That of the solids standing as `bodies`."""
        return sum(springs.energy() for springs in self._find(bodies))

    def _speed(self, anchor: Anchor) -> Floats:
        velocity = self.solids[anchor.solid].body.extended_velocity.reshape(-1, self._grid.dimensions)
        return (velocity[anchor.cells] * anchor.normals).sum(axis=1)

    def _find(self, bodies: Sequence[Body]) -> Iterator[Springs]:
        yield from self._find_within(bodies)
        for index, other, shift in self._pairs():
            if index >= len(bodies) or bodies[index].gone or (0 <= other < len(bodies) and bodies[other].gone):
                continue
            body, modulus, obstacle = bodies[index], self.solids[index].modulus, other - len(bodies)
            h, window, own = body.shape.h, body.window, body.quadrature.reached
            if other < 0:
                facing = self._neighbours.side(window, ~other)
                rooted = ~other in body.clamp.walls or body.shape.mirrors[~other]
            else:
                neighbour = bodies[other] if obstacle < 0 else self._rigid.obstacles[obstacle]
                facing, rooted = Facing.body(neighbour.surface, neighbour.shape), neighbour in body.clamp.supports
            if body.halo or window.has_images:
                own = own[(window.own & body.surface.known)[*own.T]]
            share = self._neighbours.gap_share(other)
            film = (share * FILM * h, h, *(_KEPT_AT_ROOT if rooted else _KEPT))
            cells, rows = narrow_gaps(
                body.psi, body.surface.displacement, window.metrics, own, facing.psi, shift, facing.start, film
            )
            if not len(rows):
                continue
            normals, rigid, driver = rows[:, DIRECTION:], None, None
            anchors = [Anchor(index, cells[:, 0], normals)]
            if 0 <= other < len(bodies):
                anchors.append(Anchor(other, cells[:, 1], -normals))
                modulus = min(modulus, self.solids[other].modulus)
            elif 0 <= obstacle < len(self._rigid.free):
                rigid = self._rigid.opening(obstacle, cells[:, 1], -normals)
            elif obstacle >= 0 and self._rigid.obstacles[obstacle].moves:
                driver = self._rigid.obstacles[obstacle], cells[:, 1]
            stiffness = STIFFNESS * modulus / h * rows[:, AREA] / share
            yield Springs(anchors, stiffness, rows[:, OVERLAP], share * h, rigid, driver)

    def _find_within(self, bodies: Sequence[Body]) -> Iterator[Springs]:
        """Those between two parts of one solid."""
        for index, body in enumerate(bodies):
            window, h, allowed = body.window, body.shape.widest, body.surroundings.allowed
            cells = (
                body.quadrature.cells[window.own[*body.quadrature.cells.T]]
                if window.has_images
                else body.quadrature.cells
            )
            ends, rows = facing_points(
                body.psi, body.surface.displacement, cells, allowed, window.metrics, OWN_FILM * h, h
            )
            if len(rows):
                normals, weights = np.hsplit(rows[:, DIRECTION:], [window.dimensions])
                anchors = [Anchor(index, ends[:, 0], normals)]
                anchors += [Anchor(index, ends[:, 1 + n], -normals * part[:, None]) for n, part in enumerate(weights.T)]
                stiffness = STIFFNESS * self.solids[index].modulus / h * rows[:, AREA]
                yield Springs(anchors, stiffness, rows[:, OVERLAP], h)

    def _pairs(self) -> list[Pair]:
        """Bodies are numbered: solids, free bodies, and other obstacles."""
        windows = [solid.body.window for solid in self.solids] + [item.surface.window for item in self._rigid.obstacles]
        return self._neighbours.pairs(windows, len(self.solids) + len(self._rigid.free))
