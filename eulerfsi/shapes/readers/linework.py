"""Lines that may cross: the faces between them, and how often a ring winds round each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from eulerfsi.grid import Floats
from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.regions import polygons_of

_BATCH = 16  # queries at a time, so that a tangle is noticed before it fills the memory


def faces_of(lines: Sequence[shapely.Geometry], grid: float | None = None) -> list[shapely.Polygon]:
    """With a `grid`, a line that ends on another to rounding meets it."""
    check_crossings(lines)
    return polygons_of(shapely.polygonize(shapely.get_parts(shapely.union_all(lines, grid_size=grid))))


def check_crossings(lines: Sequence[shapely.Geometry]) -> None:
    """A few thousand lines can cross millions of times."""
    if not len(lines) or shapely.get_num_coordinates(lines).sum() ** 2 < 2 * limits.CROSSINGS:
        return
    segments = _segments([shapely.get_coordinates(line) for line in shapely.get_parts(lines)])
    boxes = shapely.linestrings(segments)
    tree, count = shapely.STRtree(boxes), 0
    for batch in _batches(len(segments)):
        own, other = tree.query(boxes[batch])
        own += batch.start
        first, second = segments[own[own < other]], segments[other[own < other]]
        count += int((_straddles(first, second) & _straddles(second, first)).sum())
        if count > limits.CROSSINGS:
            raise Problem(f"has more than the limit of {limits.CROSSINGS:,} crossings of lines; keep only the outline")


def wound_faces(rings: list[Floats]) -> list[tuple[shapely.Polygon, int]]:
    """Each face between the rings, with the number of times that they go round it anticlockwise."""
    closed = [np.vstack([ring, ring[:1]]) for ring in rings]
    faces = faces_of([shapely.LineString(ring) for ring in closed])
    segments = _segments(closed)
    tree = shapely.STRtree(shapely.linestrings(segments))
    inside = shapely.get_coordinates(shapely.point_on_surface(faces))
    rays = shapely.box(*inside.T, segments[..., 0].max(), inside[:, 1])
    windings = np.zeros(len(faces), int)
    for batch in _batches(len(faces)):
        face, hit = tree.query(rays[batch])
        (x0, y0), (x1, y1) = (segments[hit] - inside[batch][face, None]).transpose(1, 2, 0)
        rising = (y1 > 0).astype(int) - (y0 > 0)
        np.add.at(windings[batch], face, rising * (rising * (x0 * y1 - x1 * y0) > 0))
    return list(zip(faces, windings.tolist(), strict=True))


def _straddles(segments: Floats, lines: Floats) -> NDArray[np.bool_]:
    """Whether each segment has an end on either side of its line. Shapely's `crosses` takes far longer."""
    along, offsets = lines[:, 1:] - lines[:, :1], segments - lines[:, :1]
    return np.sign(along[..., 0] * offsets[..., 1] - along[..., 1] * offsets[..., 0]).prod(axis=1) < 0


def _segments(lines: list[Floats]) -> NDArray[np.float64]:
    """[segment, end, axis]."""
    return np.concatenate([np.stack([points[:-1], points[1:]], axis=1) for points in lines])


def _batches(count: int) -> Iterator[slice]:
    return (slice(start, start + _BATCH) for start in range(0, count, _BATCH))
