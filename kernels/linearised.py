"""The viscous and convective forces of `flow.momentum`, linearised in the velocity on a narrow stencil."""

import numpy as np

from eulerfsi_kernels.flow import FACE_GIRTH, GIRTH, INV_GAP, INV_WIDTH
from eulerfsi_kernels.jit import Floats, Ints, serial


@serial
def momentum_stencils(
    velocity: Floats, viscosity: Floats, x: Floats, y: Floats, density: float, unknown: Floats, radial: bool = False
) -> tuple[Floats, Ints]:
    """For each `unknown` face, nine derivatives of minus its force, and the flat indices of their faces.

    Convection is half centred and half upwind, which damps the shortest waves as much as QUICK does.
    """
    _, rows, columns = velocity.shape
    values, indices = np.zeros((2, rows, columns, 9)), np.zeros((2, rows, columns, 9), np.int32)
    for c in range(2):
        a, b = 1 - c, c  # one step along the face's own direction; (b, a) is one step across it
        along, across = (x, y) if c == 0 else (y, x)
        own, other = velocity[c], velocity[1 - c]
        for i in range(rows):
            for j in range(columns):
                if not unknown[c, i, j]:
                    continue
                m, n = (i, j) if c == 0 else (j, i)
                value, index = values[c, i, j], indices[c, i, j]
                index[0] = (c * rows + i) * columns + j
                if radial and c:  # the hoop stress
                    area = (2.0 * np.pi) ** 2 / (x[INV_WIDTH, i] * y[INV_GAP, j] * y[FACE_GIRTH, j])
                    value[0] = (viscosity[0, i, j] + viscosity[0, i, j - 1]) * area
                for ahead in range(2):
                    sign = 2 * ahead - 1
                    height, girth = y[GIRTH, j + (ahead - 1) * b] / across[INV_WIDTH, n], y[FACE_GIRTH, j + ahead * a]
                    length = girth / along[INV_GAP, m]
                    # Through the cell centre ahead of or behind the face.
                    speed = 0.5 * sign * (own[i, j] + own[i + sign * a, j + sign * b])
                    mu = viscosity[0, i + (ahead - 1) * a, j + (ahead - 1) * b]
                    spread = (2.0 * mu * along[INV_WIDTH, m + ahead - 1] + 0.25 * density * abs(speed)) * height
                    value[0] += spread + density * speed * height
                    value[1 + ahead] = density * speed * height - spread
                    index[1 + ahead] = index[0] + sign * (a * columns + b)
                    # Through the node on either side of it.
                    p, q = i + ahead * b, j + ahead * a
                    speed = 0.5 * sign * (other[p, q] + other[p - a, q - b])
                    carried = 0.25 * sign * density * (own[i, j] + own[i + sign * b, j + sign * a]) * length
                    mu = viscosity[1, p, q]
                    spread = (mu * across[INV_GAP, n + ahead] + 0.25 * density * abs(speed)) * length
                    value[0] += spread + 0.5 * density * speed * length
                    value[3 + ahead] = 0.5 * density * speed * length - spread
                    index[3 + ahead] = index[0] + sign * (b * columns + a)
                    value[5 + ahead], value[7 + ahead] = carried - sign * mu * girth, carried + sign * mu * girth
                    index[5 + ahead] = ((1 - c) * rows + p) * columns + q
                    index[7 + ahead] = index[5 + ahead] - (a * columns + b)
    return values, indices
