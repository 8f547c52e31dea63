"""The five-point operator div((1/rho) grad), for any density."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure.laplacian_1d import Laplacian1D, Sides, laplacians
from eulerfsi_kernels import krylov

_LEAST = 1e-8  # of the fluid's 1/rho. Closed faces keep this much, so that no cell is cut off


class Stencil:
    """`links` holds 1/rho over the distance across each face: the x-faces, then the y-faces.

    Lengths are in units of the smallest cell, and the links carry the 1/h² that this leaves out.
    """

    def __init__(self, grid: Grid, open_sides: Sides, density: float) -> None:
        self.x, self.y = x, y = laplacians(grid, open_sides)
        nx, ny = grid.shape
        self.links = np.zeros((nx + 1) * ny + nx * (ny + 1))
        self._links_x = self.links[: (nx + 1) * ny].reshape(nx + 1, ny)
        self._links_y = self.links[(nx + 1) * ny :].reshape(nx, ny + 1)
        self._across_x = _across_faces(x, open_sides[:2]) / grid.h**2, np.ones(ny)
        self._across_y = np.ones(nx), _across_faces(y, open_sides[2:]) / grid.h**2
        wraps = np.array([x.periodic, y.periodic], float)
        self._coefficients = self._links_x, self._links_y, wraps, x.widths, y.widths, 1 / y.widths
        self._sums = np.zeros(nx)
        self._least = _LEAST / density
        self.set_density(np.full(self._links_x.shape, 1 / density), np.full(self._links_y.shape, 1 / density))

    def set_density(self, inverse_x: Floats, inverse_y: Floats) -> None:
        krylov.set_links(inverse_x, self._across_x, self._least, self._links_x)
        krylov.set_links(inverse_y, self._across_y, self._least, self._links_y)
        if self.x.periodic:  # the first and the last face are one
            self._links_x[-1] = self._links_x[0]
        if self.y.periodic:
            self._links_y[:, -1] = self._links_y[:, 0]

    def diagonal(self, out: Floats) -> None:
        """Write minus the operator's diagonal to `out`."""
        krylov.diagonal(self._coefficients, out)

    def apply(self, q: Floats, out: Floats) -> float:
        """Write the operator's image of q to `out`, and return their inner product."""
        return krylov.diffuse(q, self._coefficients, out, self._sums)

    def inner_product(self, a: Floats, b: Floats) -> float:
        """The product, weighted by area, in which the operator is symmetric."""
        return krylov.inner_product(a, b, self.x.widths, self.y.widths, self._sums)


def _across_faces(laplacian: Laplacian1D, open_ends: tuple[bool, bool]) -> Floats:
    """One over the distance across each face, or zero where nothing crosses."""
    across = np.append(laplacian.links[-1], laplacian.links)
    if not laplacian.periodic:
        across[[0, -1]] = np.multiply(open_ends, 2 / laplacian.widths[[0, -1]])
    return across


def gradient_matrix(x: Laplacian1D, y: Laplacian1D) -> sparse.csr_array:
    """G, from cells to faces, such that G' diag(links) G is the operator integrated over each cell."""
    across_x = sparse.kron(_differences(x), sparse.diags_array(np.sqrt(y.widths)), format="csr")
    across_y = sparse.kron(sparse.diags_array(np.sqrt(x.widths)), _differences(y), format="csr")
    return sparse.csr_array(sparse.vstack([across_x, across_y]))


def _differences(laplacian: Laplacian1D) -> sparse.csr_array:
    """The difference across each face. Of two periodic end faces, the last stands for both."""
    steps = sparse.lil_array(
        sparse.diags_array([1.0, -1.0], offsets=[0, -1], shape=(laplacian.size + 1, laplacian.size))
    )
    if laplacian.periodic:
        steps[0, 0] = 0.0
        steps[-1, 0] += 1.0
    return sparse.csr_array(steps)
