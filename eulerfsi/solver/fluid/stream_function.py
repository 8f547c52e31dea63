"""The plane flows that are free of divergence, written with a stream function at the nodes.

Solving for it solves for pressure and stress together, with a third of the unknowns.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from eulerfsi.solver.fluid.boundaries import Boundaries
from eulerfsi.solver.fluid.flow import Faces
from eulerfsi_kernels import boundary
from eulerfsi_kernels.flow import GHOSTS
from eulerfsi_kernels.jit import Flags


class StreamFunction:
    """The changes of the velocity that are zero on the faces that are not `free`. Vectors are padded faces, flattened.

    The two nodes of such a face share an unknown, so a whole wall or obstacle has one.
    """

    def __init__(self, flow: Faces, sides: Boundaries, free: Flags) -> None:
        grid, (nx, ny) = flow.grid, flow.grid.shape
        nodes = np.arange((nx + 1) * (ny + 1)).reshape(nx + 1, ny + 1)
        count, groups = _joined(nodes, flow.components(free), [axis.periodic for axis in grid.axes])
        group, members = groups[nodes], np.bincount(groups)
        u, v = flow.components(np.arange(free.size).reshape(free.shape))
        dx, dy = grid.x.widths[:, None] * grid.y.face_girths, grid.y.measures[None, :]  # the areas of the faces
        terms = [
            (u, group[:, 1:], 1 / dy),
            (u, group[:, :-1], -1 / dy),
            (v, group[1:], -1 / dx),
            (v, group[:-1], 1 / dx),
        ]
        # A net flow across a periodic direction has no periodic stream function: add it along one line of faces.
        for direction, through, beside in ((0, v, u), (1, u.T, v.T)):
            across = sides.kinds[2 - 2 * direction : 4 - 2 * direction]
            if grid.axes[direction].periodic and np.isin(across, (boundary.OPEN, boundary.PERIODIC)).all():
                # It enters by a free face, and turns in the last cells towards one by which it can leave.
                first, last = (
                    int(free.ravel()[through[:, end]].argmax()) for end in (0, -1 - grid.axes[1 - direction].periodic)
                )
                other = grid.axes[1 - direction]
                areas, depth = np.outer(grid.axes[direction].widths, other.face_girths), other.measures[-1]
                terms += [
                    (through[first, :-1], np.array(count), 1 / areas[first, :-1]),
                    (through[last, -1:], np.array(count), 1 / areas[last, -1:]),
                    (
                        beside[min(first, last) + 1 : max(first, last) + 1, -1],
                        np.array(count),
                        np.sign(last - first) / depth,
                    ),
                ]
                count, members = count + 1, np.append(members, 0)
        rows, columns, values = (
            np.concatenate([np.broadcast_to(term[n], term[0].shape).ravel() for term in terms]) for n in range(3)
        )
        curl = sparse.csr_array((values * free.ravel()[rows], (rows, columns)), shape=(free.size, count))
        curl.eliminate_zeros()
        # Adding a constant changes nothing, so in each separate pool of fluid the largest group is held at zero.
        pool = connected_components(abs(curl).T @ abs(curl), directed=False)[1]
        by_size = np.argsort(-members, kind="stable")
        unknowns = np.delete(np.arange(count), by_size[np.unique(pool[by_size], return_index=True)[1]])

        self.curl = curl[:, unknowns]  # from the unknowns to the free faces
        self.with_ghosts = _ghosts(sides, free)
        places = np.full(count, -1)
        places[group] = np.ravel_multi_index(tuple(np.indices(nodes.shape) + GHOSTS), flow.shape)
        self.nodes = np.where(members == 1, places, -1)[unknowns]  # each unknown's, in a padded field; -1 for many


def _joined(nodes: np.ndarray, free: tuple[Flags, ...], periodic: list[bool]) -> tuple[int, np.ndarray]:
    """How many groups of nodes share a value, along a held face or across a periodic side; and each node's group."""
    pairs = [np.zeros((2, 0), int)]
    for direction, (is_free, wraps) in enumerate(zip(free, periodic, strict=True)):
        lines, held = nodes.swapaxes(0, direction), ~is_free.swapaxes(0, direction)
        if wraps:
            held[-1] = False  # it is the first face again
            pairs.append(lines[[0, -1]])
        pairs.append(np.array([lines[:, :-1][held], lines[:, 1:][held]]))
    links = np.hstack(pairs)
    graph = sparse.coo_array((np.ones(links.shape[1]), tuple(links)), shape=(nodes.size,) * 2)
    return connected_components(graph, directed=False)


def _ghosts(sides: Boundaries, free: Flags) -> sparse.csr_array:
    """The matrix that fills the ghosts of a change, found by filling them with the numbers of the faces."""
    numbers = np.where(free, np.arange(1.0, free.size + 1).reshape(free.shape), 0.0)
    sides.fill_change(numbers)
    filled = np.flatnonzero(numbers)
    source = numbers.ravel()[filled]
    return sparse.csr_array((np.sign(source), (filled, np.abs(source).astype(int) - 1)), shape=(free.size,) * 2)
