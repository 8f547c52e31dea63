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

# Adds a part of the operator's image of q to the second array, and returns its work on q.
Apply = Callable[[Floats, Floats], float]


def together(*parts: Apply) -> Apply | None:
    """Their sum, if there are any."""
    if len(parts) < 2:
        return parts[0] if parts else None
    return lambda q, out: sum(part(q, out) for part in parts)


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
        self.parts: dict[str, Callable[[Floats, Floats, tuple[int, ...]], float]] = {}  # others, each like `apply`

    def set(self, fluxes: Fluxes, mobility: Callable[[Floats], Floats]) -> None:
        self._fluxes, self._mobility = {(): fluxes}, mobility

    def apply(self, q: Floats, out: Floats, first: tuple[int, ...] = ()) -> float:
        """Add -S M⁻¹ Sᵀ q to `out`, on a part of the grid that starts at the cell `first`. Returns its work on q."""
        work = sum(part(q, out, first) for part in self.parts.values())
        if not self._fluxes:
            return work
        if first not in self._fluxes:
            whole = self._fluxes[()]
            self._fluxes[first] = whole._replace(cells=whole.cells - np.array(first, np.int32))
        loads = self._fluxes[first].loads(q)
        rates = self._mobility(loads)
        self._fluxes[first].add_divergence(-rates, out)
        return work - float(loads @ rates)


class LowRankResponse:
    """A few pressures beyond the sides, which rise with the one in the cells. The operator gains +S M Sᵀ."""

    def set(self, cells: np.ndarray, fluxes: Floats, volumes: Floats, gains: Floats) -> None:
        """Sᵀ at these flat `cells`, which have these `volumes`; and M."""
        self.cells, self.fluxes, self._volumes, self.gains = cells, fluxes, volumes, gains

    def rates(self, q: Floats) -> Floats:
        """M Sᵀ q."""
        return self.gains @ (self.fluxes @ q.take(self.cells))

    def add_divergence(self, rates: Floats, out: Floats) -> None:
        """Add S `rates`, for each unit of volume."""
        out.put(self.cells, out.take(self.cells) + rates @ self.fluxes / self._volumes)

    def apply(self, q: Floats, out: Floats) -> float:
        loads = self.fluxes @ q.take(self.cells)
        self.add_divergence(rates := self.gains @ loads, out)
        return float(loads @ rates)
