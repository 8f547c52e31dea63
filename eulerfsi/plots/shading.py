"""Triangles as a shaded picture. Matplotlib sorts polygons, which fails where they cross, so this sorts pixels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from eulerfsi.grid import Floats
from eulerfsi.plots.camera import Camera
from eulerfsi.shapes.lattices import ranges
from eulerfsi.shapes.volumes import Indices, Volume, area_vectors

_PIXELS = 1500  # along the box's longer side; about twice those of a picture, which smooths the edges
_CREASE = np.cos(np.radians(28))
_LIGHT = np.array([-0.35, 0.6, 0.72])  # as the camera sees it


class Rendering:
    """The nearest point of these surfaces in each pixel that one of them covers."""

    def __init__(self, camera: Camera, surfaces: Sequence[Volume]) -> None:
        starts = np.cumsum([0, *(len(surface.vertices) for surface in surfaces)])
        self._camera, self._pixel = camera, camera.size / _PIXELS
        vertices = camera.seen(np.concatenate([surface.vertices for surface in surfaces]))
        triangles = np.concatenate(
            [surface.triangles + start for surface, start in zip(surfaces, starts, strict=False)]
        )
        vectors = area_vectors(vertices[triangles])
        smooth = np.zeros_like(vertices)
        np.add.at(smooth, triangles, vectors[:, None])
        facing = vectors[:, 2] > 1e-9 * self._pixel**2
        triangles, flat = triangles[facing], _unit(vectors[facing])[:, None]
        self._places, seen, self._weights = _nearest((vertices[triangles] - (*camera.extent[:, 0], 0)) / self._pixel)
        self._corners = triangles[seen]
        self.owners: Indices = np.searchsorted(starts, self._corners[:, 0], side="right") - 1  # numbers of surfaces
        self.points: Floats = self.between(vertices) @ camera.rows
        normals = _unit(smooth)[triangles]
        normals = np.where((normals * flat).sum(axis=2, keepdims=True) > _CREASE, normals, flat)
        self._normals = _unit(np.einsum("pc,pca->pa", self._weights, normals[seen]))

    def between(self, rows: Floats) -> Floats:
        """From a row for each vertex of the surfaces to one for each pixel."""
        return np.einsum("pc,pca->pa", self._weights, rows[self._corners])

    def draw(self, ax: Axes, colours: Floats, opacity: Floats | float, gid: str, zorder: float = 3) -> None:
        """`colours` has red, green and blue for each pixel."""
        if not len(self._places):
            return
        lit, halfway = self._normals @ _LIGHT, _unit(_LIGHT + np.eye(3)[2])
        brightness = 0.36 + 0.52 * np.maximum(0.8 * lit + 0.2, 0) + 0.18 * np.abs(self._normals[:, 2]) ** 0.5
        gloss = 0.16 * np.maximum(self._normals @ halfway, 0) ** 40
        low, high = self._places.min(axis=0), self._places.max(axis=0) + 1
        picture = np.full((*(high - low)[::-1], 4), (110, 110, 110, 0), np.uint8)
        pixels = np.column_stack([colours * brightness[:, None] + gloss[:, None], np.broadcast_to(opacity, lit.shape)])
        picture[*(self._places - low).T[::-1]] = np.rint(255 * np.clip(pixels, 0, 1))
        left, right, bottom, top = (self._camera.extent[:, :1] + self._pixel * np.column_stack([low, high])).flat
        image = AxesImage(ax, origin="lower", extent=(left, right, bottom, top), resample=True, zorder=zorder, gid=gid)
        image.set_data(picture)
        ax.add_image(image)


def draw_shadow(ax: Axes, camera: Camera, regions: Sequence[Volume]) -> None:
    """Straight below them on the box's floor, which tells the eye how far back they are."""
    if regions:
        floor = np.array([0, camera.box[1, 0], 0])
        seen = Rendering(camera, [region.with_vertices(region.vertices * (1, 0, 1) + floor) for region in regions])
        seen.draw(ax, np.zeros_like(seen.points), 0.13, "shadow", zorder=0.4)


def opened(region: Volume, camera: Camera) -> Volume:
    """Without what covers most of a near side of the box, so that the camera looks into a pipe or a vessel."""
    corners, lengths, kept = region.corners, np.ptp(camera.box, axis=1), np.ones(len(region.triangles), bool)
    for axis, end in enumerate(camera.faced):
        on_side = (np.abs(corners[..., axis] - camera.box[axis, end]) < 1e-6 * lengths[axis]).all(axis=1)
        if np.abs(area_vectors(corners[on_side])[:, axis]).sum() > 0.6 * lengths.prod() / lengths[axis]:
            kept &= ~on_side
    return Volume(region.vertices, region.triangles[kept])


def _nearest(corners: Floats) -> tuple[Indices, Indices, Floats]:
    """For each pixel covered by [triangle, corner, axis]: its place, the nearest triangle and its corners' weights."""
    owners, rows = ranges(*_centres_between(corners[..., 1].min(axis=1), corners[..., 1].max(axis=1)))
    # Each corner's weight is linear in the picture, and a row lies in the triangle where all three are positive.
    flat = np.dstack([corners[..., :2], np.ones(corners.shape[:2])])
    planes = np.cross(np.roll(flat, -1, axis=1), np.roll(flat, 1, axis=1))
    planes /= 2 * area_vectors(corners)[:, 2, None, None]
    slopes, levels = planes[owners, :, 0], planes[owners, :, 1] * (rows[:, None] + 0.5) + planes[owners, :, 2]
    with np.errstate(all="ignore"):
        zeros = -levels / slopes
    first = np.where(slopes > 0, zeros, corners[owners, :, 0].min(axis=1, keepdims=True)).max(axis=1)
    last = np.where(slopes < 0, zeros, corners[owners, :, 0].max(axis=1, keepdims=True)).min(axis=1)
    spans, columns = ranges(*_centres_between(np.clip(first, 0, _PIXELS), np.clip(last, 0, _PIXELS)))
    rise, start = ((part * corners[owners, :, 2]).sum(axis=1) for part in (slopes, levels))
    nearness, pixels = rise[spans] * (columns + 0.5) + start[spans], rows[spans] * (_PIXELS + 1) + columns
    most = np.full(pixels.max(initial=0) + 1, -np.inf)
    np.maximum.at(most, pixels, nearness)
    spans, columns = (part[nearness == most[pixels]] for part in (spans, columns))
    weights = slopes[spans] * (columns[:, None] + 0.5) + levels[spans]
    return np.column_stack([columns, rows[spans]]), owners[spans], np.clip(weights, 0, 1)


def _centres_between(low: Floats, high: Floats) -> tuple[Indices, Indices]:
    """The range of pixels whose centres are, with a little to spare so that round-off leaves no gap."""
    start = np.ceil(low - 0.5 - 1e-6).astype(np.int64)
    return start, np.maximum(np.ceil(high - 0.5 + 1e-6).astype(np.int64), start)


def _unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)
