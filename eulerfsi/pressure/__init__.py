"""Solvers for the projection's equation, div((1/rho) grad q) - helmholtz q = rhs.

Only compressible solids have a Helmholtz term.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure.capacitance import WoodburySolver, exact_solver
from eulerfsi.pressure.iterative import ConjugateGradients
from eulerfsi.pressure.laplacian_1d import Sides
from eulerfsi.pressure.openings import OpeningsSolver
from eulerfsi.pressure.patch import PatchedGradients
from eulerfsi.pressure.response import LinearResponse, LowRankResponse, together
from eulerfsi.pressure.stencil import Stencil

__all__ = ["PressureSolver", "pressure_solver", "uses_multigrid"]

_MULTIGRID_RATIO = 100.0  # of densities, above which multigrid is the faster preconditioner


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
    outlets: LowRankResponse | None = None,
    openings: OpeningsSolver | None = None,
) -> PressureSolver:
    """The solver for a case. q is zero on the open sides, given as left, right, bottom, top (back, front).

    With obstacles, `blocked` is 1/rho on the faces, as for `set_density`. That also reads `helmholtz` anew.
    `openings` solves for the plain fluid, where sides are partly shut.
    """
    use_multigrid = uses_multigrid(method, density_ratio, helmholtz is not None)
    is_fixed = density_ratio == 1 and not (use_multigrid or obstacles_move or response)
    if is_fixed and (
        exact := openings if openings and blocked is None else exact_solver(grid, open_sides, density, blocked)
    ):
        return WoodburySolver(exact, outlets) if outlets else exact
    responses = together(*(part.apply for part in (response, outlets) if part))
    stencil = Stencil(grid, open_sides, density, helmholtz, responses)
    if use_multigrid:
        from eulerfsi.pressure.multigrid import Multigrid

        solver = ConjugateGradients(stencil, Multigrid(stencil))
    else:
        solver = PatchedGradients(stencil, grid, open_sides, density, response, openings)
    if first := blocked or (openings and openings.blocked):
        solver.set_density(*first)
    return solver
