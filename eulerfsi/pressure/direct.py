"""The pressure solver for equal densities."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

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
        self._is_singular = not any(open_sides)
        self._solver = separable_solver(axes, -density * grid.h**2)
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

    def solve_with_feedback(self, rhs: Floats, out: Floats, cells: np.ndarray, feedback: Floats) -> None:
        """Solve; add `feedback` times the solution at `cells`, which are flat and sorted, to `rhs`; and solve again."""
        # A mean would change every row.
        if isinstance(self._solver, StripSolver) and not self._is_singular and len(cells):
            rows = range(cells[0] // rhs.shape[1], cells[-1] // rhs.shape[1] + 1)
            first, second = partial(self._solver.peek, rows=rows), partial(self._solver.solve_again, rows=rows)
        else:
            first = second = partial(self.solve, tolerance=0.0)
        first(rhs, out)
        rhs.reshape(-1)[cells] += feedback @ out.reshape(-1)[cells]
        second(rhs, out)

    def state(self) -> dict[str, np.ndarray]:
        return {}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        pass
