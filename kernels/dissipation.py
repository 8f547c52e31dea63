"""The rate at which viscosity turns a flow's energy into heat: the work of the very stresses that `momentum` uses.

Each kernel fills `out` with one sum for each index along x, so that threads do not change the total.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.flow import AT_FACE, FACE_GIRTH, GHOSTS, GIRTH, INV_GAP, INV_WIDTH
from eulerfsi_kernels.jit import Floats, scalar, threaded

CELL, NODE = 0, 1  # the rows of `extents`


@scalar
def extents(spacing: Floats) -> Floats:
    """How much of each cell, and of the gap before it, lies in the domain along one axis, times its girth."""
    found = np.zeros((2, spacing.shape[1]))
    for i in range(GHOSTS, spacing.shape[1] - GHOSTS):
        width = 1.0 / spacing[INV_WIDTH, i]
        found[CELL, i] = width * spacing[GIRTH, i]
        found[NODE, i] += 0.5 * width * spacing[FACE_GIRTH, i]
        found[NODE, i + 1] += 0.5 * width * spacing[FACE_GIRTH, i + 1]
    return found


@threaded
def in_plane(
    velocity: Floats,
    viscosity: Floats,
    spacings: tuple[Floats, ...],
    sizes: tuple[Floats, ...],
    out: Floats,
    curvature: Floats | None = None,
) -> None:
    """`sizes` are the `extents` of the `spacings`."""
    u, v, mu, mu_node = velocity[0], velocity[1], viscosity[0], viscosity[1]
    x, y, dx, dy = spacings[0], spacings[1], sizes[0], sizes[1]
    for row in prange(len(out)):
        i, total = row + GHOSTS, 0.0
        for column in range(u.shape[1] - 2 * GHOSTS + 1):
            j = column + GHOSTS
            xx, yy = (u[i + 1, j] - u[i, j]) * x[INV_WIDTH, i], (v[i, j + 1] - v[i, j]) * y[INV_WIDTH, j]
            xy = (u[i, j] - u[i, j - 1]) * y[INV_GAP, j] + (v[i, j] - v[i - 1, j]) * x[INV_GAP, i]
            total += 2.0 * mu[i, j] * (xx * xx + yy * yy) * dx[CELL, i] * dy[CELL, j]
            total += mu_node[i, j] * xy * xy * dx[NODE, i] * dy[NODE, j]
            if curvature is not None:
                total += (mu[i, j] + mu[i, j - 1]) * (v[i, j] * curvature[AT_FACE, j]) ** 2 * dx[CELL, i] * dy[NODE, j]
        out[row] = total


@threaded
def in_space(
    velocity: Floats, viscosity: Floats, spacings: tuple[Floats, ...], sizes: tuple[Floats, ...], out: Floats
) -> None:
    u, v, w, mu = velocity[0], velocity[1], velocity[2], viscosity[0]
    x, y, z, dx, dy, dz = spacings[0], spacings[1], spacings[2], sizes[0], sizes[1], sizes[2]
    for row in prange(len(out)):
        i, total = row + GHOSTS, 0.0
        for line in range(u.shape[1] - 2 * GHOSTS + 1):
            j = line + GHOSTS
            for column in range(u.shape[2] - 2 * GHOSTS + 1):
                k = column + GHOSTS
                here, left, below, behind = mu[i, j, k], mu[i - 1, j, k], mu[i, j - 1, k], mu[i, j, k - 1]
                xx, yy = (
                    (u[i + 1, j, k] - u[i, j, k]) * x[INV_WIDTH, i],
                    (v[i, j + 1, k] - v[i, j, k]) * y[INV_WIDTH, j],
                )
                zz = (w[i, j, k + 1] - w[i, j, k]) * z[INV_WIDTH, k]
                xy = (u[i, j, k] - u[i, j - 1, k]) * y[INV_GAP, j] + (v[i, j, k] - v[i - 1, j, k]) * x[INV_GAP, i]
                xz = (u[i, j, k] - u[i, j, k - 1]) * z[INV_GAP, k] + (w[i, j, k] - w[i - 1, j, k]) * x[INV_GAP, i]
                yz = (v[i, j, k] - v[i, j, k - 1]) * z[INV_GAP, k] + (w[i, j, k] - w[i, j - 1, k]) * y[INV_GAP, j]
                shear = (here + left + below + mu[i - 1, j - 1, k]) * xy * xy * dx[NODE, i] * dy[NODE, j] * dz[CELL, k]
                shear += (
                    (here + left + behind + mu[i - 1, j, k - 1]) * xz * xz * dx[NODE, i] * dy[CELL, j] * dz[NODE, k]
                )
                shear += (
                    (here + below + behind + mu[i, j - 1, k - 1]) * yz * yz * dx[CELL, i] * dy[NODE, j] * dz[NODE, k]
                )
                normal = here * (xx * xx + yy * yy + zz * zz) * dx[CELL, i] * dy[CELL, j] * dz[CELL, k]
                total += 2.0 * normal + 0.25 * shear
        out[row] = total
