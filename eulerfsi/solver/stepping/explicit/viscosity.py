"""Implicit viscosity for the projection scheme: Crank-Nicolson, factorised by direction."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numba
import numpy as np
import scipy

from eulerfsi.grid import Floats
from eulerfsi.pressure.laplacian_1d import aligned
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.no_slip import AT_SURFACES, NoSlip
from eulerfsi.solver.system import System
from eulerfsi_kernels import boundary, diffusion, diffusion_3d, no_slip
from eulerfsi_kernels.flow import AT_FACE, FACE_GIRTH, GHOSTS, GIRTH, INV_GAP, INV_WIDTH
from eulerfsi_kernels.thread_pool import pool

_LINES_IN_STEP = 16  # of those along z
_GHOST_FOLLOWS = {boundary.NO_SLIP: -1.0, boundary.SLIP: 1.0, boundary.OPEN: 1.0, boundary.PERIODIC: 0.0}


class ImplicitViscosity:
    """It acts only on a step's change to the velocity, so it leaves a steady flow as it is."""

    def __init__(self, system: System) -> None:
        self._system, self._flow = system, system.flow
        self._sweeps = (_PlaneSweeps if self._flow.grid.dimensions == 2 else _SpaceSweeps)(self._flow)
        axes = range(self._flow.grid.dimensions)
        self._lines = [[list(_Lines.of(self._flow, direction, component)) for component in axes] for direction in axes]
        self._blended: list[NoSlip] | None = None

    def apply(self, predicted: Floats, dt: float) -> None:
        """Turn the explicit viscous step in `predicted` into an implicit one."""
        self._blend()
        for direction in range(len(predicted)):
            self._flow.boundaries.fill(predicted, direction)
            for component in range(len(predicted)):
                for lines in self._lines[direction][component]:
                    self._sweeps.sweep(direction, component, lines, predicted, dt / 2)

    def _blend(self) -> None:
        """Find a diffusivity that is large enough to steady all the explicit viscous forces."""
        flow = self._flow
        if self._blended is not self._system.walls or flow.rheology:
            self._blended, viscosity = self._system.walls, self._sweeps.viscosity
            # A viscosity that changes from cell to cell needs the greatest nearby.
            plain = np.full((1,) * flow.grid.dimensions, flow.fluid.viscosity)
            if flow.rheology:
                plain = flow.rheology.steepness * scipy.ndimage.maximum_filter(flow.rheology.viscosity[0], 3)
            viscosity[:] = plain = plain / self._sweeps.unit
            # A change of volume decays twice as fast as a shear, and only a compressible solid can have one.
            compressible = [solid.no_slip for solid in self._system.present if solid.compression]
            for wall in self._blended:
                wall.raise_viscosity(AT_SURFACES, plain, viscosity, throughout=wall in compressible)
            flow.wrap(viscosity)


@dataclass(frozen=True)
class _Lines:
    """Those along one direction that end alike, for one component. See `eulerfsi_kernels.diffusion`."""

    weights: Floats
    first: int  # point
    starts: tuple[int, ...]  # of the lines, in each other direction
    counts: tuple[int, ...]
    shift: int
    ends: tuple[float, float]
    hoop: Floats | None

    @classmethod
    def of(cls, flow: Flow, direction: int, component: int) -> Iterator[_Lines]:
        spacing, counts = flow.spacings[direction], list(flow.grid.shape)
        counts[component] += flow.boundaries.open[2 * component + 1]
        stop = GHOSTS + counts.pop(direction)
        curvature = flow.revolution[0] if flow.grid.axisymmetric and component == direction == 1 else None
        for block in flow.boundaries.line_blocks(direction, component, counts):
            first, (low, high) = GHOSTS, block.kinds
            if component == direction:
                # A face on a side is unknown only if that side is open.
                first += low in (boundary.NO_SLIP, boundary.SLIP)
                ends = (float(low == boundary.OPEN), float(high == boundary.OPEN))
                shift, links, widths = 0, spacing[INV_WIDTH] * spacing[GIRTH], spacing[INV_GAP] / spacing[FACE_GIRTH]
            else:
                ends = (_GHOST_FOLLOWS[low], _GHOST_FOLLOWS[high])
                shift, links, widths = 1, spacing[INV_GAP] * spacing[FACE_GIRTH], spacing[INV_WIDTH] / spacing[GIRTH]
            points = np.arange(first, stop)
            weights = np.array([widths[points] * links[points + shift + step] for step in (-1, 0)])
            hoop = None if curvature is None else curvature[AT_FACE, points] ** 2
            yield cls(weights, first, tuple(GHOSTS + start for start in block.starts), block.counts, shift, ends, hoop)


class _PlaneSweeps:
    """`viscosity` is at centres and nodes. Its `unit` makes it the diffusivity."""

    def __init__(self, flow: Flow) -> None:
        self._flow, self.viscosity, self.unit = flow, np.empty_like(flow.viscosity), flow.fluid.density
        self._work = (np.zeros_like(flow.velocity), np.zeros((_most_threads(), 3, 4, flow.shape[1])))

    def sweep(self, direction: int, component: int, lines: _Lines, predicted: Floats, half_step: float) -> None:
        flow = self._flow
        response, viscosity = flow.cover[no_slip.VISCOUS, component], self.viscosity[lines.shift]
        fields = (predicted[component], flow.velocity[component], response, viscosity)
        kernel: Any = diffusion.sweep_y if direction else diffusion.sweep_x
        layout = (lines.first, lines.starts[0], lines.counts[0], lines.shift)
        rest = (layout, lines.ends, half_step, pool.threads, self._work[direction], *(lines.hoop,) * direction)
        if not flow.periodic[direction]:
            kernel(fields, lines.weights, *rest)
            return
        echo, zeros = self._ring_work
        echo[:] = 0
        np.moveaxis(echo, direction, 0)[[GHOSTS - 1, -GHOSTS - 1]] = 1
        opened = lines.weights[:, :-1].copy()
        kernel(fields, opened, *rest)
        kernel((echo, zeros, response, viscosity), opened, *rest)
        new, old, response, viscosity, echo = (values.T if direction else values for values in (*fields, echo))
        diffusion.close_rings((new, old, response, viscosity), lines.weights, layout, half_step, echo)

    @cached_property
    def _ring_work(self) -> Floats:
        return np.zeros_like(self._flow.velocity)


class _SpaceSweeps:
    """`viscosity` is at the centres, as a multiple of the fluid's, which 32 bits hold exactly."""

    def __init__(self, flow: Flow) -> None:
        self._flow, self.unit = flow, flow.nominal_viscosity
        self.viscosity: np.ndarray = np.empty(flow.viscosity.shape, np.float32)
        self._strides = (flow.shape[1] * flow.shape[2], flow.shape[2], 1)
        rows = (*flow.shape[:2], _LINES_IN_STEP)
        row = 8 * math.ceil((flow.grid.shape[2] + 1) / 8)  # whole cache lines
        self._work = [aligned(np.zeros((_most_threads(), 3, count, row))) for count in rows]

    def sweep(self, direction: int, component: int, lines: _Lines, predicted: Floats, half_step: float) -> None:
        flow, strides = self._flow, self._strides
        arrays = predicted[component], flow.velocity[component], flow.cover[no_slip.VISCOUS, component], self.viscosity
        new, old, response, viscosity = (values.reshape(-1) for values in arrays)
        stride, (sheet_stride, line_stride) = strides[direction], strides[:direction] + strides[direction + 1 :]
        start = lines.first * stride + lines.starts[0] * sheet_stride + lines.starts[1] * line_stride
        block = (start, lines.counts[0], sheet_stride, lines.counts[1], line_stride, lines.weights.shape[1], stride)
        ahead, aside = lines.shift * stride, -lines.shift * strides[component]
        diffusion_3d.sweep(
            (new, old, response, viscosity),
            block,
            (0, ahead, aside, ahead + aside),
            lines.weights * (half_step * self.unit / flow.fluid.density),
            lines.ends,
            flow.periodic[direction],
            self._work[direction][: pool.threads],
        )


def _most_threads() -> int:
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
