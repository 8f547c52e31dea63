"""The contact of sheets with the sides, with other bodies, with each other and with themselves.

`gaps` finds the surfaces, `stops` is the law, and `film` the fluid between them. A solid or a free body feels the
reaction one step later.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats, resultant
from eulerfsi.solver.contact import law
from eulerfsi.solver.contact.efforts import Efforts
from eulerfsi.solver.contact.seals import Seals
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.immersed import ImmersedBody, Push
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.sheets import film
from eulerfsi.solver.sheets.beam import Beam
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.sheets.ends import Ends
from eulerfsi.solver.sheets.gaps import GapFinder, Gaps
from eulerfsi.solver.sheets.history import SheetHistory
from eulerfsi.solver.sheets.stops import Grip, Stops
from eulerfsi.solver.solids.solid import Solid

if TYPE_CHECKING:
    from eulerfsi.case import Case

_KEPT = 0.5  # beside a root, a point may close to this share of its first gap. Elsewhere a narrow one is kept whole
_HARD = 1e4  # times a point's own mass and stiffness, with which a contact resists its approach
_STICKING = 30.0  # and its slip. With more, it would take many steps to break away
_SOFT = 0.5  # of a body's mass, with which its contacts together resist. It feels them a step late, and must not shake
_AHEAD = 1.3  # steps in which no gap may close. The points move on by the mean of this step and the next, a longer one
_SLACK = 1e-3  # cells by which a gap may be misjudged
_TIE = 0.05  # cells, within which two clearances count as alike
_DEPTH = 0.75  # cells under a solid's surface, where it is pushed


class SheetContact:
    """Positions are those on the grid. Surfaces are numbered as in `Gaps`."""

    def __init__(
        self, case: Case, flow: Flow, beam: Beam, ends: Ends, solids: Sequence[Solid], obstacles: Sequence[Obstacle]
    ) -> None:
        self._chain, self._grid, self._is_held = beam.chain, flow.grid, ends.is_held
        self._bodies: list[Solid | Obstacle] = [*solids, *obstacles]
        self._free = [item for item in obstacles if isinstance(item, FreeBody)]
        self._finder, chain = GapFinder(case, flow, beam.chain, ends.is_held, self._bodies), beam.chain
        self._h, self._areas = self._finder.h, chain.to_points(chain.areas)
        self._masses = chain.to_points(beam.line_masses * chain.areas)
        self._bending = chain.to_points(chain.section.bending * chain.areas / chain.lengths**4)
        self._first_gaps = np.full((chain.count, len(self._finder.friction)), np.inf)  # by point and surface
        self._is_by_root = np.zeros(chain.count, bool)
        if gaps := self._finder.find(chain.rest):
            np.minimum.at(self._first_gaps, (gaps.points[:, 0], gaps.others), gaps.widths - gaps.material)
            self._is_by_root = _beside_roots(chain, ends, gaps)
            self._first_gaps[self._is_by_root] *= _KEPT
        self.efforts = Efforts.none(self._finder.first_side, 2)  # in the last step
        self.is_close = False  # whether the next step may bring an impact

    def find_gaps(self, positions: Floats) -> tuple[Floats, Floats]:
        """Returns what `Coat.lay` takes."""
        chain, finder = self._chain, self._finder
        self._positions, self._gaps, self.is_close = positions, finder.find(positions), False
        if not (gaps := self._gaps):
            return positions, np.zeros(chain.count)
        points, onset = gaps.points[:, 0], law.ONSET * self._h * np.where(finder.is_mirror[gaps.others], 0.5, 1.0)
        self._clearances = gaps.widths - gaps.material - np.minimum(onset, self._first_gaps[points, gaps.others])
        cells = self._clearances / self._h
        # A point may face several segments of one surface. The nearest then stand for them all.
        self._keys, self._key_of_gap = np.unique(points * len(finder.friction) + gaps.others, return_inverse=True)
        nearness = 1 / (_TIE + cells.clip(0)) ** 2
        self._portions = nearness / np.bincount(self._key_of_gap, nearness)[self._key_of_gap]
        self._is_film = ~self._is_by_root[gaps.points].any(axis=1)
        setbacks = film.setbacks(gaps, self._clearances, self._is_film * self._portions, chain.count) * ~self._is_held
        self._setbacks, cells = setbacks, np.where(self._is_film, cells, np.inf)
        self.is_close = bool(cells.min() < film.THIN)
        return positions + setbacks, film.touching(chain, gaps, cells) if self.is_close else np.zeros(chain.count)

    def seal(self, seals: Seals, coat: NoSlip, grips: Floats) -> None:
        """Close the films from both sides, but only where the contacts pushed last, so that they can part freely."""
        if not ((gaps := self._gaps) and self.is_close and len(grips)):
            return
        is_tight = self._is_film & (self._recalled(grips).pressing > 0) & (self._clearances < film.THIN * self._h)
        # A film's middle lies on a side, or else halfway to the other surface.
        is_side, is_body = gaps.others >= self._finder.first_side, gaps.others < len(self._bodies)
        widths = gaps.widths + gaps.rows(gaps.normals).measure(self._setbacks)
        depths = np.where(is_side, widths, (widths + is_body * gaps.material) / 2)
        middles = (self._positions + self._setbacks)[gaps.points[:, 0]] - depths[:, None] * gaps.normals
        faces = [(coat, is_tight, 1), (coat, is_tight & ~is_side & ~is_body, -1)]
        faces += [(self._bodies[n].no_slip, is_tight & (gaps.others == n), -1) for n in np.unique(gaps.others[is_body])]
        for wall, at, sign in faces:
            points = self._finder.nearest_images(middles[at], wall.surface)
            seals.add(wall, points, sign * gaps.normals[at], np.ones(len(points)))

    def stops(self, now: SheetHistory, dt: float) -> Stops | None:
        if not (gaps := self._gaps):
            return None
        stops = Stops(gaps, self._resistance(gaps, dt), self._recalled(now.grips), now.velocity, dt)
        # The next step may be as long as the horizon, however short this one is.
        stops.keep_apart(self._clearances, _AHEAD * max(dt, now.horizon), _SLACK * self._h)
        if (friction := self._finder.friction[[self._owners(gaps), gaps.others]].min(axis=0)).any():
            stops.rub(friction, dt * now.acceleration)
        return stops

    def accept(self, stops: Stops | None, velocity: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        """Find the `efforts` for the points' mean `velocity`. Returns the forces on them, the grips and the reactions.

        A grip is a row of a key and a `Grip`. A reaction is a row of a body, a place, its normal and the force there.
        """
        gaps, count, surfaces = self._gaps, self._finder.first_side, len(self._finder.friction)
        if not (stops and gaps and stops.impulses.any()):
            self.efforts = Efforts.none(count, 2)
            return np.zeros(velocity.shape), np.zeros(0), np.zeros(0)
        pushes = stops.impulses / dt
        forces, totals = (pushes[..., None] * stops.directions).sum(axis=0), np.zeros((surfaces, 2))
        np.add.at(totals, self._owners(gaps), forces)
        np.subtract.at(totals, gaps.others, forces)
        powers = np.bincount(gaps.others, (pushes * stops.other_speeds).sum(axis=0), surfaces).astype(float)
        yielding = [number for number, body in enumerate(self._bodies) if isinstance(body, Solid | FreeBody)]
        powers[yielding] = 0.0
        loss = -float(np.vdot(pushes, stops.slips(velocity)))
        self.efforts = Efforts(resultant(totals[:count], self._grid), powers[:count], loss, float(powers[count:].sum()))
        grips = np.column_stack([self._keys, *(np.bincount(self._key_of_gap, part) for part in stops.new_grip())])
        places = self._positions[gaps.points[:, 0]] - gaps.widths[:, None] * gaps.normals
        reactions = np.column_stack([gaps.others, places, gaps.normals, -forces])
        reactions = reactions[np.isin(gaps.others, yielding) & forces.any(axis=1)]
        return stops.rows.spread(pushes.ravel(), len(velocity)), grips.ravel(), reactions.ravel()

    def push_back(self, reactions: Floats, pushes: dict[ImmersedBody, list[Push]], free_loads: Floats) -> None:
        """Add the last step's `reactions` to the pushes on solids, and to the loads on free bodies."""
        rows = reactions.reshape(-1, 7)
        for number in np.unique(rows[:, 0]).astype(int):
            body, (places, normals, forces) = self._bodies[number], np.hsplit(rows[rows[:, 0] == number, 1:], 3)
            surface = body.no_slip.surface
            places = self._finder.nearest_images(places, surface)
            if isinstance(body, FreeBody):
                free_loads[self._free.index(body)] += body.along(places, forces).sum(axis=0)
            elif isinstance(body, Solid) and not body.body.gone:
                inner, spans = places - _DEPTH * self._h * normals, surface.window.spans
                cells = [np.searchsorted(span.faces, at) - 1 for span, at in zip(spans, inner.T, strict=True)]
                flat = np.ravel_multi_index(cells, surface.window.shape, mode="clip").astype(np.int32)
                pushes.setdefault(body, []).append(Push(flat, forces))

    def _recalled(self, grips: Floats) -> Grip:
        rows, known = grips.reshape(-1, 1 + len(Grip._fields)), np.zeros((len(self._keys), len(Grip._fields)))
        if len(rows):
            _, here, there = np.intersect1d(self._keys, rows[:, 0], assume_unique=True, return_indices=True)
            known[here] = rows[there, 1:]
        return Grip(*known[self._key_of_gap].T * self._portions)

    def _owners(self, gaps: Gaps) -> np.ndarray:
        """The surface to which each gap's own point belongs."""
        return len(self._bodies) + self._chain.sheet_of_point[gaps.points[:, 0]]

    def _resistance(self, gaps: Gaps, dt: float) -> Floats:
        """The masses of `Stops`."""
        points = gaps.points[:, 0]
        masses = _HARD * (self._masses + dt**2 * self._bending)[points]
        for number in np.unique(gaps.others[gaps.others < len(self._bodies)]):
            body, on_it = self._bodies[number], gaps.others == number
            if isinstance(body, Solid):  # whose outer two cells take the blow
                masses[on_it] = _SOFT * body.density * self._areas[points[on_it]] * 2 * self._h
            elif isinstance(body, FreeBody):
                near = on_it & (self._clearances < film.THIN * self._h)
                places = self._finder.nearest_images(self._positions[points[on_it]], body.no_slip.surface)
                mobilities = body.along(places, gaps.normals[on_it]) ** 2 @ (1 / body.wet_inertia().diagonal())
                masses[on_it] = _SOFT / (mobilities * max(near.sum(), 1))
        return np.array([masses, np.minimum(masses / 2, _STICKING * self._masses[points])])


def _beside_roots(chain: Chain, ends: Ends, gaps: Gaps) -> np.ndarray:
    """The points from each root to the first that stands clear of all surfaces. The coat stays on those, to seal it."""
    is_close, found = np.zeros((2, chain.count), bool)
    is_close[gaps.points[gaps.widths < gaps.channels, 0]] = True
    for numbers, span in zip(chain.numbers, chain.spans, strict=True):
        for is_root, run in ((ends.rooted[span.start, 0], numbers), (ends.rooted[span.stop - 1, 1], numbers[::-1])):
            if is_root:
                found[run] |= np.logical_and.accumulate([True, *is_close[run[1:]]])
    return found
