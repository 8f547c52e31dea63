"""The pressure solver for equal densities."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure.laplacian_1d import Laplacian1D, Sides, laplacians, rows, volumes
from eulerfsi.pressure.separable import separable_solver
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
        self._remove_mean = MeanRemover(axes) if grid.dimensions == 2 else None  # a `SheetSolver` sees to it

    def set_density(self, *inverse_densities: Floats) -> None:
        raise ValueError("this pressure solver was made for equal densities")

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        if self._remove_mean:
            self._remove_mean(rhs)
        self._solver.solve(rhs, out)
        if self._remove_mean:
            self._remove_mean(out)

    def state(self) -> dict[str, np.ndarray]:
        return {}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        pass
