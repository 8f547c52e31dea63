"""Which things are connected."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.shapes.volumes import Indices


def linked_groups(first: Indices, second: Indices, count: int) -> Indices:
    """The number of the group of each of `count` things, when each of `first` is linked to its `second`."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    links = sparse.coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def near_groups(points: Floats, distance: float) -> Indices:
    """The number of the group of each row, when points within `distance` of each other are linked."""
    from scipy.spatial import KDTree

    first, second = KDTree(points).query_pairs(distance, output_type="ndarray").T
    return linked_groups(first, second, len(points))
