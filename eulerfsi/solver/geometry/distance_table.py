"""A body's initial shape, as a table of the signed distance ψ0 from its wetted outline or surface."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from eulerfsi.grid import Floats, Grid
from eulerfsi.shapes import algebra, measures, revolution
from eulerfsi.shapes.algebra import AnyRegion
from eulerfsi.shapes.sides import TOUCH, with_mirror_images
from eulerfsi.shapes.volumes import Volume
from eulerfsi.solver.geometry.traits import surface_traits
from eulerfsi.solver.geometry.window import IndexRange
from eulerfsi_kernels import distance
from eulerfsi_kernels.tables import read_table

_SMALL = {2: 12_345, 3: 123_456}  # cells: of a plane body, and of the whole table in three dimensions
_MOST_POINTS = 32_100_000  # of a table in three dimensions, unless the grid is so large that it may have:
_POINTS_A_CELL = 12
_REACH = 8  # cells from the outline; farther distances are cut off
_CONTINUATION = 3  # cells by which an outline runs on into a wall


class DistanceTable:
    """An edge or face that lies on a wall or on one of the `supports` is no interface.

    The distance runs on through such an edge, as if the body did.
    """

    def __init__(
        self,
        geometry: AnyRegion,
        grid: Grid,
        supports: Sequence[AnyRegion] = (),
        continued: Sequence[bool] = (),
        cut: bool = True,
        least_reach: float = 0.0,
        watertight: bool = False,
        fixed: bool = False,
        mirrors: Sequence[bool] = (),
    ) -> None:
        """`continued` flags such sides: low and high, for each axis. Unless `cut`, the body may lie outside the domain.

        A `watertight` body is smoothed less where it is thin, and a `fixed` one wherever it has no corner.
        Across the sides flagged in `mirrors`, it goes on as its own image.
        """
        self.mirrors = tuple(mirrors) or (False,) * 2 * grid.dimensions
        self.rings = tuple(
            bool(axis.periodic and high - low > axis.length - TOUCH * grid.h)
            for axis, (low, high) in zip(grid.axes, measures.extent(geometry), strict=True)
        )
        self.material = _within_domain(geometry, grid, self.rings, cut) - algebra.union(supports, grid.dimensions)
        self.volume = revolution.volume(self.material, grid)
        self.size = measures.volume(self.material) ** (1 / grid.dimensions)  # a length
        bounds = measures.extent(self.material)
        covered = [
            IndexRange.covering(axis, low, high, 0).widths for axis, (low, high) in zip(grid.axes, bounds, strict=True)
        ]
        self.h = float(min(widths.min() for widths in covered))
        self.widest = float(max(widths.max() for widths in covered))
        self.reach = max(_REACH * self.widest, least_reach)

        spacing = self._spacing(np.ptp(bounds, axis=1), grid)
        # Centred on the body, so that a mirrored case gets a mirrored table.
        # The odd offsets here and in _SMALL keep round sizes away from a tie, which rounding would decide.
        halves = [2 * math.ceil(((high - low) / 2 + self.reach) / (2 * spacing) + 0.123) for low, high in bounds]
        lines = [span.mean() + spacing * np.arange(-n, n + 1) for span, n in zip(bounds, halves, strict=True)]
        walls = np.reshape(continued, (-1, 2)) if len(continued) else np.zeros((grid.dimensions, 2), bool)
        tabulate = self._tabulate_plane if grid.dimensions == 2 else self._tabulate_volume
        whole, *whole_supports = (with_mirror_images(part, grid, self.mirrors) for part in (self.material, *supports))
        walls = walls & ~np.reshape(self.mirrors, (-1, 2))
        self.table: np.ndarray = tabulate(whole, grid, whole_supports, walls, lines)
        self.frame = np.array(
            [
                (line[0], 1 / spacing, axis.faces[0], axis.length * ring)
                for line, axis, ring in zip(lines, grid.axes, self.rings, strict=True)
            ]
        )
        self.tables = (
            self.table,
            self.frame,
            *surface_traits(self.table, self.frame, self.h, watertight, fixed),
        )

    def distance(self, *points: Floats) -> Floats:
        """ψ0 at the given points: positive inside."""
        spread = np.broadcast_arrays(*points)
        return read_table(self.table, self.frame, *(at.flatten() for at in spread)).reshape(spread[0].shape)

    def _spacing(self, sizes: Floats, grid: Grid) -> float:
        """Interpolation rounds corners by about the spacing; a large body can afford that better than the memory."""
        if grid.dimensions == 2:
            return self.h / (4 if sizes.prod() < _SMALL[2] * self.h**2 else 2)
        cells = float(np.prod((sizes + 2 * self.reach) / self.h))
        # A body that reaches far into a stretched grid would otherwise take more memory than the flow.
        affordable = (max(_MOST_POINTS, _POINTS_A_CELL * grid.cells) / cells) ** (1 / 3)
        return self.h / min(4 if cells < _SMALL[3] else 2, affordable)

    def _tabulate_volume(
        self, material: Volume, grid: Grid, supports: Sequence[Volume], walls: np.ndarray, lines: Sequence[Floats]
    ) -> np.ndarray:
        from eulerfsi.solver.geometry.volume_table import VolumeDistance

        wet = _open_spans(grid) + np.where(walls, -TOUCH * self.h, np.inf) * (-1, 1)
        rings = [axis if ring else None for axis, ring in zip(grid.axes, self.rings, strict=True)]
        surface = VolumeDistance(material, supports, wet, rings, self.h, _CONTINUATION * self.h)
        return surface.tabulate(lines, self.reach)

    def _tabulate_plane(
        self,
        material: BaseGeometry,
        grid: Grid,
        supports: Sequence[BaseGeometry],
        walls: np.ndarray,
        lines: Sequence[Floats],
    ) -> np.ndarray:
        x, y = lines
        for ring, shift in zip(self.rings, np.diag([axis.length for axis in grid.axes]), strict=True):
            if ring:
                copies: list[BaseGeometry] = [algebra.shifted(material, n * shift) for n in (-1, 0, 1)]
                material = shapely.union_all([copy.buffer(1e-9 * self.h, join_style="mitre") for copy in copies])
        domain = _open_spans(grid)
        wet = algebra.box(domain + np.where(walls, -TOUCH * self.h, 3 * self.reach) * (-1, 1))
        beyond = shapely.box(*domain.T.ravel()).buffer(2.5 * self.reach, join_style="mitre").difference(wet)
        closed = shapely.union_all([*(support.buffer(0.5 * self.h) for support in supports), beyond])
        segments = _wetted_segments(material, closed, _CONTINUATION * self.h)
        table = distance.distance_to_segments(x, y, segments, self.reach)

        points = np.meshgrid(x, y, indexing="ij", copy=False)
        far = np.abs(table) >= self.reach * (1 - 1e-9)
        walled = shapely.contains_xy(closed, *points)
        inside = shapely.contains_xy(material, *points)
        inside[walled] = table[walled] > 0
        inside[walled & far] = shapely.contains_xy(
            material.buffer(self.reach / 2), points[0][walled & far], points[1][walled & far]
        )
        return np.where(inside, np.abs(table), -np.abs(table))


def touches(first: AnyRegion, second: AnyRegion, h: float) -> bool:
    return measures.within(first, second, TOUCH * h)


def _open_spans(grid: Grid) -> Floats:
    """The domain, which has no end in a periodic direction."""
    return np.array([axis.faces[[0, -1]] + np.array([-3, 3]) * axis.length * axis.periodic for axis in grid.axes])


def _within_domain(geometry: AnyRegion, grid: Grid, rings: Sequence[bool], cut: bool) -> AnyRegion:
    """One period of a ring. Unless it is `cut`, a plane body stays whole, and any other may reach past the walls."""
    bounds = measures.extent(geometry)
    spans = _open_spans(grid) if cut else bounds + np.array([-1, 1]) * grid.h
    for span, axis, ring in zip(spans, grid.axes, rings, strict=True):
        if ring:
            span[:] = axis.faces[[0, -1]]
    if grid.dimensions == 2:
        return geometry & algebra.box(spans) if cut else geometry
    inside = (bounds[:, 0] >= spans[:, 0]).all() and (bounds[:, 1] <= spans[:, 1]).all()
    return geometry if inside else geometry & algebra.box(spans)


def _wetted_segments(material: BaseGeometry, closed: BaseGeometry, continuation: float) -> Floats:
    """Rows (x0, y0, x1, y1) of the outline outside `closed`, with the material on their left."""
    found = [np.empty((0, 4))]
    for polygon in shapely.get_parts(material):
        if polygon.geom_type != "Polygon":
            continue
        for ring in shapely.get_rings(shapely.geometry.polygon.orient(polygon)):
            points = shapely.get_coordinates(shapely.remove_repeated_points(ring, 1e-6 * continuation))
            start, end = points[:-1].copy(), points[1:].copy()
            dry = np.all([shapely.intersects_xy(closed, *at.T) for at in (start, (start + end) / 2, end)], axis=0)
            onward = continuation * (end - start) / np.linalg.norm(end - start, axis=1, keepdims=True)
            start -= onward * np.roll(dry, 1)[:, None]
            end += onward * np.roll(dry, -1)[:, None]
            found.append(np.hstack([start, end])[~dry])
    return np.concatenate(found)
