"""From triangles as programs save them to the volume that they enclose."""

from __future__ import annotations

import itertools

import numpy as np
from scipy.spatial import KDTree

from eulerfsi.grid import Floats
from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, place
from eulerfsi.shapes.groups import linked_groups
from eulerfsi.shapes.volumes import Indices, Volume, area_vectors, cone_volumes

_CRACK = 1e-5  # of the surface's size: open edges this near each other are one
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_MOST_STITCHES = 20_000  # open edges that are searched for the vertices of their neighbours


def enclosed(vertices: Floats, triangles: Indices) -> Volume:
    """Faces may be flipped, repeated or degenerate. A shell inside another is a cavity, and others are joined."""
    triangles = _proper(triangles)
    if len(triangles) and not _is_sound(triangles):
        triangles = _closed(vertices, _proper(_first_alike(vertices)[triangles]))
    shells = _shells(vertices, triangles) if len(triangles) else []
    if not shells:
        raise Problem("encloses no volume; give the closed surface of a body")
    return _nested(shells)


def _proper(triangles: Indices) -> Indices:
    return triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def _first_alike(rows: np.ndarray) -> Indices:
    """For each row, the first that equals it."""
    # Sorting one mixed key takes a fifth of the time of sorting by each column.
    keys = np.zeros(len(rows), np.uint64)
    for column in (rows + 0).view(np.uint64).T:  # adding zero turns -0.0 into 0.0
        keys = (keys ^ column ^ (column >> np.uint64(32))) * _MIXER
        keys ^= keys >> np.uint64(29)
    order = np.argsort(keys)
    new = np.append(True, (np.diff(rows[order], axis=0) != 0).any(axis=1))
    first = np.empty(len(rows), np.int64)
    first[order] = np.minimum.reduceat(order, np.flatnonzero(new))[np.cumsum(new) - 1]
    return first


def _is_first(rows: Indices) -> np.ndarray:
    return _first_alike(rows) == np.arange(len(rows))


def _edges(triangles: Indices) -> tuple[Indices, np.ndarray]:
    """For each side of each triangle in turn: a key of its two vertices, and whether it runs from the lower."""
    tails, heads = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    return np.minimum(tails, heads) << 32 | np.maximum(tails, heads), tails < heads


def _is_sound(triangles: Indices) -> bool:
    return bool((np.unique(_edges(triangles)[0], return_counts=True)[1] == 2).all())


def _open_edges(triangles: Indices) -> Indices:
    """Rows of the two vertices of each edge that has an odd number of faces."""
    keys, counts = np.unique(_edges(triangles)[0], return_counts=True)
    return np.column_stack(np.divmod(keys[counts % 2 == 1], 1 << 32))


def _closed(vertices: Floats, triangles: Indices) -> Indices:
    """With an even number of faces at every edge. Each remedy is tried only if those before it leave a hole."""
    if not len(triangles):
        return triangles
    crack = _CRACK * np.ptp(vertices[triangles.ravel()], axis=0).max()
    if 1 not in np.bincount(_first_alike(np.sort(triangles, axis=1))):  # a two-sided surface, or one saved twice
        triangles = _without_twins(vertices, triangles, crack)
    for remedy in (_welded, _without_copies, _without_twins, _without_stray_lines, _stitched):
        if not len(triangles) or not len(_open_edges(triangles)):
            return triangles
        triangles = remedy(vertices, triangles, crack)
    if len(edges := _open_edges(triangles)):
        holes = linked_groups(edges[:, 0], edges[:, 1], len(vertices))[edges[:, 0]]
        lengths = np.linalg.norm(vertices[edges[:, 0]] - vertices[edges[:, 1]], axis=1)
        rim = vertices[np.unique(edges[holes == np.bincount(holes, lengths).argmax()])]
        count = len(np.unique(holes))
        raise Problem(
            f"the surface is open: it has {'a hole' if count == 1 else f'{count:,} holes, the largest'} "
            f"near {place(*rim.mean(axis=0))}, with {place(*rim[0])} on its rim, in its own coordinates; "
            "close it, or export the body as a solid"
        )
    return triangles


def _welded(vertices: Floats, triangles: Indices, crack: float) -> Indices:
    """Each vertex of an open edge joins the first of those that differ from it only by rounding."""
    loose = np.unique(_open_edges(triangles))
    _, nearest = KDTree(vertices[loose]).query(vertices[loose], k=4, distance_upper_bound=crack)
    which, rank = np.nonzero(nearest < len(loose))
    groups = linked_groups(which, nearest[which, rank], len(loose))
    joined = np.arange(len(vertices))
    joined[loose] = loose[_first_alike(groups[:, None])]
    return _proper(joined[triangles])


def _without_copies(vertices: Floats, triangles: Indices, crack: float) -> Indices:
    """Two faces back to back stay, since they may belong to bodies that touch."""
    facing = _edges(triangles)[1].reshape(-1, 3).sum(axis=1)
    return triangles[_is_first(np.column_stack([np.sort(triangles, axis=1), facing]))]


def _without_twins(vertices: Floats, triangles: Indices, crack: float) -> Indices:
    return triangles[_is_first(np.sort(triangles, axis=1))]


def _without_stray_lines(vertices: Floats, triangles: Indices, crack: float) -> Indices:
    """A face with no area stays if it closes a seam."""
    corners = vertices[triangles]
    flat = np.linalg.norm(area_vectors(corners), axis=1) <= crack * np.ptp(corners, axis=1).max(axis=1)
    sides = _edges(triangles[flat])[0]
    flat[flat.copy()] = np.isin(sides, _open_edges(triangles) @ (1 << 32, 1)).reshape(-1, 3).all(axis=1)
    return triangles[~flat]


def _stitched(vertices: Floats, triangles: Indices, crack: float) -> Indices:
    """Where vertices of one face lie along an edge of the next, faces with no area close the seam."""
    edges = _open_edges(triangles)
    if len(edges) > _MOST_STITCHES:
        return triangles
    loose, (tails, heads) = np.unique(edges), vertices[edges.T]
    lengths = np.linalg.norm(heads - tails, axis=1)
    between = KDTree(vertices[loose]).query_ball_point((tails + heads) / 2, lengths / 2 * (1 - 1e-9))
    stitches = []
    for (tail, head), length, near in zip(edges, lengths, between, strict=True):
        if near:
            offsets, along = vertices[loose[near]] - vertices[tail], (vertices[head] - vertices[tail]) / length
            on_edge = np.linalg.norm(np.cross(offsets, along), axis=1) <= crack
            chain = loose[near][on_edge][np.argsort(offsets[on_edge] @ along)]
            stitches += [(tail, *pair) for pair in itertools.pairwise([*chain, head])]
    return _proper(np.vstack([triangles, np.array(stitches, np.int64).reshape(-1, 3)]))


def _paired_sides(triangles: Indices) -> tuple[Indices, Indices, np.ndarray]:
    """The two sides that make up each edge, and whether they run the same way, as they should not.

    Where bodies touch, an edge has more. A file lists body after body, so they pair up in its order.
    """
    keys, rising = _edges(triangles)
    order = np.argsort(keys, kind="stable")
    edge = np.cumsum(np.append(False, np.diff(keys[order]) != 0))
    counts = np.bincount(edge)
    crowded = ((counts > 2) & (2 * np.bincount(edge, rising[order]) == counts))[edge]
    sides = order[crowded]
    first = np.concatenate([order[~crowded][::2], sides[rising[sides]]])
    second = np.concatenate([order[~crowded][1::2], sides[~rising[sides]]])
    return first, second, rising[first] == rising[second]


def _shells(vertices: Floats, triangles: Indices) -> list[Volume]:
    """The connected surfaces that hold something, each facing outwards."""
    count = len(triangles)
    first, second, clash = _paired_sides(triangles)
    # A graph of every face and its reverse: a shell that has two sides falls into two pieces.
    a, b = first // 3, second // 3
    front, back = linked_groups(
        np.append(a, a + count), np.append(b + count * clash, b + count * ~clash), 2 * count
    ).reshape(2, -1)
    if (twisted := front == back).any():
        where = vertices[triangles.ravel()[first[clash & twisted[a]][0]]]
        raise Problem(f"the surface passes through itself near {place(*where)}, so it has no inside; repair it")
    triangles = np.where((front < back)[:, None], triangles, triangles[:, ::-1])
    labels = np.minimum(front, back)
    order = np.argsort(labels, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    if len(groups) > limits.SHELLS:
        raise Problem(f"has {len(groups):,} separate surfaces and the limit is {limits.SHELLS:,}; use fewer")
    shells = []
    for group in groups:
        used, faces = np.unique(triangles[group].ravel(), return_inverse=True)
        points, faces = vertices[used], faces.reshape(-1, 3)
        volume = cone_volumes(points[faces] - points[0]).sum()
        if abs(volume) > 1e-12 * np.ptp(points, axis=0).max() ** 3:
            shells.append(Volume(points, faces if volume > 0 else faces[:, ::-1]))
    return shells


def _nested(shells: list[Volume]) -> Volume:
    shells = sorted(shells, key=lambda shell: shell.volume)
    bounds = np.array([shell.bounds for shell in shells])
    cavities: list[list[Volume]] = [[] for _ in shells]
    bodies: list[Volume] = []
    for index, shell in enumerate(shells):
        around = (bounds[:, :3] <= bounds[index, :3]).all(axis=1) & (bounds[:, 3:] >= bounds[index, 3:]).all(axis=1)
        holders = (cavities[other] for other in np.flatnonzero(around) if _holds(shells[other], shell))
        next(holders, bodies).append(shell - Volume.union(cavities[index]) if cavities[index] else shell)
    return Volume.union(bodies)


def _holds(outer: Volume, inner: Volume) -> bool:
    return outer.volume > inner.volume * (1 + 1e-9) and (inner - outer).volume <= 1e-9 * inner.volume
