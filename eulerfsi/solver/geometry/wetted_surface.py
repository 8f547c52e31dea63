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

    def cut(self, kept: Floats) -> Sheet:
        """The part where `kept`, given at the vertices, is positive."""
        return self._cut(kept)[0]

    def continued(self, wetness: Floats, length: float, wet: Floats) -> Sheet:
        """Like `cut`, with flaps that run on from the cut by this length.

        A surface that only touches with a vertex or an edge stays whole there. `wet` holds the fluid's ends along each
        axis: a flap that starts on one of those walls stays on it, or it would pass for a wet face.
        """
        dry = np.zeros(len(wetness), bool)
        dry[self.triangles[(wetness <= 0)[self.triangles].all(axis=1)]] = True
        sheet, tails, heads, normals = self._cut(np.where(dry, wetness, np.maximum(wetness, 1e-9 * length)))
        first = len(self.vertices)
        rim = sheet.vertices[first:]
        walled = np.minimum(rim - wet[:, 0], wet[:, 1] - rim) < -1e-7 * length
        tips = np.where(walled, rim, rim + length * _onward(rim, tails, heads, normals))
        flaps = first + halved(np.column_stack([heads, tails, tails + len(rim), heads + len(rim)]))
        return Sheet(
            np.vstack([sheet.vertices, tips]),
            np.vstack([sheet.triangles, flaps]),
            np.vstack([sheet.normals, np.repeat(normals, 2, axis=0)]),
        )

    def _cut(self, kept: Floats) -> tuple[Sheet, Indices, Indices, Floats]:
        """Also the edges of the new rim: their tails and heads among the vertices added, and their faces' normals."""
        positive = (kept > 0)[self.triangles]
        count = positive.sum(axis=1)
        whole, crossed = count == 3, np.flatnonzero((count == 1) | (count == 2))
        tip = count[crossed] == 1  # one corner stays, and not two
        # Each crossed triangle as (a, b, c), with a alone on its side of the cut.
        alone = (positive[crossed] == tip[:, None]).argmax(axis=1)
        a, b, c = (self.triangles[crossed, (alone + k) % 3] for k in range(3))
        rim, ab, ac = self._crossings(kept, a, b, c)
        first, normals = len(self.vertices), self.normals[crossed]
        triangles = [
            self.triangles[whole],
            np.column_stack([a, first + ab, first + ac])[tip],
            halved(np.column_stack([first + ab, b, c, first + ac])[~tip]),
        ]
        faces = [self.normals[whole], normals[tip], np.repeat(normals[~tip], 2, axis=0)]
        tails, heads = np.where(tip, (ab, ac), (ac, ab))
        return Sheet(np.vstack([self.vertices, rim]), np.vstack(triangles), np.vstack(faces)), tails, heads, normals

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
