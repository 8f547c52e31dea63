"""Five-point equations of the diffuse coupling, and their exact solution along one line in y at a time.

An equation is held as its links, none of which is negative:

    links[SINK] z + links[WEST] (z - z_west) + ... + links[NORTH] (z - z_north) = source

`x` and `y` hold one axis each, as in `eulerfsi_kernels.diffuse_transport`.
"""

import numpy as np

from eulerfsi_kernels.flow import INV_GAP, INV_WIDTH
from eulerfsi_kernels.jit import Floats, inlined, serial

WEST, EAST, SOUTH, NORTH, SINK = range(5)
INV_PIVOT = SINK  # takes its place in the factors
_TOGETHER = 8  # lines that are factorised side by side, so that none waits for its own divisions


@serial
def upwind_links(rate: Floats, carrier: Floats, diffusivity: float, x: Floats, y: Floats) -> np.ndarray:
    """Of rate z + carrier·∇z - diffusivity Δz, to first order. They only precondition, so single precision will do."""
    rows, columns = rate.shape
    links = np.zeros((5, rows, columns), np.float32)
    for i in range(rows):
        along_x, before, after = diffusivity * x[INV_WIDTH, i], x[INV_GAP, i], x[INV_GAP, min(i + 1, rows - 1)]
        for j in range(columns):
            links[WEST, i, j] = (along_x + max(carrier[0, i, j], 0.0)) * before
            links[EAST, i, j] = (along_x - min(carrier[0, i, j], 0.0)) * after
            links[SINK, i, j] = rate[i, j]
        for j in range(columns - 1):
            links[SOUTH, i, j] = (diffusivity * y[INV_WIDTH, j] + max(carrier[1, i, j], 0.0)) * y[INV_GAP, j]
            links[NORTH, i, j] = (diffusivity * y[INV_WIDTH, j] - min(carrier[1, i, j], 0.0)) * y[INV_GAP, j + 1]
    return links


@serial
def centred_links(potential: Floats, diffusivity: float, reaction: Floats, x: Floats, y: Floats) -> Floats:
    """Of reaction z - ∇potential·∇z - diffusivity Δz. One that convection would make negative is zero."""
    rows, columns = reaction.shape
    links = np.zeros((5, rows, columns))
    for i in range(rows):
        for j in range(columns):
            links[SINK, i, j] = reaction[i, j]
    for i in range(1, rows - 1):
        for link, other, gap in ((WEST, i - 1, x[INV_GAP, i]), (EAST, i + 1, x[INV_GAP, i + 1])):
            factor = gap * x[INV_WIDTH, i]
            for j in range(columns):
                links[link, i, j] = max(diffusivity + 0.5 * (potential[other, j] - potential[i, j]), 0.0) * factor
        for j in range(columns - 1):
            drift, gap = 0.5 * (potential[i, j + 1] - potential[i, j]), y[INV_GAP, j + 1]
            links[NORTH, i, j] = max(diffusivity + drift, 0.0) * gap * y[INV_WIDTH, j]
            links[SOUTH, i, j + 1] = max(diffusivity - drift, 0.0) * gap * y[INV_WIDTH, j + 1]
    return links


@serial
def left_hand_side(links: Floats, z: Floats) -> Floats:
    rows, columns = z.shape
    out = links[SINK] * z
    for i in range(1, rows - 1):
        for column in range(columns - 2):
            j = column + 1
            along_x = links[WEST, i, j] * (z[i, j] - z[i - 1, j]) + links[EAST, i, j] * (z[i, j] - z[i + 1, j])
            along_y = links[SOUTH, i, j] * (z[i, j] - z[i, column]) + links[NORTH, i, j] * (z[i, j] - z[i, j + 1])
            out[i, j] += along_x + along_y
    return out


@serial
def factorise_lines(links: np.ndarray, first: int, stop: int) -> None:
    """Turn these lines' links into the factors of the Thomas algorithm: each link over its pivot."""
    columns = links.shape[2]
    drains = np.zeros(_TOGETHER)  # the share of the last pivot that is no link to the north: no digits cancel
    for block in range(first, stop, _TOGETHER):
        count = min(_TOGETHER, stop - block)
        for k in range(count):
            i = np.uint64(block + k)
            for j in range(columns):
                links[SINK, i, j] += links[WEST, i, j] + links[EAST, i, j]
        for j in range(columns):
            for k in range(count):
                i = np.uint64(block + k)
                drain = links[SINK, i, j] + links[SOUTH, i, j] * drains[k]
                links[INV_PIVOT, i, j] = inverse = 1.0 / (drain + links[NORTH, i, j])
                drains[k] = drain * inverse
        for k in range(count):
            i = np.uint64(block + k)
            for link in range(SINK):
                for j in range(columns):
                    links[link, i, j] *= links[INV_PIVOT, i, j]


@inlined
def substitute(factors: np.ndarray, i: int, z: Floats, row: int) -> None:
    """The two passes of the Thomas algorithm for line i, on z[row], which holds the source over the pivots."""
    columns, passed = z.shape[1], 0.0
    for j in range(columns):
        z[row, j] = passed = z[row, j] + factors[SOUTH, i, j] * passed
    for k in range(columns):
        back = np.uint64(columns - 1 - k)
        z[row, back] = passed = z[row, back] + factors[NORTH, i, back] * passed


@serial
def relax(factors: np.ndarray, source: Floats) -> Floats:
    """Roughly solve the equation: each line exactly, once in each direction along x."""
    rows, columns = source.shape
    z, change = np.zeros((rows, columns)), np.zeros((1, columns))
    for i in range(1, rows - 1):
        for j in range(columns):
            z[i, j] = source[i, j] * factors[INV_PIVOT, i, j] + factors[WEST, i, j] * z[i - 1, j]
        substitute(factors, i, z, i)
    for i in range(rows - 2, 0, -1):
        for j in range(columns):
            change[0, j] = factors[EAST, i, j] * z[i + 1, j]
        substitute(factors, i, change, 0)
        for j in range(columns):
            z[i, j] += change[0, j]
    return z
