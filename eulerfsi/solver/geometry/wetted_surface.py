"""The part of a body's surface that the fluid wets, as triangles that run on into walls and supports."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.shapes.volumes import Indices, Volume, area_vectors, halved

_CREASE = 100.0  # how firmly a flap keeps to the planes of the faces that it continues


@dataclass(frozen=True)
class Sheet:
    """A surface that may be open."""

    vertices: Floats
    triangles: Indices
    normals: Floats  # outward, for each triangle

    @classmethod
    def around(cls, volume: Volume) -> Sheet:
        return cls(volume.vertices, volume.triangles, _unit(area_vectors(volume.corners)))

    @property
    def corners(self) -> Floats:
        return self.vertices[self.triangles]

    def cut(self, kept: Floats, continuation: float) -> Sheet:
        """The part where `kept`, given at the vertices, is positive, with flaps that run on from the cut so far."""
        positive = (kept > 0)[self.triangles]
        count = positive.sum(axis=1)
        whole, crossed = count == 3, np.flatnonzero((count == 1) | (count == 2))
        tip = count[crossed] == 1  # one corner stays, and not two
        # Each crossed triangle as (a, b, c), with a alone on its side of the cut.
        alone = (positive[crossed] == tip[:, None]).argmax(axis=1)
        a, b, c = (self.triangles[crossed, (alone + k) % 3] for k in range(3))
        rim, ab, ac = self._crossings(kept, a, b, c)
        first, normals = len(self.vertices), self.normals[crossed]
        vertices = [self.vertices, rim]
        triangles = [
            self.triangles[whole],
            np.column_stack([a, first + ab, first + ac])[tip],
            halved(np.column_stack([first + ab, b, c, first + ac])[~tip]),
        ]
        faces = [self.normals[whole], normals[tip], np.repeat(normals[~tip], 2, axis=0)]
        if continuation:
            tails, heads = np.where(tip, (ab, ac), (ac, ab))
            vertices.append(rim + continuation * _onward(rim, tails, heads, normals))
            triangles.append(first + halved(np.column_stack([heads, tails, tails + len(rim), heads + len(rim)])))
            faces.append(np.repeat(normals, 2, axis=0))
        return Sheet(np.vstack(vertices), np.vstack(triangles), np.vstack(faces))

    def _crossings(self, kept: Floats, a: Indices, b: Indices, c: Indices) -> tuple[Floats, Indices, Indices]:
        """The points where the cut crosses edges, and the numbers of those on each ab and ac."""
        ends = np.sort([np.append(a, a), np.append(b, c)], axis=0)
        keys, numbers = np.unique(ends[0] << 32 | ends[1], return_inverse=True)
        low, high = np.divmod(keys, 1 << 32)
        share = (kept[low] / (kept[low] - kept[high]))[:, None]
        points = self.vertices[low] + share * (self.vertices[high] - self.vertices[low])
        return points, numbers[: len(a)], numbers[len(a) :]


def _onward(rim: Floats, tails: Indices, heads: Indices, normals: Floats) -> Floats:
    """The direction in which the surface runs on from each point of the rim: across it, or along a crease."""
    across = _unit(np.cross(rim[heads] - rim[tails], normals))
    wanted, stiffness = np.zeros_like(rim), np.tile(np.eye(3), (len(rim), 1, 1))
    for ends in (tails, heads):
        np.add.at(wanted, ends, across)
        np.add.at(stiffness, ends, _CREASE * normals[:, :, None] * normals[:, None, :])
    return _unit(np.linalg.solve(stiffness, wanted[..., None])[..., 0])


def _unit(vectors: np.ndarray) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)
