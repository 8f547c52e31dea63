"""The direct Poisson solve in three dimensions. `eulerfsi.pressure.sheets` builds its tables.

Each sheet of constant x goes to its eigenvectors in y and z by two matrix products. Each pair of them is then
one tridiagonal line in x. Along an axis that is its own mirror image, the even and the odd part of a sheet go
separately, at half the cost.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Floats, Index, inlined, scalar, threaded

Transforms = tuple[Floats, Floats]  # [part, j, j] to multiply from the left, and [part, k, k] from the right
Lines = tuple[Floats, Floats, Floats]  # the widths, links and sinks of a `Laplacian1D`


@inlined
def _mirror_sign(part: int, parts: int) -> float:
    return (1.0 - 2.0 * part) * (parts - 1)


@scalar
def _fold(sheet: Floats, sign_y: float, sign_z: float, scale: float, out: Floats) -> None:
    ny, nz = sheet.shape
    for j in range(len(out)):
        near, far = sheet[j], sheet[ny - 1 - j]
        for k in range(out.shape[1]):
            image = np.uint64(nz - 1 - k)
            out[j, k] = scale * (near[k] + sign_y * far[k] + sign_z * (near[image] + sign_y * far[image]))


@scalar
def _sheet_to_modes(sheet: Floats, scale: float, transforms: Transforms, modes: Floats, work: Floats) -> None:
    in_y, in_z = transforms
    size = work[0].size
    for p in range(len(in_y)):
        for q in range(len(in_z)):
            first = (p * len(in_z) + q) * size
            _fold(sheet, _mirror_sign(p, len(in_y)), _mirror_sign(q, len(in_z)), scale, work[0])
            np.dot(work[0], in_z[q], work[1])
            np.dot(in_y[p], work[1], modes[first : first + size].reshape(work[0].shape))


@threaded
def to_modes(shares: int, rhs: Floats, scale: float, transforms: Transforms, modes: Floats, work: Floats) -> None:
    """Set modes[i] to the amplitudes of scale * rhs[i]. `work` is [share, 5, j, k] for one part."""
    for share in prange(shares):
        for i in range(share * len(rhs) // shares, (share + 1) * len(rhs) // shares):
            _sheet_to_modes(rhs[i], scale, transforms, modes[i], work[share])


@scalar
def _unfold_row(parts: Floats, j: int, sign_y: float, counts: tuple[int, int], scale: float, out: Floats) -> None:
    """`parts` are in the order of the modes, and `counts` says how many there are in y and in z."""
    odd_y, odd_z = (counts[0] - 1) * counts[1], counts[1] - 1
    even_even, even_odd, odd_even, odd_odd = parts[0, j], parts[odd_z, j], parts[odd_y, j], parts[odd_y + odd_z, j]
    sign_z, last = float(odd_z), len(out) - 1
    for k in range(len(even_even)):
        out[k] = scale * (even_even[k] + sign_y * odd_even[k] + sign_z * (even_odd[k] + sign_y * odd_odd[k]))
    for k in range(len(out) - len(even_even)):
        out[np.uint64(last - k)] = scale * (even_even[k] + sign_y * odd_even[k] - (even_odd[k] + sign_y * odd_odd[k]))


@scalar
def _sheet_from_modes(modes: Floats, scale: float, transforms: Transforms, sheet: Floats, work: Floats) -> None:
    in_y, in_z = transforms
    size, counts = work[0].size, (len(in_y), len(in_z))
    for part in range(len(in_y) * len(in_z)):
        np.dot(in_y[part // len(in_z)], modes[part * size : (part + 1) * size].reshape(work[0].shape), work[4])
        np.dot(work[4], in_z[part % len(in_z)], work[part])
    for j in range(len(sheet)):
        mirrored = j >= work.shape[1]
        row = len(sheet) - 1 - j if mirrored else j
        _unfold_row(work, row, _mirror_sign(int(mirrored), len(in_y)), counts, scale, sheet[j])


@threaded
def from_modes(shares: int, modes: Floats, scale: float, transforms: Transforms, out: Floats, work: Floats) -> None:
    """The way back."""
    for share in prange(shares):
        for i in range(share * len(out) // shares, (share + 1) * len(out) // shares):
            _sheet_from_modes(modes[i], scale, transforms, out[i], work[share])


@scalar
def _solve_group(first: Index, values: Floats, lines: Lines, modes: Floats, work: Floats) -> None:
    """The lines from `first` on, side by side. Finding the pivots anew is faster than fetching them."""
    widths, links, sinks = lines
    last, lanes = len(widths) - 1, len(values)
    ratios, solved, echoes = work[0], work[1], work[2]
    # All that lies behind a cell counts as one conductance, the drain: no subtraction, so no lost digits.
    drain, load, dipole = work[3, 0], work[4, 0], work[5, 0]
    is_ring = links[last] != 0.0 and last > 0
    drain[:], load[:], dipole[:] = 0.0, 0.0, 1.0
    for i in range(last + 1):
        width, sink, link, row = widths[i], sinks[i], links[i] if i < last else 0.0, modes[i, first:]
        for k in range(lanes):
            held = drain[k] + sink + width * values[k]
            pivot = 1.0 / (held + link)
            amplitude = (load[k] + width * row[k]) * pivot
            ratios[i, k], solved[i, k] = link * pivot, amplitude
            drain[k], load[k] = link * pivot * held, link * amplitude
        if is_ring and i < last:
            for k in range(lanes):
                echoes[i, k] = dipole[k] * ratios[i, k] / link
                dipole[k] *= ratios[i, k]
        if is_ring and i == last - 1:
            for k in range(lanes):
                echoes[last, k] = (dipole[k] - 1.0) / (drain[k] + sinks[last] + widths[last] * values[k])
    for i in range(last - 1, -1, -1):
        _substitute(ratios[i], solved[i + 1], solved[i])
        if is_ring:
            _substitute(ratios[i], echoes[i + 1], echoes[i])
    if is_ring:  # the link that closes the ring, by Sherman and Morrison
        for k in range(lanes):
            load[k] = (solved[last, k] - solved[0, k]) / (1.0 / links[last] + echoes[0, k] - echoes[last, k])
    for i in range(last + 1):
        if is_ring:
            _substitute(load, echoes[i], solved[i])
        row = modes[i, first:]
        for k in range(lanes):
            row[k] = solved[i, k]


@inlined
def _substitute(factors: Floats, known: Floats, row: Floats) -> None:
    for k in range(len(row)):
        row[k] += factors[k] * known[k]


@threaded
def solve_modes(shares: int, values: Floats, lines: Lines, modes: Floats, work: Floats) -> None:
    """Solve each column of `modes` in place. Its eigenvalue is in `values`, which are [group, lane].

    `work` is [share, 6, i, lane].
    """
    groups, lanes = values.shape
    for share in prange(shares):
        for group in range(share * groups // shares, (share + 1) * groups // shares):
            _solve_group(np.int64(group * lanes), values[group], lines, modes, work[share])
