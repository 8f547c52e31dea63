"""A geometrically exact beam without shear. Its energy is a sum over measures of strain e:

    E = Σ weight (prestress e + modulus e² / 2)

The stretch of a segment is one such measure, and the change of curvature at a joint is another. A weight is the area
of sheet that a measure stands for, which for unit depth is a length.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.sheets.ends import Ends
from eulerfsi.solver.sheets.rows import Inertia, Rows
from eulerfsi_kernels.coat import AFTER

# A sheet that does not stretch has a modulus that dwarfs all else in the step, as far as rounding allows.
_OVER_INERTIA, _OVER_BENDING, _OVER_TENSION = 1e7, 1e2, 1e4
_LEFT = np.array([[0.0, 1.0], [-1.0, 0.0]])  # turns a row vector a quarter anticlockwise


class Strains(NamedTuple):
    values: Floats
    rows: Rows  # their derivatives by the points
    turns: Rows  # those of the segments' angles


class Beam:
    """The measures are those of the segments, and then those of the joints."""

    def __init__(self, chain: Chain, ends: Ends, line_masses: Floats) -> None:
        """`line_masses` are those that move with a unit of each segment's length, fluid included."""
        self._chain, self._ends, self.line_masses = chain, ends, line_masses
        lengths, count = chain.lengths, len(chain.lengths)
        self.stretches = slice(count)
        # A clamp is a joint with a segment of no length, whose angle is given. Those follow the true segments.
        inner = np.flatnonzero(chain.segments[:, AFTER] >= 0)
        joints = [(j, chain.segments[j, AFTER], j, 1) for j in inner]
        for extra, (j, side) in enumerate(ends.clamps, count):
            joints.append((j, extra, j, 1) if side else (extra, j, j, 0))
        self._before, self._after, segments, sides = np.array(joints).T
        self._sheets, self._arcs = chain.sheet_of_segment[segments], chain.arcs[segments] + sides * lengths[segments]
        self._no_turn, middles = np.zeros((len(ends.clamps), 2)), chain.pairs[segments, sides]
        padded = np.append(lengths, self._no_turn[:, 0])
        self._spans = (padded[self._before] + padded[self._after]) / 2
        outer = np.vstack([chain.pairs, *([chain.pairs[j, side]] * 2 for j, side in ends.clamps)])
        self._triples = np.column_stack([outer[self._before, 0], middles, outer[self._after, 1]])

        self.weights = np.concatenate([lengths, self._spans])
        self.prestresses = np.concatenate([chain.section.tension, 0 * self._spans])
        self.moduli = np.concatenate([chain.section.stretching, chain.section_at(self._sheets, self._arcs).bending])
        self.sheet_of_measure = np.concatenate([chain.sheet_of_segment, self._sheets])
        self._is_rigid = np.isinf(self.moduli)
        self._compliances = np.divide(1, self.moduli, out=np.zeros(len(self.moduli)), where=self.moduli > 0)
        self._angles = np.arctan2(*chain.chords(chain.rest).T[::-1])
        self._angles = np.append(self._angles, [self._angles[j] for j, _ in ends.clamps])
        self._rest_turns = self._angles[self._after] - self._angles[self._before]
        self.is_steady = all(field.steady for given in chain.given for field in given.drives)
        self._first = self._natural_strains(0.0)

    def natural_strains(self, time: float) -> Floats:
        """Those that bear no stress, for the given curvatures and the angles of the clamps."""
        return self._first if self.is_steady else self._natural_strains(time)

    def strains(self, positions: Floats) -> Strains:
        chain, count = self._chain, self.stretches.stop
        chords = chain.chords(positions)
        lengths, angles = np.hypot(chords[:, 0], chords[:, 1]), self._angles.copy()
        angles[:count] = np.arctan2(chords[:, 1], chords[:, 0])
        turned = (angles[self._after] - angles[self._before] - self._rest_turns + math.pi) % math.tau - math.pi
        along, across = chords / (lengths * chain.lengths)[:, None], chords @ _LEFT / (lengths**2)[:, None]
        padded = np.concatenate([across, self._no_turn])
        before, after = (padded.take(side, 0) / self._spans[:, None] for side in (self._before, self._after))
        stretching = Rows.of(chain.pairs, np.concatenate([-along, along], axis=1))
        bending = Rows.of(self._triples, np.concatenate([before, -before - after, after], axis=1))
        return Strains(
            np.concatenate([lengths / chain.lengths - 1, turned / self._spans]),
            Rows.stacked([stretching, bending]),
            Rows.of(chain.pairs, np.concatenate([-across, across], axis=1)),
        )

    def moduli_for(self, squared_step: float) -> Floats:
        """All finite, for a step in which a modulus counts as an inertia so many times as large."""
        lengths, section, moduli = self._chain.lengths, self._chain.section, self.moduli.copy()
        rigid = _OVER_INERTIA * self.line_masses * lengths**2 / squared_step
        rigid += _OVER_BENDING * section.bending / lengths**2 + _OVER_TENSION * np.abs(section.tension)
        np.copyto(moduli[self.stretches], rigid, where=self._is_rigid[self.stretches])
        return moduli

    def constraints(self, strains: Strains) -> Inertia:
        """What resists an impulse, which takes no time: only the segments that do not stretch."""
        masses = _OVER_INERTIA * self.line_masses * self._chain.lengths**2
        return Inertia(strains.rows, self._is_rigid * self.weights * np.append(masses, 0 * self._spans))

    def geometric_stiffness(self, strains: Strains, stresses: Floats) -> Floats:
        """That with which tension resists each of the `turns`. Compression counts as tension, which keeps it positive."""
        at = self.stretches
        return self.weights[at] * np.abs(stresses[at]) * (1 + strains.values[at])

    def energy(self, positions: Floats, stresses: Floats) -> float:
        """From the stresses, since those of a stiff sheet cannot be read off points that are interpolated in time."""
        stretches = np.hypot(*self._chain.chords(positions).T) / self._chain.lengths - 1
        taut = (self.weights * self.prestresses)[self.stretches] @ stretches
        return float(taut + self.weights @ (self._compliances * (stresses - self.prestresses) ** 2) / 2)

    @cached_property
    def fastest_frequency(self) -> float:
        """Roughly, of the waves between neighbouring points."""
        lengths, section = self._chain.lengths, self._chain.section
        stiffness = np.nan_to_num(section.stretching, posinf=0.0) + np.abs(section.tension)
        stiffness += _OVER_BENDING * section.bending / lengths**2
        return float(np.sqrt(stiffness / self.line_masses / lengths**2).max())

    def _natural_strains(self, time: float) -> Floats:
        count = self.stretches.stop
        angles = np.append(np.zeros(count), self._ends.angles(time))
        bends = (angles[self._before] - angles[self._after]) / self._spans
        for index, given in enumerate(self._chain.given):
            if given.curvature.constant != 0:
                bends[self._sheets == index] += given.curvature.at((self._arcs[self._sheets == index], 0.0), time)
        if not np.isfinite(bends).all():
            name = self._chain.names[self._sheets[np.isfinite(bends).argmin()]]
            raise SimulationError(f"At t = {time:.6g} sheets.{name}.curvature is not finite. Mend its expression.")
        return np.append(np.zeros(count), bends)
