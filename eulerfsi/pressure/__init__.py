"""Solvers for the projection's equation, div((1/rho) grad q) - helmholtz q = rhs.

Only compressible solids have a Helmholtz term.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure.capacitance import BlockedFaces, CapacitanceSolver
from eulerfsi.pressure.direct import DirectSolver
from eulerfsi.pressure.iterative import ConjugateGradients
from eulerfsi.pressure.laplacian_1d import Sides
from eulerfsi.pressure.patch import PatchedGradients
from eulerfsi.pressure.response import LinearResponse
from eulerfsi.pressure.stencil import Stencil

__all__ = ["PressureSolver", "pressure_solver", "uses_multigrid"]

_MULTIGRID_RATIO = 100.0  # of densities, above which multigrid is the faster preconditioner
_CAPACITANCE_ENTRIES = 100  # for each cell of the grid; a larger matrix takes longer than iterating
_CAPACITANCE_CELLS = 3000  # each costs one solve at the start
_CAPACITANCE_GRID = 200_000  # cells in three dimensions; on more, few obstacles are small enough to repay the search


class PressureSolver(Protocol):
    @property
    def name(self) -> str: ...

    def confine(self, windows: Sequence[Sequence[int]]) -> None:
        """Say, before `set_density`, where all bodies lie: each window's start and stop along each axis."""

    def set_density(self, *inverse_densities: Floats) -> None:
        """Take 1/rho on the faces across each direction, which are one more than the cells along it."""

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        """Write q to `out`, with an rms residual within `tolerance`. `rhs` may be destroyed.

        Both are C-contiguous, in the grid's shape. With no open side and no Helmholtz term, the mean of `rhs` is
        ignored and q has none.
        """

    def state(self) -> dict[str, np.ndarray]:
        """The history that later solves depend on. It holds only until the next."""

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Go on, bit for bit, as the solver that gave `state` would."""


def uses_multigrid(method: str, density_ratio: float, absorbs: bool) -> bool:
    """A Helmholtz term is beyond the direct solver, even as a preconditioner."""
    return absorbs or method == "pyamg" or (method == "auto" and density_ratio > _MULTIGRID_RATIO)


def pressure_solver(
    grid: Grid,
    open_sides: Sides,
    method: str,
    density: float,
    density_ratio: float,
    blocked: tuple[Floats, ...] | None = None,
    obstacles_move: bool = False,
    helmholtz: Floats | None = None,
    response: LinearResponse | None = None,
) -> PressureSolver:
    """The solver for a case. q is zero on the open sides, given as left, right, bottom, top (back, front).

    With obstacles, `blocked` is 1/rho on the faces, as for `set_density`. That also reads `helmholtz` anew.
    """
    use_multigrid = uses_multigrid(method, density_ratio, helmholtz is not None)
    if density_ratio == 1 and not (use_multigrid or obstacles_move or response):
        if blocked is None:
            return DirectSolver(grid, open_sides, density)
        if grid.dimensions == 2 or grid.cells <= _CAPACITANCE_GRID:
            change = BlockedFaces(grid, open_sides, density, blocked)
            if len(change.cells) ** 2 < _CAPACITANCE_ENTRIES * grid.cells and len(change.cells) < _CAPACITANCE_CELLS:
                return CapacitanceSolver(DirectSolver(grid, open_sides, density), change)
    stencil = Stencil(grid, open_sides, density, helmholtz, response.apply if response else None)
    if use_multigrid:
        from eulerfsi.pressure.multigrid import Multigrid

        solver = ConjugateGradients(stencil, Multigrid(stencil))
    else:
        solver = PatchedGradients(stencil, grid, open_sides, density, response)
    if blocked is not None:
        solver.set_density(*blocked)
    return solver
