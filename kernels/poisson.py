"""The direct Poisson solve, by strips. `eulerfsi.pressure.direct` builds its tables.

      y ^  | strip 0 |s| strip 1 |s| strip 2 |s|     s: a seam, the one row of cells that closes a strip
        +-> x

Given the seams, the strips are independent. Each is solved by its own few eigenvectors in x and
tridiagonal lines in y. The seams are solved by the eigenvectors in y and tridiagonal lines in x.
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
    ratios, pivots = factors[0], factors[1]
    last, lanes = len(out) - 1, out.shape[1]
    for k in range(lanes):
        out[0, k] = weights[0] * loads[0, k]
    for j in range(last):
        weight, load, ratio, known, row = weights[j + 1], loads[j + 1], ratios[j], out[j], out[j + 1]
        for k in range(lanes):
            row[k] = weight * load[k] + ratio[k] * known[k]
    for k in range(lanes):
        out[last, k] *= pivots[last, k]
    for j in range(last - 1, -1, -1):
        pivot, ratio, known, row = pivots[j], ratios[j], out[j + 1], out[j]
        for k in range(lanes):
            row[k] = pivot[k] * row[k] + ratio[k] * known[k]
    if len(factors) == 3:
        spikes = factors[2]
        for j in range(1, last):
            for k in range(lanes):
                out[j, k] -= spikes[j, k] * (out[0, k] - out[last, k])
        for k in range(lanes):
            jump = out[0, k] - out[last, k]
            out[0, k] -= spikes[0, k] * jump
            out[last, k] -= spikes[last, k] * jump


@serial
def _add_seams(loads: Floats, edges: Floats, before: Floats, after: Floats) -> None:
    for j in range(len(loads)):
        low, high = before[j], after[j]
        for k in range(loads.shape[1]):
            loads[j, k] += edges[0, k] * low + edges[1, k] * high


@serial
def _sum_rows(parts: Floats, row: int, out: Floats) -> None:
    for j in range(len(out)):
        out[j] = 0.0
    for part in range(len(parts)):
        for j in range(len(out)):
            out[j] += parts[part, row, j]


@serial
def _load_seams(
    rhs: Floats, starts: Ints, scale: Floats, widths: Floats, fluxes: Floats, loads: Floats
) -> None:
    strips = len(loads)
    for s in range(strips):
        own, left, right = rhs[starts[s + 1] - 1], fluxes[s, 1], fluxes[(s + 1) % strips, 0]
        for j in range(len(widths)):
            loads[s, j] = widths[j] * (scale[s] * own[j] + left[j] + right[j])


@threaded
def solve_strips(
    rhs: Floats,
    out: Floats,
    starts: Ints,
    kinds: Ints,
    widths: Floats,
    strips: tuple[Floats, Floats, Floats, Floats],
    seams: tuple[Floats, Floats, Floats, Floats],
    work: tuple[Floats, Floats, Floats, Floats, Floats, Floats],
) -> None:
    """Strip s has the rows from `starts[s]` and the tables `kinds[s]`. `rhs` is left as it is."""
    to_modes, from_modes, edges, factors = strips
    seam_scale, seam_weights, seam_modes, seam_factors = seams
    loads, amplitudes, fluxes, seam_loads, seam_amplitudes, seam_parts = work
    count, groups, shares = len(kinds), len(seam_modes), len(amplitudes)

    for share in prange(shares):  # the flux out of each strip if the seams were zero
        for s in range(share * count // shares, (share + 1) * count // shares):
            first, seam, kind = starts[s], starts[s + 1] - 1, kinds[s]
            np.dot(rhs[first:seam].T, to_modes[kind][: seam - first], loads[s])
            solve_lines(factors[kind], widths, loads[s], amplitudes[share])
            np.dot(edges[kind], amplitudes[share].T, fluxes[s])

    _load_seams(rhs, starts, seam_scale, widths, fluxes, seam_loads)
    for group in prange(groups):  # each group of modes gives its part of the seams
        load, amplitude = seam_amplitudes[group, 0], seam_amplitudes[group, 1]
        np.dot(seam_loads, seam_modes[group], load)
        solve_lines(seam_factors[group], seam_weights, load, amplitude)
        np.dot(amplitude, seam_modes[group].T, seam_parts[group])

    for share in prange(shares):  # each strip between its true seams
        for s in range(share * count // shares, (share + 1) * count // shares):
            first, seam, kind = starts[s], starts[s + 1] - 1, kinds[s]
            _sum_rows(seam_parts, (s + count - 1) % count, fluxes[s, 0])
            _sum_rows(seam_parts, s, out[seam])
            _add_seams(loads[s], edges[kind], fluxes[s, 0], out[seam])
            solve_lines(factors[kind], widths, loads[s], amplitudes[share])
            np.dot(from_modes[kind][: seam - first], amplitudes[share].T, out[first:seam])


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
