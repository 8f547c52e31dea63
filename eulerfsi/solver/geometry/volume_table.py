"""The signed distance from the wetted surface of a body in three dimensions, on a lattice."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from eulerfsi.grid import Axis, Floats, along
from eulerfsi.shapes import algebra, measures
from eulerfsi.shapes.volumes import Volume
from eulerfsi.solver.geometry.wetted_surface import Sheet
from eulerfsi_kernels.triangles import distance_to_triangles

Table = NDArray[np.float32]

_SLICE_POINTS = 2_000_000  # at a time, which bounds the memory beside the table


class VolumeDistance:
    """`wet` holds the low and the high end of the fluid along each axis, infinite where no wall closes it.

    Points beyond these, or within `h` / 2 of a support, are walled: the surface there is dry, and the wet one runs on
    into them by `continuation`. `rings` holds each axis that the material goes all the way round, or None.
    """

    def __init__(
        self,
        material: Volume,
        supports: Sequence[Volume],
        wet: Floats,
        rings: Sequence[Axis | None],
        h: float,
        continuation: float,
    ) -> None:
        self._wet, self._rings, self._h = wet, rings, h
        self._support = self._joined(Volume.union(supports)) if supports else Volume()
        # Booleans leave slivers, whose normals mean nothing.
        self._material = self._joined(material).simplified(1e-7 * h) if supports or any(rings) else material
        surface = Sheet.around(self._material.refined(2 * h) if supports else self._material)
        for direction, axis in enumerate(rings):
            if axis:  # the far ends of the copies are no surface
                surface = surface.cut(surface.vertices[:, direction] - (axis.faces[0] - 0.75 * axis.length))
                surface = surface.cut(axis.faces[-1] + 0.75 * axis.length - surface.vertices[:, direction])
        dry = np.minimum(surface.vertices - wet[:, 0], wet[:, 1] - surface.vertices).min(axis=1) <= 0
        whole = surface
        if supports:
            clearance = self._clearance(surface.vertices)
            surface, dry = surface.continued(clearance, h / 2 + continuation, wet), dry | (clearance <= 0)
        for direction, end in np.argwhere(np.isfinite(wet)):
            inward = (surface.vertices[:, direction] - wet[direction, end]) * (1 - 2 * end)
            surface = surface.continued(inward, continuation, wet)
        self._wetted = surface
        touching = dry[whole.triangles].any(axis=1)
        self._dry = Sheet(whole.vertices, whole.triangles[touching], whole.normals[touching])

    def tabulate(self, lines: Sequence[Floats], reach: float) -> Table:
        """At each (x[i], y[j], z[k]): positive inside, and cut off at `reach`."""
        distinct, images = [], []
        for line, axis in zip(lines, self._rings, strict=True):
            wrapped = _wrapped(line, axis)
            _, first, image = np.unique(np.rint((wrapped - line[0]) / self._h * 1e7), True, True)
            distinct.append(wrapped[first])
            images.append(image)
        x, y, z = distinct
        table = np.empty((len(x), len(y), len(z)), np.float32)
        rows = max(_SLICE_POINTS // (len(y) * len(z)), 1)
        for start in range(0, len(x), rows):
            table[start : start + rows] = self._slice((x[start : start + rows], y, z), reach)
        return table[np.ix_(*images)] if any(self._rings) else table

    def _slice(self, lines: Sequence[Floats], reach: float) -> Table:
        table = _distance(self._wetted, lines, reach)
        inside = self._material.contains(*np.ix_(*lines))
        walled = np.zeros(table.shape, bool)
        for direction, (line, (low, high)) in enumerate(zip(lines, self._wet, strict=True)):
            walled |= along((line <= low) | (line >= high), direction, 3)
        if not self._support.is_empty:
            walled |= _depth(self._support, lines, self._h) > -self._h / 2
        if walled.any():
            far = table <= np.float32(-reach)
            buried = inside | (_distance(self._dry, lines, reach / 2) > np.float32(-reach / 2))
            inside = np.where(walled, np.where(far, buried, table > 0), inside)
        return np.where(inside, np.abs(table), -np.abs(table))

    def _joined(self, volume: Volume) -> Volume:
        """One period along each ring, and a copy to either side of it."""
        for direction, axis in enumerate(self._rings):
            if axis and not volume.is_empty:
                period = measures.extent(volume) + np.array([-1, 1]) * self._h
                period[direction] = axis.faces[[0, -1]]
                volume = volume & Volume.box(period)
                # Drawn out a little, so that the copies overlap even if the body falls short of the sides.
                vertices, step = volume.vertices.copy(), axis.length * np.eye(3)[direction]
                for face, outward in zip(period[direction], (-1, 1), strict=True):
                    vertices[np.abs(vertices[:, direction] - face) < 1e-5 * self._h, direction] = (
                        face + outward * 1e-9 * self._h
                    )
                volume = Volume.union([algebra.shifted(volume.with_vertices(vertices), n * step) for n in (-1, 0, 1)])
        return volume

    def _clearance(self, points: Floats) -> Floats:
        """By how much each point is more than half a cell from the supports; exact only where it is near zero."""
        reach, spacing = 4 * self._h, self._h / 2
        points = np.column_stack([_wrapped(at, axis) for at, axis in zip(points.T, self._rings, strict=True)])
        clearance = np.full(len(points), reach - self._h / 2)
        low, high = measures.extent(self._support).T
        near = ((points > low - reach) & (points < high + reach)).all(axis=1)
        if near.any():
            # The lattice ends where the points do, so that a support that ends on a wall is not seen to end.
            low, high = points[near].min(axis=0), points[near].max(axis=0) + 1e-9 * spacing
            counts = np.ceil((high - low) / spacing + 0.123).astype(int) + 1
            depth = _depth(self._support, [np.linspace(*ends) for ends in zip(low, high, counts, strict=True)], reach)
            places = (points[near] - low) / (high - low) * (counts - 1)
            clearance[near] = -ndimage.map_coordinates(depth, places.T, float, 1, "nearest") - self._h / 2
        return clearance


def _wrapped(positions: Floats, axis: Axis | None) -> Floats:
    return axis.faces[0] + (positions - axis.faces[0]) % axis.length if axis else positions


def _distance(sheet: Sheet, lines: Sequence[Floats], reach: float) -> Table:
    x, y, z = lines
    return distance_to_triangles(x, y, z, sheet.corners, sheet.normals, reach)


def _depth(volume: Volume, lines: Sequence[Floats], reach: float) -> Table:
    size = np.abs(_distance(Sheet.around(volume), lines, reach))
    return np.where(volume.contains(*np.ix_(*lines)), size, -size)
