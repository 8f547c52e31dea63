"""The algebraic multigrid preconditioner, and when to rebuild it."""

from __future__ import annotations

import math

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.pressure.hierarchy import Hierarchy
from eulerfsi.pressure.iterative import Preconditioner
from eulerfsi.pressure.stencil import Stencil

_REBUILD_COST = 150  # in iterations


class Multigrid(Preconditioner):
    """Keeps a hierarchy until the iterations lost to its age would have paid for a new one."""

    name = "pyamg"

    def __init__(self, stencil: Stencil) -> None:
        self._stencil = stencil
        self._hierarchy: Hierarchy | None = None  # waits for the first solve, when the densities are known
        self._built_from = stencil.links.copy()
        self._fresh_rate = math.inf  # iterations for each decade of the residual, when the hierarchy was new
        self._lost = 0.0

    def update(self) -> None:
        links = self._stencil.links
        if self._lost > _REBUILD_COST or self._fresh_rate == math.inf:
            self._hierarchy, self._fresh_rate, self._lost = None, math.inf, 0.0
            np.copyto(self._built_from, links)
        elif self._hierarchy is not None:
            self._hierarchy.update()

    def apply(self, residual: Floats, out: Floats) -> None:
        if self._hierarchy is None:
            self._hierarchy = Hierarchy(self._stencil, self._built_from)
        self._hierarchy.cycle(residual, out)

    def record(self, iterations: int, decades: float) -> None:
        decades = max(decades, 1.0)  # less says little about the rate
        if self._fresh_rate == math.inf:
            self._fresh_rate = iterations / decades
        self._lost = max(0.0, self._lost + iterations - self._fresh_rate * decades)

    def state(self) -> dict[str, np.ndarray]:
        return {"built_from": self._built_from, "wear": np.array([self._fresh_rate, self._lost])}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self._hierarchy = None
        np.copyto(self._built_from, state["built_from"])
        self._fresh_rate, self._lost = map(float, state["wear"])
