"""The sparse kernels of a multigrid cycle.

A matrix is (starts, columns, values) in compressed rows. The indices are unsigned, which spares every
access the check for a negative index.
"""

import numpy as np
from numba import prange
from numpy.typing import NDArray

from eulerfsi_kernels.jit import Flags, Floats, Ints, scalar, serial, threaded

Indices = NDArray[np.uint32]
Matrix = tuple[Indices, Indices, Floats]

_BLOCK = 1024  # rows in one piece of work; a single piece is not worth waking the threads for


@scalar
def _multiply_rows(
    first: int, stop: int, starts: Indices, ends: Indices, matrix: Matrix, x: Floats, out: Floats, add: bool
) -> None:
    _, columns, values = matrix
    for i in range(np.uint32(first), np.uint32(stop)):
        total = out[i] if add else 0.0
        for n in range(starts[i], ends[i]):
            total += values[n] * x[columns[n]]
        out[i] = total


@threaded
def multiply(matrix: Matrix, starts: Indices, x: Floats, out: Floats, add: bool) -> None:
    """Write or add the product with x to `out`, taking row i from its entry `starts[i]` on."""
    rows, ends = len(out), matrix[0][1:]
    blocks = rows // _BLOCK
    if blocks < 2:
        _multiply_rows(0, rows, starts, ends, matrix, x, out, add)
        return
    for block in prange(blocks):
        _multiply_rows(block * rows // blocks, (block + 1) * rows // blocks, starts, ends, matrix, x, out, add)


@scalar
def _relax_rows(first: int, stop: int, matrix: Matrix, diagonals: Indices, b: Floats, x: Floats, forward: bool) -> None:
    starts, columns, values = matrix
    ends = diagonals if forward else starts[1:]
    for i in range(np.uint32(first), np.uint32(stop)):
        total = b[i]
        for n in range(starts[i], ends[i]):
            total -= values[n] * x[columns[n]]
        x[i] = total / values[diagonals[i]] + (0.0 if forward else x[i])


@threaded
def gauss_seidel(matrix: Matrix, diagonals: Indices, colours: Ints, b: Floats, x: Floats, forward: bool) -> None:
    """One sweep: forward from x = 0, or backward from the x given.

    Rows `colours[c]` to `colours[c + 1]` do not depend on each other, so threads can share them.
    """
    count = len(colours) - 1
    for turn in range(count):
        colour = turn if forward else count - 1 - turn
        first, rows = int(colours[colour]), int(colours[colour + 1] - colours[colour])
        blocks = rows // _BLOCK
        if blocks < 2:
            _relax_rows(first, first + rows, matrix, diagonals, b, x, forward)
        else:
            for block in prange(blocks):
                low, high = first + block * rows // blocks, first + (block + 1) * rows // blocks
                _relax_rows(low, high, matrix, diagonals, b, x, forward)


@serial
def galerkin_product(
    restriction: Matrix, fine: Matrix, prolongation: Matrix, coarse: Matrix, changed: Flags, touched: Flags
) -> None:
    """Recompute the rows of coarse = restriction @ fine @ prolongation that `changed` fine rows reach.

    They are flagged in `touched`.
    """
    r_starts, r_columns, r_values = restriction
    f_starts, f_columns, f_values = fine
    p_starts, p_columns, p_values = prolongation
    c_starts, c_columns, c_values = coarse
    touched[:] = False
    for i in range(len(changed)):
        if changed[i]:
            for p in range(p_starts[i], p_starts[i + 1]):
                touched[p_columns[p]] = True
    sums = np.zeros(len(touched))
    for row in range(len(touched)):
        if not touched[row]:
            continue
        for r in range(r_starts[row], r_starts[row + 1]):
            i = r_columns[r]
            for f in range(f_starts[i], f_starts[i + 1]):
                j, weight = f_columns[f], r_values[r] * f_values[f]
                for p in range(p_starts[j], p_starts[j + 1]):
                    sums[p_columns[p]] += weight * p_values[p]
        for c in range(c_starts[row], c_starts[row + 1]):
            c_values[c] = sums[c_columns[c]]
            sums[c_columns[c]] = 0.0
