"""What crosses one side of the domain, or one opening: volume, and energy."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from eulerfsi.case.side_parts import SidePart, side_areas, side_points
from eulerfsi.grid import Floats, along
from eulerfsi.solver.fluid.flow import Faces
from eulerfsi_kernels.flow import GHOSTS, INV_GAP, INV_WIDTH

Layer = tuple[int | slice, ...]


class Side:
    """Its arrays lie on all the faces of the side, and those of other parts have no area.

    Fields are in the layout of `eulerfsi_kernels.flow`, with filled ghosts.
    """

    def __init__(self, flow: Faces, part: SidePart, kind: str | None = None) -> None:
        self.part, self.kind, self._flow = part, kind or part.given.type, flow
        self.direction, self._end = divmod(part.side, 2)
        self.outward, axes = 2 * self._end - 1, flow.grid.axes
        self._face = GHOSTS + self._end * axes[self.direction].size
        self._last = self._face - self._end
        self._along = part.along
        self.own = part.faces(flow.grid)
        self.areas = side_areas(flow.grid, part.side) * self.own
        self.points = side_points(flow.grid, part.side)
        self.is_open = self.kind == "outflow" or part.given.is_open
        self.is_crossed = self.is_open or self.kind in ("inflow", "periodic")
        self._uncovered = np.ones(self.areas.shape)

    def cover(self, obstacles: Iterable[tuple[np.ndarray, Floats]]) -> None:
        """Driven obstacles pass no given velocity. Each has its apertures, at these flat indices of a velocity."""
        if self.kind == "inflow" and self.part.given.flow_rate is None:  # a flow rate goes round them
            shares = np.ones(self.areas.size)
            for faces, apertures in obstacles:
                _, here, there = np.intersect1d(self._indices, faces, return_indices=True)
                shares[here] *= apertures[there]
            self._uncovered = shares.reshape(self.areas.shape)

    @cached_property
    def _indices(self) -> np.ndarray:
        shape = self._flow.velocity.shape
        return self.on_faces(np.arange(math.prod(shape)).reshape(shape)).flatten()

    def mean(self, values: Floats, weights: Floats) -> float:
        """Over its area. A side that is all openings takes the whole of theirs."""
        weights = weights * (self.areas if self.own.any() else side_areas(self._flow.grid, self.part.side))
        return float(np.average(values, weights=weights))

    def on_faces(self, field: np.ndarray) -> Floats:
        """The component across the side, of a field on the faces."""
        return field[self.direction][self._layer(self._face)]

    def outflow(self, velocity: Floats) -> Floats:
        return self.outward * self.is_crossed * self.on_faces(velocity) * self._uncovered * self.areas

    def continued(self, field: Floats) -> Floats:
        """A field of the cells, on a straight line through the last two."""
        spacing = self._flow.spacings[self.direction]
        last, before = (field[self._layer(self._last - back * self.outward)] for back in range(2))
        return last + (last - before) * spacing[INV_GAP, self._face - self.outward] / (
            2 * spacing[INV_WIDTH, self._last]
        )

    def viscous_power(self, velocity: Floats, viscosity: Floats) -> float:
        """The work of the viscous stress on the flow inside."""
        spacings, d, face = self._flow.spacings, self.direction, self._face
        work = np.zeros(self.areas.shape)
        if self.is_crossed:
            normal = self.on_faces(velocity)
            stretching = (normal - velocity[d][self._layer(face - self.outward)]) * spacings[d][INV_WIDTH, self._last]
            # Beyond an open side there is no such stress.
            work += (1 if self.is_open else 2) * viscosity[0][self._layer(self._last)] * stretching * normal
        for place, c in enumerate(self._along):
            ahead, behind = (velocity[c][self._layer(index, c)] for index in (face, face - 1))
            turning = velocity[d][self._layer(face, c)] - velocity[d][self._layer(face, c, -1)]
            gaps = along(spacings[c][INV_GAP, GHOSTS : 1 - GHOSTS], place, work.ndim)
            shear = (ahead - behind) * spacings[d][INV_GAP, face] + self.is_crossed * turning * gaps
            work += self.outward * self._to_cells(self._edge_viscosity(viscosity, c) * shear * (ahead + behind) / 2, c)
        return float(np.vdot(work, self.areas))

    def carried_energy(self, velocity: Floats) -> float:
        """The kinetic energy that the flow brings in, for unit density."""
        squares = self.on_faces(velocity) ** 2
        for c in self._along:
            sliding = velocity[c][self._layer(self._face, c)] + velocity[c][self._layer(self._face - 1, c)]
            squares += self._to_cells(sliding**2 / 4, c)
        swept = self.outward * self._flow.frame.velocity[self.direction] * self.areas
        return -float(np.vdot(squares, self.outflow(velocity) - swept)) / 2

    def layer_power(self, velocity: Floats, acceleration: Floats) -> float:
        """That of an acceleration of the faces on the side and in its last cells, for unit density."""
        work = self.on_faces(velocity) * self.on_faces(acceleration) / 2
        for c in self._along:
            layer = self._layer(self._last, c)
            work += self._to_cells(velocity[c][layer] * acceleration[c][layer], c)
        return float(np.vdot(work, self.areas) / self._flow.spacings[self.direction][INV_WIDTH, self._last])

    def _edge_viscosity(self, viscosity: Floats, c: int) -> Floats:
        if len(viscosity) > 1:
            return viscosity[1][self._layer(self._face, c)]
        around = [viscosity[0][self._layer(self._face - back, c, -down)] for back in range(2) for down in range(2)]
        return np.mean(around, axis=0)

    def _layer(self, index: int, staggered: int | None = None, shift: int = 0) -> Layer:
        """Along a `staggered` direction it takes the faces, which are one more than the cells."""
        faces, cells = slice(GHOSTS + shift, 1 - GHOSTS + shift), slice(GHOSTS, -GHOSTS)
        return tuple(
            index if d == self.direction else faces if d == staggered else cells for d in range(len(self._along) + 1)
        )

    def _to_cells(self, values: Floats, c: int) -> Floats:
        lines = values.swapaxes(0, place := self._along.index(c))
        return ((lines[1:] + lines[:-1]) / 2).swapaxes(0, place)
