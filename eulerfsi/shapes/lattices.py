"""Which points of a lattice a closed surface of triangles holds."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from eulerfsi.grid import Floats


def inside_on_lattice(corners: Floats, x: Floats, y: Floats, z: Floats) -> NDArray[np.bool_]:
    """At each (x[i], y[j], z[k]), for the triangles [triangle, corner, axis]. The lines may be in any order."""
    orders = [np.argsort(line) for line in (x, y, z)]
    i, j, heights, signs = _crossings(corners, x[orders[0]], y[orders[1]])
    winding = np.zeros((len(x), len(y), len(z) + 1), np.int8)
    np.add.at(winding, (orders[0][i], orders[1][j], np.searchsorted(z[orders[2]], heights)), signs)
    inside = np.cumsum(winding, axis=2, out=winding)[..., :-1] > 0
    return inside if (np.diff(z) > 0).all() else inside[..., np.argsort(orders[2])]


def ranges(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All these ranges in a row: the number of the range that each entry is from, and the entries."""
    counts = stops - starts
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (stops - np.cumsum(counts))[owners]


def _crossings(corners: Floats, x: Floats, y: Floats) -> tuple[np.ndarray, np.ndarray, Floats, np.ndarray]:
    """Where lines along z meet the surface: i, j, z, and 1 on the way in or -1 on the way out.

    Two triangles find the same points on the edge that they share, and each interval holds only its low end,
    so a line through an edge or a vertex counts once.
    """
    owners, i = ranges(*np.searchsorted(x, (corners[..., 0].min(axis=1), corners[..., 0].max(axis=1))))
    tails = corners[owners]
    before = tails[..., 0] <= x[i, None]
    after, rows, ends = np.roll(before, -1, axis=1), np.arange(len(i)), []
    for crossing, step in ((before & ~after, 0), (~before & after, 1)):
        edge = crossing.argmax(axis=1)
        low, high = tails[rows, (edge + step) % 3], tails[rows, (edge + 1 - step) % 3]
        ends.append(low + ((x[i] - low[:, 0]) / (high[:, 0] - low[:, 0]))[:, None] * (high - low))
    first, second = ends
    rows, j = ranges(*np.searchsorted(y, np.sort([first[:, 1], second[:, 1]], axis=0)))
    first, run = first[rows], (second - first)[rows]
    heights = first[:, 2] + (y[j] - first[:, 1]) / run[:, 1] * run[:, 2]
    return i[rows], j, heights, -np.sign(run[:, 1]).astype(np.int8)
