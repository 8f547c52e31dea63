"""The pressure solver for equal densities."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure.laplacian_1d import Laplacian1D, Sides, laplacians, rows, volumes
from eulerfsi.pressure.separable import separable_solver
from eulerfsi.pressure.substructuring import StripSolver
from eulerfsi_kernels.poisson import remove_mean


class MeanRemover:
    """Takes the mean by volume out of a field, if the problem fixes the solution only up to a constant."""

    def __init__(self, axes: tuple[Laplacian1D, ...]) -> None:
        self._needed = all(axis.singular for axis in axes)
        widths, areas = axes[0].widths, volumes(axes[1:])
        self._tables = widths / widths.sum(), areas / areas.sum(), np.zeros(len(widths))

    def __call__(self, field: Floats) -> None:
        if self._needed:
            remove_mean(rows(field), *self._tables)


class DirectSolver:
    """Exact to rounding, whatever the tolerance, and without history."""

    name = "direct"

    def __init__(self, grid: Grid, open_sides: Sides, density: float) -> None:
        axes = laplacians(grid, open_sides)
        self._solver = separable_solver(axes, -density * grid.h**2)
        # Without an open side the mean ties all rows together.
        self._strips = self._solver if isinstance(self._solver, StripSolver) and any(open_sides) else None
        self._remove_mean = MeanRemover(axes) if grid.dimensions == 2 else None  # a `SheetSolver` sees to it

    def confine(self, windows: Sequence[Sequence[int]]) -> None:
        pass

    def set_density(self, *inverse_densities: Floats) -> None:
        raise ValueError("this pressure solver was made for equal densities")

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        if self._remove_mean:
            self._remove_mean(rhs)
        self._solver.solve(rhs, out)
        if self._remove_mean:
            self._remove_mean(out)

    def peek(self, rhs: Floats, out: Floats, rows: range) -> None:
        """Find `out` in these rows of constant x, at least."""
        if self._strips:
            self._strips.peek(rhs, out, rows)
        else:
            self.solve(rhs, out, 0.0)

    def solve_again(self, rhs: Floats, out: Floats, rows: range) -> None:
        """After a `peek` at these rows, for an `rhs` that has changed only there."""
        if self._strips:
            self._strips.solve_again(rhs, out, rows)
        else:
            self.solve(rhs, out, 0.0)

    def state(self) -> dict[str, np.ndarray]:
        return {}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        pass
