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
from eulerfsi_kernels.coat import AFTER, BEFORE

# A sheet that does not stretch has a modulus that dwarfs all else in the step, as far as rounding allows.
_OVER_INERTIA, _OVER_BENDING, _OVER_TENSION = 1e7, 1e2, 1e4
_SLIDING = 2.0  # times tension × curvature², at each end of a segment: enough for a sphere's two curvatures
_LEFT = np.array([[0.0, 1.0], [-1.0, 0.0]])  # turns a row vector a quarter anticlockwise


class Measures(NamedTuple):
    """All those of one kind."""

    weights: Floats
    prestresses: Floats
    moduli: Floats
    segments: np.ndarray  # on which, or at an end of which, each lies


class Deformation(NamedTuple):
    """Slopes are derivatives by the coordinates of a segment's two points, or of a joint's three."""

    stretches: Floats
    stretch_slopes: Floats
    angles: Floats
    turn_slopes: Floats
    bends: Floats
    bend_slopes: Floats


class Strains(NamedTuple):
    values: Floats
    rows: Rows  # their derivatives by the points
    turns: Rows  # those of the segments' angles


class Beam:
    """The measures are those of the segments, and then those of the joints."""

    def __init__(self, chain: Chain, ends: Ends, line_masses: Floats) -> None:
        """`line_masses` are those that move with a unit of each segment's area, fluid included."""
        self.chain, self._ends, self.line_masses = chain, ends, line_masses
        self._find_joints()
        kinds = self._measures()
        self.weights, self.prestresses, self.moduli, self._segments = map(np.concatenate, zip(*kinds, strict=True))
        self._kind_ends = np.cumsum([len(kind.weights) for kind in kinds])
        self.sheet_of_measure = chain.sheet_of_segment[self._segments]
        self._is_rigid = np.isinf(self.moduli)
        self._is_slack = not np.isinf(chain.section.stretching).all()
        self._compliances = np.divide(1, self.moduli, out=np.zeros(len(self.moduli)), where=self.moduli > 0)
        self._is_steady = all(field.steady for given in chain.given for field in given.drives)
        self._first = self._natural_strains(0.0)

    def natural_strains(self, time: float) -> Floats:
        """Those that bear no stress, for the given curvatures and the angles of the clamps."""
        return self._first if self._is_steady else self._natural_strains(time)

    def strains(self, positions: Floats) -> Strains:
        now, pairs = self._deformation(positions), self.chain.pairs
        rows = Rows.stacked([Rows.of(pairs, now.stretch_slopes), Rows.of(self._triples, now.bend_slopes)])
        return Strains(np.concatenate([now.stretches, now.bends]), rows, Rows.of(pairs, now.turn_slopes))

    def tensions(self, positions: Floats, stresses: Floats) -> list[Floats]:
        """In each segment, for each direction that bears one."""
        return [stresses[: self._kind_ends[0]]]

    def moduli_for(self, squared_step: float) -> Floats:
        """All finite, for a step in which a modulus counts as an inertia so many times as large."""
        lengths, section = self.chain.lengths, self.chain.section
        rigid = _OVER_INERTIA * self.line_masses * lengths**2 / squared_step
        rigid += _OVER_BENDING * section.bending / lengths**2 + _OVER_TENSION * np.abs(section.tension)
        return np.where(self._is_rigid, rigid.take(self._segments), self.moduli)

    def constraints(self, strains: Strains) -> Inertia:
        """What resists an impulse, which takes no time: only what does not stretch."""
        masses = _OVER_INERTIA * self.line_masses * self.chain.lengths**2
        return Inertia(strains.rows, self._is_rigid * self.weights * masses.take(self._segments))

    def geometric_stiffness(self, positions: Floats, stresses: Floats, turns: Rows) -> Inertia:
        """That with which tension resists the `turns`. Compression counts as tension, to keep it positive.

        The pressure that a curved sheet bears turns with it too, and lags. That would set the points sliding along a
        film, so where no modulus holds them, a stiffness that bounds its own does.
        """
        chain, chords = self.chain, self.chain.chords(positions)
        lengths = np.hypot(*chords.T)
        tensions, girths = (
            np.abs(self.tensions(positions, stresses)[0]),
            chain.girths(positions)[chain.pairs].mean(axis=1),
        )
        turning = tensions * lengths * girths
        if not self._is_slack:
            return Inertia(turns, turning)
        tangents, beside = chords / lengths[:, None], chain.segments[:, [BEFORE, AFTER]]
        bends = ((tangents[beside] - tangents[:, None]) ** 2).sum(axis=2) * (beside >= 0) / lengths[:, None] ** 2
        sliding = _SLIDING * (turning * tensions / (tensions + chain.section.stretching + 1e-300))[:, None] * bends
        along = Rows.of(chain.pairs.reshape(-1, 1), tangents.repeat(2, 0))
        return Inertia(Rows.stacked([turns, along]), np.append(turning, sliding))

    def energy(self, positions: Floats, stresses: Floats) -> float:
        """From the stresses, since those of a stiff sheet cannot be read off points that are interpolated in time."""
        taut = self.prestresses * self.strains(positions).values if self.prestresses.any() else 0.0
        return float(self.weights @ (taut + self._compliances * (stresses - self.prestresses) ** 2 / 2))

    @cached_property
    def fastest_frequency(self) -> float:
        """Roughly, of the waves between neighbouring points."""
        lengths, section = self.chain.lengths, self.chain.section
        stiffness = np.nan_to_num(section.stretching, posinf=0.0) + np.abs(section.tension)
        stiffness += _OVER_BENDING * section.bending / lengths**2
        return float(np.sqrt(stiffness / self.line_masses / lengths**2).max())

    def _find_joints(self) -> None:
        """A clamp is a joint with a segment of no length, whose angle is given. Those follow the true segments."""
        chain, clamps, count = self.chain, self._ends.clamps, len(self.chain.lengths)
        joints = [(j, chain.segments[j, AFTER], j, 1) for j in range(count) if chain.segments[j, AFTER] >= 0]
        for extra, (j, side) in enumerate(clamps, count):
            joints.append((j, extra, j, 1) if side else (extra, j, j, 0))
        self._before, self._after, self._joint_segments, sides = np.array(joints).T
        both, segments = np.column_stack([self._before, self._after]), self._joint_segments
        self._beside = np.where(both < count, both, segments[:, None])  # the true segments
        halves = (both < count) * chain.lengths[self._beside] / 2
        self._spans = halves.sum(axis=1)
        self._joint_shares = halves / self._spans[:, None]
        outer = np.vstack([chain.pairs, *([chain.pairs[j, side]] * 2 for j, side in clamps)])
        self._triples = np.column_stack([outer[self._before, 0], chain.pairs[segments, sides], outer[self._after, 1]])
        self._arcs = chain.arcs[segments] + sides * chain.lengths[segments]
        self._joint_section = chain.section_at(chain.sheet_of_segment[segments], self._arcs)
        angles = np.arctan2(*chain.chords(chain.rest).T[::-1])
        self._rest_angles = np.append(angles, [angles[j] for j, _ in clamps])
        self._no_turn = np.zeros((len(clamps), 2))

    def _measures(self) -> list[Measures]:
        chain = self.chain
        girths = chain.girths(chain.rest)[self._triples]
        # Each half of a joint reaches to the middle of a segment.
        areas = self._spans * (self._joint_shares * (girths[:, [0, 2]] + 3 * girths[:, [1]]) / 4).sum(axis=1)
        return [
            Measures(chain.areas, chain.section.tension, chain.section.stretching, np.arange(len(chain.lengths))),
            Measures(areas, 0 * areas, self._joint_section.bending, self._joint_segments),
        ]

    def _parts(self, values: Floats) -> list[Floats]:
        """Views of those of each kind of measure."""
        return np.split(values, self._kind_ends[:-1])

    def _deformation(self, positions: Floats) -> Deformation:
        chain, chords = self.chain, self.chain.chords(positions)
        lengths, angles = np.hypot(chords[:, 0], chords[:, 1]), np.arctan2(chords[:, 1], chords[:, 0])
        turned = np.zeros(len(self._rest_angles))
        turned[: len(angles)] = angles - self._rest_angles[: len(angles)]
        bent = (turned[self._after] - turned[self._before] + math.pi) % math.tau - math.pi
        along, across = chords / (lengths * chain.lengths)[:, None], chords @ _LEFT / (lengths**2)[:, None]
        padded = np.concatenate([across, self._no_turn])
        before, after = (padded.take(side, 0) / self._spans[:, None] for side in (self._before, self._after))
        return Deformation(
            lengths / chain.lengths - 1,
            np.concatenate([-along, along], axis=1),
            angles,
            np.concatenate([-across, across], axis=1),
            bent / self._spans,
            np.concatenate([before, -before - after, after], axis=1),
        )

    def _natural_strains(self, time: float) -> Floats:
        chain, strains = self.chain, np.zeros(len(self.weights))
        angles, sheets = np.append(0 * chain.lengths, self._ends.angles(time)), self._parts(self.sheet_of_measure)[1]
        bends = self._parts(strains)[1]
        bends += (angles[self._before] - angles[self._after]) / self._spans
        for index, given in enumerate(chain.given):
            if given.curvature.constant != 0:
                bends[sheets == index] += given.curvature.at((self._arcs[sheets == index], 0.0), time)
        if not np.isfinite(bends).all():
            name = chain.names[int(sheets[np.isfinite(bends).argmin()])]
            raise SimulationError(f"At t = {time:.6g} sheets.{name}.curvature is not finite. Mend its expression.")
        return strains
