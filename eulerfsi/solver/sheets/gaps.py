"""Which surfaces the points of the sheets are near: sides, other bodies, other sheets, and their own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eulerfsi.case.sheet_lines import SPACING
from eulerfsi.grid import Floats
from eulerfsi.solver.contact.walls import Walls, friction_of
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.geometry.neighbours import WALLS
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.sheets.rows import Rows
from eulerfsi.solver.solids.solid import Solid
from eulerfsi_kernels.distance import UNKNOWN
from eulerfsi_kernels.jit import Flags
from eulerfsi_kernels.sheet_gaps import facing_segments

if TYPE_CHECKING:
    from eulerfsi.case import Case

# The narrowest channel that the grid can carry, in cells: beside a surface that moves, and beside one that does not.
_CHANNEL, _FIXED_CHANNEL = 1.5, 1.0
_SIGHT = 1.25  # cells beyond that, within which a gap could close in one step


class Gaps(NamedTuple):
    """One for each point and each surface that it faces. Those are numbered: solids, obstacles, sheets, sides."""

    points: np.ndarray  # the sheet's own, and the two of a segment that it faces, or else its own again
    shares: Floats  # of those three in the motion that opens the gap
    normals: Floats  # towards the sheet's point
    widths: Floats  # from its centre line to the other surface, or centre line
    material: Floats  # the part of that width which the sheets' own thickness fills
    channels: Floats  # the least width at which the grid could carry the fluid between them
    velocities: Floats  # of the other surface, unless it is a sheet
    others: np.ndarray

    def rows(self, directions: Floats) -> Rows:
        """How the sheets' points move each point against what it faces, along these directions."""
        return Rows.of(self.points, self.shares[..., None] * directions[:, None])


class GapFinder:
    """`friction` is that of each surface. `h` is the size of the cells that the sheets were divided for."""

    def __init__(
        self, case: Case, flow: Flow, chain: Chain, is_held: Flags, bodies: Sequence[Solid | Obstacle]
    ) -> None:
        self._chain, self._is_held, self._bodies, self._frame = chain, is_held, bodies, flow.frame
        self._walls, self.first_side = Walls(case, flow.grid, flow.boundaries), len(bodies) + len(chain.names)
        own = [body.friction for body in case.solids.values()] + [body.friction for body in case.obstacles.values()]
        own += [sheet.friction for sheet in chain.given]
        self.friction: Floats = np.array([friction_of(case, value) for value in own] + self._walls.friction)
        self.is_mirror = np.array([False] * self.first_side + [kind == "symmetry" for kind in self._walls.types])
        self.h = max(flow.grid.h, float(chain.lengths.max()) / SPACING)
        self._periods = np.array([axis.length * axis.periodic for axis in flow.grid.axes])
        self._half = chain.at_points(chain.section.thickness) / 2
        arcs = np.concatenate([line.arcs[: len(line.arcs) - line.loops] for line in chain.lines])
        loops = np.array([line.length if line.loops else np.inf for line in chain.lines])[chain.sheet_of_point]
        self._lines = chain.sheet_of_point.astype(float), arcs, loops, self._half

    def find(self, positions: Floats) -> Gaps | None:
        found = [*self._to_sides(positions), *self._to_bodies(positions), *self._to_sheets(positions)]
        return Gaps(*map(np.concatenate, zip(*found, strict=True))) if found else None

    def shortest(self, ways: Floats) -> Floats:
        """To the nearest periodic images."""
        return ways - self._periods * np.rint(ways / np.where(self._periods, self._periods, np.inf))

    def nearest_images(self, places: Floats, surface: Surface) -> Floats:
        middle = np.array([span.faces[[0, -1]].mean() for span in surface.window.spans])
        return middle + self.shortest(places - middle)

    def _against(
        self, other: int, points: np.ndarray, normals: Floats, widths: Floats, cells: float, velocities: Floats
    ) -> Iterator[Gaps]:
        """Those of points that are in sight of a side or a body, and free to approach it. Its channel is in `cells`."""
        half = self._half[points]
        channels = half + cells * self.h
        if (kept := (widths < channels + _SIGHT * self.h) & (~self._is_held[points] * normals).any(axis=1)).any():
            triples, shares = points[:, None].repeat(3, 1), np.tile([1.0, 0.0, 0.0], (len(points), 1))
            gaps = triples, shares, normals, widths, half, channels, velocities, np.full(len(points), other)
            yield Gaps(*(part[kept] for part in gaps))

    def _to_sides(self, positions: Floats) -> Iterator[Gaps]:
        for side, kind in enumerate(self._walls.types):
            if kind not in (*WALLS, "inflow"):
                continue
            widths, cells = (
                self._walls.distance(side, positions),
                _CHANNEL / 2 if kind == "symmetry" else _FIXED_CHANNEL,
            )
            if len(near := np.flatnonzero(widths < self._half + (cells + _SIGHT) * self.h)):
                normal = self._walls.normal(side)
                velocities = self._walls.velocity(side, positions[near]) + np.abs(normal) * self._frame.velocity
                normals = np.tile(normal, (len(near), 1))
                yield from self._against(self.first_side + side, near, normals, widths[near], cells, velocities)

    def _to_bodies(self, positions: Floats) -> Iterator[Gaps]:
        for number, body in enumerate(self._bodies):
            if isinstance(body, Solid) and body.body.gone:
                continue
            surface = body.no_slip.surface
            places = self.nearest_images(positions, surface)
            for outward in self._to_faces(positions):
                near, cells, normals, widths = _distances(surface, places + outward)
                if not len(near):
                    continue
                # A face that looks away from the body is hidden behind the other one.
                behind = (outward[near] * normals).sum(axis=1)
                widths = np.where(behind > 0, np.inf, widths - behind)
                if isinstance(body, Solid):
                    velocities, channel = body.body.extended_velocity[*cells], _CHANNEL
                else:
                    velocities, channel = body.velocity_at(places[near]), _CHANNEL if body.moves else _FIXED_CHANNEL
                yield from self._against(number, near, normals, widths, channel, velocities)

    def _to_faces(self, positions: Floats) -> list[Floats]:
        """From each point to where it feels for bodies, whose distances are known only a few cells out."""
        if self._half.max() <= self.h:
            return [np.zeros(positions.shape)]
        chords = self._chain.chords(positions)
        across = np.column_stack([self._chain.to_points(-chords[:, 1]), self._chain.to_points(chords[:, 0])])
        across *= (self._half / np.hypot(*across.T))[:, None]
        return [across, -across]

    def _to_sheets(self, positions: Floats) -> Iterator[Gaps]:
        chain, channel = self._chain, _CHANNEL * self.h
        reach = channel + _SIGHT * self.h
        rows = facing_segments(positions, chain.chords(positions), chain.segments, self._lines, self._periods, reach)
        if len(rows):
            (points, segments), feet, ways = rows[:, :2].T.astype(int), rows[:, 2], rows[:, 3:]
            triples, widths = np.column_stack([points, chain.pairs[segments]]), np.hypot(*ways.T)
            shares, normals = (
                np.column_stack([np.ones(len(points)), feet - 1, -feet]),
                ways / (widths[:, None] + 1e-300),
            )
            material, others = (
                self._half[triples[:, :2]].sum(axis=1),
                len(self._bodies) + chain.sheet_of_segment[segments],
            )
            yield Gaps(triples, shares, normals, widths, material, material + channel, 0 * ways, others)


def _distances(surface: Surface, places: Floats) -> tuple[np.ndarray, tuple[np.ndarray, ...], Floats, Floats]:
    """Which places are near a surface; and for those, their cell on its window, its normal, and their distance."""
    spans = surface.window.spans
    x, y = (np.interp(at, span.centres, span.indices - span.start) for at, span in zip(places.T, spans, strict=True))
    i, j = (np.minimum(at.astype(int), size - 2) for at, size in zip((x, y), surface.window.shape, strict=True))
    corners = -surface.psi[[i, i + 1, i, i + 1], [j, j, j + 1, j + 1]]
    near = np.flatnonzero(corners.max(axis=0) < -UNKNOWN / 2)
    (a, b, c, d), i, j, x, y = corners[:, near], i[near], j[near], (x - i)[near], (y - j)[near]
    twist = d - c - b + a
    slopes = np.column_stack([(b - a + y * twist) * spans[0].gaps[i + 1], (c - a + x * twist) * spans[1].gaps[j + 1]])
    normals = slopes / (np.hypot(*slopes.T)[:, None] + 1e-300)
    return near, (i + (x > 0.5), j + (y > 0.5)), normals, a + x * (b - a) + y * (c - a) + x * y * twist
