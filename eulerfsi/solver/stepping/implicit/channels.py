"""The flows that a stream function lacks: those which carry volume out of the cells of compressible solids.

Within a solid a channel is one face of a tree that spans its cells. One more leads from each solid to an open side,
or in a closed domain to the first solid.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse import csr_array as Matrix

from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.stepping.implicit.solenoidal import Solenoidal

_CLOSED = 1e-6  # of the fluid's 1/ρ, on a face that a channel should go round


class Channels:
    """The grid as a graph. Its edges are the faces that may carry a flow, and its last vertex is the outside."""

    def __init__(self, flow: Flow, space: Solenoidal) -> None:
        grid, outside = flow.grid, flow.grid.cells
        numbers, edges = np.arange(outside).reshape(grid.shape), []
        for direction, faces in enumerate(flow.components(space.index)):
            ends = [(1, 1) if axis == direction else (0, 0) for axis in range(2)]
            padded = np.pad(numbers, ends, "wrap" if flow.periodic[direction] else "constant")
            if not flow.periodic[direction]:
                np.moveaxis(padded, direction, 0)[[0, -1]] = outside
            behind, ahead = (np.delete(padded, end, direction) for end in (-1, 0))
            edges.append(np.array([faces, behind, ahead])[:, space.weights.ravel()[faces] > 0])
        faces, behind, ahead = np.hstack(edges)
        pairs = np.minimum(behind, ahead) * (outside + 1) + np.maximum(behind, ahead)
        once = np.unique(pairs, return_index=True)[1]  # a cell in a corner has two faces to the outside
        faces, self._behind, self._ahead = faces[once], behind[once], ahead[once]
        self._pairs, self._size, each = pairs[once], outside + 1, np.arange(len(once))

        self._velocity = _matrix(1 / space.areas.ravel()[faces], faces, each, (space.index.size, len(each)))
        leaving, entering = (_matrix(1.0, end, each, (self._size, len(each))) for end in (self._behind, self._ahead))
        self._outflow = leaving - entering
        self._is_open = any(flow.boundaries.open)
        resistance = 1 / np.maximum(flow.fluid.density * flow.inverse_density.ravel()[faces], _CLOSED)
        self._root = outside if self._is_open else 0
        graph = self._graph(resistance, each)
        self._towards_root = csgraph.dijkstra(graph, False, self._root, return_predecessors=True)[1]

    def of(self, cells: np.ndarray) -> tuple[Matrix, Matrix]:
        """The velocity of a unit flux in each channel of these cells, and the flux out of each cell of the grid."""
        is_solid = np.zeros(self._size, bool)
        is_solid[cells] = True
        inner = np.flatnonzero(is_solid[self._behind] & is_solid[self._ahead])
        graph = self._graph(np.array(inner + 1, float), inner)
        tree = csgraph.minimum_spanning_tree(graph).data.astype(int) - 1
        parts = csgraph.connected_components(graph, directed=False)[1][cells]
        paths = [self._path(cell) for cell in cells[np.unique(parts, return_index=True)[1]]]
        paths = paths if self._is_open else [path - paths[0] for path in paths[1:]]
        fluxes = sparse.hstack([_matrix(1.0, tree, np.arange(len(tree)), (len(self._pairs), len(tree))), *paths])
        return self._velocity @ fluxes, self._outflow @ fluxes

    def _graph(self, weights: np.ndarray, edges: np.ndarray) -> Matrix:
        return _matrix(weights, self._behind[edges], self._ahead[edges], (self._size, self._size))

    def _path(self, cell: int) -> Matrix:
        """A unit flux from a cell to the root, on the edges."""
        way = [cell]
        while way[-1] != self._root:
            way.append(self._towards_root[way[-1]])
        here, there = np.array(way[:-1], int), np.array(way[1:], int)
        edges = np.searchsorted(self._pairs, np.minimum(here, there) * self._size + np.maximum(here, there))
        return _matrix(np.where(self._behind[edges] == here, 1.0, -1.0), edges, np.array(0), (len(self._pairs), 1))


def _matrix(values: np.ndarray | float, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> Matrix:
    """With the 32-bit indices that the graph searches of an older SciPy need."""
    entries, rows, columns = np.broadcast_arrays(values, rows, columns)
    return Matrix((entries, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)
