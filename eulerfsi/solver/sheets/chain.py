"""The points and segments of all the sheets, in one numbering, as they are at rest."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import shapely

from eulerfsi.case.sheet_lines import Line, Section, centre_line, section
from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.contact import law
from eulerfsi_kernels.coat import END, START

if TYPE_CHECKING:
    from eulerfsi.case import Case


class Chain:
    """See `eulerfsi_kernels.coat` for `segments`. A sheet that loops has as many of them as it has points."""

    def __init__(self, case: Case, grid: Grid) -> None:
        self.names, self.given = list(case.sheets), list(case.sheets.values())
        self.lines = [line.divided(grid) for line in _lines_apart(case, law.ONSET * grid.h)]
        self.is_round = grid.axisymmetric
        self.numbers: list[np.ndarray] = []  # of the points along each line, with a loop's first one again
        self.spans: list[slice] = []  # of each sheet's segments
        points, segments, shifts, self.count = [], [], [], 0
        for line in self.lines:
            size, first = len(line.points) - line.loops, self.spans[-1].stop if self.spans else 0
            numbers, own = self.count + np.arange(len(line.points)) % size, first + np.arange(len(line.points) - 1)
            before, after = np.roll(own, 1), np.roll(own, -1)
            if not line.loops:
                before[0] = after[-1] = -1
            points.append(line.points[:size])
            segments.append(np.column_stack([numbers[:-1], numbers[1:], before, after]))
            shifts.append(np.outer(own == own[-1], line.period))
            self.numbers.append(numbers)
            self.spans.append(slice(first, first + len(own)))
            self.count += size
        self.rest, self.segments, self._shifts = map(np.concatenate, (points, segments, shifts))
        self.pairs = self.segments[:, [START, END]].copy()
        self.starts, self.stops = self.pairs.T.copy()
        self.lengths = np.hypot(*self.chords(self.rest).T)
        self.sheet_of_segment = np.repeat(np.arange(len(segments)), list(map(len, segments)))
        self.sheet_of_point = np.repeat(np.arange(len(points)), list(map(len, points)))
        self.arcs = np.concatenate([line.arcs[:-1] for line in self.lines])  # at the segments' starts
        self.areas = self.lengths * self.girths(self.rest)[self.pairs].mean(axis=1)
        areas = self.to_points(self.areas)
        self._shares = areas / self.by_sheet(areas)[self.sheet_of_point]  # each point's, of its sheet
        self.section = self.section_at(self.sheet_of_segment, self.arcs + self.lengths / 2)

    def section_at(self, sheets: np.ndarray, arcs: Floats) -> Section:
        values = np.empty((len(Section._fields), len(arcs)))
        for index, given in enumerate(self.given):
            values[:, sheets == index] = section(given, arcs[sheets == index])
        return Section(*values)

    def differences(self, vectors: Floats) -> Floats:
        """From the start of each segment to its end."""
        return vectors[self.stops] - vectors[self.starts]

    def chords(self, positions: Floats) -> Floats:
        return self.differences(positions) + self._shifts

    def girths(self, positions: Floats) -> Floats:
        """At each point: 2πy round an axis, and the unit of depth in the plane."""
        return math.tau * positions[:, 1] if self.is_round else np.ones(self.count)

    def at_points(self, values: Floats) -> Floats:
        """Give each point the mean of the values of the segments beside it."""
        return self.to_points(values) / self.to_points(np.ones(len(values)))

    def to_points(self, values: Floats) -> Floats:
        """Give each point half of the values of the segments beside it."""
        return (np.bincount(self.starts, values, self.count) + np.bincount(self.stops, values, self.count)) / 2

    def by_sheet(self, values: Floats) -> Floats:
        """Sums over the points of each sheet."""
        return np.add.reduceat(values, [numbers[0] for numbers in self.numbers])

    def means(self, values: Floats) -> Floats:
        """Over the area of each sheet."""
        return self.by_sheet((self._shares * values.T).T)

    def along(self, index: int, positions: Floats) -> Floats:
        """The points of one sheet from its start to its end."""
        points = positions[self.numbers[index]]
        points[-1] += self.lines[index].period
        return points


def _lines_apart(case: Case, gap: float) -> list[Line]:
    """A free tip that starts on another sheet could not tell on which side of it it lies. So it is drawn back."""
    lines = {name: centre_line(case, name) for name in case.sheets}

    def setbacks(name: str) -> list[float]:
        others = [line.geometry for other, line in lines.items() if other != name]
        tips = zip(case.sheets[name].ends.values(), shapely.points(lines[name].points[[0, -1]]), strict=True)
        return [gap * (not end.is_held and any(shapely.dwithin(tip, others, gap / 2))) for end, tip in tips]

    return [line if line.loops else line.shortened(*setbacks(name)) for name, line in lines.items()]
