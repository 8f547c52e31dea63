"""The direct solver with fixed obstacles, by the capacitance matrix method (Buzbee, Dorr, George and Golub 1971).

Obstacles change the operator A only at the cells on their surfaces: to A + B. One solve with A finds the sources
at those cells that stand in for B, and a second one with the sources gives the exact answer.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure.direct import DirectSolver
from eulerfsi.pressure.laplacian_1d import Sides, volumes
from eulerfsi.pressure.response import LowRankResponse
from eulerfsi.pressure.stencil import Stencil, gradient_matrix

_CLOSED = 1e-7  # of the fluid's link
_MOST_ENTRIES = 100  # for each cell of the grid; a larger matrix takes longer than iterating
MOST_CELLS = 3000  # each costs one solve at the start
_LARGEST_GRID = 200_000  # cells in three dimensions; on more, few obstacles are small enough to repay the search


class BlockedFaces:
    """`change` is B at `cells`. Each column of `free_levels` is a region cut off, whose pressure can be anything."""

    def __init__(self, grid: Grid, open_sides: Sides, density: float, blocked: tuple[Floats, ...]) -> None:
        from scipy.sparse.csgraph import connected_components  # slow to import, and only obstacles need it

        stencil = Stencil(grid, open_sides, density)
        plain, gradient = stencil.links.copy(), gradient_matrix(stencil.axes)
        stencil.set_density(*blocked)
        links = np.where(stencil.links > _CLOSED * plain, stencil.links, 0.0)
        touches = abs(gradient)
        # Deep inside an obstacle any operator will do, so there it stays the fluid's.
        wet = touches.T @ links > 0
        links = np.where(touches @ wet > 0, links, plain)
        lost = np.where(np.abs(plain - links) > 1e-12 * plain, plain - links, 0.0)
        self.cells = np.flatnonzero(touches.T @ lost)
        sizes = volumes(stencil.axes)
        near = gradient[:, self.cells]
        self.change = sparse.diags_array(1 / sizes[self.cells]) @ near.T @ sparse.diags_array(lost) @ near

        joined = touches[np.flatnonzero(links)]
        count, regions = connected_components(joined.T @ joined, directed=False)
        outlets = joined[np.flatnonzero(np.diff(joined.indptr) == 1)].indices
        shares = np.bincount(regions, sizes) / sizes.sum()
        grounded = regions[outlets] if len(outlets) else shares.argmax()
        free = np.setdiff1d(np.arange(count), grounded)
        self.free_levels = (regions[self.cells, None] == free) - shares[free] * (not any(open_sides))
        self.shape = grid.shape


class ExactSolver:
    """What the solvers share that have a fixed operator and no history."""

    name = "direct"

    def confine(self, windows: Sequence[Sequence[int]]) -> None:
        pass

    def set_density(self, *inverse_densities: Floats) -> None:
        raise ValueError("this pressure solver was made for equal densities and fixed obstacles")

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        raise NotImplementedError

    def state(self) -> dict[str, np.ndarray]:
        return {}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        pass


class CapacitanceSolver(ExactSolver):
    def __init__(self, direct: DirectSolver, blocked: BlockedFaces) -> None:
        self._direct, self._blocked = direct, blocked

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        cells, capacitance = self._blocked.cells, self._capacitance  # first, since its own solves would spoil the peek
        rows = range(cells[0] // rhs[0].size, cells[-1] // rhs[0].size + 1) if len(cells) else range(len(rhs))
        self._direct.peek(rhs, out, rows)
        rhs.reshape(-1)[cells] -= capacitance @ out.reshape(-1)[cells]
        self._direct.solve_again(rhs, out, rows)

    @cached_property
    def _capacitance(self) -> Floats:
        """B (I + A⁻¹ B)⁻¹ at the surface's cells."""
        blocked = self._blocked
        cells, levels = blocked.cells, blocked.free_levels
        green, (source, response) = np.empty((len(cells),) * 2), np.empty((2, *blocked.shape))
        for column, cell in enumerate(cells):
            source.fill(0.0)
            source.flat[cell] = 1.0
            self._direct.solve(source, response, 0.0)
            green[:, column] = response.flat[cells]
        levels = levels / np.linalg.norm(levels, axis=0)
        return blocked.change @ np.linalg.inv(np.eye(len(cells)) + green @ blocked.change + levels @ levels.T)


class WoodburySolver(ExactSolver):
    """One of those with a response of low rank. It keeps the solutions for the sources of that."""

    def __init__(self, solver: DirectSolver | ExactSolver, response: LowRankResponse) -> None:
        self._solver, self._response = solver, response
        self._made_for = self._solutions = self._green = np.zeros(0)

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        response, units = self._response, np.eye(len(self._response.gains))
        if not np.array_equal(response.fluxes, self._made_for):
            self._made_for, self._solutions = response.fluxes, np.empty((len(units), *out.shape))
            for number, unit in enumerate(units):
                response.add_divergence(unit, source := np.zeros(out.shape))
                self._solver.solve(source, self._solutions[number], 0.0)
            self._green = response.fluxes @ self._solutions.reshape(len(units), -1)[:, response.cells].T
        self._solver.solve(rhs, out, tolerance)
        rates = np.linalg.solve(units + response.gains @ self._green, response.rates(out))
        for rate, solution in zip(rates, self._solutions, strict=True):
            out -= rate * solution


def exact_solver(
    grid: Grid, open_sides: Sides, density: float, blocked: tuple[Floats, ...] | None
) -> DirectSolver | ExactSolver | None:
    """For 1/rho as in `blocked`. None where iterating would be faster."""
    if blocked is None:
        return DirectSolver(grid, open_sides, density)
    if grid.dimensions == 3 and grid.cells > _LARGEST_GRID:
        return None
    change = BlockedFaces(grid, open_sides, density, blocked)
    if len(change.cells) ** 2 < _MOST_ENTRIES * grid.cells and len(change.cells) < MOST_CELLS:
        return CapacitanceSolver(DirectSolver(grid, open_sides, density), change)
    return None
