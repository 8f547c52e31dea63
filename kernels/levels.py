"""A body's distance at the centres, faces and nodes of its window; see `cut_cells`."""

import numpy as np
from numba import prange

from eulerfsi_kernels.cut_cells import CENTRE, FACE, FAR, HALF_WIDTH, NODE, NORMAL, SPACING
from eulerfsi_kernels.distance import DEEP
from eulerfsi_kernels.jit import Flags, Floats, Index, Ints, inlined, threaded_if_many
from eulerfsi_kernels.lattice import (
    AT,
    SIZE,
    ZERO,
    Flat,
    Strides,
    Vector,
    corner_offset,
    dot,
    flat_index,
    index,
    metric,
    minus,
    plus,
    strides_of,
    times,
    unit,
    vector,
)
from eulerfsi_kernels.tables import blend, place_in, read
from eulerfsi_kernels.views import as_rows, by_cell, flat

THICKENING = SPACING  # where a table of traits holds by how many cells the body is thickened

_SEAM = 3.0  # times the squared change of ξ beside it, at least


@inlined
def _change(d: Floats, n: Flat, m: Flat, strides: Strides, axis: Index, gap: float) -> Vector:
    """That of ξ = x - d from cell m to cell n, over their distance."""
    return plus(unit(axis), -1.0 / gap, minus(vector(d, n, strides), vector(d, m, strides)))


@inlined
def _map_slope(d: Floats, known: Flags, n: Flat, strides: Strides, axis: Index, metrics: Floats, i: Index) -> Vector:
    """The derivative of ξ along an axis, one-sided where a neighbour is not known.

    Nor does it cross a seam, where the extensions of two parts of the solid meet.
    """
    step, here = strides[axis], metrics[AT, axis, i]
    ahead, behind = known[n + step], known[n - step]
    gap_after, gap_before = metrics[AT, axis, i + 1] - here, here - metrics[AT, axis, i - 1]
    after, before = (
        _change(d, n + step, n, strides, axis, gap_after),
        _change(d, n, n - step, strides, axis, gap_before),
    )
    if ahead and behind:
        first, second = dot(after, after), dot(before, before)
        ahead, behind = first < _SEAM * max(second, 1.0), second < _SEAM * max(first, 1.0)
    if ahead and behind:
        return plus(before, gap_after / (gap_after + gap_before), minus(after, before))
    return after if ahead else before if behind else unit(axis)


@inlined
def _across(traits: Floats, n: Flat, strides: Strides, slope: Vector) -> float:
    """The mean of (N·slope)²."""
    total, entry = 1e-12, NORMAL
    for a in range(len(strides)):
        for b in range(a, len(strides)):
            total += (1.0 if a == b else 2.0) * traits[n, entry] * slope[a] * slope[b]
            entry += 1
    return total


@inlined
def _checked(read: float, mean: float, deepest: float) -> float:
    """The level that was `read` at the mean of some cells' labels, unless it is far from the `mean` of their levels.

    Then they lie on a seam between two parts of the solid, and the mean of their labels means nothing.
    """
    return min(read, deepest + 0.75) if read < mean + 1.0 or deepest > 0.0 else mean


@threaded_if_many("cells")
def measure_levels(
    tables: tuple[Floats, Floats, Floats, Floats],
    displacement: Floats,
    known: Flags,
    cells: Ints,
    metrics: Floats,
    anchored: bool,
    distance: Floats,
    levels: Floats,
    surface: Floats,
) -> None:
    """Fill `levels` and the traits of the `surface` at the `known` cells, which `cells` lists.

    If `anchored`, the `distance` is ψ = ψ0(ξ) / |∇ψ0(ξ)|: the initial shape, seen through the reference map. It is
    read at every face and node, which keeps corners. Otherwise it is given.
    """
    strides, (first, frame, trait_table, trait_frame) = strides_of(known.shape), tables
    table = np.expand_dims(first, -1)
    d, is_known, psi = by_cell(displacement), flat(known), flat(distance)
    level, traits = as_rows(levels), as_rows(surface)
    labels, scale, offset = np.empty(d.shape), np.empty(len(psi)), np.empty(len(psi))
    for k in prange(len(cells)):
        n, sizes = flat_index(cells, k, strides), metric(metrics, SIZE, cells, k, strides)
        label = minus(metric(metrics, AT, cells, k, strides), vector(d, n, strides))
        value = read(table, frame, label) if anchored else psi[n]
        half_width, shift, spacing, stretch, entry = 1.0, 0.0, max(sizes[0], sizes[1], sizes[2]), 1.0, NORMAL
        for a in range(len(strides)):
            labels[n, a] = label[a]
            for b in range(a, len(strides)):
                traits[n, entry] = (a == b) / len(strides)
                entry += 1
        if abs(value) < DEEP * spacing:
            place = place_in(trait_table, trait_frame, label)
            half_width, shift = blend(trait_table, place, HALF_WIDTH), blend(trait_table, place, THICKENING)
            for quantity in range(NORMAL, entry):
                traits[n, quantity] = blend(trait_table, place, quantity)
            total = weighted = 0.0
            for axis in range(len(strides)):
                slope = _map_slope(d, is_known, n, strides, axis, metrics, index(cells, k, axis))
                squared = _across(traits, n, strides, slope)
                total, weighted = total + squared, weighted + squared * sizes[axis] ** 2
            spacing, stretch = np.sqrt(weighted / total), np.sqrt(total) if anchored else 1.0
        scale[n], offset[n] = 1.0 / (stretch * spacing), shift
        psi[n], level[n, CENTRE] = value / stretch, value * scale[n] + shift
        traits[n, HALF_WIDTH], traits[n, SPACING] = half_width, spacing
    for k in prange(len(cells)):
        n = flat_index(cells, k, strides)
        here = level[n, CENTRE]
        for c in range(len(strides)):
            m = n - strides[c]
            there = level[m, CENTRE]
            if there > FAR:
                depth = 0.5 * (here + there)
                if anchored and abs(depth) < 2.75:
                    between = times(0.5, plus(vector(labels, n, strides), 1.0, vector(labels, m, strides)))
                    found = read(table, frame, between) * (scale[n] + scale[m]) + offset[n] + offset[m]
                    depth = _checked(0.5 * found, depth, max(here, there))
                level[n, FACE + c] = depth
        corners, mean, least, most = 1 << len(strides), 0.0, here, here
        for corner in range(corners):
            there = level[n - corner_offset(strides, corner), CENTRE]
            mean, least, most = mean + there / corners, min(least, there), max(most, there)
        if least > FAR:
            if anchored and -1.25 < mean < 2.75:
                middle, factor = ZERO, 0.0
                for corner in range(corners):
                    m = n - corner_offset(strides, corner)
                    middle, factor = plus(middle, 1.0 / corners, vector(labels, m, strides)), factor + scale[m]
                mean = _checked(read(table, frame, middle) * factor / corners, mean, most)
            level[n, NODE] = mean
