"""The direct Poisson solve, by strips. `eulerfsi.pressure.substructuring` builds its tables.

      y ^  | strip 0 |s| strip 1 |s| strip 2 |s|     s: a separator, the one row of cells that closes a strip
        +-> x

Given the separators, the strips are independent. Each is solved by its own few eigenvectors in x and
tridiagonal lines in y. The separators are solved by the eigenvectors in y and tridiagonal lines in x.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Floats, Index, Ints, inlined, serial, threaded, threaded_by

# In the order that `StripSolver` and `_MatrixSeparators` list and explain them.
Strips = tuple[Ints, Ints, Floats, Floats, Floats, Floats, Floats, Floats, Floats]
SeparatorModes = tuple[Floats, Floats, Floats, Floats, Floats, Floats]
Work = tuple[int, int, int]  # the first strip, the one after the last, and the threads that share them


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


@inlined
def _first_strip(share: Index, work: Work) -> Index:
    first, stop, shares = work
    return first + share * (stop - first) // shares


@serial
def _eliminate_share(share: Index, work: Work, rhs: Floats, strips: Strips, fluxes: Floats) -> None:
    starts, kinds, widths, to_modes, _, edges, factors, loads, scratch = strips
    for s in range(_first_strip(share, work), _first_strip(share + 1, work)):
        first, separator, kind = starts[s], starts[s + 1] - 1, kinds[s]
        np.dot(rhs[first:separator].T, to_modes[kind][: separator - first], loads[s])
        solve_lines(factors[kind], widths, loads[s], scratch[share])
        np.dot(edges[kind], scratch[share].T, fluxes[s])


@threaded_by(_eliminate_share)
def eliminate_strips(work: Work, rhs: Floats, strips: Strips, fluxes: Floats) -> None:
    """Find each strip's loads by mode, and its `fluxes` into the separators if they were zero."""
    for share in prange(work[2]):
        _eliminate_share(np.int64(share), work, rhs, strips, fluxes)


@serial
def load_separators(rhs: Floats, starts: Ints, scale: Floats, fluxes: Floats, out: Floats) -> None:
    """A separator's load is its own source and the flux from the strip on each side."""
    count = len(out)
    for s in range(count):
        own, left, right = rhs[starts[s + 1] - 1], fluxes[s, 1], fluxes[(s + 1) % count, 0]
        for j in range(len(own)):
            out[s, j] = scale[s] * own[j] + left[j] + right[j]


@serial
def solve_group(group: Index, separators: Floats, modes: SeparatorModes, parts: Floats) -> None:
    """The part of the separators' values that one group of eigenvectors gives for their loads."""
    weighted, vectors, factors, ones, loads, amplitudes = modes
    np.dot(separators, weighted[group], loads[group])
    solve_lines(factors[group], ones, loads[group], amplitudes[group])
    np.dot(amplitudes[group], vectors[group], parts[group])


@serial
def _add_up(parts: Floats, out: Floats) -> None:
    for s in range(len(out)):
        for j in range(out.shape[1]):
            out[s, j] = parts[0, s, j]
        for group in range(1, len(parts)):
            for j in range(out.shape[1]):
                out[s, j] += parts[group, s, j]


@threaded
def solve_separators(separators: Floats, modes: SeparatorModes, parts: Floats) -> None:
    """Turn the separators' loads into their values."""
    for group in prange(len(parts)):
        solve_group(np.int64(group), separators, modes, parts)
    _add_up(parts, separators)


@serial
def _fill_share(share: Index, work: Work, separators: Floats, strips: Strips, out: Floats) -> None:
    starts, kinds, widths, _, from_modes, edges, factors, loads, scratch = strips
    _, ny, lanes = loads.shape
    for s in range(_first_strip(share, work), _first_strip(share + 1, work)):
        first, separator, kind = starts[s], starts[s + 1] - 1, kinds[s]
        load, edge = loads[s], edges[kind]
        for j in range(ny):
            before, after = separators[s - 1, j], separators[s, j]
            out[separator, j] = after
            for k in range(lanes):
                load[j, k] += edge[0, k] * before + edge[1, k] * after
        solve_lines(factors[kind], widths, load, scratch[share])
        modes = from_modes[kind][: lanes * (separator - first)].reshape(lanes, separator - first)
        np.dot(modes.T, scratch[share].T, out[first:separator])


@threaded_by(_fill_share)
def fill_strips(work: Work, separators: Floats, strips: Strips, out: Floats) -> None:
    """Solve each strip between its separators."""
    for share in prange(work[2]):
        _fill_share(np.int64(share), work, separators, strips, out)


@serial
def _weighted_sum(values: Floats, weights: Floats) -> float:
    total = 0.0
    for j in range(len(values)):
        total += weights[j] * values[j]
    return total


@threaded
def remove_mean(field: Floats, x_shares: Floats, y_shares: Floats, sums: Floats) -> None:
    """Subtract the mean by area. The shares are the cells' widths as fractions of the domain's."""
    nx, ny = field.shape
    for i in prange(nx):
        sums[i] = _weighted_sum(field[i], y_shares)
    mean = 0.0
    for i in range(nx):
        mean += x_shares[i] * sums[i]
    for i in prange(nx):
        for j in range(ny):
            field[i, j] -= mean
