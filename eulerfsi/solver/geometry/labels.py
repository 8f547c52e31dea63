"""The reference map ξ = x - d at places on a window: where the material there started. Each gives a row an axis."""

from __future__ import annotations

import itertools

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.geometry.window import Window
from eulerfsi_kernels.jit import Ints
from eulerfsi_kernels.lattice import AT


def at_cells(window: Window, d: Floats, cells: np.ndarray) -> Floats:
    return window.measure(AT, cells) - d[*cells.T].T


def at_faces(window: Window, d: Floats, faces: Ints) -> Floats:
    ahead, behind = face_cells(faces)
    return (at_cells(window, d, ahead) + at_cells(window, d, behind)) / 2


def face_cells(faces: Ints) -> tuple[np.ndarray, np.ndarray]:
    """The cells ahead of the faces, and those behind."""
    ahead = faces[:, :-1]
    return ahead, ahead - np.eye(ahead.shape[1], dtype=faces.dtype)[faces[:, -1]]


def at_nodes(window: Window, d: Floats, nodes: Ints) -> Floats:
    mean = d.reshape(-1, window.dimensions).take(node_cells(window, nodes), axis=0).mean(axis=0)
    return (window.measure(AT, nodes) + window.measure(AT, nodes - 1)) / 2 - mean.T


def node_cells(window: Window, nodes: Ints) -> np.ndarray:
    """The flat indices of the nodes' cells, with a row for each corner."""
    corners = np.array(list(itertools.product((0, 1), repeat=window.dimensions)))
    return np.ravel_multi_index(nodes.T, window.shape) - np.ravel_multi_index(corners.T, window.shape)[:, None]
