"""The surface on which values on a lattice are zero, by marching tetrahedra."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import permutations, product

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.shapes.volumes import Indices, area_vectors

Mesh = tuple[Floats, Indices]  # rows of x, y and z; and rows of three of those, anticlockwise as seen from outside


def isosurface(values: Floats, lines: Sequence[Floats]) -> Mesh:
    """Round where `values`, given at (x[i], y[j], z[k]) of the three `lines`, is positive."""
    inside, cubes = values > 0, tuple(size - 1 for size in values.shape)
    count = np.zeros(cubes, np.int8)
    for corner in product((0, 1), repeat=3):
        count += inside[*(slice(step, step + size) for step, size in zip(corner, cubes, strict=True))]
    origins = np.argwhere((count > 0) & (count < 8))
    pieces = []
    for corners, cuts in _tetrahedra():
        nodes = np.ravel_multi_index(tuple(np.moveaxis(origins[:, None] + corners, -1, 0)), values.shape)
        patterns = inside.flat[nodes] @ (1, 2, 4, 8)
        pieces += [nodes[patterns == pattern][:, edges].reshape(-1, 3, 2) for pattern, edges in cuts.items()]
    # Each vertex lies on an edge from a node inside to one outside, which the triangles round it share.
    keys, triangles = np.unique(np.concatenate(pieces) @ (values.size, 1), return_inverse=True)
    ends = [np.unravel_index(nodes, values.shape) for nodes in np.divmod(keys, values.size)]
    first, second = (np.column_stack([line[i] for line, i in zip(lines, end, strict=True)]) for end in ends)
    share = values[ends[0]] / (values[ends[0]] - values[ends[1]])
    return first + share[:, None] * (second - first), triangles.reshape(-1, 3)


def connected_pieces(mesh: Mesh) -> list[Mesh]:
    """The largest first."""
    from scipy.sparse import coo_array, csgraph

    vertices, triangles = mesh
    if not len(triangles):
        return []
    links = coo_array((np.ones(triangles.size), (triangles.ravel(), np.roll(triangles, 1, axis=1).ravel())))
    owners = csgraph.connected_components(links, directed=False)[1][triangles[:, 0]]
    areas = np.bincount(owners, np.linalg.norm(area_vectors(vertices[triangles]), axis=1))
    pieces = (np.unique(triangles[owners == owner], return_inverse=True) for owner in np.argsort(-areas))
    return [(vertices[used], renumbered.reshape(-1, 3)) for used, renumbered in pieces]


@cache
def _tetrahedra() -> list[tuple[Indices, dict[int, Indices]]]:
    """The six round a cube's diagonal. For each set of corners inside, [triangle, vertex] of the edges that are cut."""
    tetrahedra = []
    for order in permutations(range(3)):
        corners = np.vstack([(0, 0, 0), np.cumsum(np.eye(3, dtype=np.int64)[list(order)], axis=0)])
        cuts = {}
        for pattern in range(1, 15):
            inner, outer = ([corner for corner in range(4) if pattern >> corner & 1 == side] for side in (1, 0))
            edges = np.array(list(product(inner, outer)))
            edges = edges[[[0, 1, 2]] if len(edges) == 3 else [[0, 1, 3], [0, 3, 2]]]
            normal = area_vectors(corners[edges].mean(axis=2))[0]
            cuts[pattern] = edges if normal @ (corners[outer[0]] - corners[inner[0]]) > 0 else edges[:, ::-1]
        tetrahedra.append((corners, cuts))
    return tetrahedra
