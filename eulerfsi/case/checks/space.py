"""The domain as the checks see it: walls cut bodies off, periodic sides wrap them, and cells vary."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

import numpy as np
import shapely

from eulerfsi.case.definition import Definition, case_grid
from eulerfsi.case.schema import Obstacle
from eulerfsi.expressions.sampling import checked_values
from eulerfsi.grid import Axis, Floats
from eulerfsi.reading.messages import spans
from eulerfsi.shapes import algebra, measures
from eulerfsi.shapes.algebra import AnyRegion
from eulerfsi.shapes.regions import areas_of
from eulerfsi.shapes.sides import mirrors_through, with_mirror_images
from eulerfsi.shapes.volumes import Volume


class Space:
    def __init__(self, case: Definition) -> None:
        self.grid = case_grid(case)  # only the faces along each axis
        self.axes, self.side_types = self.grid.axes, [side.type for side in case.sides.values()]
        self.dimensions = case.dimensions
        self.h = case.domain.h
        self.spans = np.array(case.domain.spans)
        self.box = algebra.box(self.spans)
        self.extent = f"the domain, {spans(self.spans)}"
        self.obstacles = {name: _at_start(name, obstacle, case.time.end) for name, obstacle in case.obstacles.items()}
        self.fixed = self.union(
            [self.wrapped(region) for name, region in self.obstacles.items() if not case.obstacles[name].moves]
        )

    def union(self, regions: Sequence[AnyRegion]) -> AnyRegion:
        return algebra.union(regions, self.dimensions)

    def in_cell_volumes(self, region: AnyRegion) -> float:
        return measures.volume(region) / self.h**self.dimensions

    def holds(self, point: Sequence[float]) -> bool:
        return bool(np.linalg.norm(np.clip(point, *self.spans.T) - point) <= 1e-6 * self.h)

    def dot(self, point: Sequence[float]) -> AnyRegion:
        """A point, as a region to measure gaps from."""
        if self.dimensions == 2:
            return shapely.Point(point)
        return Volume.box(np.add.outer(point, (-1e-6 * self.h, 1e-6 * self.h)))

    def wrapped(self, region: AnyRegion) -> AnyRegion:
        """What lies in the domain, with the parts beyond a periodic side brought round."""
        if _lies_within(region, self.spans):
            return region
        return algebra.bulk(self.union([algebra.bulk(image & self.box) for image in self.images(region)]))

    def images(self, region: AnyRegion) -> list[AnyRegion]:
        """The region and its copies one period away."""
        shifts = itertools.product(*((0, -a.length, a.length) if a.periodic else (0,) for a in self.axes))
        return [algebra.shifted(region, shift) if any(shift) else region for shift in shifts]

    def unwrapped(self, region: AnyRegion, past_walls: float = 0.0) -> AnyRegion:
        """The region in one piece across periodic sides, cut off this far beyond the other sides."""
        reach = self.spans + np.outer([axis.length if axis.periodic else past_walls for axis in self.axes], (-1, 1))
        return region if _lies_within(region, reach) else algebra.bulk(region & algebra.box(reach))

    def whole(self, region: AnyRegion) -> AnyRegion:
        """With its image in each plane of symmetry that cuts it."""
        return with_mirror_images(region, self.grid, mirrors_through(region, self.grid, self.side_types))

    def in_cells(self, region: AnyRegion) -> AnyRegion:
        """The region in coordinates that count cells, where a length is a number of local cells."""
        bends = not all(axis.uniform for axis in self.axes)  # straight edges do, on a stretched grid
        if isinstance(region, Volume):
            if bends:
                region = region.refined(max(2 * self.h, np.ptp(region.vertices, axis=0).max() / 50))
            return region.with_vertices(self._mapped(_count, region.vertices))
        if bends:
            region = shapely.segmentize(region, max(2 * self.h, region.length / 2000))
        mapped = shapely.transform(region, lambda points: self._mapped(_count, points))
        return areas_of(shapely.make_valid(mapped).simplify(0.002))

    def from_cells(self, region: AnyRegion) -> AnyRegion:
        """The inverse of `in_cells`, with what lies beyond the sides brought round or cut off."""
        if isinstance(region, Volume):
            return self.wrapped(region.with_vertices(self._mapped(_place, region.vertices)))
        mapped = shapely.transform(shapely.segmentize(region, 1), lambda points: self._mapped(_place, points))
        return self.wrapped(areas_of(shapely.make_valid(mapped)))

    def position(self, cells: Floats) -> tuple[float, ...]:
        return tuple(
            float(np.interp(count % axis.size if axis.periodic else count, np.arange(axis.size + 1), axis.faces))
            for axis, count in zip(self.axes, cells, strict=True)
        )

    def _mapped(self, along_axis: Callable[[Axis, Floats], Floats], points: Floats) -> Floats:
        return np.column_stack([along_axis(axis, at) for axis, at in zip(self.axes, points.T, strict=True)])


def _lies_within(region: AnyRegion, box: Floats) -> bool:
    low, high = measures.extent(region).T
    return bool((low >= box[:, 0]).all() and (high <= box[:, 1]).all())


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


def _at_start(name: str, obstacle: Obstacle, end: float) -> AnyRegion:
    region, motion = obstacle.shape.geometry(), obstacle.motion
    if motion is None:
        return region
    pivot = obstacle.pivot or measures.centroid(region)
    *shift, angle = (
        float(checked_values(f"obstacles.{name}.motion.{key}", getattr(motion, key), pivot, until=end))
        for key in (*("dx", "dy", "dz")[: len(pivot)], "angle")
    )
    return algebra.shifted(algebra.turned(region, angle, pivot, motion.axis), shift)
