"""How the forces on the faces change with the velocity: the matrix of the implicit scheme.

It steers the iterations and does not enter their result, so it may be rough where that saves time.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array as Matrix

from eulerfsi.grid import Floats
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.stepping.implicit.solenoidal import Solenoidal
from eulerfsi.solver.system import System
from eulerfsi_kernels import elasticity, linearised


def resistance(system: System, space: Solenoidal, time: float, tau: float) -> Matrix:
    """Minus the derivative of each face's force, where a velocity displaces the solids for a time `tau`."""
    flow = system.flow
    density = flow.fluid.density * flow.fluid.convection
    values, columns = linearised.momentum_stencils(
        flow.velocity, flow.viscosity, flow.x, flow.y, density, space.weights
    )
    size, width = space.index.size, values.shape[-1]
    total = Matrix((values.ravel(), columns.ravel(), np.arange(size + 1) * width), shape=(size, size))
    total.eliminate_zeros()
    opening = Matrix((len(system.contact.slack), size))
    parts = []
    for index, solid in enumerate(system.solids):
        if solid.body.gone:
            continue
        cells = _cells_from_faces(solid, space)
        slip = _slip(solid, space, cells)
        parts.append(tau * (cells.T @ (_stiffness(solid, time) @ cells)))
        parts.append(slip.T @ (sparse.diags_array(flow.fluid.viscosity * solid.no_slip.drags) @ slip))
        if index in system.contact.ends:
            ends = system.contact.ends[index]
            weights = ends.weights[:, :, None] * ends.directions[:, None, :]
            shape = (opening.shape[0], cells.shape[0])
            opening += _matrix(weights, ends.springs[:, None, None], 2 * ends.cells[:, :, None] + [0, 1], shape) @ cells
    if system.contact:
        pressed = system.contact.stiffness * (system.contact.slack < 0)
        parts.append(tau * (opening.T @ (sparse.diags_array(pressed) @ opening)))
    return (total + sum(parts[1:], parts[0])).tocsr() if parts else total


def _matrix(values: Floats | float, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> Matrix:
    entries, rows, columns = (array.ravel() for array in np.broadcast_arrays(values, rows, columns))
    return Matrix((entries, (rows, columns)), shape=shape)


def _cells_from_faces(solid: Solid, space: Solenoidal) -> Matrix:
    """From the face velocities to the solid's velocity on its window: `Body.extended_velocity`."""
    band, window = solid.body.band, solid.body.window
    size = band.inside.size
    i, j = band.cells.T
    x, y = window.x.to_grid, window.y.to_grid
    index = space.index
    faces = [[index[0, x[i], y[j]], index[0, x[i + 1], y[j]]], [index[1, x[i], y[j]], index[1, x[i], y[j + 1]]]]
    rows = 2 * (i * window.shape[1] + j) + np.arange(2)[:, None, None]
    inner = _matrix(0.5, rows, np.array(faces), (2 * size, index.size))
    targets, starts, sources, weights = band.rows
    both = np.arange(2)[:, None]
    outward = _matrix(weights, 2 * np.repeat(targets, np.diff(starts)) + both, 2 * sources + both, (2 * size, 2 * size))
    return inner + outward @ inner


def _slip(solid: Solid, space: Solenoidal, cells: Matrix) -> Matrix:
    """From the face velocities to the slip at the solid's wetted faces."""
    window = solid.body.window
    component, i, j = solid.no_slip.faces.T
    rows, count = np.arange(len(i)), len(i)
    own = _matrix(
        1.0, rows, space.index[component, window.x.to_grid[i], window.y.to_grid[j]], (count, space.index.size)
    )
    beside = np.array([i * window.shape[1] + j, (i - 1 + component) * window.shape[1] + j - component])
    return own - _matrix(0.5, rows, 2 * beside + component, (count, cells.shape[0])) @ cells


def _stiffness(solid: Solid, time: float) -> Matrix:
    """Minus the change of the force on the window's cells as they are displaced."""
    body = solid.body
    band, window = body.band, body.window
    rest = solid.rest_shape(body.displacement, time)
    blocks = elasticity.node_stiffness(
        body.displacement, band.nodes, band.volumes, band.normals, window.x.gaps, window.y.gaps, solid.modulus, rest
    )
    row, shape = window.shape[1], (body.displacement.size,) * 2
    corners = (band.nodes @ [row, 1])[:, None] + [-row - 1, -row, -1, 0]
    unknowns = (2 * corners[:, :, None] + [0, 1]).reshape(-1, 8)
    matrix = _matrix(blocks, unknowns[:, :, None], unknowns[:, None, :], shape)
    for pin in solid.pins:
        pinned, stiffness, _ = pin.springs(body, body.displacement, time)
        gradient = body.gradient(band.cells[pinned])
        unknowns = 2 * (band.cells[pinned] @ [row, 1])[:, None] + [0, 1]
        matrix += _matrix(stiffness[:, None, None] * gradient, unknowns[:, :, None], unknowns[:, None, :], shape)
    return matrix
