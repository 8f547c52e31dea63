"""The domain as the checks see it: walls cut bodies off, periodic sides wrap them, and cells vary."""

from __future__ import annotations

import itertools

import numpy as np
import shapely
from shapely import affinity

from eulerfsi.case.definition import Definition, case_grid
from eulerfsi.case.schema import Obstacle
from eulerfsi.expressions.sampling import checked_values
from eulerfsi.grid import Axis
from eulerfsi.shapes.regions import Region, areas_of


class Space:
    def __init__(self, case: Definition) -> None:
        self.axes = case_grid(case).axes  # only the faces along each axis
        self.h = case.domain.h
        self.box = shapely.box(case.domain.x[0], case.domain.y[0], case.domain.x[1], case.domain.y[1])
        self.extent = "the domain, [{:g}, {:g}] × [{:g}, {:g}]".format(*case.domain.x, *case.domain.y)
        self.obstacles = {name: _at_start(name, obstacle) for name, obstacle in case.obstacles.items()}
        self.fixed = shapely.union_all(
            [self.wrapped(region) for name, region in self.obstacles.items() if not case.obstacles[name].moves]
        )

    def holds(self, point: tuple[float, float]) -> bool:
        return bool(shapely.dwithin(self.box, shapely.Point(point), 1e-6 * self.h))

    def wrapped(self, region: Region) -> Region:
        """What lies in the domain, with the parts beyond a periodic side brought round."""
        if self.box.covers(region):
            return region
        return areas_of(shapely.union_all([areas_of(image & self.box) for image in self.images(region)]))

    def images(self, region: Region) -> list[Region]:
        """The region and its copies one period away."""
        shifts = itertools.product(*((0, -a.length, a.length) if a.periodic else (0,) for a in self.axes))
        return [affinity.translate(region, *shift) if any(shift) else region for shift in shifts]

    def unwrapped(self, region: Region, past_walls: float = 0.0) -> Region:
        """The region in one piece across periodic sides, cut off this far beyond the other sides."""
        dx, dy = (axis.length if axis.periodic else past_walls for axis in self.axes)
        left, bottom, right, top = self.box.bounds
        reach = shapely.box(left - dx, bottom - dy, right + dx, top + dy)
        return region if reach.covers(region) else areas_of(region & reach)

    def in_cells(self, region: Region) -> Region:
        """The region in coordinates that count cells, where a length is a number of local cells."""
        if not all(axis.uniform for axis in self.axes):  # straight edges bend
            region = shapely.segmentize(region, max(2 * self.h, region.length / 2000))
        x, y = self.axes
        mapped = shapely.transform(region, lambda p: np.column_stack([_count(x, p[:, 0]), _count(y, p[:, 1])]))
        return areas_of(shapely.make_valid(mapped).simplify(0.002))

    def from_cells(self, region: Region) -> Region:
        """The inverse of `in_cells`, with what lies beyond the sides brought round or cut off."""
        x, y = self.axes
        mapped = shapely.transform(
            shapely.segmentize(region, 1), lambda p: np.column_stack([_place(x, p[:, 0]), _place(y, p[:, 1])])
        )
        return self.wrapped(areas_of(shapely.make_valid(mapped)))

    def position(self, cells: shapely.Point) -> tuple[float, float]:
        x, y = (
            np.interp(count % axis.size if axis.periodic else count, np.arange(axis.size + 1), axis.faces)
            for axis, count in zip(self.axes, (cells.x, cells.y), strict=True)
        )
        return float(x), float(y)


def _count(axis: Axis, positions: np.ndarray) -> np.ndarray:
    """Cells from the first face. Beyond the ends the axis repeats, or its end cells do."""
    low, high = axis.faces[[0, -1]]
    counts = np.arange(axis.size + 1)
    if axis.periodic:
        periods, rest = np.divmod(positions - low, axis.length)
        return periods * axis.size + np.interp(low + rest, axis.faces, counts)
    before, after = np.minimum(positions - low, 0), np.maximum(positions - high, 0)
    return before / axis.widths[0] + np.interp(positions, axis.faces, counts) + after / axis.widths[-1]


def _place(axis: Axis, counts: np.ndarray) -> np.ndarray:
    periods, rest = np.divmod(counts, axis.size) if axis.periodic else (0, counts)
    return periods * axis.length + np.interp(rest, np.arange(axis.size + 1), axis.faces)


def _at_start(name: str, obstacle: Obstacle) -> Region:
    region, motion = obstacle.shape.geometry(), obstacle.motion
    if motion is None:
        return region
    pivot = motion.pivot or region.centroid.coords[0]
    dx, dy, angle = (
        float(checked_values(f"obstacles.{name}.motion.{key}", getattr(motion, key), pivot))
        for key in ("dx", "dy", "angle")
    )
    return affinity.translate(affinity.rotate(region, angle, origin=pivot), dx, dy)
