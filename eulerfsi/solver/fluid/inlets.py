"""An inflow that is given by its flow rate, and is spread over what no body covers of its side or opening."""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.case.side_parts import side_areas
from eulerfsi.errors import SimulationError
from eulerfsi.grid import Axis, Floats, Grid, along
from eulerfsi.solver.fluid.side_faces import SideFaces
from eulerfsi_kernels.flow import GHOSTS

if TYPE_CHECKING:
    from eulerfsi.case import Case

_WET = 0.5  # aperture above which a face's middle lies in the fluid
_SLIVER = 0.05  # aperture below which a face takes no flow, since its cell could hardly pass any on
# Cells from the side within which a body that can move covers it. Its end on the side is a surface, which fills only
# half of the faces there, and which may give way a little.
_DEPTH = 2
_NEAREST_WALL = 1e-3  # cells


class Inlet:
    def __init__(self, case: Case, grid: Grid, faces: SideFaces, given: Floats) -> None:
        """It sets its own faces of `given`, the velocity across the side."""
        part, direction, end, others = faces.part, faces.direction, faces.end, faces.part.along
        assert part.given.flow_rate is not None
        self.flow_rate, self._is_developed, self._given = part.given.flow_rate, part.given.profile != "plug", given
        self._key, self._own, self._room = part.key, faces.own, _room(faces, grid)
        self._inward, self._axes = -faces.outward, [grid.axes[d] for d in others]
        types = [other.type for other in case.sides.values()]
        self._walls = [[kind in ("wall", "inflow") for kind in types[2 * d : 2 * d + 2]] for d in others]
        depth = _DEPTH * bool(case.solids or any(obstacle.moves for obstacle in case.obstacles.values()))
        first = GHOSTS + end * (grid.shape[direction] - depth)
        layers = [
            slice(GHOSTS, -GHOSTS) if d in others else slice(first, first + depth + 1) for d in range(grid.dimensions)
        ]
        self._faces: tuple[int | slice, ...] = (direction, *layers)
        self._direction, self._origin = direction, (0.0,) * grid.dimensions
        self._areas = side_areas(grid, part.side)
        self._aperture = self._profile = np.zeros(0)
        self._rate = np.nan

    def update(self, time: float, apertures: np.ndarray) -> bool:
        """For these `apertures` of the flow's faces. Returns whether the velocity has changed."""
        rate, aperture = float(self.flow_rate.at(self._origin, time)), apertures[self._faces].min(axis=self._direction)
        has_moved = not np.array_equal(aperture, self._aperture)
        if has_moved:
            self._aperture = aperture.astype(float)
            self._profile = self._unit_profile(np.minimum(self._aperture, self._room))
        if not has_moved and rate == self._rate:
            return False
        if rate and not self._profile.any():
            raise SimulationError(
                f"At t = {time:.6g} bodies cover all of {self._key}, so its flow_rate cannot enter. "
                "Leave a gap of several cells, or drive the flow by a pressure."
            )
        self._rate = rate
        np.copyto(self._given, self._inward * rate * self._profile, where=self._own)
        return True

    def speed(self, time: float) -> float:
        """The greatest at that time, with the bodies where they are now."""
        return abs(float(self.flow_rate.at(self._origin, time))) * float(self._profile.max())

    def _unit_profile(self, aperture: Floats) -> Floats:
        has_wall = np.any(self._walls) or aperture.min() <= _WET
        if self._is_developed and has_wall and aperture.max() > _WET:
            profile = developed_profile(aperture, self._axes, self._areas, self._walls)
        else:
            profile = np.where(self._own & (aperture > _SLIVER), aperture, 0.0)
        return profile / (np.vdot(profile, self._areas) or 1.0)


def _room(faces: SideFaces, grid: Grid) -> Floats:
    """An aperture whose surface lies on the edges of the openings, wherever those cut the faces."""
    part = faces.part
    inside, *holes = (reduce(np.minimum.outer, other.shares(grid)) for other in (part, *part.holes))
    room = reduce(np.minimum, (1 - hole for hole in holes), inside)
    return np.where(faces.own, np.maximum(room, np.nextafter(_WET, 1)), np.minimum(room, _WET))


def developed_profile(aperture: Floats, axes: list[Axis], areas: Floats, walls: list[list[bool]]) -> Floats:
    """Steady flow along a duct of this section: -∇²w = 1, with w = 0 on bodies and on the flagged ends of the axes.

    Each wet face is linked to its neighbours, or else to the wall between them (Gibou et al. 2002).
    """
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import spsolve

    wet = aperture > _WET
    count = int(wet.sum())
    numbers = np.where(wet, np.cumsum(wet).reshape(wet.shape) - 1, -1)
    diagonal, rows, columns, entries = np.zeros(wet.shape), [], [], []
    for d, axis in enumerate(axes):
        width = along(axis.widths, d, wet.ndim)
        for end, shift in enumerate((1, -1)):
            at_end = along((np.arange(axis.size) == end * (axis.size - 1)) & (not axis.periodic), d, wet.ndim)
            other, other_aperture, other_width = (np.roll(values, shift, d) for values in (numbers, aperture, width))
            linked = wet & (other >= 0) & ~at_end
            to_body = np.maximum(
                (aperture - _WET) * width + other_aperture * other_width * ~at_end, _NEAREST_WALL * width
            )
            widening = along((axis.face_girths[1:] if end else axis.face_girths[:-1]) / axis.girths, d, wet.ndim)
            conductance = widening * areas / width / np.where(linked, (width + other_width) / 2, to_body)
            diagonal += conductance * (~at_end | walls[d][end])
            rows.append(numbers[linked])
            columns.append(other[linked])
            entries.append(-conductance[linked])
    own = numbers[wet]
    places = np.concatenate([own, *rows]), np.concatenate([own, *columns])
    matrix = csc_array((np.concatenate([diagonal[wet], *entries]), places), shape=(count, count))
    profile = np.zeros(wet.shape)
    profile[wet] = spsolve(matrix, areas[wet])
    return profile
