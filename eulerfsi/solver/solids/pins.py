"""Regions of a solid that are tied to a given displacement."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid, resultant
from eulerfsi.shapes import algebra, measures
from eulerfsi.shapes.algebra import AnyRegion
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.labels import at_cells
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.solids.long_step_weights import ELASTIC_WEIGHT, LAG
from eulerfsi_kernels.jit import Ints
from eulerfsi_kernels.lattice import AT

if TYPE_CHECKING:
    from eulerfsi.case import schema

PIN_STIFFNESS = 4.0  # in units of μs / h², that of a cell in tension
_MARGIN = 16  # cells beyond the domain, within which a solid's labels lie
INSTANT = 1e-3  # of a step: the time over which a rate is measured. It looks only back, as far as drives are defined


class Bed(NamedTuple):
    """The solid's cells that are pinned, and the coefficients of each."""

    cells: Ints
    springs: Floats
    dampers: Floats


class PinEffort(NamedTuple):
    load: Floats  # its force, and its torque about its middle
    energy: float
    power: float
    loss: float  # in its dampers
    restraint: float  # its part of `StiffResponse.restraint`


class Pin:
    """A bed of springs and dampers. Unless it is soft, they are as stiff as the solid's own cells."""

    def __init__(self, name: str, given: schema.Pin, modulus: float, grid: Grid) -> None:
        self._shape = DistanceTable(_near_domain(given.shape.geometry(), grid), grid, cut=False)
        self._name, self._given, self._modulus = name, given, modulus
        self._path = given.displacement[: grid.dimensions]
        self._moves = not all(path.steady for path in self._path)
        self.damping = given.damping

    def stiffness(self, h: float) -> float:
        """In units of μs / h²."""
        return PIN_STIFFNESS if self._given.stiffness is None else self._given.stiffness * h * h / self._modulus

    def bed(self, body: Body, displacement: Floats) -> Bed:
        cells, h = body.quadrature.cells, self._shape.h
        fraction = np.clip(0.5 + self._shape.distance(*at_cells(body.window, displacement, cells)) / h, 0, 1)
        fraction *= body.quadrature.volume_fraction[*cells.T]
        cells, fraction = cells[fraction > 0], fraction[fraction > 0]
        if self._given.stiffness is None:
            springs = PIN_STIFFNESS * self._modulus * h ** (body.grid.dimensions - 2) * fraction
            return Bed(cells, springs * body.window.girths(cells), np.zeros(len(cells)))
        volumes = fraction * body.window.volumes[*cells.T]
        if body.surface_dilation is not None:  # the material keeps its springs as it swells
            volumes *= np.exp(-body.surface_dilation[*cells.T])
        return Bed(cells, self._given.stiffness * volumes, self.damping * volumes)

    def add_force(self, body: Body, time: float, dt: float, is_long: bool, velocity: Floats, force: Floats) -> None:
        """To the `force` on the solid's cells, which have this `velocity`."""
        bed, labels, offset = self._stretched(body, time, dt * is_long)
        force[*bed.cells.T] += bed.springs[:, None] * offset
        if self.damping:
            lag = self._velocity(body, labels, time, INSTANT * dt) - velocity[*bed.cells.T]
            force[*bed.cells.T] += bed.dampers[:, None] * lag

    def effort(self, body: Body, time: float, dt: float, is_long: bool, further: Floats | None) -> PinEffort:
        """In a step of `dt`. If that is long, its forces are those of a `further` motion."""
        (cells, *coefficients), labels, offset = self._stretched(body, time, dt * is_long)
        springs, dampers = (np.array(coefficients) * body.window.own[*cells.T])[..., None]
        ahead = np.zeros(offset.shape) if further is None else further[*cells.T]
        offset, velocity = offset - ahead, self._velocity(body, labels, time, INSTANT * dt)
        lag = velocity - _mean_velocity(body)[*cells.T] if self.damping else velocity
        places, forces = body.window.measure(AT, cells).T, springs * offset + dampers * lag
        weights = springs if springs.any() else dampers
        arms = places - (weights * places).sum(axis=0) / (weights.sum() + 1e-300)
        return PinEffort(
            resultant(np.hstack([forces, poses.moments(arms, forces)]).sum(axis=0), body.grid),
            float(np.vdot(springs * offset, offset)) / 2,
            float(np.vdot(forces, velocity)),
            float(np.vdot(dampers * lag, lag)),
            float(np.vdot(springs * ahead, velocity)),
        )

    def _stretched(self, body: Body, time: float, long_step: float) -> tuple[Bed, Floats, Floats]:
        """The bed, its cells' labels, and how far each is from where it should be.

        A `long_step` takes the solid a little further along its curve, and so must the goal.
        """
        bed = self.bed(body, body.displacement)
        labels = at_cells(body.window, body.displacement, bed.cells)
        goal = self._goal(body, labels, time)
        if long_step and self._moves:
            ends = self._goal(body, labels, time - long_step / 2) + self._goal(body, labels, time + long_step / 2)
            goal += 4 * ELASTIC_WEIGHT * (1 + LAG) * (ends - 2 * goal)
        return bed, labels, goal - body.frame.offset(time) - body.displacement[*bed.cells.T]

    def _velocity(self, body: Body, labels: Floats, time: float, instant: float) -> Floats:
        """That of the goal."""
        if not (instant and self._moves):
            return np.zeros(labels.shape[::-1])
        return (self._goal(body, labels, time) - self._goal(body, labels, time - instant)) / instant

    def _goal(self, body: Body, labels: Floats, time: float) -> Floats:
        goal = np.stack([path.at(tuple(labels), time) for path in self._path], axis=1)
        if not np.isfinite(goal).all():
            raise SimulationError(
                f"At t = {time:.6g} solids.{body.name}.pins.{self._name} is not finite. Mend its displacement."
            )
        return goal


def _near_domain(region: AnyRegion, grid: Grid) -> AnyRegion:
    """A pin is often drawn generously, as "all above this line", and a table of all that would not fit in memory."""
    margins = [_MARGIN * axis.widths.max() + axis.length * axis.periodic for axis in grid.axes]
    spans = np.array([axis.faces[[0, -1]] for axis in grid.axes]) + np.outer(margins, (-1, 1))
    extent = measures.extent(region)
    is_within = (extent[:, 0] >= spans[:, 0]).all() and (extent[:, 1] <= spans[:, 1]).all()
    return region if is_within else algebra.bulk(region & algebra.box(spans))


def _mean_velocity(body: Body) -> Floats:
    """At the cells, when the forces of the last step were taken."""
    before = body.history.previous_velocity
    faces = body.velocity if before is None or body.history.start_velocity is not None else (body.velocity + before) / 2
    return body.extended(body.at_centres(faces)[0], body.clamp.velocity)
