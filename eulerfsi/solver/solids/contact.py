"""Contact of all bodies with each other and with walls, and of a solid with itself.

Where a solid comes within a fraction of a cell of another surface, the points midway between them push them apart,
equally and oppositely, like a bed of springs. Between rigid surfaces there is no modulus for the springs, so those gaps
are left to `rigid.gaps`. Bodies are numbered: solids, and then the obstacles as that lists them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats, resultant
from eulerfsi.solver.contact import law
from eulerfsi.solver.contact.efforts import Efforts
from eulerfsi.solver.contact.grips import Grips
from eulerfsi.solver.contact.loads import fluid_loads
from eulerfsi.solver.contact.seals import Seals
from eulerfsi.solver.contact.walls import Walls, friction_of
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.immersed import ImmersedBody, Push
from eulerfsi.solver.geometry.neighbours import Facing, Neighbours, Pair
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.rigid.gaps import RigidGaps
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.solids.springs import Anchor, Bed, Springs
from eulerfsi.solver.state import State
from eulerfsi_kernels.contact import AREA, DIRECTION, FIRST_GAP, GAP, SHARE, facing_points, narrow_gaps
from eulerfsi_kernels.seals import left_open

if TYPE_CHECKING:
    from eulerfsi.case import Case

OWN_FILM = 3.5  # cells between two parts of one solid, whose reference maps need room to extend into the gap
_SEEN = 0.75  # cells before the springs push, from which a long step must know of them
_APPROACH = 0.4  # and over which a solid counts more and more as pressed
_SEALING = 0.03  # and over which the seal closes
# Cells inside an obstacle at which its seal takes over. Any nearer, it would block a solid that slides along it.
_BURIED = 1.0
_SPARED_AT_ROOT = 1.25  # cells by which material may always near an inflow or its own support


class Contact:
    def __init__(self, case: Case, flow: Flow, solids: Sequence[Solid], obstacles: Sequence[Obstacle]) -> None:
        self.solids, self._flow, self._grid = solids, flow, flow.grid
        self._walls, self._neighbours = (
            Walls(case, flow.grid, flow.boundaries),
            Neighbours(flow.grid, flow.boundaries.types),
        )
        self.rigid = RigidGaps(case, flow, obstacles, self._walls, self._neighbours)
        self._friction = [friction_of(case, given.friction) for given in case.solids.values()] + self.rigid.friction
        numbers = {obstacle: number for number, obstacle in enumerate(self.rigid.obstacles, len(solids))}
        self._bodies: list[ImmersedBody] = [*solids, *self.rigid.obstacles]
        self._order = np.array([*range(len(solids)), *(numbers[item] for item in obstacles)], int)  # of the case
        self._loose = {n for n, solid in enumerate(solids) if not solid.body.clamp.supports}
        self._loose |= {numbers[body] for body in self.rigid.free}
        self._left_open: dict[int, dict[int, Floats]] = {}  # of each solid's faces, by each later body on them
        self.springs: list[Springs] = []
        self.seals, self._grips = Seals(flow), Grips(flow.grid.dimensions)
        # Of the solids on the free bodies, from `pushes`.
        self.body_loads = np.zeros((len(self.rigid.free), poses.FREEDOMS[flow.grid.dimensions]))
        self._forces: dict[int, tuple[Floats, Floats | None]] = {}  # by bed, with the share of its shear that holds
        self._film_loss = 0.0
        self._overlap = -np.inf  # the largest

    def make_room(self) -> None:
        """Between the smoothed layers of free bodies and other obstacles, before the flow is given them."""
        count, free, obstacles = len(self.solids), self.rigid.free, self.rigid.obstacles
        for first, other, shift, _ in self._pairs() if free else ():
            if count <= first < count + len(free) and other >= 0:
                free[first - count].yield_to(obstacles[other - count], shift)
                if other < count + len(free):
                    free[other - count].yield_to(free[first - count], tuple(-by for by in shift))

    def lay_springs(self, seal_sheets: Callable[[Seals], None] | None = None) -> None:
        self.seals.lift()
        self.springs = list(self._find([solid.body for solid in self.solids]))
        self._forces, count = {}, len(self.solids)
        if self.rigid.moving:
            pairs = (pair for pair in self._pairs() if pair.first >= count)
            self.rigid.find((Pair(a - count, b - count * (b >= 0), shift, by) for a, b, shift, by in pairs), self.seals)
        # A root that is bent as far as its own support is too strained to bear a stiffer surface.
        overlaps = np.full((count, 2), -np.inf)  # of each solid: its deepest, and that apart from its supports
        for springs in self.springs:
            deepest = springs.overlap.max()
            self._seal(springs)
            for end in springs.surfaces:
                if 0 <= end < count:
                    overlaps[end] = np.maximum(overlaps[end], (deepest, -np.inf if springs.rooted else deepest))
        if seal_sheets:
            seal_sheets(self.seals)
        self.seals.close()
        self._expose()
        self._overlap = overlaps.max(initial=-np.inf)
        for solid, overlap in zip(self.solids, overlaps, strict=True):
            cells = overlap / solid.body.shape.h
            touches, solid.stress.pressed = np.clip(1 + cells / _APPROACH, 0, 1).tolist()
            hardening = float(law.pressure_slope(cells[0] + _APPROACH / 2)) / law.SHEAR_STIFFNESS
            solid.contact_stiffness = touches * max(hardening, 1.0)

    @property
    def is_seen(self) -> bool:
        """Whether any spring could push within a long step."""
        return bool(self._overlap > -_SEEN * self._grid.h)

    @property
    def is_near(self) -> bool:
        """Whether any solid has begun to count as pressed."""
        return bool(self._overlap > -_APPROACH * self._grid.h)

    def openings(self) -> list[Floats]:
        """How fast each gap widens."""
        return [(self._velocity(springs) * springs.normals).sum(axis=1) for springs in self.springs]

    def closing_rate(self, since: float) -> float:
        """That of the fastest `Springs`, so long after they were laid."""
        rates = (
            springs.closing_rate(opening, since) for springs, opening in zip(self.springs, self.openings(), strict=True)
        )
        return max(rates, default=0.0)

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
        return [self.solids[springs.surfaces[0]] for springs in self.springs if springs.free is not None]

    def pushes(self, time: float, opened: Sequence[Floats] | None = None) -> dict[ImmersedBody, list[Push]]:
        """Those on each solid; and it finds the `body_loads`. The gaps may have `opened` since they were laid."""
        self.body_loads.fill(0.0)
        self._grips.open(time)
        self._forces, self.seals.have_acted = {}, True
        found: dict[ImmersedBody, list[Push]] = defaultdict(list)
        for number, springs in enumerate(self.springs if opened or self._overlap > 0 else ()):
            if not (push := springs.forces(opened[number] if opened else 0.0)).any():
                continue
            forces, held = push[:, None] * springs.normals, None
            if springs.friction:
                shear = springs.shear_stiffness, springs.friction * push, springs.h
                velocity = self._velocity(springs)
                friction, held = self._grips.rub(springs.surfaces, springs.points, springs.normals, velocity, shear)
                forces += friction
            self._forces[number] = forces, held
            for anchor in springs.anchors:
                found[self.solids[anchor.solid]].append(Push(anchor.cells, anchor.along(forces)))
            if springs.free is not None:
                self.body_loads[springs.free] += springs.rigid_rows(forces).sum(axis=0)
        return found

    def beds(self, bounding: bool = False) -> Iterator[Bed]:
        """How the `pushes` change as the surfaces move. If `bounding`, they are no softer within the coming step."""
        for number, springs in enumerate(self.springs):
            yield Bed(springs, springs.normals, springs.stiffness(law.SHEAR_STIFFNESS * bounding))
            held = self._may_hold(springs) if bounding and springs.friction else self._forces.get(number, (0, None))[1]
            if held is None:
                continue
            for tangents in law.frames(springs.normals).swapaxes(0, 1)[1:]:
                yield Bed(springs, tangents, held * springs.shear_stiffness)

    def body_stiffness(self) -> Floats:
        """By how much `body_loads` fall as each free body moves."""
        total = np.zeros((*self.body_loads.shape, self.body_loads.shape[1]))
        for springs, directions, stiffness in self.beds():
            if springs.free is not None:
                rows = springs.rigid_rows(directions)
                total[springs.free] += rows.T * stiffness @ rows
        return total

    def fluid_loads(self) -> Floats:
        """On the solids and then the obstacles, with the lubrication that the grid misses."""
        count, bodies = len(self.solids), self._bodies
        touching = {*self._left_open, *(other for found in self._left_open.values() for other in found)}
        ends = count + self.rigid.gaps.bodies
        touching.update(ends[ends[:, 1] < len(bodies)].ravel().tolist())
        loose = touching & self._loose
        loads = np.reshape(fluid_loads(self._flow, bodies, {bodies[n] for n in loose}), (-1, self.body_loads.shape[1]))
        for number, found in self._left_open.items():
            if shares := [left for other, left in found.items() if {number, other} & loose]:
                places, forces = self.solids[number].no_slip.hidden_pushes(np.prod(shares, axis=0))
                loads[number] -= np.hstack([forces, poses.moments(places, forces)]).sum(axis=0)
        self._film_loss = 0.0
        if self.rigid.gaps.resistance.any():
            films, self._film_loss = self.rigid.lubrication()
            loads[count:] += films
        return resultant(loads[self._order], self._grid)

    def efforts(self) -> Efforts:
        """In the last step, for the solids and then the obstacles in the order of the case."""
        count, rigid = len(self.solids), self.rigid.efforts
        forces, drives, sliding = np.zeros((count, self._grid.dimensions)), np.zeros(count), rigid.sliding
        forces, drives = np.concatenate([forces, rigid.forces]), np.concatenate([drives, rigid.drives])
        for number, (pushes, _) in self._forces.items():
            springs = self.springs[number]
            first, other = springs.surfaces
            forces[first] += pushes.sum(axis=0)
            if other < 0:
                sliding += float(np.vdot(pushes, self._walls.velocity(~other, springs.points)))
                continue
            forces[other] -= pushes.sum(axis=0)
            if springs.obstacle and springs.free is None:
                drives[other] -= springs.rigid_rows(pushes).sum(axis=0) @ springs.obstacle.rate
        loss = rigid.loss + self._grips.loss + self._film_loss + self.seals.loss()
        return Efforts(resultant(forces[self._order], self._grid), drives[self._order], loss, sliding)

    def energy(self, bodies: Sequence[Body]) -> float:
        """That of the solids standing as `bodies`."""
        return self._grips.energy() + sum(springs.energy() for springs in self._find(bodies))

    def state(self) -> State:
        state = self._grips.state() if self.solids and any(self._friction) else {}
        return state | ({"calm_steps": np.array(self.rigid.calm_steps)} if self.rigid.free else {})

    def restore(self, state: State) -> None:
        self.rigid.calm_steps = int(state.get("calm_steps", self.rigid.calm_steps))
        if "grips" in state:
            self._grips.restore(state)

    def _may_hold(self, springs: Springs) -> Floats:
        """A spring that slides has no stiffness, but may stick within the step if it slides slowly."""
        sliding = self._velocity(springs)
        sliding -= springs.normals * (sliding * springs.normals).sum(axis=1, keepdims=True)
        limit = springs.friction * springs.forces()
        return law.within_cone(springs.shear_stiffness[:, None] * self._grips.elapsed * sliding, limit)

    def _velocity(self, springs: Springs) -> Floats:
        """Of the first surface against the second."""
        velocity, other = np.zeros(springs.points.shape), springs.surfaces[1]
        for anchor in springs.anchors:
            cells = self.solids[anchor.solid].body.extended_velocity.reshape(-1, self._grid.dimensions)
            velocity += anchor.along(cells[anchor.cells])
        if springs.obstacle:
            velocity -= springs.obstacle.velocity_at(springs.points + springs.offset)
        elif other < 0 and self._walls.slides[~other]:
            velocity -= self._walls.velocity(~other, springs.points)
        return velocity

    def _expose(self) -> None:
        """Tell each solid how far the bodies that are stepped after it leave its faces open."""
        count, bodies = len(self.solids), self._bodies
        found = self._left_open = defaultdict(dict)
        for first, other, shift, _ in self._pairs():
            if first >= count or other < 0 or any(self.solids[n].body.gone for n in (first, other) if n < count):
                continue
            wall, later = self.solids[first].no_slip, bodies[other]
            left = left_open(wall.faces, wall.surface.aperture, later.no_slip.surface.aperture, shift)
            if len(left):
                found[first][other] = np.minimum(found[first].get(other, 1.0), left)  # a ring has periodic images
        for number, solid in enumerate(self.solids):
            solid.no_slip.exposure = np.prod(list(found[number].values()), axis=0) if number in found else None
            rigid = [left < 1 for other, left in found.get(number, {}).items() if other >= count]
            solid.no_slip.under_obstacles = np.any(rigid, axis=0) if rigid else None

    def _seal(self, springs: Springs) -> None:
        """A solid's film is too stiff for a damper on its light cells, so the seal's drag stands for that too."""
        (first, other), cells = springs.surfaces, springs.overlap / springs.h
        if not (at := springs.seals).any():
            return
        normals, cells = springs.normals[at], cells[at]
        gaps = law.ONSET - np.minimum(springs.overlap[at], 0) / self.solids[first].body.shape.h
        film = law.missing_resistance(gaps) - law.missing_resistance(np.array(law.ONSET + _SEEN))
        film *= 1 if other >= 0 else self._walls.widening[~other] ** -2
        points = springs.points[at] - _BURIED * springs.h * normals * (other >= len(self.solids))
        self.seals.add(self.solids[first].no_slip, points, normals, 1 + cells / _SEALING, film)
        if other >= 0:
            self.seals.add(self._bodies[other].no_slip, points + springs.offset, -normals, 1 + cells / _SEALING, film)

    def _find(self, bodies: Sequence[Body]) -> Iterator[Springs]:
        found = [self._within(index, body) for index, body in enumerate(bodies)]
        found += [self._between(pair, bodies) for pair in self._pairs() if pair.first < len(bodies)]
        return filter(None, found)

    def _between(self, pair: Pair, bodies: Sequence[Body]) -> Springs | None:
        index, other, number = pair.first, pair.other, pair.other - len(bodies)
        body, modulus, is_solid = bodies[index], self.solids[index].modulus, 0 <= other < len(bodies)
        if body.gone or (is_solid and bodies[other].gone):
            return None
        window, own, share = body.window, body.quadrature.reached, self._neighbours.gap_share(other)
        obstacle, h = self.rigid.obstacles[number] if number >= 0 else None, share * body.shape.h
        if other < 0:
            facing, friction = self._neighbours.side(window, ~other), self._walls.friction[~other]
            rooted = not body.clamp.clear_walls[~other]
        else:
            neighbour = obstacle or bodies[other]
            facing, friction = Facing.body(neighbour.surface, neighbour.shape), self._friction[other]
            rooted = neighbour in body.clamp.supports
        if body.halo or window.has_images:
            own = own[(window.own & body.surface.known)[*own.T]]
        widest = law.ONSET * h + _SEEN * body.shape.h
        cells, rows = narrow_gaps(
            body.psi,
            body.surface.displacement,
            window.metrics,
            own,
            facing.psi,
            pair.shift,
            facing.start,
            is_solid,
            widest,
        )
        if not len(rows):
            return None
        # Material that starts near a surface keeps its first gap.
        kept = rows[:, FIRST_GAP] - rooted * _SPARED_AT_ROOT * body.shape.h
        overlap = np.minimum(law.ONSET * h, kept) - rows[:, GAP]
        seen = overlap > -_SEEN * body.shape.h
        if window.overhangs and any(body.shape.mirrors):  # the images' springs are those of the image
            seen &= self._walls.within(rows[:, -window.dimensions :], body.shape.mirrors)
        if not seen.any():
            return None
        cells, rows = cells[seen], rows[seen]
        normals, points = rows[:, DIRECTION : DIRECTION + window.dimensions], rows[:, -window.dimensions :]
        anchors = [Anchor(index, cells[:, 0], 1 - rows[:, SHARE]), Anchor(index, cells[:, 1], rows[:, SHARE])]
        if is_solid:
            anchors += [Anchor(other, cells[:, 2 + end], -anchor.shares) for end, anchor in enumerate(anchors)]
            modulus = min(modulus, self.solids[other].modulus)
        elif obstacle and obstacle.moves and self.rigid.outline(number).radius:
            normals = points + pair.offset - self.rigid.outline(number).centre
            normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        return Springs(
            (index, other),
            anchors,
            points,
            normals,
            modulus * rows[:, AREA],
            overlap[seen],
            (kept[seen] > law.ONSET * h) | (not rooted),
            h,
            min(friction, self._friction[index]),
            pair.offset,
            obstacle if obstacle and obstacle.moves else None,
            number if 0 <= number < len(self.rigid.free) else None,
            bool(rooted),
        )

    def _within(self, index: int, body: Body) -> Springs | None:
        """Those between two parts of one solid."""
        window, h, cells = body.window, body.shape.widest, body.quadrature.cells
        cells = cells[window.own[*cells.T]] if window.has_images else cells
        ends, rows = facing_points(
            body.psi, body.surface.displacement, cells, body.surroundings.allowed, window.metrics, OWN_FILM * h, h
        )
        if not len(rows):
            return None
        # Material that starts nearer than the film may close to its first gap, less half a cell.
        overlap = np.minimum(OWN_FILM * h, rows[:, FIRST_GAP] - h / 2) - rows[:, GAP]
        if not (seen := overlap > -0.49 * h).any():
            return None
        ends, rows = ends[seen], rows[seen]
        normals, points, weights = np.hsplit(rows[:, DIRECTION:], [window.dimensions, 2 * window.dimensions])
        anchors = [Anchor(index, ends[:, 0], np.ones(len(rows)))]
        anchors += [Anchor(index, ends[:, 1 + n], -part) for n, part in enumerate(weights.T)]
        scale = self.solids[index].modulus * rows[:, AREA]
        seals, friction = np.zeros(len(rows), bool), self._friction[index]
        return Springs((index, index), anchors, points, normals, scale, overlap[seen], seals, h, friction)

    def _pairs(self) -> list[Pair]:
        windows = [solid.body.window for solid in self.solids] + [item.surface.window for item in self.rigid.obstacles]
        return self._neighbours.pairs(windows, len(self.solids) + self.rigid.moving)
