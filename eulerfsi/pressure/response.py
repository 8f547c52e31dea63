"""Anything that yields linearly to the pressure, inside the projection; after Batty, Bertails and Bridson (2007).

A pressure q loads it by Sᵀq, where S is its flux out of each cell for unit rates. With a mobility M⁻¹, the operator
gains the Schur complement S M⁻¹ Sᵀ. For a rigid body that holds the added mass exactly, however light the body.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi_kernels import rigid as kernels
from eulerfsi_kernels.jit import Ints


class Fluxes(NamedTuple):
    """S, as `eulerfsi_kernels.rigid.pressure_loads` takes it."""

    cells: Ints
    values: Floats
    ends: Ints
    volumes: Floats

    def loads(self, q: Floats) -> Floats:
        """Sᵀ q."""
        return kernels.pressure_loads(self.cells, self.values, self.ends, q)

    def add_divergence(self, rates: Floats, out: Floats) -> None:
        """Add S `rates`, for each unit of volume."""
        kernels.add_divergence(*self, rates, out)


class LinearResponse:
    """Its owner sets it before each solve."""

    def __init__(self) -> None:
        self._fluxes: dict[tuple[int, ...], Fluxes] = {}
        self._mobility: Callable[[Floats], Floats] = np.zeros_like

    def set(self, fluxes: Fluxes, mobility: Callable[[Floats], Floats]) -> None:
        self._fluxes, self._mobility = {(): fluxes}, mobility

    def apply(self, q: Floats, out: Floats, first: tuple[int, ...] = ()) -> float:
        """Add -S M⁻¹ Sᵀ q to `out`, on a part of the grid that starts at the cell `first`. Returns its work on q."""
        if first not in self._fluxes:
            whole = self._fluxes[()]
            self._fluxes[first] = whole._replace(cells=whole.cells - np.array(first, np.int32))
        loads = self._fluxes[first].loads(q)
        rates = self._mobility(loads)
        self._fluxes[first].add_divergence(-rates, out)
        return -float(loads @ rates)
