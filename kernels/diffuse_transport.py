"""Convection, and an approximate inverse of convection and diffusion, for any field of the diffuse coupling.

A field lies on a lattice of points. `x` and `y` hold one axis each, as in `eulerfsi_kernels.flow`: x[INV_GAP, i] is
1 / the distance between points i - 1 and i, and x[INV_WIDTH, i] is 1 / the width of point i. Both are zero beyond the
lattice's ends, so nothing crosses them.
"""

import numpy as np

from eulerfsi_kernels.flow import INV_GAP, INV_WIDTH
from eulerfsi_kernels.jit import Floats, serial

# The weights of the three nearest pairs of slopes, in the centred part of an upwind difference and in the rest.
_FIRST_ORDER = (1 / 2, 0.0, 0.0, 1 / 2, 0.0, 0.0)
THIRD_ORDER = (7 / 12, -1 / 12, 0.0, 3 / 12, -1 / 12, 0.0)
FIFTH_ORDER = (37 / 60, -8 / 60, 1 / 60, 10 / 60, -5 / 60, 1 / 60)


@serial
def _weights(gaps: Floats, order: tuple[float, ...]) -> Floats:
    """Those of `order` at each point, but of a lower one where it would reach past an end and be unstable."""
    weights, last = np.empty((6, len(gaps))), len(gaps) - 1
    for i in range(len(gaps)):
        if gaps[max(i - 1, 0)] * gaps[min(i + 2, last)] == 0.0:
            weights[:, i] = _FIRST_ORDER
        else:
            weights[:, i] = THIRD_ORDER if gaps[max(i - 2, 0)] * gaps[min(i + 3, last)] == 0.0 else order
    return weights


@serial
def convection(field: Floats, carrier: Floats, x: Floats, y: Floats, order: tuple[float, ...]) -> Floats:
    """carrier·∇field, by upwind differences."""
    rows, columns = field.shape
    out = np.empty((rows, columns))
    of_x, of_y = _weights(x[INV_GAP], order), _weights(y[INV_GAP], order)
    along_x = np.zeros((8, columns))  # a ring: the slope before point i is in row i % 8
    along_y = np.zeros(columns + 5)
    y_gap = y[INV_GAP]
    for i in range(-2, rows):
        ahead = along_x[(i + 3) % 8]
        after, before = field[min(i + 3, rows - 1)], field[min(i + 2, rows - 1)]
        gap = x[INV_GAP, min(i + 3, rows - 1)]
        for j in range(columns):
            ahead[j] = (after[j] - before[j]) * gap
        if i < 0:
            continue
        line, result, speed = field[i], out[i], carrier[0, i]
        c1, c2, c3, u1, u2, u3 = of_x[:, i]
        a, b, c = along_x[(i + 6) % 8], along_x[(i + 7) % 8], along_x[i % 8]
        d, e, f = along_x[(i + 1) % 8], along_x[(i + 2) % 8], ahead
        for j in range(columns):
            centred = c1 * (c[j] + d[j]) + c2 * (b[j] + e[j]) + c3 * (a[j] + f[j])
            upwind = u1 * (c[j] - d[j]) + u2 * (b[j] - e[j]) + u3 * (a[j] - f[j])
            result[j] = speed[j] * centred + abs(speed[j]) * upwind
        for j in range(columns - 1):
            along_y[j + 3] = (line[j + 1] - line[j]) * y_gap[j + 1]
        s, speed = along_y, carrier[1, i]
        for j in range(columns):
            c1, c2, c3, u1, u2, u3 = of_y[0, j], of_y[1, j], of_y[2, j], of_y[3, j], of_y[4, j], of_y[5, j]
            centred = c1 * (s[j + 2] + s[j + 3]) + c2 * (s[j + 1] + s[j + 4]) + c3 * (s[j] + s[j + 5])
            upwind = u1 * (s[j + 2] - s[j + 3]) + u2 * (s[j + 1] - s[j + 4]) + u3 * (s[j] - s[j + 5])
            result[j] += speed[j] * centred + abs(speed[j]) * upwind
    return out


@serial
def slope_and_laplacian(field: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """∇field and Δfield, by centred differences."""
    slope, laplacian = np.zeros((2, *field.shape)), np.zeros(field.shape)
    for i in range(1, field.shape[0] - 1):
        for column in range(field.shape[1] - 2):
            j = column + 1
            west, east = (
                (field[i, j] - field[i - 1, j]) * x[INV_GAP, i],
                (field[i + 1, j] - field[i, j]) * x[INV_GAP, i + 1],
            )
            south, north = (
                (field[i, j] - field[i, column]) * y[INV_GAP, j],
                (field[i, j + 1] - field[i, j]) * y[INV_GAP, j + 1],
            )
            slope[0, i, j], slope[1, i, j] = 0.5 * (west + east), 0.5 * (south + north)
            laplacian[i, j] = (east - west) * x[INV_WIDTH, i] + (north - south) * y[INV_WIDTH, j]
    return slope, laplacian


@serial
def relax(source: Floats, rate: Floats, carrier: Floats, diffusivity: float, x: Floats, y: Floats) -> Floats:
    """Roughly solve rate z + carrier·∇z - diffusivity Δz = source, with first-order upwind differences.

    Each line along y is solved exactly, once in each direction along x.
    """
    rows, columns = source.shape
    z = np.zeros((rows, columns))
    east, south, north, scale = np.zeros((4, rows, columns))
    line = np.zeros(columns)
    for i in range(1, rows - 1):
        along_x = diffusivity * x[INV_WIDTH, i]
        for column in range(columns - 2):
            j = column + 1
            u, v, along_y = carrier[0, i, j], carrier[1, i, j], diffusivity * y[INV_WIDTH, j]
            west, east[i, j] = (along_x + max(u, 0.0)) * x[INV_GAP, i], (along_x - min(u, 0.0)) * x[INV_GAP, i + 1]
            south[i, j], north[i, j] = (
                (along_y + max(v, 0.0)) * y[INV_GAP, j],
                (along_y - min(v, 0.0)) * y[INV_GAP, j + 1],
            )
            scale[i, j] = rate[i, j] + west + east[i, j] + south[i, j] + north[i, j]
            line[j] = source[i, j] + west * z[i - 1, j]
        passed = 0.0
        for column in range(columns - 2):
            j = column + 1
            scale[i, j] = inverse = 1.0 / (scale[i, j] - south[i, j] * passed)
            north[i, j] = passed = north[i, j] * inverse
        _substitute(line, south[i], north[i], scale[i])
        for j in range(columns):
            z[i, j] = line[j]
    line[:] = 0.0
    for i in range(rows - 2, 0, -1):
        for j in range(columns):
            line[j] = east[i, j] * z[i + 1, j]
        _substitute(line, south[i], north[i], scale[i])
        for j in range(columns):
            z[i, j] += line[j]
    return z


@serial
def _substitute(line: Floats, south: Floats, north: Floats, scale: Floats) -> None:
    """The two passes of the Thomas algorithm."""
    passed = 0.0
    for j in range(len(line)):
        line[j] = passed = line[j] * scale[j] + south[j] * scale[j] * passed
    for k in range(len(line)):
        back = np.uint64(len(line) - 1 - k)
        line[back] = passed = line[back] + north[back] * passed


@serial
def centred_rows(potential: Floats, diffusivity: float, reaction: Floats, x: Floats, y: Floats, out: Floats) -> None:
    """The matrix of reaction z - ∇potential·∇z - diffusivity Δz, times each point's area.

    out[i, j] are the factors of z to the west, to the south, here, to the north and to the east. One that
    convection would give the wrong sign is zero. A ghost's row is that of the identity.
    """
    for i in range(len(out)):
        for j in range(out.shape[1]):
            if x[INV_WIDTH, i] * y[INV_WIDTH, j] == 0.0:
                out[i, j] = (0.0, 0.0, 1.0, 0.0, 0.0)
                continue
            here, dx, dy = potential[i, j], 1.0 / x[INV_WIDTH, i], 1.0 / y[INV_WIDTH, j]
            west = max(diffusivity + 0.5 * (potential[i - 1, j] - here), 0.0) * x[INV_GAP, i] * dy
            east = max(diffusivity + 0.5 * (potential[i + 1, j] - here), 0.0) * x[INV_GAP, i + 1] * dy
            south = max(diffusivity + 0.5 * (potential[i, j - 1] - here), 0.0) * y[INV_GAP, j] * dx
            north = max(diffusivity + 0.5 * (potential[i, j + 1] - here), 0.0) * y[INV_GAP, j + 1] * dx
            out[i, j, 0], out[i, j, 1], out[i, j, 3], out[i, j, 4] = -west, -south, -north, -east
            out[i, j, 2] = reaction[i, j] * dx * dy + west + east + south + north
