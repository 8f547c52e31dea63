"""How much of each face, node and cell a body fills. Every share is a continuous function of its distance.

Arrays lie on the body's window; see `lattice`. `level[cell]` is the signed distance in cells, positive inside, at

    +---------------+
    |               |
  FACE     CENTRE   |
    |               |
   NODE--FACE + 1---+

and `traits[cell]` describes the surface near a cell: the half-width in cells over which it is smoothed; the cell size
across it; and from NORMAL on, the upper triangle of the mean of N ⊗ N, for its normal N in the material.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Flags, Floats, Index, Ints, inlined, serial, threaded_if_many
from eulerfsi_kernels.lattice import (
    AT,
    FACE_GIRTH,
    Flat,
    Strides,
    corner_offset,
    flat_index,
    index,
    strides_of,
    unsigned,
)
from eulerfsi_kernels.views import as_rows, by_cell, flat

CENTRE, NODE, FACE = 0, 1, 2
HALF_WIDTH, SPACING, NORMAL = 0, 1, 2
FAR = -1e3  # the level of a place that the body does not reach
CLOSED = 1e-12  # the aperture of a face inside a body; not zero, so that products of apertures can be undone
BEYOND, FIXED, MOVABLE, ON_SIDE = -1, 0, 1, 2  # a face outside the domain, in a clamp, free, and on a closed side

_WIDENING = 6  # squared distance in cells


@serial
def listed(mask: Flags) -> Ints:
    """The indices of each cell in `mask`."""
    cells, lines = np.empty((mask.size + 1, mask.ndim), np.int32), as_rows(mask)
    count = 0
    for line in range(len(lines)):
        layer, row = divmod(line, mask.shape[-2])
        for column in range(lines.shape[1]):
            cells[count, 0] = layer  # the plane has none, and there the row takes its place
            cells[count, mask.ndim - 2], cells[count, mask.ndim - 1] = row, column
            count += lines[line, column]
    return cells[:count]


@serial
def bounds(cells: Ints) -> Ints:
    """The least and the greatest index along each axis."""
    found = np.empty((cells.shape[1], 2), np.int32)
    for axis in range(cells.shape[1]):
        low, high = 1 << 30, -1
        for k in range(len(cells)):
            low, high = min(low, cells[k, axis]), max(high, cells[k, axis])
        found[axis, 0], found[axis, 1] = low, high
    return found


@serial
def widen(mask: Flags) -> Flags:
    """The cells within √6 of those in `mask`, which keep four cells from the window's rim."""
    marked, wide = flat(mask), np.empty(mask.shape, np.bool_)
    squares, spare, near = np.empty(mask.size, np.uint8), np.empty(mask.size, np.uint8), flat(wide)
    for n in range(mask.size):
        squares[n] = spare[n] = 0 if marked[n] else _WIDENING + 1
    for step in strides_of(mask.shape):
        for first in range(mask.size - 4 * np.int64(step)):
            n = unsigned(first) + step + step
            beside = min(squares[n - step], squares[n + step])
            beyond = min(squares[n - step - step], squares[n + step + step])
            spare[n] = min(squares[n], np.uint8(beside + 1), np.uint8(beyond + 4))
        squares, spare = spare, squares
    for n in range(mask.size):
        near[n] = squares[n] <= _WIDENING
    return wide


@threaded_if_many("cells", 20_000)
def apertures(level: Floats, traits: Floats, cells: Ints, out: Floats) -> None:
    """The fluid's share of each face of `cells`: 1 outside the smoothed surface, falling linearly across it."""
    strides = strides_of(level.shape[:-1])
    depth, near, aperture = (
        as_rows(level),
        as_rows(traits),
        by_cell(out),
    )
    for k in prange(len(cells)):
        n = flat_index(cells, k, strides)
        for c in range(len(strides)):
            if depth[n, FACE + c] > -2.0:
                share = 0.5 - depth[n, FACE + c] / (near[n, HALF_WIDTH] + near[n - strides[c], HALF_WIDTH])
                aperture[n, c] = min(share, 1.0) if share > 1e-5 else CLOSED


@inlined
def _height(level: float, half_width: float) -> float:
    """The distance from the wall, zero inside it, smoothed as the aperture is."""
    return -level if level < -half_width else max(half_width - level, 0.0) ** 2 / (4.0 * half_width)


@inlined
def _rise(level: Floats, n: Flat, step: Flat, place: Index) -> float:
    """The steeper slope along an axis."""
    return max(level[n - step, place], level[n + step, place], level[n, place]) - level[n, place]


@inlined
def _bend(level: Floats, n: Flat, strides: Strides, place: Index, width: float) -> float:
    """ΔH/H on a grid of unit cells."""
    depth, size = level[n, place], 0.0
    for axis in range(len(strides)):
        size += _rise(level, n, strides[axis], place) ** 2
    height, bend, size = max(_height(depth, width), 1e-12), 0.0, np.sqrt(size)
    for axis in range(len(strides)):
        step = _rise(level, n, strides[axis], place) / size if size > 1e-9 else 1.0 * (axis == 0)
        bend += _height(depth - step, width) + _height(depth + step, width) - 2.0 * height
    return max(bend, 0.0) / height


@inlined
def _sharpness(traits: Floats, n: Flat, m: Flat, strides: Strides) -> float:
    """Between two cells: 0 on a flat surface, and 1 where two meet at a right angle."""
    squares, entry = 0.0, NORMAL
    for a in range(len(strides)):
        for b in range(a, len(strides)):
            squares += (0.25 if a == b else 0.5) * (traits[n, entry] + traits[m, entry]) ** 2
            entry += 1
    return 2.0 * (1.0 - squares)


@serial
def wall_faces(
    level: Floats, traits: Floats, aperture: Floats, kinds: Ints, known: Flags, cells: Ints
) -> tuple[Ints, Floats]:
    """The faces (cell, component) on which a body acts, and three coefficients of the drag on each.

    The first is K in the viscous drag μ K (slip). A linear shear flow, smoothed, is proportional to the height H,
    so K = ΔH/H, with the grid's own Laplacian, leaves it exact wherever the wall lies. The second says how sharp a
    corner the smoothing has rounded off, and the third is one over the cell size.
    """
    strides = strides_of(known.shape)
    dim, is_known = len(strides), flat(known)
    depth, near = as_rows(level), as_rows(traits)
    opening, kind = by_cell(aperture), by_cell(kinds)
    faces, friction = np.empty((dim * len(cells), dim + 1), np.int32), np.empty((dim * len(cells), 3))
    count = 0
    for k in range(len(cells)):
        n = flat_index(cells, k, strides)
        for c in range(dim):
            m = n - strides[c]
            if depth[n, FACE + c] <= -2.5 or kind[n, c] != MOVABLE or not (is_known[n] and is_known[m]):
                continue
            if opening[n, c] <= CLOSED:
                friction[count, 0] = friction[count, 1] = friction[count, 2] = 0.0
            else:
                width = 0.5 * (near[n, HALF_WIDTH] + near[m, HALF_WIDTH])
                if depth[n, FACE + c] <= -1.0 - width:
                    continue
                inverse = 2.0 / (near[n, SPACING] + near[m, SPACING])
                friction[count, 0] = _bend(depth, n, strides, FACE + c, width) * inverse * inverse
                friction[count, 1], friction[count, 2] = _sharpness(near, n, m, strides), inverse
            for axis in range(dim):
                faces[count, axis] = cells[k, axis]
            faces[count, dim] = c
            count += 1
    return faces[:count], friction[:count]


@inlined
def _fraction(level: float) -> float:
    return min(max(0.5 + level, 0.0), 1.0)


@inlined
def _node_share(level: float) -> float:
    """The solid part of a cut node lies inward of its middle, so some of its volume goes to the next two nodes in.

    That makes the sum exact for a quadratic integrand, such as the energy of a bent plate.
    """
    cut, second, third = _fraction(level), _fraction(level - 1.0), _fraction(level - 2.0)
    moved = second * (1.0 - second) * (5.0 + 2.0 * second) - third * (1.0 - third) * (1.0 + third)
    return cut + (moved - cut * (1.0 - cut) * (4.0 + cut)) / 6.0


@inlined
def face_nodes(at_nodes: Floats, n: Flat, strides: Strides, c: Index) -> tuple[float, float, float, float]:
    """The values at the corners of a face, in order round it. In the plane each of its two ends counts twice."""
    along = strides[(c + 1) % len(strides)]
    across = strides[(c + 2) % len(strides)] if len(strides) > 2 else unsigned(0)
    return at_nodes[n], at_nodes[n + along], at_nodes[n + along + across], at_nodes[n + across]


@inlined
def _least_fill(at_nodes: Floats, n: Flat, strides: Strides, c: Index) -> float:
    """The solid's share of a face, if that is to bear the forces of its nodes."""
    p, q, r, s = face_nodes(at_nodes, n, strides, c)
    return 0.25 * (max(p, r) + max(q, s))


@serial
def volume_fractions(
    level: Floats, node_room: Floats, allowed: Flags, kinds: Ints, cells: Ints, metrics: Floats, aperture: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """The nodes that a solid reaches, the volume of each, and the solid's share of every node and cell.

    `aperture` is changed where it would leave a node without mass, or mass without a node.
    """
    strides = strides_of(allowed.shape)
    dim, room, may_fill = len(strides), flat(node_room), flat(allowed)
    depth, kind, opening = as_rows(level), by_cell(kinds), by_cell(aperture)
    nodes, volumes = np.empty((len(cells), dim), np.int32), np.empty(len(cells))
    node_shares, cell_shares = np.zeros(allowed.shape), np.zeros(allowed.shape)
    at_nodes, at_cells = flat(node_shares), flat(cell_shares)
    count = 0
    for k in range(len(cells)):
        n = flat_index(cells, k, strides)
        volume = _node_share(depth[n, NODE]) * room[n]
        if volume > 1e-7:
            at_nodes[n] = volume
            for axis in range(dim):
                nodes[count, axis] = i = index(cells, k, axis)
                volume *= metrics[AT, axis, i] - metrics[AT, axis, i - 1]
            volumes[count] = volume * metrics[FACE_GIRTH, 1, index(cells, k, 1)]
            count += 1
    for k in range(len(cells)):
        n = flat_index(cells, k, strides)
        if may_fill[n]:
            total = 0.0
            for corner in range(1 << dim):
                total += at_nodes[n + corner_offset(strides, corner)]
            at_cells[n] = total / (1 << dim)
        for c in range(dim):
            if kind[n, c] == MOVABLE:
                least, most = _least_fill(at_nodes, n, strides, c), 4.0 * max(at_cells[n], at_cells[n - strides[c]])
                # A face on a wall gets no more mass, so the next one makes up what it lacks.
                for beside in (n - strides[c], n + strides[c]):
                    if kind[beside, c] != MOVABLE:
                        least = max(least, _least_fill(at_nodes, beside, strides, c) - 1.0 + opening[beside, c])
                opening[n, c] = max(min(opening[n, c], 1.0 - least), 1.0 - most)
    return nodes[:count], volumes[:count], node_shares, cell_shares
