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
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.immersed import ImmersedBody, Push
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.sheets import film
from eulerfsi.solver.sheets.beam import Beam
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.sheets.coat import Seals
from eulerfsi.solver.sheets.ends import Ends
from eulerfsi.solver.sheets.gaps import GapFinder, Gaps
from eulerfsi.solver.sheets.stops import Grip, Stops
from eulerfsi.solver.solids.solid import Solid

if TYPE_CHECKING:
    from eulerfsi.case import Case

_KEPT = 0.5  # beside a root, a point may close to this share of its first gap. Elsewhere a narrow one is kept whole
_HARD = 1e6  # times a point's own mass, with which a contact resists its approach
_STICKING = 30.0  # and its slip. With more, it would take many steps to break away
_SOFT = 0.5  # of a body's mass, with which its contacts together resist. It feels them a step late, and must not shake
_AHEAD = 1.3  # steps in which no gap may close. The points move on by the mean of this step and the next, a longer one
_SLACK = 1e-3  # cells by which a gap may be misjudged
_SEALING = (0.5, 0.1)  # cells of clearance, at which a seal begins to close and is tight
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

    def find_gaps(self, positions: Floats) -> tuple[Floats, Seals, Floats]:
        """Returns what `Coat.lay` takes."""
        self._positions, self._gaps, chain, finder = positions, self._finder.find(positions), self._chain, self._finder
        self.is_close = False  # whether the next step may bring an impact
        if not (gaps := self._gaps):
            return positions, Seals.none(), np.zeros(chain.count)
        points = gaps.points[:, 0]
        onset = law.ONSET * self._h * np.where(finder.is_mirror[gaps.others], 0.5, 1.0)
        self._clearances = (
            gaps.widths - gaps.material - np.minimum(onset, self._first_gaps[points, gaps.others])
        )
        # A point may face two segments of one surface, which then share its force and its coat's setback.
        self._keys, self._key_of_gap, counts = np.unique(
            points * len(finder.friction) + gaps.others, return_inverse=True, return_counts=True
        )
        self._portions = 1 / counts[self._key_of_gap]
        is_film = ~self._is_by_root[gaps.points].any(axis=1)
        self.is_close = bool((is_film & (self._clearances < self._h)).any())
        shares = is_film * self._portions / np.abs(gaps.shares).sum(axis=1)
        setbacks = film.setbacks(gaps, self._clearances, shares, chain.count) * ~self._is_held
        coats, tightness = positions + setbacks, is_film * np.interp(self._clearances / self._h, _SEALING[::-1], (1, 0))
        if not tightness.any():
            return coats, Seals.none(), np.zeros(chain.count)
        widths = gaps.widths + gaps.rows(gaps.normals).measure(setbacks)
        seals = film.seals(gaps, tightness, coats, widths, self._h, finder.shortest)
        return coats, seals, film.touching(chain, gaps, tightness)

    def stops(self, velocity: Floats, grips: Floats, dt: float, horizon: float) -> Stops | None:
        """`grips` are those from `accept`. The next step may be as long as the `horizon`, however short this one is."""
        if not (gaps := self._gaps):
            return None
        rows, known = grips.reshape(-1, 1 + len(Grip._fields)), np.zeros((len(self._keys), len(Grip._fields)))
        _, here, there = np.intersect1d(self._keys, rows[:, 0], assume_unique=True, return_indices=True)
        known[here] = rows[there, 1:]
        stops = Stops(gaps, self._resistance(gaps, dt), Grip(*known[self._key_of_gap].T * self._portions), velocity, dt)
        stops.keep_apart(self._clearances, _AHEAD * max(dt, horizon), _SLACK * self._h)
        stops.rub(self._finder.friction[[self._owners(gaps), gaps.others]].min(axis=0))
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
        powers = np.bincount(gaps.others, (pushes * stops.other_speeds).sum(axis=0), surfaces)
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

    def _owners(self, gaps: Gaps) -> np.ndarray:
        """The surface to which each gap's own point belongs."""
        return len(self._bodies) + self._chain.sheet_of_point[gaps.points[:, 0]]

    def _resistance(self, gaps: Gaps, dt: float) -> Floats:
        """The masses of `Stops`."""
        points = gaps.points[:, 0]
        masses = _HARD * self._masses[points] + _HARD**0.5 * dt**2 * self._bending[points]
        for number in np.unique(gaps.others[gaps.others < len(self._bodies)]):
            body, on_it = self._bodies[number], gaps.others == number
            if isinstance(body, Solid):  # whose outer two cells take the blow
                masses[on_it] = _SOFT * body.density * self._areas[points[on_it]] * 2 * self._h
            elif isinstance(body, FreeBody):
                near = on_it & (self._clearances < _SEALING[0] * self._h)
                masses[on_it] = _SOFT * body.wet_inertia()[0, 0] / max(near.sum(), 1)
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
