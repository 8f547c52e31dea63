"""The seven-point twins of the kernels in `krylov` that know the stencil. The others take a sheet for a row."""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Floats, Index, scalar, threaded
from eulerfsi_kernels.krylov import row_product, sum_in_order

Triple = tuple[Floats, Floats, Floats]
# The links in x, y and z; whether each direction wraps; the widths in x, y and z; and one over those in z.
Coefficients = tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats]


@scalar
def _diffuse_sheet(i: Index, q: Floats, stencil: Coefficients, result: Floats) -> float:
    links_x, links_y, links_z, wraps, dx, dy, dz, per_dz = stencil
    nx, ny, nz = q.shape
    keep_west, keep_east = wraps[0] if i == 0 else 1.0, wraps[0] if i == nx - 1 else 1.0
    row = np.empty(nz + 2)  # with its two neighbours
    total = 0.0
    for j in range(ny):
        keep_south, keep_north = wraps[1] if j == 0 else 1.0, wraps[1] if j == ny - 1 else 1.0
        west, east, south, north = q[i - 1, j], q[(i + 1) % nx, j], q[i, j - 1], q[i, (j + 1) % ny]
        to_west, to_east, to_south, to_north = links_x[i, j], links_x[i + 1, j], links_y[i, j], links_y[i, j + 1]
        here, links, out, per_x, per_y = q[i, j], links_z[i, j], result[i, j], 1 / dx[i], 1 / dy[j]
        row[0], row[nz + 1] = wraps[2] * here[nz - 1], wraps[2] * here[0]
        for k in range(nz):
            row[k + 1] = here[k]
        for k in range(nz):
            centre = here[k]
            in_x = to_west[k] * (keep_west * west[k] - centre) + to_east[k] * (keep_east * east[k] - centre)
            in_y = to_south[k] * (keep_south * south[k] - centre) + to_north[k] * (keep_north * north[k] - centre)
            in_z = links[k] * (row[k] - centre) + links[k + 1] * (row[k + 2] - centre)
            out[k] = in_x * per_x + in_y * per_y + in_z * per_dz[k]
        total += dy[j] * row_product(here, out, dz)
    return dx[i] * total


@threaded
def diffuse(q: Floats, stencil: Coefficients, out: Floats, sums: Floats) -> float:
    """Write div(beta grad q) to `out`, and return the integral of q times it."""
    for i in prange(len(q)):
        sums[i] = _diffuse_sheet(np.int64(i), q, stencil, out)
    return sum_in_order(sums)


@threaded
def set_links(beta: Floats, across: Triple, least: float, links: Floats) -> None:
    """Each link is beta, but no less than `least`, times its factors in `across` for the three directions."""
    in_x, in_y, in_z = across
    for i in prange(links.shape[0]):
        for j in range(links.shape[1]):
            factor = in_x[i] * in_y[j]
            for k in range(links.shape[2]):
                links[i, j, k] = max(beta[i, j, k], least) * factor * in_z[k]


@scalar
def _diagonal_sheet(i: Index, stencil: Coefficients, out: Floats) -> None:
    links_x, links_y, links_z, _, dx, dy, _, per_dz = stencil
    for j in range(out.shape[0]):
        west, east, south, north = links_x[i, j], links_x[i + 1, j], links_y[i, j], links_y[i, j + 1]
        links, per_x, per_y = links_z[i, j], 1 / dx[i], 1 / dy[j]
        for k in range(out.shape[1]):
            in_z = (links[k] + links[k + 1]) * per_dz[k]
            out[j, k] = (west[k] + east[k]) * per_x + (south[k] + north[k]) * per_y + in_z


@threaded
def diagonal(stencil: Coefficients, out: Floats) -> None:
    for i in prange(len(out)):
        _diagonal_sheet(np.int64(i), stencil, out[i])
