"""Convection, differences and interpolation, for any field of the diffuse coupling.

A field lies on a lattice of points. `x` and `y` hold one axis each, as in `eulerfsi_kernels.flow`: x[INV_GAP, i] is
1 / the distance between points i - 1 and i, and x[INV_WIDTH, i] is 1 / the width of point i. Both are zero beyond the
lattice's ends, so nothing crosses them.
"""

import numpy as np

from eulerfsi_kernels.flow import INV_GAP, INV_WIDTH
from eulerfsi_kernels.jit import Floats, serial

# The weights of the three nearest pairs of slopes, in the centred part of an upwind difference and in the rest.
_FIRST_ORDER = (1 / 2, 0.0, 0.0, 1 / 2, 0.0, 0.0)
_THIRD_ORDER = (7 / 12, -1 / 12, 0.0, 3 / 12, -1 / 12, 0.0)
_FIFTH_ORDER = (37 / 60, -8 / 60, 1 / 60, 10 / 60, -5 / 60, 1 / 60)


@serial
def _weights(gaps: Floats) -> Floats:
    """Those of fifth order at each point, but of a lower one where that would reach past an end and be unstable."""
    weights, last = np.empty((6, len(gaps))), len(gaps) - 1
    for i in range(len(gaps)):
        if gaps[max(i - 1, 0)] * gaps[min(i + 2, last)] == 0.0:
            weights[:, i] = _FIRST_ORDER
        else:
            weights[:, i] = _THIRD_ORDER if gaps[max(i - 2, 0)] * gaps[min(i + 3, last)] == 0.0 else _FIFTH_ORDER
    return weights


@serial
def convection(field: Floats, carrier: Floats, x: Floats, y: Floats) -> Floats:
    """carrier·∇field, by upwind differences of fifth order."""
    rows, columns = field.shape
    out = np.empty((rows, columns))
    of_x, of_y = _weights(x[INV_GAP]), _weights(y[INV_GAP])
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
def interpolated(values: Floats, rows: Floats, columns: Floats) -> Floats:
    """Bilinear, at fractional indices. A whole index reads that one value alone."""
    out, line = np.empty((len(rows), len(columns))), np.empty(values.shape[1])
    below, above = np.floor(columns).astype(np.uint64), np.ceil(columns).astype(np.uint64)
    shares = columns - np.floor(columns)
    for i in range(len(rows)):
        before, after, share = values[int(rows[i])], values[int(np.ceil(rows[i]))], rows[i] - np.floor(rows[i])
        for j in range(len(line)):
            line[j] = before[j] + share * (after[j] - before[j])
        for j in range(len(columns)):
            out[i, j] = line[below[j]] + shares[j] * (line[above[j]] - line[below[j]])
    return out
