"""The five-point operator div((1/rho) grad), for any density."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure.laplacian_1d import Laplacian1D, Sides, laplacians
from eulerfsi_kernels import krylov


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
        self._across_x = _across_faces(x, open_sides[:2])[:, None] / grid.h**2
        self._across_y = _across_faces(y, open_sides[2:]) / grid.h**2
        wraps = np.array([x.periodic, y.periodic], float)
        self._coefficients = self._links_x, self._links_y, wraps, x.widths, y.widths, 1 / y.widths
        self._sums = np.zeros(nx)
        self.set_density(np.array(1 / density), np.array(1 / density))

    def set_density(self, inverse_x: Floats, inverse_y: Floats) -> None:
        np.multiply(inverse_x, self._across_x, out=self._links_x)
        np.multiply(inverse_y, self._across_y, out=self._links_y)
        if self.x.periodic:  # the first and the last face are one
            self._links_x[-1] = self._links_x[0]
        if self.y.periodic:
            self._links_y[:, -1] = self._links_y[:, 0]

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
