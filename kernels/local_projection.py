"""A projection within a closed patch of cells round one plane solid.

The patch is cut into short lines across the solid, and its cells are numbered line by line. Its matrix is then block
tridiagonal. The elimination keeps the inverse of each block, so that a solve is two small products a line.
"""

import numpy as np

from eulerfsi_kernels.flow import GHOSTS, INV_GAP, INV_WIDTH
from eulerfsi_kernels.jit import Flags, Floats, Ints, inlined, serial

# The grid's index of each row and column of the window, and the grid's spacings.
Place = tuple[Ints, Ints, Floats, Floats]
# Each line's first number; each cell's neighbour in the line before, and its link to it; the inverses, flattened.
Factors = tuple[Ints, Ints, Floats, Floats]

DIAGONAL, ALONG, ACROSS = 0, 1, 2  # of a matrix: its diagonal; the link to the cell before; that to the line before

_LANES = 4  # each line is padded to a multiple of so many cells


@serial
def number_patch(filled: Flags, allowed: Flags, margin: int) -> tuple[Ints, Ints]:
    """Number, row by row, the `allowed` cells up to `margin` beyond each row's `filled` span; -1 elsewhere.

    Also returns the number at which each row starts.
    """
    rows, columns = filled.shape
    low, high = np.full(rows, columns), np.full(rows, -1)
    for i in range(rows):
        first, last = columns, -1
        for j in range(columns):
            if filled[i, j]:
                first, last = min(first, j), j
        for near in range(max(i - margin, 0), min(i + margin + 1, rows) if last >= 0 else 0):
            low[near], high[near] = min(low[near], first - margin), max(high[near], last + margin)
    numbers, starts, count = np.full((rows, columns), -1, np.int32), np.zeros(rows + 1, np.int32), 0
    for i in range(rows):
        for j in range(max(low[i], 0), min(high[i] + 1, columns)):
            if allowed[i, j]:
                numbers[i, j] = count
                count += 1
        starts[i + 1] = count = count + -count % _LANES
    return numbers, starts


@serial
def assemble(
    numbers: Ints, count: int, along: int, filled: Flags, leak: float, inverse_density: Floats, place: Place
) -> tuple[Floats, Ints]:
    """-∇·(∇/ρ) times each cell's area, for lines `along` this axis; and each cell's neighbour in the line before."""
    to_x, to_y, x, y = place
    matrix, before = np.zeros((3, count)), np.zeros(count, np.int32)
    for i in range(1, numbers.shape[0]):
        for j in range(1, numbers.shape[1]):
            ahead, p, q = numbers[i, j], to_x[i], to_y[j]
            if ahead < 0:
                continue
            matrix[DIAGONAL, ahead] += 0.0 if filled[i, j] else leak
            for c in range(2):
                behind = numbers[i - 1 + c, j - c]
                if behind >= 0:
                    link = inverse_density[c, p, q] * (
                        y[INV_GAP, q] / x[INV_WIDTH, p] if c else x[INV_GAP, p] / y[INV_WIDTH, q]
                    )
                    matrix[DIAGONAL, ahead] += link
                    matrix[DIAGONAL, behind] += link
                    matrix[ALONG if c == along else ACROSS, ahead] = link
                    if c != along:
                        before[ahead] = behind
    return matrix, before


@serial
def add_helmholtz(numbers: Ints, helmholtz: Floats, place: Place, matrix: Floats) -> None:
    """Add that of compressible solids, which is on the grid without ghosts."""
    to_x, to_y, x, y = place
    for i in range(numbers.shape[0]):
        for j in range(numbers.shape[1]):
            if numbers[i, j] >= 0:
                p, q = to_x[i], to_y[j]
                matrix[DIAGONAL, numbers[i, j]] += helmholtz[p - GHOSTS, q - GHOSTS] / (
                    x[INV_WIDTH, p] * y[INV_WIDTH, q]
                )


@serial
def invert_blocks(starts: Ints, matrix: Floats, before: Ints) -> Floats:
    """The inverse of each line's block, once the lines before it are eliminated."""
    total = 0
    for line in range(len(starts) - 1):
        total += (starts[line + 1] - starts[line]) ** 2
    inverses, pivot_row, at = np.zeros(total), np.empty(len(before)), 0
    for line in range(len(starts) - 1):
        first, size = np.int64(starts[line]), _LANES * ((starts[line + 1] - starts[line]) // _LANES)
        last_first = starts[max(line - 1, 0)]
        block, last_size, links = inverses[at:], first - last_first, matrix[ACROSS, first:]
        for a in range(size):
            if links[a]:
                earlier = at - last_size**2 + (before[first + a] - last_first) * last_size - last_first
                for b in range(size):
                    if links[b]:
                        passed = inverses[np.uint64(earlier + before[np.uint64(first + b)])]
                        block[np.uint64(a * size + b)] = -links[a] * links[b] * passed
        for a in range(size):
            block[a * size + a] += matrix[DIAGONAL, first + a] or 1.0  # a cell that pads the line stands alone
            if a:
                block[a * size + a - 1] -= matrix[ALONG, first + a]
                block[(a - 1) * size + a] -= matrix[ALONG, first + a]
        _invert(block, size, pivot_row)
        at += size * size
    return inverses


@inlined
def _invert(block: Floats, size: int, pivot_row: Floats) -> None:
    """Gauss-Jordan elimination in place, four rows at a time. A positive definite matrix needs no exchange of rows."""
    width = np.uint64(size)
    for k in range(size):
        own, column = np.uint64(k * size), np.uint64(k)
        pivot = 1.0 / block[own + column]
        for b in range(width):
            pivot_row[b] = pivot * block[own + b]
        for a in range(0, size, _LANES):
            p, q, r, s = _four_rows(a, size)
            factors = block[p + column], block[q + column], block[r + column], block[s + column]
            for b in range(width):
                value = pivot_row[b]
                block[p + b] -= factors[0] * value
                block[q + b] -= factors[1] * value
                block[r + b] -= factors[2] * value
                block[s + b] -= factors[3] * value
            block[p + column], block[q + column] = -factors[0] * pivot, -factors[1] * pivot
            block[r + column], block[s + column] = -factors[2] * pivot, -factors[3] * pivot
        for b in range(width):
            block[own + b] = pivot_row[b]
        block[own + column] = pivot


@inlined
def _four_rows(first: int, size: int) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64]:
    start, width = np.uint64(first * size), np.uint64(size)
    return start, start + width, start + width + width, start + width + width + width


@serial
def solve(factors: Factors, loads: Floats) -> Floats:
    """Down the lines and back up. `loads` is destroyed."""
    starts, before, links, inverses = factors
    out, at, lines = np.zeros(len(loads)), 0, len(starts) - 1
    for step in range(2 * lines):
        line = step if step < lines else 2 * lines - 1 - step
        first, size = np.uint64(starts[line]), _LANES * ((starts[line + 1] - starts[line]) // _LANES)
        if step < lines:
            for m in range(first, first + np.uint64(size)):
                loads[m] += links[m] * out[np.uint32(before[m])]
            block, at = np.uint64(at), at + size * size
        else:
            at -= size * size
            block = np.uint64(at)
        for a in range(0, size, _LANES):
            p, q, r, s = _four_rows(a, size)
            sum_p = sum_q = sum_r = sum_s = 0.0
            for b in range(np.uint64(size)):
                load, column = loads[first + b], block + b
                sum_p, sum_q = sum_p + inverses[p + column] * load, sum_q + inverses[q + column] * load
                sum_r, sum_s = sum_r + inverses[r + column] * load, sum_s + inverses[s + column] * load
            n = first + np.uint64(a)
            out[n], out[n + np.uint64(1)] = sum_p, sum_q
            out[n + np.uint64(2)], out[n + np.uint64(3)] = sum_r, sum_s
        if step >= lines:
            for m in range(first, first + np.uint64(size)):
                loads[np.uint32(before[m])] += links[m] * out[m]
    return out


@serial
def link_faces(faces: Ints, aperture: Floats, numbers: Ints, place: Place) -> tuple[Ints, Floats]:
    """The cells behind and ahead of each face; and rows of its length, their inverse gap and the solid's share."""
    to_x, to_y, x, y = place
    cells, sizes = np.zeros((len(faces), 2), np.int32), np.zeros((3, len(faces)))
    for k in range(len(faces)):
        i, j, c = faces[k, 0], faces[k, 1], faces[k, 2]
        behind, ahead, p, q = numbers[i - 1 + c, j - c], numbers[i, j], to_x[i], to_y[j]
        if ahead >= 0 and behind >= 0:
            cells[k, 0], cells[k, 1] = behind, ahead
            sizes[0, k], sizes[1, k] = (
                1.0 / (x[INV_WIDTH, p] if c else y[INV_WIDTH, q]),
                y[INV_GAP, q] if c else x[INV_GAP, p],
            )
            sizes[2, k] = 1.0 - aperture[i, j, c]
    return cells, sizes


@serial
def inflow(cells: Ints, lengths: Floats, velocity: Floats, count: int) -> Floats:
    """Into each cell, from a velocity on the faces of `link_faces`."""
    out = np.zeros(count)
    for k in range(len(cells)):
        out[np.uint32(cells[k, 0])] -= lengths[k] * velocity[k]
        out[np.uint32(cells[k, 1])] += lengths[k] * velocity[k]
    return out


@serial
def add_pushed(
    faces: Ints, cells: Ints, gains: Floats, impulse: Floats, response: Floats, kick: Floats, out: Floats
) -> None:
    """Add to a solid's velocity its `response` to a `kick`, and to the pressure's `impulse` by its `gains`."""
    for k in range(len(faces)):
        rise = impulse[np.uint32(cells[k, 1])] - impulse[np.uint32(cells[k, 0])]
        out[np.uint32(faces[k, 0]), np.uint32(faces[k, 1]), faces[k, 2] & 1] += response[k] * kick[k] - gains[k] * rise


@serial
def correct_flow(
    faces: Ints,
    kick: Floats,
    numbers: Ints,
    impulse: Floats,
    inverse_density: Floats,
    place: Place,
    dt: float,
    flow: tuple[Floats, Floats, Floats],
) -> None:
    """Add a `kick` on the solid's faces, and the pressure's `impulse`, to the flow's velocity, pressure, increment."""
    velocity, pressure, increment = flow
    to_x, to_y, x, y = place
    for k in range(len(faces)):
        velocity[faces[k, 2], to_x[faces[k, 0]], to_y[faces[k, 1]]] += kick[k]
    for i in range(1, numbers.shape[0]):
        for j in range(1, numbers.shape[1]):
            ahead, p, q = numbers[i, j], to_x[i], to_y[j]
            if ahead < 0:
                continue
            pressure[p, q] += impulse[ahead] / dt
            increment[p - GHOSTS, q - GHOSTS] += impulse[ahead] / dt
            for c in range(2):
                behind = numbers[i - 1 + c, j - c]
                if behind >= 0:
                    slope = (impulse[ahead] - impulse[behind]) * (y[INV_GAP, q] if c else x[INV_GAP, p])
                    velocity[c, p, q] -= inverse_density[c, p, q] * slope
