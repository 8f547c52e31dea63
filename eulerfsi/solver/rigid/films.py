"""The films of fluid between rigid surfaces, whose lubrication the grid does not resolve."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.contact import law
from eulerfsi.solver.contact.walls import Walls
from eulerfsi.solver.geometry.neighbours import Facing, Pair
from eulerfsi.solver.rigid.obstacles import Obstacle
from eulerfsi_kernels.contact import AREA, DIRECTION, GAP, narrow_gaps

_WIDEST = 4.0  # cells; the grid resolves a film that is wider
_ENDLESS = 1e6  # times a patch's own moments: those along an axis that it runs right through


class Film(NamedTuple):
    middle: Floats
    normal: Floats
    resistance: float  # for unit viscosity and speed


def films(body: Obstacle, facing: Facing, pair: Pair, walls: Walls, grid: Grid, lift: float) -> Iterator[Film]:
    """One for each patch. Roughness keeps them thicker by the `lift` than the gap between the drawn surfaces."""
    surface, window, h, mirrors = body.surface, body.surface.window, body.shape.h, body.shape.mirrors
    own = surface.cells[window.own[*surface.cells.T]] if window.has_images else surface.cells
    cells, rows = narrow_gaps(
        surface.psi, surface.displacement, window.metrics, own, facing.psi, pair.shift, facing.start, False, _WIDEST * h
    )
    if any(mirrors):
        kept = walls.within(rows[:, -window.dimensions :], mirrors)
        cells, rows = cells[kept], rows[kept]
    if len(rows) < 2:
        return
    widening = 1 if pair.other >= 0 else walls.widening[~pair.other]
    weights = (rows[:, AREA] + 1e-300) * law.missing_resistance(widening * (rows[:, GAP] + lift) / h) / h**3
    marked = np.zeros(window.shape, bool)
    marked.flat[cells[:, :2]] = True
    labels, count = scipy.ndimage.label(marked, np.ones((3,) * window.dimensions))
    for label in range(1, count + 1):
        patch = labels.flat[cells[:, 0]] == label
        normals, points = rows[patch, DIRECTION : -window.dimensions], rows[patch, -window.dimensions :]
        cuts = [side for side, cut in enumerate(mirrors) if cut and walls.distance(side, points).min() < h]
        middle, normal, resistance = _squeezed(points, normals, weights[patch], cuts, grid)
        if resistance > 0:
            yield Film(middle, normal, widening * resistance)


def _squeezed(points: Floats, normals: Floats, weights: Floats, cuts: list[int], grid: Grid) -> Film:
    """A patch that planes of symmetry cut has its middle on them."""
    shares = weights / weights.sum()
    middle, normal, axes = shares @ points, shares @ normals, [side // 2 for side in cuts]
    for side, axis in zip(cuts, axes, strict=True):
        middle[axis], normal[axis] = grid.axes[axis].faces[-(side % 2)], 0.0
    offsets = points - middle
    moments = weights * offsets.T @ offsets
    for axis in axes:
        moments[axis, :axis] = moments[axis, axis + 1 :] = moments[:axis, axis] = moments[axis + 1 :, axis] = 0.0
    for axis, line in enumerate(grid.axes if grid.dimensions == 3 else ()):
        spans = np.ptp(points[:, axis]) > line.length - 1.5 * line.widths.max()
        if spans and (line.periodic or axes.count(axis) == 2):
            moments[axis, axis] += _ENDLESS * moments.trace()
    resistance = law.squeeze_resistance(moments) / (4 if grid.axisymmetric and 1 in axes else 1)
    # A film that goes all the way round a body has no one normal.
    size = float(np.linalg.norm(normal))
    return Film(middle, normal / (size + 1e-300), resistance * size**2)
