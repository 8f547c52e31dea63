"""The contact of sheets with the sides, with other bodies, with each other and with themselves.

`find_gaps` gives each point that is near a surface a gap, a normal and a place. `Stops` is the law: no gap may close
to less than its film. The grid could not carry a narrower channel, so where a film is all that is left, a seal closes it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from eulerfsi.case.sheet_lines import SPACING
from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.immersed import ImmersedBody, Push
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.sheets.rows import Inertia, Rows
from eulerfsi.solver.solids.solid import Solid
from eulerfsi_kernels.distance import UNKNOWN
from eulerfsi_kernels.sheet_gaps import facing_segments

if TYPE_CHECKING:
    from eulerfsi.solver.geometry.surface import Surface
    from eulerfsi.solver.sheets.beam import Beam
    from eulerfsi.solver.sheets.chain import Chain
    from eulerfsi.solver.sheets.ends import Ends

FILM = 1.5  # cells of fluid that contact leaves between two surfaces
_SIGHT = 1.25  # cells beyond the film, within which a gap could close in one step
_KEPT = 0.5  # a point that starts near a surface, as beside a root, may close to this share of its first gap
_RECOVERY = 0.2  # of an overlap, in a step
_HARD = 1e6  # times a point's own mass, with which a contact resists it
_SOFT = 0.5  # of a body's mass, with which its contacts together resist. It feels them a step late, and must not shake
_SLACK = 1e-3  # cells in a step, by which a gap may be misjudged
_SEALING = 0.5  # cells beyond the film, over which a seal closes
_PATCH = 2.5  # cells between contacts that share a seal
_SIDE, _SHEET = -1, -2  # in the place of a body's number


class Gaps(NamedTuple):
    points: np.ndarray  # the sheet's own, and the two of a segment that it faces, or else its own again
    shares: Floats  # of those three in the motion that opens the gap
    normals: Floats  # towards the sheet's point
    widths: Floats  # from its centre line to the other surface, or centre line
    films: Floats
    speeds: Floats  # of the other surface along the normal, unless it is a sheet
    bodies: np.ndarray  # solids and then obstacles


class Touches(NamedTuple):
    """What the contacts did in a step."""

    forces: Floats  # on the points
    loss: float
    obstacle_powers: Floats
    reactions: Floats  # rows of a solid's or free body's number, a place, and the force on it there


class Stops:
    """A contact that pushes gives the impulse `masses` × (the opening that it needs - the change of its opening)."""

    def __init__(self, gaps: Gaps, masses: Floats, velocity: Floats, dt: float, h: float) -> None:
        self.rows, self._count = Rows.of(gaps.points, gaps.shares[..., None] * gaps.normals[:, None]), len(velocity)
        overlaps = gaps.films - gaps.widths
        self._needed = gaps.speeds + np.minimum(overlaps, _RECOVERY * overlaps) / dt - self.rows.measure(velocity)
        self._masses, self._slack = masses, _SLACK * h / dt
        self._pushes = (self._needed > 0) | (overlaps > 0)
        self.impulses = np.zeros(len(masses))

    def inertia(self) -> Inertia:
        return Inertia(self.rows, self._masses * self._pushes)

    def impulse(self) -> Floats:
        return self.rows.spread(self._masses * self._pushes * self._needed, self._count)

    def revise(self, change: Floats) -> bool:
        """Learn the change of velocity that they lead to, and say whether other contacts should push."""
        lacking, before = self._needed - self.rows.measure(change), self._pushes
        self.impulses = self._masses * before * lacking
        self._pushes = np.where(before, lacking > 0, lacking > self._slack)
        return bool((self._pushes != before).any())


class SheetContact:
    def __init__(
        self, flow: Flow, chain: Chain, ends: Ends, beam: Beam, solids: Sequence[Solid], obstacles: Sequence[Obstacle]
    ) -> None:
        self._chain, self._axes, self._bodies = chain, flow.grid.axes, [*solids, *obstacles]
        self._solids, self._free = solids, [item for item in obstacles if isinstance(item, FreeBody)]
        kinds, self._h = flow.boundaries.types, max(flow.grid.h, float(chain.lengths.max()) / SPACING)
        self._walls = [side for side, kind in enumerate(kinds) if kind in ("wall", "slip", "symmetry", "inflow")]
        self._mirrors = [side for side, kind in enumerate(kinds) if kind == "symmetry"]
        self._periods = np.array([axis.length * axis.periodic for axis in self._axes])
        self._half = chain.to_points(chain.section.thickness) / chain.to_points(np.full(len(chain.lengths), 2.0))
        self._masses = chain.to_points(beam.line_masses * chain.lengths)
        self._bending = chain.to_points(chain.section.bending / chain.lengths**3)
        arcs = np.concatenate([line.arcs[: len(line.arcs) - line.loops] for line in chain.lines])
        loops = np.array([line.length if line.loops else np.inf for line in chain.lines])[chain.sheet_of_point]
        self._lines, self._is_fixed = (chain.sheet_of_point.astype(float), arcs, loops, self._half), ends.is_held
        self._first: dict[tuple[int, int], float] = {}
        self.find_gaps(chain.rest)
        for key, width in zip(self._keys(self.gaps), self.gaps.widths.tolist() if self.gaps else [], strict=True):
            self._first[key] = min(width, self._first.get(key, width))

    def find_gaps(self, positions: Floats) -> None:
        self._positions = positions
        found = [*self._to_sides(positions), *self._to_bodies(positions), *self._to_sheets(positions)]
        self.gaps = gaps = Gaps(*map(np.concatenate, zip(*found, strict=True))) if found else None
        self._is_pinched = np.zeros(0, bool)
        if gaps:
            first = np.array([self._first.get(key, np.inf) for key in self._keys(gaps)])
            self._is_pinched = first < gaps.films
            gaps.films[self._is_pinched] = _KEPT * first[self._is_pinched]

    def _keys(self, gaps: Gaps | None) -> Iterator[tuple[int, int]]:
        """A point, and what it faces."""
        if gaps:
            others = np.where(
                gaps.bodies == _SHEET, _SHEET - self._chain.sheet_of_point[gaps.points[:, 1]], gaps.bodies
            )
            yield from zip(gaps.points[:, 0].tolist(), others.tolist(), strict=True)

    def stops(self, velocity: Floats, dt: float) -> Stops | None:
        if not (gaps := self.gaps):
            return None
        masses = _HARD * self._masses[gaps.points[:, 0]] + _HARD**0.5 * dt**2 * self._bending[gaps.points[:, 0]]
        for number in np.unique(gaps.bodies[gaps.bodies >= 0]):
            body, on_it = self._bodies[number], gaps.bodies == number
            if isinstance(body, Solid):
                masses[on_it] = _SOFT * body.density * self._chain.lengths.max() * 2 * self._h
            elif isinstance(body, FreeBody):
                near = on_it & (gaps.widths < gaps.films + _SEALING * self._h)
                masses[on_it] = _SOFT * body.wet_inertia()[0, 0] / max(near.sum(), 1)
        return Stops(gaps, masses, velocity, dt, self._h)

    def outcome(self, stops: Stops | None, velocity: Floats, dt: float) -> Touches:
        gaps, solids = self.gaps, len(self._solids)
        if not (stops and gaps and stops.impulses.any()):
            return Touches(np.zeros(velocity.shape), 0.0, np.zeros(0), np.zeros(0))
        pushes, on_body = stops.impulses / dt, gaps.bodies >= 0
        powers = np.bincount(gaps.bodies[on_body], (pushes * gaps.speeds)[on_body], len(self._bodies))
        is_driven = np.array([not isinstance(body, Solid | FreeBody) for body in self._bodies], bool)
        places = self._positions[gaps.points[:, 0]] - gaps.widths[:, None] * gaps.normals
        reactions = np.column_stack([gaps.bodies, places, -pushes[:, None] * gaps.normals])
        return Touches(
            stops.rows.spread(pushes, len(velocity)),
            float(pushes @ (gaps.speeds - stops.rows.measure(velocity))),
            (powers * is_driven)[solids:],
            reactions[np.isin(gaps.bodies, np.flatnonzero(~is_driven)) & (pushes != 0)].ravel(),
        )

    def push_back(self, reactions: Floats, pushes: dict[ImmersedBody, list[Push]], free_loads: Floats) -> None:
        """Add the `reactions` of `Touches` to the pushes on solids, and to the loads on free bodies."""
        rows = reactions.reshape(-1, 5)
        for number in np.unique(rows[:, 0]).astype(int):
            body, (places, forces) = self._bodies[number], np.hsplit(rows[rows[:, 0] == number, 1:], 2)
            surface = body.no_slip.surface
            places = self._nearest_images(places, surface)
            if isinstance(body, FreeBody):
                arms, first = places - body.motion.centre(body.standing), 3 * self._free.index(body)
                torque = arms[:, 0] @ forces[:, 1] - arms[:, 1] @ forces[:, 0]
                free_loads[first : first + 3] += *forces.sum(axis=0), torque
            elif isinstance(body, Solid) and not body.body.gone:
                inner = places + 0.75 * self._h * forces / np.hypot(*forces.T)[:, None]
                spans = surface.window.spans
                cells = [np.searchsorted(span.faces, at) - 1 for span, at in zip(spans, inner.T, strict=True)]
                flat = np.ravel_multi_index(cells, surface.window.shape, mode="clip").astype(np.int32)
                pushes.setdefault(body, []).append(Push(flat, forces))

    def seals(self) -> tuple[Floats, Floats]:
        """One across the middle of each patch of contact; see `Coat.lay`. Several would trap fluid between them.

        With them comes how nearly each point touches, or lies beside one that does.
        """
        touching = np.zeros(self._chain.count)
        if not (gaps := self.gaps):
            return np.zeros((0, 5)), touching
        closed = np.clip(1 - (gaps.widths - gaps.films) / (_SEALING * self._h), 0, 1) * ~self._is_pinched
        near = np.flatnonzero(closed)
        if not len(near):
            return np.zeros((0, 5)), touching
        tails, chords = self._positions[gaps.points[near, 0]], -gaps.widths[near, None] * gaps.normals[near]
        middles, closed = tails + chords / 2, closed[near]
        apart = np.hypot(*self._shortest(middles[:, None] - middles).T)
        count, patches = scipy.sparse.csgraph.connected_components(apart < _PATCH * self._h, directed=False)
        seals = np.empty((count, 5))
        for patch, seal in enumerate(seals):
            own = np.flatnonzero(patches == patch)
            middle = own[(apart[np.ix_(own, own)] ** 2 @ closed[own] ** 2 / closed[own]).argmin()]
            seal[:] = *tails[middle], *chords[middle], 1 - closed[own].max()
        np.maximum.at(touching, gaps.points[near], closed[:, None])
        for _ in range(2):
            np.maximum.at(touching, self._chain.pairs, touching[self._chain.pairs[:, ::-1]])
        return seals, touching

    def _shortest(self, ways: Floats) -> Floats:
        """To the nearest periodic images."""
        return ways - self._periods * np.rint(ways / np.where(self._periods, self._periods, np.inf))

    def _nearest_images(self, places: Floats, surface: Surface) -> Floats:
        middle = np.array([span.faces[[0, -1]].mean() for span in surface.window.spans])
        return middle + self._shortest(places - middle)

    def _against(
        self, points: np.ndarray, normals: Floats, widths: Floats, films: Floats, speeds: Floats, body: int
    ) -> Iterator[Gaps]:
        """Those of points that face a side or a body, and are free to approach it."""
        if (free := (~self._is_fixed[points] * np.abs(normals)).any(axis=1)).any():
            triples, shares = points[:, None].repeat(3, 1), np.tile([1.0, 0.0, 0.0], (len(points), 1))
            gaps = triples, shares, normals, widths, films, speeds, np.full(len(points), body)
            yield Gaps(*(part[free] for part in gaps))

    def _to_sides(self, positions: Floats) -> Iterator[Gaps]:
        for side in self._walls:
            direction, end = divmod(side, 2)
            widths = (1 - 2 * end) * (positions[:, direction] - self._axes[direction].faces[-end])
            films = self._half + FILM * self._h * (0.5 if side in self._mirrors else 2 / 3)
            if len(near := np.flatnonzero(widths < films + _SIGHT * self._h)):
                normals = np.tile((1 - 2 * end) * np.eye(2)[direction], (len(near), 1))
                yield from self._against(near, normals, widths[near], films[near], np.zeros(len(near)), _SIDE)

    def _to_bodies(self, positions: Floats) -> Iterator[Gaps]:
        for number, body in enumerate(self._bodies):
            if isinstance(body, Solid) and body.body.gone:
                continue
            surface = body.no_slip.surface
            spans, places = surface.window.spans, self._nearest_images(positions, surface)
            x, y = (
                np.interp(at, span.centres, span.indices - span.start) for at, span in zip(places.T, spans, strict=True)
            )
            i, j = (np.minimum(at.astype(int), size - 2) for at, size in zip((x, y), surface.window.shape, strict=True))
            corners = -surface.psi[[i, i + 1, i, i + 1], [j, j, j + 1, j + 1]]
            if not len(near := np.flatnonzero(corners.max(axis=0) < -UNKNOWN / 2)):
                continue
            (a, b, c, d), i, j, x, y = corners[:, near], i[near], j[near], (x - i)[near], (y - j)[near]
            widths = (a + x * (b - a)) * (1 - y) + (c + x * (d - c)) * y
            slopes = (
                (b - a + y * (d - c - b + a)) * spans[0].gaps[i + 1],
                (c - a + x * (d - c - b + a)) * spans[1].gaps[j + 1],
            )
            normals = np.column_stack(slopes) / (np.hypot(*slopes)[:, None] + 1e-300)
            velocity = body.body.extended_velocity if isinstance(body, Solid) else body.velocity
            speeds = (velocity[i + (x > 0.5), j + (y > 0.5)] * normals).sum(axis=1)
            films = self._half[near] + FILM * self._h * (1.0 if isinstance(body, Solid) or body.moves else 2 / 3)
            seen = widths < films + _SIGHT * self._h
            yield from self._against(near[seen], normals[seen], widths[seen], films[seen], speeds[seen], number)

    def _to_sheets(self, positions: Floats) -> Iterator[Gaps]:
        chain = self._chain
        film, chords = FILM * self._h, chain.chords(positions)
        rows = facing_segments(positions, chords, chain.segments, self._lines, self._periods, film + _SIGHT * self._h)
        if len(rows):
            (points, segments), shares, ways = rows[:, :2].T.astype(int), rows[:, 2], rows[:, 3:]
            triples, widths = np.column_stack([points, chain.pairs[segments]]), np.hypot(*ways.T)
            weights = np.column_stack([np.ones(len(points)), shares - 1, -shares])
            films, normals = film + self._half[points] + self._half[triples[:, 1]], ways / (widths[:, None] + 1e-300)
            yield Gaps(triples, weights, normals, widths, films, 0 * widths, np.full(len(points), _SHEET))
