"""The pressure solver for equal densities."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure.laplacian_1d import Laplacian1D, Sides, laplacians
from eulerfsi.pressure.substructuring import separable_solver
from eulerfsi_kernels.poisson import remove_mean


class MeanRemover:
    """Takes the mean by area out of a field, if the problem fixes the solution only up to a constant."""

    def __init__(self, x: Laplacian1D, y: Laplacian1D) -> None:
        self._needed = x.singular and y.singular
        self._tables = x.widths / x.widths.sum(), y.widths / y.widths.sum(), np.zeros(x.size)

    def __call__(self, field: Floats) -> None:
        if self._needed:
            remove_mean(field, *self._tables)


class DirectSolver:
    """Exact to rounding, whatever the tolerance, and without history."""

    name = "direct"

    def __init__(self, grid: Grid, open_sides: Sides, density: float) -> None:
        x, y = laplacians(grid, open_sides)
        self._solver = separable_solver(x, y, -density * grid.h**2)
        self._remove_mean = MeanRemover(x, y)

    def set_density(self, inverse_x: Floats, inverse_y: Floats) -> None:
        raise ValueError("this pressure solver was made for equal densities")

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        self._remove_mean(rhs)
        self._solver.solve(rhs, out)
        self._remove_mean(out)

    def state(self) -> dict[str, np.ndarray]:
        return {}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        pass
