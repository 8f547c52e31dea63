"""Regions in three dimensions, each bounded by a closed surface of triangles."""

from __future__ import annotations

import atexit
import weakref
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eulerfsi.grid import Floats
from eulerfsi.shapes.lattices import inside_on_lattice

Indices = NDArray[np.int64]

_MANY_POINTS = 3_000
_PIECES = 24
_CUBE_FACES = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]

_WITH_SOLIDS: weakref.WeakSet[Volume] = weakref.WeakSet()


@atexit.register
def _release_solids() -> None:
    """Manifold lists as a leak each of its objects that outlives Python, as when a library never frees a case."""
    for volume in list(_WITH_SOLIDS):
        for name in ("_solid", "_searchable"):
            vars(volume).pop(name, None)


class Volume:
    """An unchangeable region. Like a Shapely one it has `bounds` and `is_empty`, and takes `&`, `|` and `-`.

    Each row of `triangles` holds three rows of `vertices`, anticlockwise as seen from outside.
    """

    def __init__(self, vertices: ArrayLike = (), triangles: ArrayLike = ()) -> None:
        self.vertices: Floats = np.array(vertices, np.float64).reshape(-1, 3)
        self.triangles: Indices = np.asarray(triangles, np.int64).reshape(-1, 3)

    @classmethod
    def box(cls, spans: ArrayLike) -> Volume:
        corners = np.stack(np.meshgrid(*np.asarray(spans, float), indexing="ij"), axis=-1)
        return cls(corners, halved(np.array(_CUBE_FACES)))

    @classmethod
    def union(cls, volumes: Sequence[Volume]) -> Volume:
        import manifold3d

        if len(volumes) == 1:
            return volumes[0]
        return cls._of(manifold3d.Manifold.batch_boolean([item._solid for item in volumes], manifold3d.OpType.Add))

    @classmethod
    def _of(cls, solid: Any) -> Volume:
        mesh = solid.to_mesh64()
        return cls(mesh.vert_properties[:, :3], mesh.tri_verts)

    @cached_property
    def _solid(self) -> Any:
        import manifold3d

        _WITH_SOLIDS.add(self)
        if self.is_empty:
            return manifold3d.Manifold()
        triangles = np.ascontiguousarray(self.triangles, np.uint64)
        return manifold3d.Manifold(manifold3d.Mesh64(np.ascontiguousarray(self.vertices), triangles))

    @cached_property
    def _searchable(self) -> Any:
        """Long slanting triangles lie in the way of every search, unless they are cut up."""
        return self._solid.refine_to_length(np.ptp(self.vertices, axis=0).max() / _PIECES)

    def __reduce__(self) -> tuple[Any, ...]:
        return Volume, (self.vertices, self.triangles)

    def __repr__(self) -> str:
        return f"<Volume of {len(self.triangles):,} triangles>"

    @property
    def is_empty(self) -> bool:
        return not len(self.triangles)

    @property
    def corners(self) -> Floats:
        """[triangle, corner, axis]"""
        return self.vertices[self.triangles]

    @cached_property
    def bounds(self) -> tuple[float, ...]:
        """The least x, y and z, and then the greatest."""
        if self.is_empty:
            return (np.nan,) * 6
        return (*self.vertices.min(axis=0).tolist(), *self.vertices.max(axis=0).tolist())

    @cached_property
    def volume(self) -> float:
        return 0.0 if self.is_empty else float(cone_volumes(self.corners - self.vertices[0]).sum())

    @cached_property
    def surface_area(self) -> float:
        return float(np.linalg.norm(area_vectors(self.corners), axis=1).sum())

    def is_near(self, other: Volume, distance: float = 0.0) -> bool:
        """Whether the bounding boxes are this close."""
        first, second = self.bounds, other.bounds
        return all(first[a] <= second[a + 3] + distance and second[a] <= first[a + 3] + distance for a in range(3))

    def __and__(self, other: Volume) -> Volume:
        return Volume._of(self._solid ^ other._solid) if self.is_near(other) else Volume()

    def __or__(self, other: Volume) -> Volume:
        return Volume.union([self, other])

    def __sub__(self, other: Volume) -> Volume:
        return Volume._of(self._solid - other._solid) if self.is_near(other) else self

    def parts(self) -> list[Volume]:
        """The connected pieces, each with its cavities."""
        return [] if self.is_empty else [Volume._of(part) for part in self._solid.decompose()]

    def with_vertices(self, vertices: Floats) -> Volume:
        """After a map that neither mirrors nor folds it."""
        return Volume(vertices, self.triangles)

    def refined(self, length: float) -> Volume:
        """The same region, with no edge much longer than this."""
        return Volume._of(self._solid.refine_to_length(length))

    def simplified(self, tolerance: float) -> Volume:
        """With fewer triangles, and its surface moved by about `tolerance` at most."""
        return Volume._of(self._solid.simplify(tolerance))

    def gap(self, other: Volume, limit: float) -> float:
        """The least distance between the two, or `limit` if that is less. A short limit makes it quick."""
        return float(self._solid.min_gap(other._solid, limit)) if self.is_near(other, limit) else limit

    def contains(self, *points: ArrayLike) -> NDArray[np.bool_]:
        """Whether each point is inside. The coordinates broadcast, and those from `np.ix_` take the least time."""
        x, y, z = (np.asarray(along, float) for along in points)
        if (x.shape, y.shape, z.shape) == ((x.size, 1, 1), (1, y.size, 1), (1, 1, z.size)):
            return inside_on_lattice(self.corners, x.ravel(), y.ravel(), z.ravel())
        rows = np.stack(np.broadcast_arrays(x, y, z), axis=-1)
        inside = np.array(((rows >= self.bounds[:3]) & (rows <= self.bounds[3:])).all(axis=-1))
        if inside.any():
            solid = self._searchable if inside.sum() > _MANY_POINTS else self._solid
            inside[inside.copy()] = np.array(solid.winding_number(rows[inside])) > 0
        return inside

    def scattered(self, count: int) -> tuple[Floats, Floats]:
        """Rows of points that share the surface's area evenly, and of the outward normals there."""
        corners = self.corners
        vectors = area_vectors(corners)
        areas = np.linalg.norm(vectors, axis=1)
        steps = np.arange(count) + 0.5
        # Multiples of irrational numbers spread without clumps, and are the same in every run.
        chosen = np.searchsorted(np.cumsum(areas), steps / count * areas.sum())
        s, t = np.sqrt(steps * 0.7548776662466927 % 1)[:, None], (steps * 0.5698402909980532 % 1)[:, None]
        a, b, c = corners[chosen].transpose(1, 0, 2)
        return a + s * (b - a + t * (c - b)), vectors[chosen] / areas[chosen, None]


def halved(quads: Indices) -> Indices:
    """Two triangles for each row of four corners."""
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def area_vectors(corners: Floats) -> Floats:
    """Each triangle's outward normal times its area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def cone_volumes(corners: Floats) -> Floats:
    """The signed volume between the origin and each triangle."""
    return np.einsum("ta,ta->t", corners[:, 0], area_vectors(corners)) / 3
