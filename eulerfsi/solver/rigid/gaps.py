"""The narrow gaps between free bodies and other rigid surfaces, which `constraints` keeps open."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.shapes import measures
from eulerfsi.solver.geometry.neighbours import FILM, Facing, Neighbours, Pair
from eulerfsi.solver.rigid.constraints import Gaps
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi_kernels.contact import DIRECTION, OVERLAP, narrow_gaps
from eulerfsi_kernels.distance import UNKNOWN
from eulerfsi_kernels.jit import Ints

_PLAY = 0.5  # cells that a hinged body's gap may lose: the grid blurs it, and the hinge cannot give way


class RigidGaps:
    """`obstacles` lists the `free` bodies first."""

    def __init__(self, obstacles: Sequence[Obstacle], grid: Grid, neighbours: Neighbours) -> None:
        self.free = [obstacle for obstacle in obstacles if isinstance(obstacle, FreeBody)]
        self.obstacles = [*self.free, *(obstacle for obstacle in obstacles if obstacle not in self.free)]
        self.rates = sum(len(body.rate) for body in self.free)  # how many all the free bodies have
        self._grid, self._neighbours = grid, neighbours
        self._films: dict[tuple[int, int], float] = {}

    def find(self, pairs: Iterable[Pair]) -> Iterator[Gaps]:
        for index, other, shift in pairs:
            body, neighbour = self.free[index], self.obstacles[other] if other >= 0 else None
            if other < 0 and body.shape.mirrors[~other]:
                continue
            surface, window, h = body.surface, body.surface.window, body.shape.h
            facing = (
                Facing.body(neighbour.surface, neighbour.shape) if neighbour else self._neighbours.side(window, ~other)
            )
            if (index, other) not in self._films:
                self._films[index, other] = self._film(body, neighbour or ~other)
            film = (self._films[index, other], h, 1.0, UNKNOWN)
            own = surface.cells[window.own[*surface.cells.T]] if window.has_images else surface.cells
            cells, rows = narrow_gaps(
                surface.psi, surface.displacement, window.metrics, own, facing.psi, shift, facing.start, film
            )
            if not len(rows):
                continue
            normals, driven = rows[:, DIRECTION:], np.zeros(len(rows))
            if neighbour is None:  # the mean of two normals would drag on a body that slides
                normals[:] = np.eye(window.dimensions)[~other // 2] * (1 - 2 * (~other % 2))
            opening = self.opening(index, cells[:, 0], normals)
            if isinstance(neighbour, FreeBody):
                opening += self.opening(other, cells[:, 1], -normals)
            elif neighbour is not None:
                driven = neighbour.along(cells[:, 1], -normals) @ neighbour.rate
            yield Gaps(opening, driven, rows[:, OVERLAP], h, neighbour if driven.any() else None)

    def opening(self, number: int, cells: Ints, normals: Floats) -> Floats:
        """Rows of how fast one free body widens the gaps at its `cells`, for unit rates of all such bodies."""
        rows = np.zeros((len(cells), len(self.free), self.rates // len(self.free)))
        rows[:, number] = self.free[number].along(cells, normals)
        return rows.reshape(len(cells), self.rates)

    def _film(self, body: FreeBody, other: Obstacle | int) -> float:
        """Between it and an obstacle or a side. Those that start nearer keep their first gap."""
        if isinstance(other, Obstacle):
            first = measures.gap(body.geometry, other.geometry)
        else:
            direction, end = divmod(other, 2)
            first = (1 - 2 * end) * (
                measures.extent(body.geometry).flat[other] - self._grid.axes[direction].faces[-end]
            )
        shifts = slice(self._grid.dimensions)
        hinged = any(isinstance(item, FreeBody) and not item.motion.is_free[shifts].any() for item in (body, other))
        share = 1.0 if isinstance(other, Obstacle) else self._neighbours.gap_share(~other)
        return min(share * FILM * body.shape.h, max(first, 0.0) - _PLAY * body.shape.h * hinged)
