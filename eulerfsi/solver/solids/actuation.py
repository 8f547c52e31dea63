"""What drives a solid from within: an active stretch, and pinned regions."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.labels import at_cells
from eulerfsi.solver.geometry.traits import upper_triangle
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.solids.long_step_weights import ELASTIC_WEIGHT, LAG
from eulerfsi_kernels.jit import Ints
from eulerfsi_kernels.lattice import AT

if TYPE_CHECKING:
    from eulerfsi.case import schema

PIN_STIFFNESS = 4.0  # in units of μs / h², that of a cell in tension


class ActiveStretch:
    """The stress-free shape is the initial one, stretched along the fibres and thinned across them."""

    def __init__(self, given: schema.Active, dimensions: int) -> None:
        self._stretch, pairs = given.stretch, upper_triangle(dimensions)
        self._along = np.array([given.fibre[a] * given.fibre[b] for a, b in pairs])
        self._across = np.array([a == b for a, b in pairs]) - self._along

    def at(self, body: Body, labels: Floats, time: float) -> Floats:
        """The upper triangle of the stretch tensor at these material points."""
        stretch = self._stretch.at(tuple(labels), time)[:, None]
        if not (stretch > 0).all():
            raise SimulationError(
                f"At t = {time:.6g} solids.{body.name}.active.stretch is not positive everywhere in the solid "
                "and a cell around it. Mend its expression: 1 means no stretch."
            )
        return stretch * self._along + self._across / stretch ** (1 / (len(labels) - 1))


class PinEffort(NamedTuple):
    load: Floats  # its force, and its torque about its middle
    energy: float
    power: float
    restraint: float  # its part of `StiffResponse.restraint`


class Pin:
    """A bed of springs, as stiff as the solid's own cells, that ties a region to a given displacement."""

    def __init__(self, name: str, given: schema.Pin, modulus: float, grid: Grid) -> None:
        self._shape = DistanceTable(given.shape.geometry(), grid, cut=False)
        self._name = name
        self._path = given.displacement[: grid.dimensions]
        self._moves = not all(path.steady for path in self._path)
        self._stiffness = PIN_STIFFNESS * modulus * self._shape.h ** (grid.dimensions - 2)  # of one cell

    def bed(self, body: Body, displacement: Floats) -> tuple[Ints, Floats]:
        """The solid's cells that are pinned, and the stiffness of each."""
        cells, labels = body.quadrature.cells, at_cells(body.window, displacement, body.quadrature.cells)
        fraction = (
            np.clip(0.5 + self._shape.distance(*labels) / self._shape.h, 0, 1)
            * body.quadrature.volume_fraction[*cells.T]
        )
        pinned = np.flatnonzero(fraction)
        return cells[pinned], self._stiffness * fraction[pinned]

    def springs(self, body: Body, time: float, long_step: float = 0.0) -> tuple[Ints, Floats, Floats]:
        """The `bed`, and how far each of its cells is from where it should be.

        A `long_step` takes the solid a little further along its curve, and so must the goal.
        """
        cells, stiffness = self.bed(body, body.displacement)
        labels = at_cells(body.window, body.displacement, cells)
        goal = self._goal(body, labels, time)
        if long_step and self._moves:
            ends = self._goal(body, labels, time - long_step / 2) + self._goal(body, labels, time + long_step / 2)
            goal += 4 * ELASTIC_WEIGHT * (1 + LAG) * (ends - 2 * goal)
        return cells, stiffness, goal - body.displacement[*cells.T]

    def effort(self, body: Body, time: float, instant: float, long_step: float, further: Floats | None) -> PinEffort:
        """Its power is that over the last `instant`. In a long step its forces are those of a `further` motion."""
        cells, stiffness, offset = self.springs(body, time, long_step)
        ahead = np.zeros(offset.shape) if further is None else further[*cells.T]
        stiffness, offset = (stiffness * body.window.own[*cells.T])[:, None], offset - ahead
        places, forces, velocity = body.window.measure(AT, cells).T, stiffness * offset, np.zeros(offset.shape)
        arms = places - (stiffness * places).sum(axis=0) / (stiffness.sum() + 1e-300)
        if instant and self._moves:
            labels = at_cells(body.window, body.displacement, cells)
            velocity = (self._goal(body, labels, time) - self._goal(body, labels, time - instant)) / instant
        return PinEffort(
            np.hstack([forces, poses.moments(arms, forces)]).sum(axis=0),
            float(np.vdot(forces, offset)) / 2,
            float(np.vdot(forces, velocity)),
            float(np.vdot(stiffness * ahead, velocity)),
        )

    def _goal(self, body: Body, labels: Floats, time: float) -> Floats:
        goal = np.stack([path.at(tuple(labels), time) for path in self._path], axis=1)
        if not np.isfinite(goal).all():
            raise SimulationError(
                f"At t = {time:.6g} solids.{body.name}.pins.{self._name} is not finite. Mend its displacement."
            )
        return goal
