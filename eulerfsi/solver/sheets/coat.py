"""The sheets as the flow meets them: one surface round them all. `eulerfsi_kernels.coat` says how it lies and moves."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
from eulerfsi_kernels.cut_cells import FACE, FAR, MOVABLE, NODE, NORMAL, ON_SIDE
from eulerfsi_kernels.faces import CELL, COMPONENT
from eulerfsi_kernels.flow import GHOSTS
from eulerfsi_kernels.jit import Flags
from eulerfsi_kernels.occupancy import APERTURE

_MARGIN = 8  # cells of window: as far as the drag reaches, and a rim
_OVERHANG = 2.0  # cells by which a porous tip is drawn out. The loads on a plate then hardly depend on the cell size
_CLOSED_CELL = 0.4  # the sum of a cell's four apertures
_FOOT = 2.5  # cells from a root to open fluid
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
        self._walled = _walled_nodes(flow, obstacles)
        self._limits: tuple[int, ...] = ()  # of the window
        # For each segment, those at the two ends of its sheet.
        self._outer = np.array([(span.start, span.stop - 1) for span in chain.spans])[chain.sheet_of_segment]
        self._end_points, self._is_end = chain.pairs[self._outer, (0, 1)], chain.segments[:, [BEFORE, AFTER]] < 0
        # The coat ends at a tip, but runs round a root, to leave no gap there.
        has_tip = (self._is_end & ~rooted)[self._outer, (0, 1)]
        self._overhangs = (
            _OVERHANG * flow.grid.h * (has_tip & (self._half <= kernels.SMOOTHING * flow.grid.h)[self._outer])
        )
        self.free_tips = chain.pairs[self._is_end & ~rooted]
        self._beyond = np.where(has_tip, self._overhangs, np.inf)

    def lay(self, positions: Floats, touching: Floats) -> None:
        """A tip is porous, but less so the more its point is `touching` something, from 0 to 1."""
        flow, chain = self._flow, self._chain
        self._follow(positions)
        chords, touches = chain.chords(positions), touching.take(self._end_points)
        arcs = np.append(0.0, np.hypot(chords[:, 0], chords[:, 1]).cumsum())
        tips = np.abs(arcs.take(self._outer + np.arange(2)) - arcs[:-1, None]) + self._beyond
        tips += kernels.TAPER * flow.grid.h * touches
        overhangs = self._overhangs * self._is_end * (1 - touches)
        tails = positions[chain.starts]
        for direction, axis in enumerate(flow.grid.axes):
            if axis.periodic:
                tails[:, direction] = (tails[:, direction] - axis.faces[0]) % axis.length + axis.faces[0]
        lines = tails, chords, self._half, tips, overhangs
        surface = CoatSurface(self._window, lines, self._images)
        self.no_slip = wall = NoSlip(flow, surface, self._kinds, surface.known)
        modes, self.owners = kernels.face_modes(
            wall.faces,
            self._window.metrics,
            surface.near,
            surface.offsets,
            self._walled_here,
            (chain.segments, chords, chain.girths(positions)[chain.pairs], self._rooted),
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

    @contextmanager
    def lifted(self) -> Iterator[None]:
        """For the other bodies' loads. Sheets feel only its gradient, so the pressure must act under a root too."""
        cover, faces = self._flow.cover[APERTURE], self.no_slip.on_grid()
        kept = cover[faces]
        cover[faces] = np.minimum(kept / self.no_slip.apertures, 1)
        yield
        cover[faces] = kept

    def foot_load(self, place: Floats, side: int) -> Floats:
        """What to add to the load on a sheet that stands on a side there.

        The pressure in the coat's foot lies anywhere between that on its two faces, so their mean takes its place.
        """
        (direction, end), window = divmod(side, 2), self._window
        across, along = window.spans[direction], window.spans[1 - direction]
        face, low = end * across.axis.size - across.start, along.axis.faces[0]
        at = (place[1 - direction] - low) % along.axis.length + low if along.ring else place[1 - direction]
        strip = np.flatnonzero(np.abs(along.centres - at) < self._half.max() + _FOOT * along.widths)
        strip = strip[along.in_domain[strip]]
        if not (len(strip) and 0 <= face < window.shape[direction]):
            return np.zeros(2)
        pressures = self._flow.pressure.take(window.on_grid.swapaxes(0, direction)[face - end, strip])
        filled = 1 - self.no_slip.surface.aperture[..., direction].swapaxes(0, direction)[face, strip]
        areas = filled * along.measures[strip] * across.face_girths[face]
        return np.eye(2)[direction] * (1 - 2 * end) * (areas @ (pressures[[0, -1]].mean() - pressures))

    def bound_pressure(self) -> None:
        """Keep that of nearly closed cells between their open neighbours'.

        Hardly any equation sets it, so it may be huge, and would kick the fluid once their faces open.
        """
        flow, window, wall = self._flow, self._window, self.no_slip
        apertures = (wall.surface.aperture * (self._kinds == MOVABLE)).reshape(-1, 2)
        cells = wall.links[(wall.apertures < _CLOSED_CELL) & (wall.links[:, COMPONENT] == 0), CELL].astype(int)
        if window.overhangs:  # a cell on the left side has no face there
            cells = np.union1d(cells, cells - window.shape[1])
        around = cells + np.array([[0], [-window.shape[1]], [window.shape[1]], [-1], [1]])
        totals = apertures[around].sum(axis=2) + apertures[around + window.shape[1], 0] + apertures[around + 1, 1]
        is_open, pressures = totals > _CLOSED_CELL, flow.pressure.take(window.on_grid.take(around))
        is_lost = ~is_open[0] & is_open.any(axis=0) & window.wet.take(cells)
        low, high = np.where(is_open, pressures, np.inf).min(axis=0), np.where(is_open, pressures, -np.inf).max(axis=0)
        changes = (pressures[0].clip(low, high) - pressures[0])[is_lost]
        flow.pressure.flat[window.on_grid.take(cells[is_lost])] += changes
        flow.increment.flat[window.in_grid.take(cells[is_lost])] += changes

    def _follow(self, positions: Floats) -> None:
        grid, reach, spans = self._flow.grid, self._half.max(), []
        for axis, low, high in zip(grid.axes, positions.min(axis=0), positions.max(axis=0), strict=True):
            margin = _MARGIN + int(reach / axis.finest) * axis.periodic
            span = IndexRange.covering(axis, low - reach, high + reach, margin, ring=axis.periodic)
            spans.append(
                span if span.ring else IndexRange(axis, span.start // _SNAP * _SNAP, -(-span.stop // _SNAP) * _SNAP)
            )
        if (window := Window(tuple(spans))).limits != self._limits:
            self._limits, self._window, sides = window.limits, window, self._flow.boundaries
            self._kinds = window.face_kinds(sides.open)
            if sides.shut_faces.size:  # the walls round an opening
                faces = window.on_grid[..., None] + self._flow.pressure.size * np.arange(2)
                self._kinds[np.isin(faces, sides.shut_faces) & (self._kinds == MOVABLE)] = ON_SIDE
            self._walled_here = self._walled.take(window.on_grid)


def _walled_nodes(flow: Flow, obstacles: Sequence[Obstacle]) -> Flags:
    """On the padded grid: those on or beyond a closed side, or on a face that is shut or in a fixed obstacle."""
    walled = np.zeros(flow.shape, bool)
    for side, is_open in enumerate(flow.boundaries.open):
        if not (is_open or flow.periodic[side // 2]):
            walled.swapaxes(0, side // 2)[slice(-GHOSTS, None) if side % 2 else slice(GHOSTS + 1)] = True
    closed = [np.array(np.unravel_index(flow.boundaries.shut_faces, flow.velocity.shape))]
    for wall in (obstacle.no_slip for obstacle in obstacles if not obstacle.moves):
        closed.append(np.array(wall.on_grid())[:, wall.apertures < 1])
    for component, i, j in closed:
        walled[i, j] = walled[i + component, j + 1 - component] = True
    return walled
