"""The sides of the domain, as surfaces that bodies touch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.fluid.boundaries import Boundaries
from eulerfsi_kernels.flow import GHOSTS
from eulerfsi_kernels.jit import Flags

if TYPE_CHECKING:
    from eulerfsi.case import Case


def friction_of(case: Case, own: float | None) -> float:
    """That of a body or a side. A pair takes the lower."""
    return case.contact.friction if own is None else own


class Walls:
    """Sides are numbered low and high for each axis."""

    def __init__(self, case: Case, grid: Grid, boundaries: Boundaries) -> None:
        self._grid, self._boundaries, sides = grid, boundaries, case.sides.values()
        self.types = [side.type for side in sides]
        # A body does not slide on its own image.
        self.friction = [0.0 if side.type == "symmetry" else friction_of(case, side.friction) for side in sides]
        # Beside a side that does not hold the fluid, a film is half of one that is twice as wide.
        self.widening = [1 if kind in ("wall", "inflow") else 2 for kind in self.types]
        self.slides = [side.type == "wall" and any(field.constant != 0 for field in side.velocity) for side in sides]

    def normal(self, side: int) -> Floats:
        """Into the domain."""
        return np.eye(self._grid.dimensions)[side // 2] * (1 - 2 * (side % 2))

    def distance(self, side: int, points: Floats) -> Floats:
        direction, end = divmod(side, 2)
        return (points[:, direction] - self._grid.axes[direction].faces[-end]) * (1 - 2 * end)

    def within(self, points: Floats, sides: Sequence[bool]) -> Flags:
        """Whether each point lies on the domain's side of all the flagged ones."""
        return np.all([self.distance(side, points) >= 0 for side in np.flatnonzero(sides).tolist()], axis=0)

    def velocity(self, side: int, points: Floats) -> Floats:
        """The present one along the side, in the cells that hold these points."""
        if not self.slides[side]:
            return np.zeros(points.shape)
        (direction, end), cells = divmod(side, 2), []
        for axis, at in zip(self._grid.axes, points.T, strict=True):
            at = axis.faces[0] + (at - axis.faces[0]) % axis.length if axis.periodic else at
            cells.append(GHOSTS + (np.searchsorted(axis.faces, at) - 1).clip(0, axis.size - 1))
        del cells[direction]
        return self._boundaries.given[direction][:, end][:, *cells].T * (1 - np.abs(self.normal(side)))
