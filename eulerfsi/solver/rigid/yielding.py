"""The pressure's operator with free bodies in it, after Batty, Bertails and Bridson (2007).

A pressure q loads the bodies by Sᵀq, where S is their flux out of each cell for unit rates. They yield, so the
operator gains the term S M⁻¹ Sᵀ. Its rank is low, and it holds the added mass exactly.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure.laplacian_1d import Sides
from eulerfsi.pressure.stencil import Stencil
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi_kernels import rigid as kernels
from eulerfsi_kernels.jit import Ints


class Fluxes(NamedTuple):
    """S, as `eulerfsi_kernels.rigid.pressure_loads` takes it."""

    cells: Ints
    values: Floats
    ends: Ints
    volumes: Floats

    @classmethod
    def of(cls, bodies: Sequence[FreeBody]) -> Fluxes:
        cells, volumes, values = zip(*(body.displaced_fluxes() for body in bodies), strict=True)
        ends = np.cumsum([0, *map(len, cells)], dtype=np.int32)
        return cls(np.concatenate(cells), np.concatenate(values), ends, np.concatenate(volumes))

    def shifted(self, *first: int) -> Fluxes:
        """For a grid that starts at this cell."""
        return self._replace(cells=self.cells - np.array(first, np.int32))


class YieldingStencil(Stencil):
    fluxes: Fluxes
    mobility: Floats  # M⁻¹

    def __init__(self, grid: Grid, open_sides: Sides, density: float, helmholtz: Floats | None = None) -> None:
        super().__init__(grid, open_sides, density, helmholtz)
        self._cell = grid.h**grid.dimensions

    def loads(self, q: Floats) -> Floats:
        return kernels.pressure_loads(*self.fluxes[:3], q)

    def add_divergence(self, rates: Floats, out: Floats) -> None:
        kernels.add_divergence(*self.fluxes, rates, out)

    def apply(self, q: Floats, out: Floats) -> float:
        product, loads = super().apply(q, out), self.loads(q)
        rates = self.mobility @ loads
        self.add_divergence(-rates, out)
        return product - float(loads @ rates) / self._cell
