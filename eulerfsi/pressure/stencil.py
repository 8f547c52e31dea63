"""The operator div((1/rho) grad) - helmholtz on five or seven points, for any density."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure.laplacian_1d import Laplacian1D, Sides, laplacians, rows, volumes
from eulerfsi_kernels import krylov, krylov_3d

Response = Callable[[Floats, Floats], float]

_LEAST = 1e-8  # of the fluid's 1/rho. Closed faces keep this much, so that no cell is cut off


class Stencil:
    """`links` holds 1/rho over the distance across each face: the x-faces, then those of each other direction.

    Lengths are in units of the smallest cell, and the links carry the 1/h² that this leaves out. A Helmholtz term links
    each cell to zero, and comes last.
    """

    def __init__(
        self,
        grid: Grid,
        open_sides: Sides,
        density: float,
        helmholtz: Floats | None = None,
        response: Response | None = None,
    ) -> None:
        """`helmholtz` is read anew by each `set_density`. `response` is as `LinearResponse.apply`."""
        self._response, self._cell = response, grid.h**grid.space_dimensions
        self.axes, self.shape = laplacians(grid, open_sides), grid.shape
        self._given_helmholtz = helmholtz
        self.x, self.y = self.axes[:2]
        shapes = [tuple(np.add(grid.shape, step)) for step in np.eye(grid.dimensions, dtype=int)]
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        self.links = np.zeros(ends[-1] + (0 if helmholtz is None else helmholtz.size))
        *across_faces, self.helmholtz = np.split(self.links, ends)
        self._links = tuple(map(np.reshape, across_faces, shapes))
        self._across = [
            tuple(
                _across_faces(axis) / grid.h**2 if d == direction else np.ones(axis.size)
                for d, axis in enumerate(self.axes)
            )
            for direction in range(grid.dimensions)
        ]
        wraps = np.array([axis.periodic for axis in self.axes], float)
        widths = tuple(axis.widths for axis in self.axes)
        self._kernels: Any = krylov if grid.dimensions == 2 else krylov_3d
        self._coefficients = *self._links, wraps, *widths, 1 / widths[-1]
        self._weights = widths[0], volumes(self.axes[1:])
        self._sums = np.zeros(grid.shape[0])
        self._least = _LEAST / density
        self.set_density(*(np.full(shape, 1 / density) for shape in shapes))

    def set_density(self, *inverse_densities: Floats) -> None:
        for direction, (inverse, links) in enumerate(zip(inverse_densities, self._links, strict=True)):
            self._kernels.set_links(inverse, self._across[direction], self._least, links)
            if self.axes[direction].periodic:  # the first and the last face are one
                faces = links.swapaxes(0, direction)
                faces[-1] = faces[0]
        if self._given_helmholtz is not None:
            self.helmholtz[:] = self._given_helmholtz.ravel()

    @property
    def is_singular(self) -> bool:
        """Whether a constant can be added to any solution."""
        return all(axis.singular for axis in self.axes) and not self.helmholtz.any()

    def diagonal(self, out: Floats) -> None:
        """Write minus the operator's diagonal, without any Helmholtz term, to `out`."""
        self._kernels.diagonal(self._coefficients, out)

    def apply(self, q: Floats, out: Floats) -> float:
        """Write the operator's image of q to `out`, and return their inner product."""
        product = self._kernels.diffuse(q, self._coefficients, out, self._sums)
        if len(self.helmholtz):
            product += krylov.absorb(rows(q), self.helmholtz.reshape(len(q), -1), *self._weights, rows(out), self._sums)
        return product + self._response(q, out) / self._cell if self._response else product

    def inner_product(self, a: Floats, b: Floats) -> float:
        """The product, weighted by volume, in which the operator is symmetric."""
        return krylov.inner_product(rows(a), rows(b), *self._weights, self._sums)


def _across_faces(laplacian: Laplacian1D) -> Floats:
    """One over the distance across each face, or zero where nothing crosses."""
    across = np.append(laplacian.links[-1], laplacian.links)
    if not laplacian.periodic:
        across[[0, -1]] = laplacian.exits
    return across


def gradient_matrix(axes: tuple[Laplacian1D, ...], absorbs: bool = False) -> sparse.csr_array:
    """G, from cells to faces, such that G' diag(links) G is the operator integrated over each cell."""
    roots = [sparse.diags_array(np.sqrt(axis.widths)) for axis in axes]
    blocks = [
        reduce(partial(sparse.kron, format="csr"), [*roots[:direction], _differences(axis), *roots[direction + 1 :]])
        for direction, axis in enumerate(axes)
    ]
    return sparse.csr_array(sparse.vstack(blocks + [reduce(sparse.kron, roots)] * absorbs))


def _differences(laplacian: Laplacian1D) -> sparse.csr_array:
    """The difference across each face. Of two periodic end faces, the last stands for both."""
    steps = sparse.lil_array(
        sparse.diags_array([1.0, -1.0], offsets=[0, -1], shape=(laplacian.size + 1, laplacian.size))
    )
    if laplacian.periodic:
        steps[0, 0] = 0.0
        steps[-1, 0] += 1.0
    return sparse.csr_array(steps)
