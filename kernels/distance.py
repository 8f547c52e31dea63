"""Signed distances, positive inside a body: from outlines, from tables, and by sweeping outward."""

import numpy as np
from numba import prange

from eulerfsi_kernels.cut_cells import CENTRE, COSINE, FAR, HALF_WIDTH, NODE, SINE, SPACING
from eulerfsi_kernels.jit import Flags, Floats, Index, Ints, inlined, scalar, serial, threaded_if_many

DEEP = 6.0  # cells from the surface, beyond which only the sign of the distance matters
_SEAM = 3.0  # times the squared change of ξ beside it, at least
UNKNOWN = -1e100  # the distance of a cell that nothing has reached


@serial
def distance_to_segments(x: Floats, y: Floats, segments: Floats, reach: float) -> Floats:
    """The distance from each point (x[i], y[j]) to the nearest segment, up to `reach`; positive on its left."""
    nearest = np.full((len(x), len(y)), reach * reach)
    side = np.zeros((len(x), len(y)))
    for k in range(len(segments)):
        x0, y0, x1, y1 = segments[k, 0], segments[k, 1], segments[k, 2], segments[k, 3]
        length = np.hypot(x1 - x0, y1 - y0)
        if length == 0.0:
            continue
        tx, ty = (x1 - x0) / length, (y1 - y0) / length
        first, last = np.searchsorted(y, min(y0, y1) - reach), np.searchsorted(y, max(y0, y1) + reach)
        for i in range(np.searchsorted(x, min(x0, x1) - reach), np.searchsorted(x, max(x0, x1) + reach)):
            for j in range(first, last):
                along, across = (x[i] - x0) * tx + (y[j] - y0) * ty, (y[j] - y0) * tx - (x[i] - x0) * ty
                squared = across**2 + (along - min(max(along, 0.0), length)) ** 2
                # Of two segments that share the nearest vertex, the one faced more squarely knows the side.
                tied = abs(squared - nearest[i, j]) <= 1e-9 * squared
                if abs(across) > abs(side[i, j]) if tied else squared < nearest[i, j]:
                    nearest[i, j], side[i, j] = squared, across
    for i in range(len(x)):
        for j in range(len(y)):
            nearest[i, j] = np.sqrt(nearest[i, j]) * (1.0 if side[i, j] > 0.0 else -1.0)
    return nearest


@inlined
def _bracket(points: int, frame: Floats, axis: int, at: float) -> tuple[np.uint32, float]:
    """Where `at` lies in a table whose frame[axis] is (first point, 1 / spacing, start of the period, period or 0)."""
    if frame[axis, 3]:
        at -= frame[axis, 3] * np.floor((at - frame[axis, 2]) / frame[axis, 3])
    place = min(max((at - frame[axis, 0]) * frame[axis, 1], 0.0), points - 1.0)
    index = min(max(int(place), 0), points - 2)
    return np.uint32(index), place - index


@inlined
def _read(table: Floats, frame: Floats, x: float, y: float) -> float:
    (a, s), (b, t) = _bracket(table.shape[0], frame, 0, x), _bracket(table.shape[1], frame, 1, y)
    low, high = table[a, b] + t * (table[a, b + 1] - table[a, b]), table[a + 1, b]
    return low + s * (high + t * (table[a + 1, b + 1] - high) - low)


@inlined
def _blend(table: Floats, a: np.uint32, b: np.uint32, s: float, t: float, n: int) -> float:
    low, high = table[a, b, n] + t * (table[a, b + 1, n] - table[a, b, n]), table[a + 1, b, n]
    return low + s * (high + t * (table[a + 1, b + 1, n] - high) - low)


@serial
def read_table(table: Floats, frame: Floats, x: Floats, y: Floats) -> Floats:
    """The table's value at each of the points (x[k], y[k])."""
    values = np.empty(len(x))
    for k in range(len(x)):
        values[k] = _read(table, frame, x[k], y[k])
    return values


@inlined
def _span(d: Floats, i: Index, j: Index, di: int, dj: int, at: Floats, n: Index) -> float:
    """The squared change of ξ from a cell to the next in direction (di, dj), over their squared distance."""
    gap = at[n + 1] - at[n]
    change_x, change_y = di * gap - d[i + di, j + dj, 0] + d[i, j, 0], dj * gap - d[i + di, j + dj, 1] + d[i, j, 1]
    return (change_x * change_x + change_y * change_y) / (gap * gap)


@inlined
def _map_slope(
    d: Floats, known: Flags, i: Index, j: Index, di: int, dj: int, at: Floats, n: Index
) -> tuple[float, float]:
    """The derivative of ξ = x - d in direction (di, dj), one-sided where a neighbour is not known.

    Nor does it cross a seam, where the extensions of two parts of the solid meet.
    """
    ahead, behind = int(known[i + di, j + dj]), int(known[i - di, j - dj])
    if ahead and behind:
        after, before = _span(d, i, j, di, dj, at, n), _span(d, i - di, j - dj, di, dj, at, n - 1)
        ahead, behind = int(after < _SEAM * max(before, 1.0)), int(before < _SEAM * max(after, 1.0))
    inverse = 1.0 / (at[n + ahead] - at[n - behind]) if ahead + behind else 0.0
    a, b, p, q = i + ahead * di, j + ahead * dj, i - behind * di, j - behind * dj
    return di - (d[a, b, 0] - d[p, q, 0]) * inverse, dj - (d[a, b, 1] - d[p, q, 1]) * inverse


@inlined
def _checked(read: float, mean: float, deepest: float) -> float:
    """The level that was `read` at the mean of some cells' labels, unless it is far from the `mean` of their levels.

    Then they lie on a seam between two parts of the solid, and the mean of their labels means nothing.
    """
    return min(read, deepest + 0.75) if read < mean + 1.0 or deepest > 0.0 else mean


@threaded_if_many("cells")
def measure_levels(
    tables: tuple[Floats, Floats, Floats, Floats],
    d: Floats,
    known: Flags,
    cells: Ints,
    axes: tuple[Floats, Floats, Floats, Floats],
    anchored: bool,
    psi: Floats,
    level: Floats,
    traits: Floats,
) -> None:
    """Fill `level` and `traits` (see `cut_cells`) at the `known` cells, which `cells` lists.

    If `anchored`, the distance is ψ = ψ0(ξ) / |∇ψ0(ξ)|: the initial shape, seen through the reference map. It is
    read at every face and node, which keeps corners, and written to `psi`. Otherwise `psi` is given.
    """
    table, frame, trait_table, trait_frame = tables
    x, y, widths_x, widths_y = axes
    scale, offset = np.empty(psi.shape), np.empty(psi.shape)
    for k in prange(len(cells)):
        i, j = np.int64(np.uint32(cells[k, 0] - 2)) + 2, np.int64(np.uint32(cells[k, 1] - 2)) + 2
        at_x, at_y = x[i] - d[i, j, 0], y[j] - d[i, j, 1]
        value = _read(table, frame, at_x, at_y) if anchored else psi[i, j]
        dx, dy = widths_x[i], widths_y[j]
        cosine, sine, half_width, shift, spacing, stretch = 0.0, 0.0, 1.0, 0.0, max(dx, dy), 1.0
        if abs(value) < DEEP * spacing:
            row, s = _bracket(trait_table.shape[0], trait_frame, 0, at_x)
            column, t = _bracket(trait_table.shape[1], trait_frame, 1, at_y)
            cosine, sine = _blend(trait_table, row, column, s, t, 0), _blend(trait_table, row, column, s, t, 1)
            half_width, shift = _blend(trait_table, row, column, s, t, 2), _blend(trait_table, row, column, s, t, 3)
            (xx, yx), (xy, yy) = _map_slope(d, known, i, j, 1, 0, x, i), _map_slope(d, known, i, j, 0, 1, y, j)
            along_x = 0.5 * ((1.0 + cosine) * xx * xx + (1.0 - cosine) * yx * yx) + sine * xx * yx + 1e-12
            along_y = 0.5 * ((1.0 + cosine) * xy * xy + (1.0 - cosine) * yy * yy) + sine * xy * yy + 1e-12
            spacing = np.sqrt((along_x * dx * dx + along_y * dy * dy) / (along_x + along_y))
            stretch = np.sqrt(along_x + along_y) if anchored else 1.0
        scale[i, j], offset[i, j] = 1.0 / (stretch * spacing), shift
        psi[i, j], level[i, j, CENTRE] = value / stretch, value * scale[i, j] + shift
        traits[i, j, COSINE], traits[i, j, SINE] = cosine, sine
        traits[i, j, HALF_WIDTH], traits[i, j, SPACING] = half_width, spacing
    for k in prange(len(cells)):
        i, j = np.int64(np.uint32(cells[k, 0] - 2)) + 2, np.int64(np.uint32(cells[k, 1] - 2)) + 2
        here = level[i, j, CENTRE]
        for c in range(2):
            a, b = i - 1 + c, j - c
            there = level[a, b, CENTRE]
            if there > FAR:
                depth = 0.5 * (here + there)
                if anchored and abs(depth) < 2.75:
                    at_x = x[i] - 0.5 * ((x[i] - x[a]) + d[i, j, 0] + d[a, b, 0])
                    at_y = y[j] - 0.5 * ((y[j] - y[b]) + d[i, j, 1] + d[a, b, 1])
                    depth = _read(table, frame, at_x, at_y) * (scale[i, j] + scale[a, b]) + offset[i, j] + offset[a, b]
                    depth = _checked(0.5 * depth, 0.5 * (here + there), max(here, there))
                level[i, j, c] = depth
        west, south, corner = level[i - 1, j, CENTRE], level[i, j - 1, CENTRE], level[i - 1, j - 1, CENTRE]
        if min(west, south, corner) > FAR:
            depth = 0.25 * (here + west + south + corner)
            if anchored and -1.25 < depth < 2.75:
                at_x = x[i] + x[i - 1] - 0.5 * (d[i, j, 0] + d[i - 1, j, 0] + d[i, j - 1, 0] + d[i - 1, j - 1, 0])
                at_y = y[j] + y[j - 1] - 0.5 * (d[i, j, 1] + d[i - 1, j, 1] + d[i, j - 1, 1] + d[i - 1, j - 1, 1])
                mean = 0.25 * (scale[i, j] + scale[i - 1, j] + scale[i, j - 1] + scale[i - 1, j - 1])
                read = _read(table, frame, 0.5 * at_x, 0.5 * at_y) * mean
                depth = _checked(read, depth, max(here, west, south, corner))
            level[i, j, NODE] = depth


@inlined
def _gradient(psi: Floats, i: int, j: int, x: Floats, y: Floats, n: int, m: int) -> tuple[float, float]:
    """∇ψ at a cell that lies at x[n], y[m], one-sided beside a cell that is not known."""
    east, west = int(psi[i + 1, j] > UNKNOWN), int(psi[i - 1, j] > UNKNOWN)
    north, south = int(psi[i, j + 1] > UNKNOWN), int(psi[i, j - 1] > UNKNOWN)
    return (
        (psi[i + east, j] - psi[i - west, j]) / (x[n + east] - x[n - west]) if east + west else 0.0,
        (psi[i, j + north] - psi[i, j - south]) / (y[m + north] - y[m - south]) if north + south else 0.0,
    )


@scalar
def narrow_gaps(
    psi: Floats,
    d: Floats,
    axes: tuple[Floats, Floats, Floats, Floats],
    own: Flags,
    other_psi: Floats,
    shift: tuple[int, int],
    other_start: tuple[Floats, Floats],
    film: tuple[float, float, float, float],
) -> tuple[Ints, Floats]:
    """The cells midway between a solid and another surface, where the gap is near or below the film's thickness.

    Cell (i, j) is cell (i, j) + `shift` of the other's window, and `other_start` is the table of its initial shape.
    `film` is its thickness, and the cell size. Material that starts near may keep less instead: `film` also has
    the share of its first gap, and how much less than that.
    Returns each cell's flat index in the two windows, and rows of the length of gap that it stands for, the
    overlap with the film, and the normal that points into the solid.
    """
    x, y, widths_x, widths_y = axes
    thickness, h, kept, spared = film
    first_i, stop_i = max(1, 1 - shift[0]), min(psi.shape[0], other_psi.shape[0] - shift[0]) - 1
    first_j, stop_j = max(1, 1 - shift[1]), min(psi.shape[1], other_psi.shape[1] - shift[1]) - 1
    room = max(stop_i - first_i, 0) * max(stop_j - first_j, 0)
    cells, rows = np.empty((room, 2), np.int32), np.empty((room, 4))
    count = 0
    for i in range(first_i, stop_i):
        for j in range(first_j, stop_j):
            a, b = i + shift[0], j + shift[1]
            gap, middle = -psi[i, j] - other_psi[a, b], 0.5 * abs(psi[i, j] - other_psi[a, b])
            if gap > thickness + 0.5 * h or middle >= h or not own[i, j]:
                continue
            first_gap = -_read(other_start[0], other_start[1], x[i] - d[i, j, 0], y[j] - d[i, j, 1]) - psi[i, j]
            overlap = min(thickness, min(kept * first_gap, first_gap) - spared * h) - gap
            (px, py), (qx, qy) = _gradient(psi, i, j, x, y, i, j), _gradient(other_psi, a, b, x, y, i, j)
            size = np.hypot(px - qx, py - qy)
            if overlap > -0.5 * h and size > 1e-9:
                rows[count, 0] = (1.0 - middle / h) / h * 0.5 * size * widths_x[i] * widths_y[j]
                rows[count, 1], rows[count, 2], rows[count, 3] = overlap, (px - qx) / size, (py - qy) / size
                cells[count, 0], cells[count, 1] = i * psi.shape[1] + j, a * other_psi.shape[1] + b
                count += 1
    return cells[:count], rows[:count]


@serial
def sweep_outward(psi: Floats, fixed: Flags, x: Floats, y: Floats) -> None:
    """Solve |∇ψ| = 1 at the cells that are not `fixed`, with ψ falling away from those that are."""
    rows, columns = psi.shape
    for i in range(rows):
        for j in range(columns):
            if not fixed[i, j]:
                psi[i, j] = UNKNOWN
    changed = True
    while changed:
        changed = False
        for sweep in range(4):
            for row in range(rows):
                i = rows - 1 - row if sweep & 1 else row
                west, east = max(i - 1, 0), min(i + 1, rows - 1)
                for column in range(columns):
                    j = columns - 1 - column if sweep & 2 else column
                    if fixed[i, j]:
                        continue
                    south, north = max(j - 1, 0), min(j + 1, columns - 1)
                    a, b = max(psi[west, j], psi[east, j]), max(psi[i, south], psi[i, north])
                    if max(a, b) <= psi[i, j]:
                        continue
                    dx, dy = (x[east] - x[west]) / (east - west), (y[north] - y[south]) / (north - south)
                    value = max(a - dx, b - dy)
                    if value < min(a, b):
                        both = dx * dx + dy * dy
                        value = (a * dy * dy + b * dx * dx - dx * dy * np.sqrt(both - (a - b) ** 2)) / both
                    if value > psi[i, j] + 1e-12 * dx:
                        psi[i, j], changed = value, True
