"""Notice when a moving obstacle has shut fluid in that has to flow somewhere."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from eulerfsi.errors import SimulationError
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.rigid.obstacles import Obstacle

_SHUT = 0.18  # the aperture, at most, of a face in a gap that has just closed


def require_way_out(flow: Flow, obstacles: Sequence[Obstacle], time: float) -> None:
    aperture, forced = np.ones_like(flow.velocity), np.zeros_like(flow.velocity)
    flow.boundaries.fill(forced)
    for obstacle in obstacles:
        window, (i, j, c) = obstacle.surface.window, obstacle.no_slip.faces.T
        at, own = (c, window.x.to_grid[i], window.y.to_grid[j]), obstacle.surface.aperture[i, j, c]
        aperture[at] *= own
        forced[at] = np.where(own < 0.5, obstacle.velocity[i, j, c], forced[at])
    flow.wrap(aperture)
    flow.wrap(forced)
    across_x, across_y = flow.components(aperture)
    pockets, outside = _pockets(flow, across_x > _SHUT, across_y > _SHUT)
    fluid = np.unique(pockets[np.minimum(across_x[1:] + across_x[:-1], across_y[:, 1:] + across_y[:, :-1]) > 1.9])
    if len(fluid) < 2 and not any(flow.boundaries.open):
        return
    (u, v), (x, y) = flow.components(forced), flow.grid.axes
    gain = -np.diff(u, axis=0) * y.widths - np.diff(v, axis=1) * x.widths[:, None]
    for pocket in fluid[fluid != outside]:
        inside = pockets == pocket
        if abs(gain[inside].sum()) > 0.02 * np.abs(gain[inside]).sum():
            i, j = np.nonzero(inside)
            names = " and ".join(f"'{obstacle.name}'" for obstacle in obstacles if obstacle.moves)
            raise SimulationError(
                f"At t = {time:.6g} obstacle {names} has shut in the fluid round ({x.centres[i].mean():.4g}, "
                f"{y.centres[j].mean():.4g}), so that its inflow has no way out. Leave a gap of a few cells, "
                "stop the inflow before it closes, or add an outflow."
            )


def _pockets(flow: Flow, open_x: np.ndarray, open_y: np.ndarray) -> tuple[np.ndarray, int]:
    """A label for each cell's connected region, and the label of those that reach an outflow."""
    cells = np.arange(flow.grid.cells).reshape(flow.grid.shape)
    links = []
    for direction, passable in enumerate((open_x, open_y)):
        lines, passable = np.moveaxis(cells, direction, 0), np.moveaxis(passable, direction, 0).copy()
        if flow.periodic[direction]:
            lines = np.concatenate([lines[-1:], lines, lines[:1]])
        else:
            lines = np.pad(lines, ((1, 1), (0, 0)), constant_values=cells.size)
            passable[[0, -1]] &= np.array(flow.boundaries.open[2 * direction : 2 * direction + 2])[:, None]
        links.append([lines[:-1][passable], lines[1:][passable]])
    first, second = np.hstack(links)
    graph = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(cells.size + 1,) * 2)
    labels = connected_components(graph, directed=False)[1]
    return labels[:-1].reshape(cells.shape), int(labels[-1])
