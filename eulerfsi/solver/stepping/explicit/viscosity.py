"""Implicit viscosity for the projection scheme: Crank-Nicolson, factorised by direction."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numba
import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.system import System
from eulerfsi_kernels import boundary, diffusion, no_slip
from eulerfsi_kernels.flow import GAP, GHOSTS, WIDTH

_AT_SURFACES = 3.0  # times the viscosity: Crank-Nicolson alone would not steady the explicit part of the drag
_GHOST_FOLLOWS = {boundary.NO_SLIP: -1.0, boundary.SLIP: 1.0, boundary.OPEN: 1.0, boundary.PERIODIC: 0.0}


@dataclass(frozen=True)
class _Lines:
    """See `eulerfsi_kernels.diffusion`."""

    weights: Floats
    layout: diffusion.Layout
    ends: tuple[float, float]


class ImplicitViscosity:
    """It acts only on a step's change to the velocity, so it leaves a steady flow as it is."""

    def __init__(self, system: System) -> None:
        self._system, self._flow = system, system.flow
        self._lines = [[self._find_lines(direction, component) for component in range(2)] for direction in range(2)]
        self._viscosity = np.empty_like(self._flow.viscosity)
        self._blended: list[NoSlip] | None = None
        threads = int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
        self._work = (np.zeros_like(self._flow.velocity), np.zeros((threads, 3, 4, self._flow.shape[1])))

    def apply(self, predicted: Floats, dt: float) -> None:
        """Turn the explicit viscous step in `predicted` into an implicit one."""
        flow = self._flow
        self._blend()
        response = flow.cover[no_slip.VISCOUS]
        for direction in range(2):
            flow.boundaries.fill(predicted)
            for component in range(2):
                viscosity = self._viscosity[int(component != direction)]
                fields = (predicted[component], flow.velocity[component], response[component], viscosity)
                sweep = self._sweep_rings if flow.periodic[direction] else self._sweep
                sweep(direction, fields, self._lines[direction][component], dt / 2)

    def _sweep(self, direction: int, fields: diffusion.Fields, lines: _Lines, half_step: float) -> None:
        kernel = diffusion.sweep_y if direction else diffusion.sweep_x
        kernel(
            fields, lines.weights, lines.layout, lines.ends, half_step, numba.get_num_threads(), self._work[direction]
        )

    def _sweep_rings(self, direction: int, fields: diffusion.Fields, lines: _Lines, half_step: float) -> None:
        echo, zeros = self._ring_work
        echo[:] = 0
        np.moveaxis(echo, direction, 0)[[GHOSTS - 1, -GHOSTS - 1]] = 1
        opened = _Lines(lines.weights[:, :-1].copy(), lines.layout, lines.ends)
        self._sweep(direction, fields, opened, half_step)
        self._sweep(direction, (echo, zeros, *fields[2:]), opened, half_step)
        new, old, response, viscosity, echo = (values.T if direction else values for values in (*fields, echo))
        diffusion.close_rings((new, old, response, viscosity), lines.weights, lines.layout, half_step, echo)

    @cached_property
    def _ring_work(self) -> Floats:
        return np.zeros_like(self._flow.velocity)

    def _blend(self) -> None:
        """Find a diffusivity that is large enough to steady all the explicit viscous forces."""
        flow = self._flow
        diffusivity = flow.fluid.viscosity / flow.fluid.density
        if self._blended is not self._system.walls:
            self._blended = self._system.walls
            self._viscosity.fill(diffusivity)
            for wall in self._blended:
                raised = _AT_SURFACES * diffusivity
                no_slip.raise_viscosity(wall.faces, wall.surface.aperture, wall.place, raised, self._viscosity)
            flow.wrap(self._viscosity)

    def _find_lines(self, direction: int, component: int) -> _Lines:
        flow = self._flow
        spacing = (flow.x, flow.y)[direction]
        low, high = flow.boundaries.kinds[2 * direction : 2 * direction + 2].tolist()
        first, stop, lines = GHOSTS, GHOSTS + flow.grid.shape[direction], flow.grid.shape[1 - direction]
        if component == direction:
            # A face on a side is unknown only if that side is open.
            first += low in (boundary.NO_SLIP, boundary.SLIP)
            stop += high == boundary.OPEN
            ends = (float(low == boundary.OPEN), float(high == boundary.OPEN))
            shift, links, widths = 0, spacing[WIDTH], spacing[GAP]
        else:
            lines += flow.boundaries.open[2 * component + 1]
            ends = (_GHOST_FOLLOWS[low], _GHOST_FOLLOWS[high])
            shift, links, widths = 1, spacing[GAP], spacing[WIDTH]
        points = np.arange(first, stop)
        weights = np.array([widths[points] * links[points + shift + step] for step in (-1, 0)])
        return _Lines(weights, (first, GHOSTS, lines, shift), ends)
