"""The reference map ξ = x - d at places on a window: where the material there started. Each gives rows of x and y."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.geometry.window import Window
from eulerfsi_kernels.jit import Ints


def at_cells(window: Window, d: Floats, cells: Ints) -> Floats:
    i, j = cells.T
    return np.array([window.x.centres[i] - d[i, j, 0], window.y.centres[j] - d[i, j, 1]])


def at_faces(window: Window, d: Floats, faces: Ints) -> Floats:
    behind = faces[:, :2] - np.eye(2, dtype=faces.dtype)[faces[:, 2]]
    return (at_cells(window, d, faces[:, :2]) + at_cells(window, d, behind)) / 2


def at_nodes(window: Window, d: Floats, nodes: Ints) -> Floats:
    (i, j), x, y = nodes.T, window.x.centres, window.y.centres
    mean = (d[i, j] + d[i - 1, j] + d[i, j - 1] + d[i - 1, j - 1]) / 4
    return np.array([(x[i] + x[i - 1]) / 2 - mean[:, 0], (y[j] + y[j - 1]) / 2 - mean[:, 1]])
