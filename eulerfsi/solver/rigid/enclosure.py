"""Notice when a moving obstacle has shut fluid in that has to flow somewhere."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
import scipy
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from eulerfsi.errors import SimulationError
from eulerfsi.reading.messages import place
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.rigid.obstacles import Obstacle

_SHUT = 0.18  # the aperture, at most, of a face in a gap that has just closed


def require_way_out(flow: Flow, obstacles: Sequence[Obstacle], time: float) -> None:
    aperture, forced = np.ones_like(flow.velocity), np.zeros_like(flow.velocity)
    flow.boundaries.fill(forced)
    for obstacle in obstacles:
        here, at = tuple(obstacle.no_slip.faces.T), obstacle.no_slip.on_grid()
        aperture[at] *= obstacle.surface.aperture[here]
        forced[at] = np.where(obstacle.surface.aperture[here] < 0.5, obstacle.velocity[here], forced[at])
    flow.boundaries.shut(aperture)
    flow.wrap(aperture)
    flow.wrap(forced)
    grid, apertures = flow.grid, flow.components(aperture)
    pockets, outside = _pockets(flow, [across > _SHUT for across in apertures])
    is_clear = [np.add(*_both_faces(across, direction)) > 1.9 for direction, across in enumerate(apertures)]
    fluid = np.unique(pockets[reduce(np.logical_and, is_clear)])
    if len(fluid) < 2 and not any(flow.boundaries.open):
        return
    gain = np.empty(grid.shape)
    flow.divergence(forced, 1.0, gain)
    gain *= reduce(np.multiply.outer, [axis.measures for axis in grid.axes])
    for pocket in fluid[fluid != outside]:
        inside = pockets == pocket
        if abs(gain[inside].sum()) > 0.02 * np.abs(gain[inside]).sum():
            middle = place(*(axis.centres[i].mean() for axis, i in zip(grid.axes, np.nonzero(inside), strict=True)))
            names = " and ".join(f"'{obstacle.name}'" for obstacle in obstacles if obstacle.moves)
            raise SimulationError(
                f"At t = {time:.6g} obstacle {names} has shut in the fluid round {middle}, so that its inflow has no "
                "way out. Leave a gap of a few cells, stop the inflow before it closes, or add an outflow."
            )


def _both_faces(faces: np.ndarray, direction: int) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's, across a direction."""
    before = (slice(None),) * direction
    return faces[*before, :-1], faces[*before, 1:]


def _pockets(flow: Flow, passable: Sequence[np.ndarray]) -> tuple[np.ndarray, int]:
    """A label for each cell's connected region, and the label of those that reach an outflow."""
    # On a lattice of half cells, the cells are joined through the faces between them.
    cells = (slice(1, None, 2),) * len(passable)
    lattice = np.zeros([2 * size + 1 for size in flow.grid.shape], bool)
    lattice[cells] = True
    for direction, faces in enumerate(passable):
        lattice[*cells[:direction], ::2, *cells[direction + 1 :]] = faces
    labels, count = scipy.ndimage.label(lattice)
    links = [np.zeros((2, 0), int)]
    for direction, periodic in enumerate(flow.periodic):
        ends = np.array([labels.take(end, direction).ravel() for end in (0, -1)])
        if periodic:
            links.append(ends[:, ends.all(axis=0)])
        for end, is_open in zip(ends, flow.boundaries.open[2 * direction :], strict=False):
            if is_open:
                links.append(np.array([end, np.zeros_like(end)]))  # no region has the label 0
    first, second = np.hstack(links)
    graph = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(count + 1,) * 2)
    joined = connected_components(graph, directed=False)[1]
    return joined[labels[cells]], int(joined[0])
