"""The direct Poisson solve, by strips. `eulerfsi.pressure.strips` builds its tables.

      y ^  | strip 0 |s| strip 1 |s| strip 2 |s|     s: a seam, the one row of cells that closes a strip
        +-> x

Given the seams, the strips are independent. Each is solved by its own few eigenvectors in x and
tridiagonal lines in y. The seams are solved by the eigenvectors in y and tridiagonal lines in x.
Strip s starts at row `starts[s]` and uses the tables at `kinds[s]`.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Floats, Ints, serial, threaded


@serial
def solve_lines(factors: Floats, weights: Floats, loads: Floats, out: Floats) -> None:
    """Solve one tridiagonal system down each column, for the right-hand side `weights * loads`.

    `factors` holds the elimination ratios, the inverse pivots and, if the lines are periodic, the
    Sherman-Morrison correction.
    """
    last, lanes = len(out) - 1, out.shape[1]
    for k in range(lanes):
        out[0, k] = weights[0] * loads[0, k]
    for j in range(last):
        weight = weights[j + 1]
        for k in range(lanes):
            out[j + 1, k] = weight * loads[j + 1, k] + factors[0, j, k] * out[j, k]
    for k in range(lanes):
        out[last, k] *= factors[1, last, k]
    for step in range(last):
        j = last - 1 - step
        for k in range(lanes):
            out[j, k] = factors[1, j, k] * out[j, k] + factors[0, j, k] * out[j + 1, k]
    if len(factors) == 3:
        for j in range(1, last):
            for k in range(lanes):
                out[j, k] -= factors[2, j, k] * (out[0, k] - out[last, k])
        for k in range(lanes):
            jump = out[0, k] - out[last, k]
            out[0, k] -= factors[2, 0, k] * jump
            out[last, k] -= factors[2, last, k] * jump


@threaded
def eliminate_strips(
    rhs: Floats,
    starts: Ints,
    kinds: Ints,
    widths: Floats,
    to_modes: Floats,
    edges: Floats,
    factors: Floats,
    loads: Floats,
    fluxes: Floats,
    scratch: Floats,
) -> None:
    """Find each strip's `loads` by mode, and its `fluxes` into the seams if they were zero."""
    count, shares = len(kinds), len(scratch)
    for share in prange(shares):
        for s in range(share * count // shares, (share + 1) * count // shares):
            first, seam, kind = starts[s], starts[s + 1] - 1, kinds[s]
            np.dot(rhs[first:seam].T, to_modes[kind][: seam - first], loads[s])
            solve_lines(factors[kind], widths, loads[s], scratch[share])
            np.dot(edges[kind], scratch[share].T, fluxes[s])


@serial
def load_seams(rhs: Floats, starts: Ints, scale: Floats, fluxes: Floats, out: Floats) -> None:
    """A seam's load is its own source and the flux from the strip on each side."""
    count = len(out)
    for s in range(count):
        own, left, right = rhs[starts[s + 1] - 1], fluxes[s, 1], fluxes[(s + 1) % count, 0]
        for j in range(len(own)):
            out[s, j] = scale[s] * own[j] + left[j] + right[j]


@threaded
def solve_seams(
    seams: Floats, widths: Floats, vectors: Floats, factors: Floats, ones: Floats, work: Floats, parts: Floats
) -> None:
    """Turn the seams' loads into their values. Each group of eigenvectors gives one part."""
    count, ny = seams.shape
    for s in range(count):
        for j in range(ny):
            seams[s, j] *= widths[j]
    for group in prange(len(vectors)):
        np.dot(seams, vectors[group], work[group, 0])
        solve_lines(factors[group], ones, work[group, 0], work[group, 1])
        np.dot(work[group, 1], vectors[group].T, parts[group])
    for s in range(count):
        for j in range(ny):
            seams[s, j] = parts[0, s, j]
        for group in range(1, len(vectors)):
            for j in range(ny):
                seams[s, j] += parts[group, s, j]


@serial
def _add_seams(loads: Floats, edges: Floats, before: Floats, after: Floats, seam_out: Floats) -> None:
    for j in range(len(loads)):
        low, high = before[j], after[j]
        seam_out[j] = high
        for k in range(loads.shape[1]):
            loads[j, k] += edges[0, k] * low + edges[1, k] * high


@threaded
def fill_strips(
    seams: Floats,
    out: Floats,
    starts: Ints,
    kinds: Ints,
    widths: Floats,
    from_modes: Floats,
    edges: Floats,
    factors: Floats,
    loads: Floats,
    scratch: Floats,
) -> None:
    """Solve each strip between its seams. `from_modes` holds each table flat, a mode at a time."""
    count, shares, lanes = len(kinds), len(scratch), loads.shape[2]
    for share in prange(shares):
        for s in range(share * count // shares, (share + 1) * count // shares):
            first, seam, kind = starts[s], starts[s + 1] - 1, kinds[s]
            _add_seams(loads[s], edges[kind], seams[s - 1], seams[s], out[seam])
            solve_lines(factors[kind], widths, loads[s], scratch[share])
            modes = from_modes[kind][: lanes * (seam - first)].reshape(lanes, seam - first)
            np.dot(modes.T, scratch[share].T, out[first:seam])


@threaded
def remove_mean(field: Floats, x_shares: Floats, y_shares: Floats, sums: Floats) -> None:
    """Subtract the mean by area. The shares are the cells' widths as fractions of the domain's."""
    nx, ny = field.shape
    for i in prange(nx):
        total = 0.0
        for j in range(ny):
            total += y_shares[j] * field[i, j]
        sums[i] = total
    mean = 0.0
    for i in range(nx):
        mean += x_shares[i] * sums[i]
    for i in prange(nx):
        for j in range(ny):
            field[i, j] -= mean
