"""One component of the velocity that is given on a wall or an inflow."""

from __future__ import annotations

from functools import reduce

import numpy as np

from eulerfsi.case.side_parts import side_points
from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.fluid.side_faces import SideFaces
from eulerfsi_kernels.flow import GHOSTS


class GivenVelocity:
    def __init__(self, faces: SideFaces, grid: Grid, component: int, padded: Floats) -> None:
        """It writes its own points of `padded`, which covers the whole side. `values` is that without its ghosts."""
        part = faces.part
        self.field, self._points = part.given.velocity[component], side_points(grid, part.side, component)
        self.values = padded[tuple(slice(GHOSTS, GHOSTS + count) for count in self._points[0].shape)]
        self._own = _own_points(faces, component) if part.is_opening or part.holes else None
        weights = np.ones(self.values.shape)
        if part.is_opening and component == faces.direction:
            self._points, weights = _reaching_the_edges(faces, grid)
        if self._own is not None:
            self._points, self._weights = tuple(at[self._own] for at in self._points), weights[self._own]
        self.write(0.0)

    def write(self, time: float) -> None:
        if self._own is None:
            self.field.write(self.values, self._points, time)
        else:
            self.values[self._own] = self._weights * self.field.at(self._points, time)


def _own_points(faces: SideFaces, component: int) -> np.ndarray:
    """A component along the side lies between the faces. Between two parts it stays at rest."""
    if component == faces.direction:
        return faces.own
    own = faces.padded(faces.own)
    own &= np.roll(own, 1, faces.part.along.index(component))
    return own[tuple(slice(GHOSTS, (d == component) - GHOSTS) for d in faces.part.along)]


def _reaching_the_edges(faces: SideFaces, grid: Grid) -> tuple[tuple[Floats, ...], Floats]:
    """An opening's outermost faces carry all the flux up to its true edges: their middles, and their widths so."""
    part = faces.part
    lines, weights = [np.array(span[:1]) for span in part.spans], []
    for place, d in enumerate(part.along):
        own = np.flatnonzero(faces.own.swapaxes(0, place).reshape(grid.shape[d], -1).any(axis=1))
        edges = grid.axes[d].faces.copy()
        edges[[own[0], own[-1] + 1]] = part.spans[d]
        lines[d] = (edges[1:] + edges[:-1]) / 2
        weights.append(np.diff(edges) / grid.axes[d].widths)
    points = tuple(at.squeeze(part.direction) for at in np.meshgrid(*lines, indexing="ij"))
    return points, reduce(np.multiply.outer, weights)
