"""The direct solver for a plain fluid whose sides are partly open.

Each side is taken to be what most of it is. The other faces change only the diagonal of that operator A, to A + B, so a
capacitance matrix on their cells finds the sources σ = B q that stand in for them. If A has no open side, it leaves
the level of q free, and that is one more unknown: the one for which σ takes up all of the right-hand side.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure.capacitance import MOST_CELLS, ExactSolver
from eulerfsi.pressure.direct import DirectSolver
from eulerfsi.pressure.laplacian_1d import Sides, volumes
from eulerfsi.pressure.stencil import Stencil

_SAME = 1e-6  # of the diagonal


class OpeningsSolver(ExactSolver):
    def __init__(self, grid: Grid, open_sides: Sides, density: float, blocked: tuple[Floats, ...]) -> None:
        """`blocked` is 1/rho on the faces, but zero on those of the open sides that are shut."""
        mostly_open = tuple(
            is_open and bool(np.mean(blocked[side // 2].take(-(side % 2), side // 2) > 0) > 0.5)
            for side, is_open in enumerate(open_sides)
        )
        self.blocked = blocked
        self._direct, self._shape = DirectSolver(grid, mostly_open, density), grid.shape
        plain, true = np.empty((2, *grid.shape))
        Stencil(grid, mostly_open, density).diagonal(plain)
        (stencil := Stencil(grid, open_sides, density)).set_density(*blocked)
        stencil.diagonal(true)
        self._cells = np.flatnonzero(np.abs(plain - true) > _SAME * plain)
        self._change = (plain - true).take(self._cells)
        self._volumes = None if any(mostly_open) else volumes(stencil.axes)

    @property
    def is_affordable(self) -> bool:
        return len(self._cells) < MOST_CELLS

    def solve(self, rhs: Floats, out: Floats, tolerance: float) -> None:
        total = 0.0 if self._volumes is None else np.vdot(self._volumes, rhs)
        self._direct.solve(rhs, out, 0.0)
        found = self._capacitance @ np.append(out.take(self._cells), total)
        sources, level = found[:-1], found[-1]
        rhs.put(self._cells, rhs.take(self._cells) - sources)
        self._direct.solve(rhs, out, 0.0)
        if self._volumes is not None:
            out += level

    @cached_property
    def _capacitance(self) -> Floats:
        """From A's solution at the cells and the integral of the right-hand side, to σ and the level."""
        count, (source, response) = len(self._cells), np.empty((2, *self._shape))
        matrix = np.diag(np.append(1 / self._change, 1.0))
        for column, cell in enumerate(self._cells):
            source.fill(0.0)
            source.flat[cell] = 1.0
            self._direct.solve(source, response, 0.0)
            matrix[:count, column] += response.take(self._cells)
        if self._volumes is not None:
            matrix[:, count], matrix[count] = -1.0, np.append(self._volumes.take(self._cells), 0.0)
        return np.linalg.inv(matrix)
