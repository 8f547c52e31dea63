"""PyAMG's Ruge-Stüben hierarchy, laid out for a threaded V-cycle."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pyamg
from scipy import sparse

from eulerfsi.grid import Floats
from eulerfsi.pressure.laplacian_1d import volumes
from eulerfsi.pressure.stencil import Stencil, gradient_matrix
from eulerfsi_kernels.jit import Flags, Ints
from eulerfsi_kernels.multigrid import Matrix, galerkin_product, gauss_seidel, multiply

_COARSEST = 40  # unknowns that are solved by a dense inverse
_STRENGTH = 0.26  # off the usual quarter, where rounding would decide ties on a uniform grid


class Hierarchy:
    """The interpolation comes from the links it was built with. The operators follow the stencil.

    A stale interpolation costs a few iterations, but a stale operator across a jump costs hundreds.
    """

    def __init__(self, stencil: Stencil, links: Floats) -> None:
        self._stencil, axes = stencil, stencil.axes
        gradient = gradient_matrix(axes, bool(len(stencil.helmholtz)))
        matrix = sparse.csr_array(gradient.T @ sparse.diags_array(links / links.max()) @ gradient)
        matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
        found = pyamg.ruge_stuben_solver(
            matrix, strength=("classical", {"theta": _STRENGTH}), max_coarse=_COARSEST, keep=True
        ).levels

        # The links are a diagonal matrix above the finest level, with the gradient for its interpolation.
        pattern = sparse.eye_array(len(links), format="csr")
        self._links = _packed(pattern)
        self._levels: list[_Level] = []
        order: Ints | slice = slice(None)
        for level, interpolation in zip(found, [gradient, *(level.P for level in found[:-1])], strict=True):
            interpolation = sparse.csr_array(interpolation)[order]
            pattern = sparse.csr_array(abs(interpolation.T) @ pattern @ abs(interpolation))
            pattern.data[:] = 1.0
            order, colours = _colour(pattern, getattr(level, "splitting", np.ones(pattern.shape[0], bool)))
            pattern = pattern[order][:, order]
            unbalanced = len(self._levels[-1].excess) if self._levels else 0
            self._levels.append(_Level(pattern, interpolation[:, order], colours, unbalanced))
            if level is found[0]:
                sorting = sparse.eye_array(len(order), format="csr")[order]
                self._load = _packed(sorting @ sparse.diags_array(volumes(axes)))
                self._unsort = _packed(sorting.T)
        self._links[2][:] = np.nan
        self.update()

    def update(self) -> None:
        """Bring each level's operator up to date, where the stencil's links have changed."""
        links, above = self._stencil.links, self._links
        changed = links != above[2]
        np.copyto(above[2], links)
        for level in self._levels:
            galerkin_product(level.restriction, above, level.prolongation, level.matrix, changed, level.changed)
            above, changed = level.matrix, level.changed
        _, columns, values = above
        coarsest = np.zeros((len(changed), len(changed)))
        coarsest[self._levels[-1].rows(), columns] = values
        if self._stencil.is_singular:  # give the constant mode a stiffness like the others'
            coarsest += (coarsest.trace() or links.max()) / coarsest.size
        self._inverse = np.linalg.inv(coarsest)

    def cycle(self, residual: Floats, out: Floats) -> None:
        """One V-cycle from zero, for a residual per unit area."""
        levels = self._levels
        multiply(self._load, self._load[0], residual.reshape(-1), levels[0].b, False)
        for fine, coarse in pairwise(levels):
            gauss_seidel(fine.matrix, fine.diagonals, fine.colours, fine.b, fine.x, True)
            # After that sweep only the upper triangle is out of balance, and the last colour not at all.
            multiply(fine.matrix, fine.uppers, fine.x, fine.excess, False)
            multiply(coarse.collect, coarse.collect[0], fine.excess, coarse.b, False)
        np.dot(self._inverse, levels[-1].b, out=levels[-1].x)
        for coarse, fine in pairwise(reversed(levels)):
            # The sweep back starts by overwriting the last colour, which so needs no correction.
            multiply(coarse.prolongation, coarse.prolongation[0], coarse.x, fine.x[: len(fine.excess)], True)
            gauss_seidel(fine.matrix, fine.diagonals, fine.colours, fine.b, fine.x, False)
        multiply(self._unsort, self._unsort[0], levels[0].x, out.reshape(-1), False)


class _Level:
    """An operator with its unknowns sorted by colour, and the transfers to and from the level above."""

    def __init__(
        self, pattern: sparse.csr_array, interpolation: sparse.csr_array, colours: Ints, unbalanced: int
    ) -> None:
        self.matrix = _packed(pattern)
        self.prolongation = _packed(interpolation)
        self.restriction = _packed(interpolation.T)
        self.collect = _packed(-interpolation[:unbalanced].T)  # from the excess above to the residual here
        self.colours = colours
        self.diagonals = np.flatnonzero(self.matrix[1] == self.rows()).astype(np.uint32)
        self.uppers = self.diagonals + np.uint32(1)
        self.x, self.b = np.zeros((2, pattern.shape[0]))
        self.excess = np.zeros(colours[-2])  # matrix @ x - b, up to the last colour
        self.changed = np.zeros(pattern.shape[0], bool)

    def rows(self) -> Ints:
        """The row of each entry of the matrix."""
        lengths = np.diff(self.matrix[0])
        return np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)


def _packed(matrix: sparse.sparray) -> Matrix:
    rows = sparse.csr_array(matrix).sorted_indices()
    return rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data


def _colour(pattern: sparse.csr_array, is_coarse: Flags) -> tuple[Ints, Ints]:
    """An order of the unknowns in uncoupled runs, coarse points first, and the runs' bounds."""
    colours = np.zeros(len(is_coarse), np.int32)
    for points in (np.flatnonzero(is_coarse), np.flatnonzero(~is_coarse)):
        if len(points):
            graph = pattern[points][:, points]
            graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
            colours[points] = colours.max() + 1 + pyamg.graph.vertex_coloring(graph, "MIS")
    order = np.argsort(colours, kind="stable").astype(np.int32)
    return order, np.cumsum(np.bincount(colours), dtype=np.int32)
