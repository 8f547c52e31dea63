"""A solid's stiffness on its faces as a band matrix, and its flux out of the grid's cells."""

import numpy as np

from eulerfsi_kernels.jit import Floats, Ints, scalar, serial
from eulerfsi_kernels.views import flat


@scalar
def band_width(measures: Ints, faces: Ints) -> int:
    """That which `add_elements` needs."""
    width = 1
    for element in range(len(measures)):
        low, high = len(faces), -1
        for measure in measures[element]:
            for face in faces[measure]:
                if face >= 0:
                    low, high = min(low, face), max(high, face)
        width = max(width, high - low + 1)
    return width


@scalar
def add_elements(measures: Ints, blocks: Floats, faces: Ints, weights: Floats, band: Floats) -> None:
    """Add elements that couple some `measures` by `blocks`. Entry [i, j] of `band` is that of row i + j and column i.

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


@serial
def factorise_narrow(band: Floats) -> bool:
    """Cholesky's factor, in place, unless the band is not positive. On a narrow one LAPACK takes over twice as long."""
    size, width = band.shape
    for i in range(size):
        if not band[i, 0] > 0.0:
            return False
        column, scale = band[i], 1.0 / np.sqrt(band[i, 0])
        for j in range(width):
            column[j] *= scale
        for j in range(1, min(width, size - i)):
            factor = column[j]
            source = column[j:]
            target = band[i + j]
            for entry in range(len(source)):
                target[entry] -= factor * source[entry]
    return True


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
