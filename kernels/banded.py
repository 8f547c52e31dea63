"""A solid's stiffness on its faces as a band matrix, and its flux out of the grid's cells.

Entry [i, j] of a `band` is that of row i + j and column i. The columns are taken a panel at a time, which reads and
writes the rest a quarter as often. `lengths` are the rows that each panel reaches, counted from its first.
"""

import numpy as np

from eulerfsi_kernels.jit import Floats, Index, Ints, inlined, scalar, serial
from eulerfsi_kernels.lattice import Flat, unsigned
from eulerfsi_kernels.views import flat

PANEL = 4  # columns


@scalar
def reach(measures: Ints, faces: Ints, last_rows: np.ndarray) -> None:
    """Raise the last row of each element's first column to that which `add_elements` will fill."""
    for element in range(len(measures)):
        low, high = len(last_rows) - 1, 0
        for measure in measures[element]:
            for face in faces[measure]:
                if face >= 0:
                    low, high = min(low, face), max(high, face)
        last_rows[low] = max(last_rows[low], high)


@scalar
def add_elements(measures: Ints, blocks: Floats, faces: Ints, weights: Floats, band: Floats) -> None:
    """Add elements that couple some `measures` by `blocks`.

    Each measure is a sum over two `faces` with these `weights`. A face that is no unknown has the number -1.
    """
    size = measures.shape[1]
    slots, numbers, shares = np.empty(2 * size, np.uint32), np.empty(2 * size, np.uint32), np.empty(2 * size)
    for element in range(len(measures)):
        count = 0
        for slot in range(size):
            measure = measures[element, slot]
            for side in range(2):
                slots[count], numbers[count], shares[count] = slot, faces[measure, side], weights[measure, side]
                count += faces[measure, side] >= 0
        for a in range(count):
            for b in range(count):
                if numbers[b] >= numbers[a]:
                    band[numbers[a], numbers[b] - numbers[a]] += (
                        shares[a] * shares[b] * blocks[element, slots[a], slots[b]]
                    )


@inlined
def _columns(band: Floats, first: Index) -> tuple[Flat, Flat, Flat, Flat]:
    """Where the panel's columns would have its `first` row, in the flat band."""
    a, step = unsigned(first * band.shape[1]), unsigned(band.shape[1] - 1)
    return a, a + step, a + step + step, a + step + step + step


@serial
def factorise(band: Floats, lengths: np.ndarray) -> bool:
    """Cholesky's factor, in place, with its diagonal inverted; unless the matrix is not positive."""
    entries = flat(band)
    for first in range(0, len(band), PANEL):
        a, b, c, d = columns = _columns(band, first)
        length = unsigned(lengths[first // PANEL])
        for k in range(PANEL):
            column = columns[k]
            if not entries[column + unsigned(k)] > 0.0:
                return False
            entries[column + unsigned(k)] = scale = 1.0 / np.sqrt(entries[column + unsigned(k)])
            for row in range(unsigned(k + 1), length):
                entries[column + row] *= scale
            for later in range(k + 1, PANEL):
                target, factor = columns[later], entries[column + unsigned(later)]
                for row in range(unsigned(later), length):
                    entries[target + row] -= factor * entries[column + row]
        for beyond in range(unsigned(PANEL), length):
            p, q, r, s = entries[a + beyond], entries[b + beyond], entries[c + beyond], entries[d + beyond]
            target = a + beyond * (b - a)
            for row in range(beyond, length):
                entries[target + row] -= (
                    p * entries[a + row] + q * entries[b + row] + r * entries[c + row] + s * entries[d + row]
                )
    return True


@serial
def solve(factor: Floats, lengths: np.ndarray, source: Floats) -> Floats:
    entries, x = flat(factor), np.zeros(len(factor))
    for i in range(len(source)):
        x[i] = source[i]
    for first in range(0, len(x), PANEL):
        a, b, c, d = columns = _columns(factor, first)
        for k in range(PANEL):
            x[first + k] *= entries[columns[k] + unsigned(k)]
            for later in range(k + 1, PANEL):
                x[first + later] -= x[first + k] * entries[columns[k] + unsigned(later)]
        p, q, r, s = x[first], x[first + 1], x[first + 2], x[first + 3]
        for row in range(unsigned(PANEL), unsigned(lengths[first // PANEL])):
            x[unsigned(first) + row] -= (
                p * entries[a + row] + q * entries[b + row] + r * entries[c + row] + s * entries[d + row]
            )
    for first in range(len(x) - PANEL, -1, -PANEL):
        a, b, c, d = columns = _columns(factor, first)
        p, q, r, s = x[first], x[first + 1], x[first + 2], x[first + 3]
        for row in range(unsigned(PANEL), unsigned(lengths[first // PANEL])):
            known = x[unsigned(first) + row]
            p, q = p - known * entries[a + row], q - known * entries[b + row]
            r, s = r - known * entries[c + row], s - known * entries[d + row]
        x[first], x[first + 1], x[first + 2], x[first + 3] = p, q, r, s
        for k in range(PANEL - 1, -1, -1):
            for later in range(k + 1, PANEL):
                x[first + k] -= x[first + later] * entries[columns[k] + unsigned(later)]
            x[first + k] *= entries[columns[k] + unsigned(k)]
    return x[: len(source)]


@scalar
def face_loads(cells: Ints, fluxes: Floats, pressure: Floats) -> Floats:
    """Sᵀq, where S holds each face's `fluxes` out of its two `cells`."""
    q, out = flat(pressure), np.empty(len(cells))
    for k in range(len(cells)):
        out[k] = fluxes[k, 0] * q[np.uint32(cells[k, 0])] + fluxes[k, 1] * q[np.uint32(cells[k, 1])]
    return out


@scalar
def add_to_cells(cells: Ints, weights: Floats, values: Floats, field: Floats) -> None:
    """Give each face's two `cells` their `weights` of its value."""
    out = flat(field)
    for k in range(len(cells)):
        for side in range(2):
            out[np.uint32(cells[k, side])] += weights[k, side] * values[k]
