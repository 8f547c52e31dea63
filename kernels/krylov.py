"""The pieces of conjugate gradients for div(beta grad q) = rhs.

Each sum is taken row by row into `sums` and then in order, so the thread count does not change it.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Floats, Index, serial, threaded

Coefficients = tuple[Floats, Floats, Floats, Floats, Floats, Floats]


@serial
def sum_in_order(sums: Floats) -> float:
    total = 0.0
    for value in sums:
        total += value
    return total


@serial
def row_product(a: Floats, b: Floats, y_widths: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += y_widths[j] * a[j] * b[j]
    return total


@serial
def _row_square(a: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * a[j]
    return total


@serial
def _diffuse_row(i: Index, q: Floats, stencil: Coefficients, result: Floats) -> float:
    links_x, links_y, wraps, dx, dy, per_dy = stencil
    nx, ny = q.shape
    west, here, east, links, out = q[i - 1], q[i], q[(i + 1) % nx], links_y[i], result[i]
    keep_west = wraps[0] if i == 0 else 1.0
    keep_east = wraps[0] if i == nx - 1 else 1.0
    per_dx = 1 / dx[i]
    for j in range(ny):
        from_west = links_x[i, j] * (keep_west * west[j] - here[j])
        from_east = links_x[i + 1, j] * (keep_east * east[j] - here[j])
        out[j] = (from_west + from_east) * per_dx
    for j in range(ny - 2):
        south, centre, north = here[j], here[j + 1], here[j + 2]
        out[j + 1] += (links[j + 1] * (south - centre) + links[j + 2] * (north - centre)) * per_dy[j + 1]
    for j in range(0, ny, max(ny - 1, 1)):  # the two ends
        south = here[j - 1] * (wraps[1] if j == 0 else 1.0)
        north = here[(j + 1) % ny] * (wraps[1] if j == ny - 1 else 1.0)
        out[j] += (links[j] * (south - here[j]) + links[j + 1] * (north - here[j])) * per_dy[j]
    return dx[i] * row_product(here, out, dy)


@threaded
def diffuse(q: Floats, stencil: Coefficients, out: Floats, sums: Floats) -> float:
    """Write div(beta grad q) to `out`, and return the integral of q times it.

    A face's link is beta over the distance across it. Beyond a side, q is zero unless `wraps` is 1.
    """
    for i in prange(len(q)):
        sums[i] = _diffuse_row(np.int64(i), q, stencil, out)
    return sum_in_order(sums)


@threaded
def absorb(q: Floats, helmholtz: Floats, dx: Floats, dy: Floats, out: Floats, sums: Floats) -> float:
    """Add -helmholtz q to `out`, and return the integral of q times that."""
    for i in prange(len(q)):
        total = 0.0
        for j in range(q.shape[1]):
            taken = helmholtz[i, j] * q[i, j]
            out[i, j] -= taken
            total -= dy[j] * taken * q[i, j]
        sums[i] = dx[i] * total
    return sum_in_order(sums)


@threaded
def inner_product(a: Floats, b: Floats, dx: Floats, dy: Floats, sums: Floats) -> float:
    """The integral of a times b."""
    for i in prange(len(a)):
        sums[i] = dx[i] * row_product(a[i], b[i], dy)
    return sum_in_order(sums)


@threaded
def descend(step: float, direction: Floats, image: Floats, q: Floats, residual: Floats, sums: Floats) -> float:
    """Move q along `direction`, whose diffusion is `image`. Return the residual's sum of squares."""
    nx, ny = q.shape
    for i in prange(nx):
        for j in range(ny):
            q[i, j] += step * direction[i, j]
            residual[i, j] -= step * image[i, j]
        sums[i] = _row_square(residual[i])
    return sum_in_order(sums)


@threaded
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    nx, ny = target.shape
    for i in prange(nx):
        for j in range(ny):
            target[i, j] += factor * source[i, j]


@serial
def set_links(beta: Floats, across: tuple[Floats, Floats], least: float, links: Floats) -> None:
    """Each link is beta, but no less than `least`, times its factors in `across` for its row and its column."""
    for i in range(links.shape[0]):
        for j in range(links.shape[1]):
            links[i, j] = max(beta[i, j], least) * across[0][i] * across[1][j]


@serial
def diagonal(stencil: Coefficients, out: Floats) -> None:
    links_x, links_y, _, dx, _, per_dy = stencil
    for i in range(out.shape[0]):
        per_dx = 1 / dx[i]
        for j in range(out.shape[1]):
            out[i, j] = (links_x[i, j] + links_x[i + 1, j]) * per_dx + (links_y[i, j] + links_y[i, j + 1]) * per_dy[j]


@threaded
def add_jacobi(residual: Floats, now: Floats, plain: Floats, out: Floats) -> None:
    """Add the Jacobi step that the diagonal `now` asks for beyond that of the `plain` one."""
    for i in prange(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] += residual[i, j] * max(plain[i, j] - now[i, j], 0.0) / (plain[i, j] * now[i, j])
