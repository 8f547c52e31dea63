"""A sheet round an axis: a shell of revolution, with Reissner's measures of strain.

Let e be a stretch and k a change of curvature, 1 along the section and 2 round the hoop. A unit area at rest holds

    C [(e1 + ν e2)² + (1 - ν²) e2²] / 2  +  B [(k1 + ν k2)² + (1 - ν²) k2²] / 2  +  T (1 + e1) (1 + e2)

Here e2 = y/Y - 1 and k2 = (cos Θ - cos θ)/Y, for the radius y and the section's angle θ, which are Y and Θ at rest.
"""

from __future__ import annotations

import math

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.sheets.beam import Beam, Deformation, Measures, Strains
from eulerfsi.solver.sheets.rows import Rows

# Gauss's two places on a segment. The hoop's stretch at its middle alone would not see a zigzag.
_PLACES = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)


class Shell(Beam):
    """Its measures are the beam's two with their Poisson terms; e2 at both places; k2; and the change of area."""

    def tensions(self, positions: Floats, stresses: Floats) -> list[Floats]:
        """Along the section and round the hoop, for a unit of the length that they now act on."""
        chain, (along, _, first, second, _, film) = self.chain, self._parts(stresses)
        stretches = np.hypot(*chain.chords(positions).T) / chain.lengths
        hoop = chain.section.poisson_ratio * along + (first + second) / 2
        return [along / (1 + self._hoop_strain(positions, 0.5)[0]) + film, hoop / stretches + film]

    def strains(self, positions: Floats) -> Strains:
        chain, now = self.chain, self._deformation(positions)
        hoop, hoop_slopes = self._hoop_strain(positions, 0.5)
        curl, curl_slopes = self._hoop_bending(now)
        # A joint takes the mean of its two segments', and a clamp that of its one.
        (before, after), shares = self._beside.T, self._joint_section.poisson_ratio[:, None] * self._joint_shares
        bend_slopes = now.bend_slopes.copy()
        bend_slopes[:, :4] += shares[:, :1] * curl_slopes[before]
        bend_slopes[:, 2:] += shares[:, 1:] * curl_slopes[after]
        poisson, stretch = chain.section.poisson_ratio, now.stretches
        area_slopes = (1 + hoop)[:, None] * now.stretch_slopes + (1 + stretch)[:, None] * hoop_slopes
        parts = [
            (stretch + poisson * hoop, now.stretch_slopes + poisson[:, None] * hoop_slopes),
            (now.bends + shares[:, 0] * curl[before] + shares[:, 1] * curl[after], bend_slopes),
            *(self._hoop_strain(positions, place) for place in _PLACES),
            (curl, curl_slopes),
            ((1 + stretch) * (1 + hoop) - 1, area_slopes),
        ]
        rows = [Rows.of(chain.pairs if slopes.shape[1] == 4 else self._triples, slopes) for _, slopes in parts]
        turns = Rows.of(chain.pairs, now.turn_slopes)
        return Strains(np.concatenate([values for values, _ in parts]), Rows.stacked(rows), turns)

    def _measures(self) -> list[Measures]:
        chain, section, (stretching, bending) = self.chain, self.chain.section, super()._measures()
        rest, none = 1 - section.poisson_ratio**2, np.zeros(len(chain.lengths))
        halves = [chain.lengths / 2 * math.tau * self._radii(chain.rest, place) for place in _PLACES]
        return [
            stretching._replace(prestresses=none),
            bending,
            *(Measures(half, none, rest * section.stretching, stretching.segments) for half in halves),
            Measures(chain.areas, none, rest * section.bending, stretching.segments),
            Measures(chain.areas, section.tension, none, stretching.segments),
        ]

    def _radii(self, positions: Floats, place: float) -> Floats:
        return positions[self.chain.pairs, 1] @ (1 - place, place)

    def _hoop_strain(self, positions: Floats, place: float) -> tuple[Floats, Floats]:
        """e2 at this share of each segment, and its slopes."""
        rest = self._radii(self.chain.rest, place)
        return self._radii(positions, place) / rest - 1, np.outer(1 / rest, [0.0, 1 - place, 0.0, place])

    def _hoop_bending(self, now: Deformation) -> tuple[Floats, Floats]:
        """k2 of each segment, and its slopes."""
        rest, first = self._radii(self.chain.rest, 0.5), self._rest_angles[: len(now.angles)]
        return (np.cos(first) - np.cos(now.angles)) / rest, (np.sin(now.angles) / rest)[:, None] * now.turn_slopes
