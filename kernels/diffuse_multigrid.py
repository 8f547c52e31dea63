"""The two halves of a V-cycle on one level, for matrices in the form of `eulerfsi_kernels.multigrid`."""

import numpy as np

from eulerfsi_kernels.jit import Floats, scalar
from eulerfsi_kernels.multigrid import Indices, Matrix


@scalar
def descend(
    matrix: Matrix, diagonals: Indices, b: Floats, scale: Floats, prolongation: Matrix, coarse_size: int
) -> tuple[Floats, Floats]:
    """A forward Gauss-Seidel sweep from zero, and `scale` times its residual on the next level."""
    starts, columns, values = matrix
    x, coarse = np.zeros(len(b)), np.zeros(coarse_size)
    for i in range(np.uint32(len(b))):
        total = b[i]
        for n in range(starts[i], diagonals[i]):
            total -= values[n] * x[columns[n]]
        x[i] = total * (1.0 / values[diagonals[i]])
    ends, uppers, (firsts, parents, weights) = starts[1:], diagonals + np.uint32(1), prolongation
    lasts = firsts[1:]
    for i in range(np.uint32(len(b))):
        total = 0.0  # only the upper triangle is out of balance
        for n in range(uppers[i], ends[i]):
            total -= values[n] * x[columns[n]]
        total *= scale[i]
        for n in range(firsts[i], lasts[i]):
            coarse[parents[n]] += weights[n] * total
    return x, coarse


@scalar
def ascend(matrix: Matrix, diagonals: Indices, b: Floats, prolongation: Matrix, coarse: Floats, x: Floats) -> None:
    """Add the next level's correction to x, and sweep backward."""
    starts, columns, values = matrix
    ends, uppers, (firsts, parents, weights) = starts[1:], diagonals + np.uint32(1), prolongation
    lasts = firsts[1:]
    for i in range(np.uint32(len(b))):
        total = x[i]
        for n in range(firsts[i], lasts[i]):
            total += weights[n] * coarse[parents[n]]
        x[i] = total
    for k in range(len(b)):
        row = np.uint32(len(b) - 1 - k)
        total, newest = b[row], 0.0
        for n in range(starts[row], diagonals[row]):
            total -= values[n] * x[columns[n]]
        for n in range(uppers[row], ends[row]):
            newest += values[n] * x[columns[n]]
        x[row] = (total - newest) * (1.0 / values[diagonals[row]])
