"""The fluid's terms of the diffuse coupling's momentum equation, in the layout of `eulerfsi_kernels.flow`.

They cover the whole grid several times in each step, so they are summed in one pass.
"""

import numpy as np

from eulerfsi_kernels.diffuse_stress import CENTRE, NODE
from eulerfsi_kernels.flow import GHOSTS, INV_GAP, INV_WIDTH
from eulerfsi_kernels.jit import Floats, inlined, serial


@inlined
def _upwind(speed: float, far_before: float, before: float, after: float, far_after: float) -> float:
    """speed times the slope, to third order, from the slopes of the four nearest gaps."""
    centred = 7.0 * (before + after) - (far_before + far_after)
    return (speed * centred + abs(speed) * (3.0 * (before - after) - (far_before - far_after))) * (1.0 / 12.0)


@serial
def fluid_imbalance(
    velocity: Floats,
    carrier: Floats,
    density: Floats,
    resistance: Floats,
    viscosity: Floats,
    spacings: tuple[Floats, Floats],
    x: Floats,
    y: Floats,
) -> Floats:
    """resistance v + density carrier·∇v - ∇·(viscosity (∇v + ∇vᵀ)), where the stress is zero outside the domain.

    `spacings` are the flow's, whose ghosts hold the boundary conditions. x[0] and y[0] are the axes of the nodes, and
    x[1] and y[1] those of the centres.
    """
    _, rows, columns = velocity.shape
    u, v, out = velocity[0], velocity[1], np.zeros((2, rows, columns))
    per_dx, per_x_gap = spacings[0][INV_WIDTH], spacings[0][INV_GAP]
    per_dy, per_y_gap = spacings[1][INV_WIDTH], spacings[1][INV_GAP]
    xy, slopes = np.zeros((2, columns)), np.zeros(columns)  # the shear stress on this line of nodes and on the next
    for i in range(GHOSTS - 1, rows - GHOSTS + 1):
        here, ahead, gap = xy[i % 2], xy[(i + 1) % 2], per_x_gap[i + 1]
        for j in range(1, columns):
            shear = (u[i + 1, j] - u[i + 1, j - 1]) * per_y_gap[j] + (v[i + 1, j] - v[i, j]) * gap
            ahead[j] = viscosity[NODE, i + 1, j] * shear
        if i < GHOSTS:
            continue

        for j in range(1, columns):
            slopes[j] = (u[i, j] - u[i, j - 1]) * per_y_gap[j]
        a, b, c, d = per_dx[i - 2], per_dx[i - 1], per_dx[i], per_dx[i + 1]
        west, east = 2.0 * x[1, INV_WIDTH, i - 1] * x[0, INV_WIDTH, i], 2.0 * x[1, INV_WIDTH, i] * x[0, INV_WIDTH, i]
        for column in range(columns - 2 * GHOSTS):
            j = column + GHOSTS
            before, after = u[i, j] - u[i - 1, j], u[i + 1, j] - u[i, j]
            far_before, far_after = u[i - 1, j] - u[i - 2, j], u[i + 2, j] - u[i + 1, j]
            across = 0.25 * (carrier[1, i, j] + carrier[1, i, j + 1] + carrier[1, i - 1, j] + carrier[1, i - 1, j + 1])
            convected = _upwind(carrier[0, i, j], far_before * a, before * b, after * c, far_after * d)
            convected += _upwind(across, slopes[j - 1], slopes[j], slopes[j + 1], slopes[j + 2])
            force = viscosity[CENTRE, i, j] * after * east - viscosity[CENTRE, i - 1, j] * before * west
            force += (here[j + 1] - here[j]) * y[1, INV_WIDTH, j]
            out[0, i, j] = resistance[0, i, j] * u[i, j] + density[0, i, j] * convected - force

        for j in range(1, columns):
            slopes[j] = (v[i, j] - v[i, j - 1]) * per_dy[j - 1]
        a, b, c, d = per_x_gap[i - 1], per_x_gap[i], per_x_gap[i + 1], per_x_gap[i + 2]
        width = x[1, INV_WIDTH, i]
        for column in range(columns - 2 * GHOSTS + 1 if width else 0):
            j = column + GHOSTS
            before, after = v[i, j] - v[i - 1, j], v[i + 1, j] - v[i, j]
            far_before, far_after = v[i - 1, j] - v[i - 2, j], v[i + 2, j] - v[i + 1, j]
            across = 0.25 * (carrier[0, i, j] + carrier[0, i + 1, j] + carrier[0, i, j - 1] + carrier[0, i + 1, j - 1])
            convected = _upwind(across, far_before * a, before * b, after * c, far_after * d)
            convected += _upwind(carrier[1, i, j], slopes[j - 1], slopes[j], slopes[j + 1], slopes[j + 2])
            north = viscosity[CENTRE, i, j] * (v[i, j + 1] - v[i, j]) * y[1, INV_WIDTH, j]
            south = viscosity[CENTRE, i, j - 1] * (v[i, j] - v[i, j - 1]) * y[1, INV_WIDTH, j - 1]
            force = (ahead[j] - here[j]) * width + 2.0 * (north - south) * y[0, INV_WIDTH, j]
            out[1, i, j] = resistance[1, i, j] * v[i, j] + density[1, i, j] * convected - force
    return out
