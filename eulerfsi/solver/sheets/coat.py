"""The sheets as the flow meets them: one surface round them all. `eulerfsi_kernels.coat` says how it lies and moves."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.geometry.window import IndexRange, Window
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.sheets.rows import Rows
from eulerfsi_kernels import coat as kernels
from eulerfsi_kernels import cut_cells
from eulerfsi_kernels.coat import AFTER, BEFORE
from eulerfsi_kernels.cut_cells import FACE, FAR, NODE, NORMAL
from eulerfsi_kernels.flow import GHOSTS
from eulerfsi_kernels.jit import Flags

_MARGIN = 7  # cells of window: as far as the drag reaches, and a rim
_OVERHANG = 1.0  # cells by which a porous tip is drawn out. The loads on a plate then hardly depend on the cell size
_SNAP = 8  # cells, so that the window seldom changes, and depends on no history


class CoatSurface(Surface):
    """It comes from the segments, and not from a displaced shape. Only its faces have a `level`."""

    def __init__(self, window: Window, lines: tuple[Floats, ...], images: Floats) -> None:
        self.window, shape = window, window.shape
        self.level, self.traits = np.full((*shape, FACE + 2), FAR), np.zeros((*shape, NORMAL + 3))
        self.near, self.offsets = np.full(self.level.shape, -1, np.int32), np.empty((*self.level.shape, 2))
        kernels.lay_coat(lines, images, window.metrics, self.level, self.traits, self.near, self.offsets)
        self.known = self.near[..., NODE] >= 0
        self.cells, self.aperture = cut_cells.listed(self.known), np.ones((*shape, 2))
        cut_cells.apertures(self.level, self.traits, self.cells, self.aperture)


class Coat:
    """After `lay`, `modes` give the velocity of each face of `no_slip`, and `owners` its segment."""

    def __init__(self, flow: Flow, chain: Chain, rooted: Flags, obstacles: Sequence[Obstacle]) -> None:
        self._flow, self._chain, self._rooted = flow, chain, rooted
        shifts = ([0.0, -axis.length, axis.length] if axis.periodic else [0.0] for axis in flow.grid.axes)
        self._images, self._half = np.array([*itertools.product(*shifts)]), chain.section.thickness / 2
        self._walled, self._limits = _walled_nodes(flow, obstacles), (0,) * 4
        # For each segment, those at the two ends of its sheet.
        self._outer = np.array([(span.start, span.stop - 1) for span in chain.spans])[chain.sheet_of_segment]
        self._end_points, self._is_end = chain.pairs[self._outer, (0, 1)], chain.segments[:, [BEFORE, AFTER]] < 0
        # The coat ends at a tip, but runs round a root, to leave no gap there.
        has_tip = (self._is_end & ~rooted)[self._outer, (0, 1)]
        self._overhangs = (
            _OVERHANG * flow.grid.h * (has_tip & (self._half <= kernels.SMOOTHING * flow.grid.h)[self._outer])
        )
        self._beyond = np.where(has_tip, self._overhangs, np.inf)

    def lay(self, positions: Floats, seals: Floats, touching: Floats) -> None:
        """`seals` close the films of contacts. Each is a row of a tail, a chord, and the share that is still open.

        A tip is porous, but less so the more its point is `touching` something, from 0 to 1.
        """
        flow, chain = self._flow, self._chain
        self._follow(positions)
        chords, touches = chain.chords(positions), touching.take(self._end_points)
        arcs = np.append(0.0, np.hypot(chords[:, 0], chords[:, 1]).cumsum())
        tips = np.abs(arcs.take(self._outer + (0, 1)) - arcs[:-1, None]) + self._beyond
        tips += kernels.TAPER * flow.grid.h * touches
        overhangs = self._overhangs * self._is_end * (1 - touches)
        tails = np.concatenate([positions.take(chain.starts, 0), seals[:, :2]])
        for direction, axis in enumerate(flow.grid.axes):
            if axis.periodic:
                tails[:, direction] = (tails[:, direction] - axis.faces[0]) % axis.length + axis.faces[0]
        lines = tails, np.concatenate([chords, seals[:, 2:4]]), self._half, tips, overhangs, seals[:, 4].copy()
        surface = CoatSurface(self._window, lines, self._images)
        self.no_slip = wall = NoSlip(flow, surface, self._kinds, surface.known)
        modes, self.owners = kernels.face_modes(
            wall.faces,
            self._window.metrics,
            surface.near,
            surface.offsets,
            self._walled_here,
            (chain.segments, chords, self._rooted),
        )
        self.modes = Rows(*modes)

    @cached_property
    def thickness(self) -> Floats:
        """That of each segment's coat, where it is thinnest."""
        return np.maximum(self._chain.section.thickness, 2 * kernels.SMOOTHING * self._flow.grid.h)

    def on_window(self, speeds: Floats) -> Floats:
        """Values on the faces of `no_slip`, as a vector field."""
        field = self._window.vectors()
        field.put(self.no_slip.on_window, speeds)
        return field

    def _follow(self, positions: Floats) -> None:
        grid, reach, spans = self._flow.grid, self._half.max(), []
        for axis, low, high in zip(grid.axes, positions.min(axis=0), positions.max(axis=0), strict=True):
            margin = _MARGIN + int(reach / axis.finest) * axis.periodic
            span = IndexRange.covering(axis, low - reach, high + reach, margin, ring=axis.periodic)
            spans.append(
                span if span.ring else IndexRange(axis, span.start // _SNAP * _SNAP, -(-span.stop // _SNAP) * _SNAP)
            )
        if (window := Window(tuple(spans))).limits != self._limits:
            self._limits, self._window, self._kinds = (
                window.limits,
                window,
                window.face_kinds(self._flow.boundaries.open),
            )
            self._walled_here = self._walled.take(window.on_grid)


def _walled_nodes(flow: Flow, obstacles: Sequence[Obstacle]) -> Flags:
    """On the padded grid: those on or beyond a closed side, and the ends of the faces that a fixed obstacle covers."""
    walled = np.zeros(flow.shape, bool)
    for side, is_open in enumerate(flow.boundaries.open):
        if not (is_open or flow.periodic[side // 2]):
            walled.swapaxes(0, side // 2)[slice(-GHOSTS, None) if side % 2 else slice(GHOSTS + 1)] = True
    for wall in (obstacle.no_slip for obstacle in obstacles if not obstacle.moves):
        component, i, j = (index[wall.apertures < 1] for index in wall.on_grid())
        walled[i, j] = walled[i + component, j + 1 - component] = True
    return walled
