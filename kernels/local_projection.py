"""A projection within a closed patch of cells round one plane solid. Its matrix is banded."""

import numpy as np

from eulerfsi_kernels.flow import GAP, GHOSTS, WIDTH
from eulerfsi_kernels.jit import Flags, Floats, Ints, serial

# The grid's index of each row and column of the window, and the grid's spacings.
Place = tuple[Ints, Ints, Floats, Floats]


@serial
def number_patch(filled: Flags, allowed: Flags, margin: int) -> tuple[Ints, int]:
    """Number, row by row, the `allowed` cells up to `margin` beyond each row's `filled` span; -1 elsewhere.

    Also returns the band: the greatest difference between the numbers of neighbours.
    """
    rows, columns = filled.shape
    low, high = np.full(rows, columns), np.full(rows, -1)
    for i in range(rows):
        if filled[i].any():
            first, last = filled[i].argmax(), columns - 1 - filled[i, ::-1].argmax()
            for near in range(max(i - margin, 0), min(i + margin + 1, rows)):
                low[near], high[near] = min(low[near], first - margin), max(high[near], last + margin)
    numbers, count, band = np.full((rows, columns), -1, np.int32), 0, 1
    for i in range(rows):
        for j in range(max(low[i], 0), min(high[i] + 1, columns)):
            if allowed[i, j]:
                numbers[i, j] = count
                if i and numbers[i - 1, j] >= 0:
                    band = max(band, count - numbers[i - 1, j])
                count += 1
    return numbers, band


@serial
def assemble(numbers: Ints, band: int, filled: Flags, leak: float, inverse_density: Floats, place: Place) -> Floats:
    """-∇·(∇/ρ) times each cell's area. Row n holds the diagonal, and then the entries up to `band` after it."""
    to_x, to_y, x, y = place
    matrix = np.zeros((numbers.max() + 1, band + 1))
    for i in range(1, numbers.shape[0]):
        for j in range(1, numbers.shape[1]):
            if numbers[i, j] >= 0 and not filled[i, j]:
                matrix[numbers[i, j], 0] += leak
            for c in range(2):
                ahead, behind, p, q = numbers[i, j], numbers[i - 1 + c, j - c], to_x[i], to_y[j]
                if ahead >= 0 and behind >= 0:
                    link = inverse_density[c, p, q] * (y[GAP, q] / x[WIDTH, p] if c else x[GAP, p] / y[WIDTH, q])
                    matrix[ahead, 0] += link
                    matrix[behind, 0] += link
                    matrix[behind, ahead - behind] = -link
    return matrix


@serial
def add_absorption(numbers: Ints, absorption: Floats, place: Place, matrix: Floats) -> None:
    """Add that of compressible solids, which is on the grid without ghosts."""
    to_x, to_y, x, y = place
    for i in range(numbers.shape[0]):
        for j in range(numbers.shape[1]):
            if numbers[i, j] >= 0:
                p, q = to_x[i], to_y[j]
                matrix[numbers[i, j], 0] += absorption[p - GHOSTS, q - GHOSTS] / (x[WIDTH, p] * y[WIDTH, q])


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
            sizes[0, k], sizes[1, k] = 1.0 / (x[WIDTH, p] if c else y[WIDTH, q]), y[GAP, q] if c else x[GAP, p]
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
                    slope = (impulse[ahead] - impulse[behind]) * (y[GAP, q] if c else x[GAP, p])
                    velocity[c, p, q] -= inverse_density[c, p, q] * slope
