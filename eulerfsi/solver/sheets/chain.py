"""The points and segments of all the sheets, in one numbering, as they are at rest."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.case.sheet_lines import Section, centre_line, section
from eulerfsi.grid import Floats, Grid
from eulerfsi_kernels.coat import END, START

if TYPE_CHECKING:
    from eulerfsi.case import Case


class Chain:
    """See `eulerfsi_kernels.coat` for `segments`. A sheet that loops has as many of them as it has points."""

    def __init__(self, case: Case, grid: Grid) -> None:
        self.names, self.given = list(case.sheets), list(case.sheets.values())
        self.lines = [centre_line(case, name).divided(grid) for name in self.names]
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
        totals = np.array([line.length for line in self.lines])
        self.weights = self.to_points(self.lengths) / totals[self.sheet_of_point]  # each point's share of its sheet
        self.section = self.section_at(self.sheet_of_segment, self.arcs + self.lengths / 2)

    def section_at(self, sheets: np.ndarray, arcs: Floats) -> Section:
        values = np.empty((len(Section._fields), len(arcs)))
        for index, given in enumerate(self.given):
            values[:, sheets == index] = section(given, arcs[sheets == index])
        return Section(*values)

    def differences(self, vectors: Floats) -> Floats:
        """From the start of each segment to its end."""
        return vectors.take(self.stops, 0) - vectors.take(self.starts, 0)

    def chords(self, positions: Floats) -> Floats:
        return self.differences(positions) + self._shifts

    def to_points(self, values: Floats) -> Floats:
        """Give each point half of the values of the segments beside it."""
        return (np.bincount(self.starts, values, self.count) + np.bincount(self.stops, values, self.count)) / 2

    def by_sheet(self, values: Floats) -> Floats:
        """Sums over the points of each sheet."""
        return np.add.reduceat(values, [numbers[0] for numbers in self.numbers])

    def means(self, values: Floats) -> Floats:
        """Over the length of each sheet."""
        return self.by_sheet((self.weights * values.T).T)

    def along(self, index: int, positions: Floats) -> Floats:
        """The points of one sheet from its start to its end."""
        points = positions[self.numbers[index]]
        points[-1] += self.lines[index].period
        return points
