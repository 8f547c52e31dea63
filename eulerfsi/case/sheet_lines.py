"""A sheet's centre line and its properties along that, as the checks, the solver and the plots all take them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from eulerfsi.case.definition import Definition
from eulerfsi.case.schema.sheets import Sheet
from eulerfsi.errors import CaseError
from eulerfsi.expressions.fields import ZERO, Field
from eulerfsi.grid import Floats, Grid
from eulerfsi.shapes.regions import polygons_of

SPACING = 1.5  # cells between points. Any closer, and they could zigzag unseen by the grid
_FEWEST = 8  # segments
_CORNER = math.radians(30)  # a sharper turn of the given line keeps a point of its own
_TOUCH = 1e-3  # cells


@dataclass(frozen=True)
class Line:
    """If it `loops`, its last point is its first one again, or that one's periodic image."""

    points: Floats
    loops: bool

    @cached_property
    def arcs(self) -> Floats:
        """The arc length at each point."""
        return np.append(0.0, np.hypot(*np.diff(self.points, axis=0).T).cumsum())

    @property
    def length(self) -> float:
        return float(self.arcs[-1])

    @property
    def period(self) -> Floats:
        return (self.points[-1] - self.points[0]) * self.loops

    @property
    def is_closed(self) -> bool:
        return self.loops and not self.period.any()

    @cached_property
    def geometry(self) -> shapely.LineString:
        return shapely.LineString(self.points)

    def at(self, arcs: Floats) -> Floats:
        return np.column_stack([np.interp(arcs, self.arcs, along) for along in self.points.T])

    def shortened(self, at_start: float, at_end: float) -> Line:
        inner = self.arcs[(self.arcs > at_start) & (self.arcs < self.length - at_end)]
        return Line(self.at(np.concatenate([[at_start], inner, [self.length - at_end]])), self.loops)

    def finest_cell(self, grid: Grid) -> float:
        """The least width of those that it crosses."""
        crossed = self.at(np.linspace(0, self.length, 200)).T
        return min(np.interp(at, axis.centres, axis.widths).min() for at, axis in zip(crossed, grid.axes, strict=True))

    def divided(self, grid: Grid) -> Line:
        """With even points, as far apart as suits the grid."""
        spacing = min(SPACING * self.finest_cell(grid), self.length / _FEWEST)
        turns = np.diff(np.unwrap(np.arctan2(*np.diff(self.points, axis=0).T)))
        breaks = [0.0]
        for corner in self.arcs[1:-1][np.abs(turns) > _CORNER].tolist():
            if min(corner - breaks[-1], self.length - corner) > spacing / 2:
                breaks.append(corner)
        pieces = (
            np.linspace(a, b, max(round((b - a) / spacing), 1) + 1)[1:] for a, b in pairwise([*breaks, self.length])
        )
        return Line(self.at(np.concatenate([[0.0], *pieces])), self.loops)


class Section(NamedTuple):
    """At some arc lengths, for unit depth. `stretching` is infinite where the sheet does not stretch."""

    mass: Floats
    thickness: Floats
    bending: Floats
    stretching: Floats
    tension: Floats
    poisson_ratio: Floats


def centre_line(case: Definition, name: str) -> Line:
    """A shape's outline runs anticlockwise, and ends where a plane of symmetry cuts it."""
    given = case.sheets[name]
    points = np.array(given.line) if isinstance(given.line, tuple) else _outline(case, name)
    close = _TOUCH * case.domain.h
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    if len(points) < 2 or np.ptp(points, axis=0).max() < close:
        raise CaseError(f"sheets.{name}.line: has no length; give two points that lie apart")
    if is_closed := math.dist(points[0], points[-1]) < close:
        points[-1] = points[0]
    return Line(points, is_closed or given.is_periodic)


def sides_at(case: Definition, point: Floats) -> list[int]:
    """The numbers of those on which a point lies."""
    gaps = np.abs(np.array(case.domain.spans) - point[:, None]).ravel()
    return list(np.flatnonzero(gaps < _TOUCH * case.domain.h).tolist())


def section(given: Sheet, arcs: Floats) -> Section:
    def along(field: Field | None) -> Floats:
        return (field or ZERO).at((arcs, 0.0))

    thickness, tension = along(given.thickness), along(given.tension)
    if given.thickness is None:
        stretching = along(given.stretching) if given.stretching else np.full(arcs.shape, math.inf)
        return Section(along(given.mass), thickness, along(given.bending), stretching, tension, 0 * thickness)
    poisson = 0.5 if given.poisson_ratio is None else given.poisson_ratio
    youngs = along(given.youngs_modulus) + 2 * (1 + poisson) * along(given.shear_modulus)
    stretching = youngs / (1 - poisson**2) * thickness  # in plane strain
    mass, bending = along(given.density) * thickness, stretching * thickness**2 / 12
    return Section(mass, thickness, bending, stretching, tension, np.full(arcs.shape, poisson))


def marker_places(case: Definition) -> dict[str, tuple[str, float]]:
    """For each marker that lies on a sheet, that sheet and the share of its length at which it does."""
    places: dict[str, tuple[str, float]] = {}
    for name, given in case.sheets.items():
        line = centre_line(case, name)
        for marker, point in case.markers.items():
            arc = line.geometry.project(dot := shapely.Point(point))
            reach = section(given, np.array([arc])).thickness[0] / 2 + 0.05 * case.domain.h
            if line.geometry.distance(dot) <= reach:
                places.setdefault(marker, (name, arc / line.length))
    return places


def _outline(case: Definition, name: str) -> Floats:
    shape = case.sheets[name].line
    assert not isinstance(shape, tuple)
    parts = polygons_of(shape.geometry())
    if len(parts) != 1 or parts[0].interiors:
        raise CaseError(f"sheets.{name}.line: has more than one outline; give each a sheet of its own")
    ring = shapely.LineString(shapely.geometry.polygon.orient(parts[0]).exterior)
    mirrors = np.reshape([side.type == "symmetry" for side in case.sides.values()], (2, 2))
    beyond = np.reshape(ring.bounds, (2, 2)).T + np.array([-1, 1])
    kept = shapely.box(*np.where(mirrors, case.domain.spans, beyond).T.ravel())
    if not kept.covers(ring):
        ring = shapely.line_merge(ring & kept, directed=True)
        if not isinstance(ring, shapely.LineString):
            raise CaseError(f"sheets.{name}.line: the planes of symmetry do not leave one piece of it; give its points")
    return shapely.get_coordinates(ring)
