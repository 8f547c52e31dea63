"""A body's initial shape, as a table of the signed distance ψ0 from its wetted outline."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.geometry.traits import surface_traits
from eulerfsi.solver.geometry.window import Window
from eulerfsi_kernels import distance

_SMALL = 12_345  # cells
_REACH = 8  # cells from the outline; farther distances are cut off
_TOUCH = 1e-5  # cells
_CONTINUATION = 3  # cells by which an outline runs on into a wall


class DistanceTable:
    """An edge that lies on a wall or on one of the `supports` is no interface.

    The distance runs on through such an edge, as if the body did.
    """

    def __init__(
        self,
        geometry: BaseGeometry,
        grid: Grid,
        supports: Sequence[BaseGeometry] = (),
        continued: Sequence[bool] = (False,) * 4,
        cut: bool = True,
        least_reach: float = 0.0,
        watertight: bool = False,
        fixed: bool = False,
    ) -> None:
        """`continued` flags such sides: left, right, bottom, top. Unless `cut`, the body may lie outside the domain.

        A `watertight` body is smoothed less where it is thin, and a `fixed` one wherever it has no corner.
        """
        left, bottom, right, top = geometry.bounds
        extents = (right - left, top - bottom)
        x_ring, y_ring = (
            axis.periodic and extent > axis.length - _TOUCH * grid.h
            for axis, extent in zip(grid.axes, extents, strict=True)
        )
        self.rings = (x_ring, y_ring)
        one_period = shapely.intersection(geometry, _open_region(grid, self.rings)) if cut else geometry
        self.material = one_period.difference(shapely.union_all(supports))
        window = Window.covering(grid, self.material.bounds, 0)
        self.h = window.finest
        self.widest = float(max(window.x.widths.max(), window.y.widths.max()))
        self.reach = max(_REACH * self.widest, least_reach)

        material = self.material
        for ring, shift in zip(self.rings, ((grid.x.length, 0), (0, grid.y.length)), strict=True):
            if ring:
                copies = [affinity.translate(material, n * shift[0], n * shift[1]) for n in (-1, 0, 1)]
                material = shapely.union_all([copy.buffer(1e-9 * self.h, join_style="mitre") for copy in copies])
        closed = [support.buffer(0.5 * self.h) for support in supports]
        domain = _open_region(grid)
        outward = np.where(np.array(continued)[[0, 2, 1, 3]], -_TOUCH * self.h, 3 * self.reach)
        wet = shapely.box(*(domain.bounds + np.array([-1, -1, 1, 1]) * outward))
        closed.append(domain.buffer(2.5 * self.reach, join_style="mitre").difference(wet))
        self.table, self.frame = self._tabulate(grid, material, shapely.union_all(closed))
        self.tables = (
            self.table,
            self.frame,
            *surface_traits(self.table, self.frame, self.h, watertight, fixed),
        )

    def distance(self, x: Floats, y: Floats) -> Floats:
        """ψ0 at the given points: positive inside."""
        x, y = np.broadcast_arrays(x, y)
        return distance.read_table(self.table, self.frame, x.flatten(), y.flatten()).reshape(x.shape)

    def _tabulate(self, grid: Grid, material: BaseGeometry, closed: BaseGeometry) -> tuple[Floats, Floats]:
        bounds = np.reshape(self.material.bounds, (2, 2)).T
        # Interpolation rounds corners by about the spacing; a large body can afford that better than the memory.
        spacing = self.h / (4 if np.ptp(bounds, axis=1).prod() < _SMALL * self.h**2 else 2)
        # Centred on the body, so that a mirrored case gets a mirrored table.
        # The odd offsets here and in _SMALL keep round sizes away from a tie, which rounding would decide.
        halves = [2 * math.ceil(((high - low) / 2 + self.reach) / (2 * spacing) + 0.123) for low, high in bounds]
        x, y = (span.mean() + spacing * np.arange(-n, n + 1) for span, n in zip(bounds, halves, strict=True))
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
        frame = [
            (along[0], 1 / spacing, axis.faces[0], axis.length * ring)
            for along, axis, ring in zip((x, y), grid.axes, self.rings, strict=True)
        ]
        return np.where(inside, np.abs(table), -np.abs(table)), np.array(frame)


def touches(first: BaseGeometry, second: BaseGeometry, h: float) -> bool:
    return bool(first.distance(second) < _TOUCH * h)


def rests_on_side(geometry: BaseGeometry, grid: Grid, side: int) -> bool:
    """Whether more than a point of `geometry` lies on the left, right, bottom or top side."""
    axis = grid.axes[side // 2]
    level = axis.faces[0] + _TOUCH * grid.h if side % 2 == 0 else axis.faces[-1] - _TOUCH * grid.h
    left, bottom, right, top = geometry.bounds
    ends = [(level, bottom), (level, top)] if side < 2 else [(left, level), (right, level)]
    return not axis.periodic and geometry.intersection(shapely.LineString(ends)).length > grid.h / 2


def _open_region(grid: Grid, one_period: tuple[bool, bool] = (False, False)) -> BaseGeometry:
    """The domain, which has no end in a periodic direction unless `one_period` asks for one."""
    (left, right), (bottom, top) = (
        axis.faces[[0, -1]] + np.array([-3, 3]) * axis.length * (axis.periodic and not single)
        for axis, single in zip(grid.axes, one_period, strict=True)
    )
    return shapely.box(left, bottom, right, top)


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
