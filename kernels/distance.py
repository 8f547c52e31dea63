"""Signed distances, positive inside a body: from outlines, from tables, and by sweeping outward."""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Flags, Floats, Ints, inlined, serial, threaded_if_many

_CLOSING = 0.25  # cells to either side of the surface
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
def _read(table: Floats, frame: Floats, x: float, y: float) -> float:
    """Interpolate a table whose frame[axis] is (first point, spacing, start of the period, period or 0)."""
    if frame[0, 3]:
        x -= frame[0, 3] * np.floor((x - frame[0, 2]) / frame[0, 3])
    if frame[1, 3]:
        y -= frame[1, 3] * np.floor((y - frame[1, 2]) / frame[1, 3])
    s, t = (x - frame[0, 0]) / frame[0, 1], (y - frame[1, 0]) / frame[1, 1]
    s, t = min(max(s, 0.0), table.shape[0] - 1.0), min(max(t, 0.0), table.shape[1] - 1.0)
    i, j = min(max(int(s), 0), table.shape[0] - 2), min(max(int(t), 0), table.shape[1] - 2)
    s, t = s - i, t - j
    a, b = np.uint32(i), np.uint32(j)
    low, high = table[a, b] + t * (table[a, b + 1] - table[a, b]), table[a + 1, b]
    return low + s * (high + t * (table[a + 1, b + 1] - high) - low)


@serial
def read_table(table: Floats, frame: Floats, x: Floats, y: Floats) -> Floats:
    """The table's value at each of the points (x[k], y[k])."""
    values = np.empty(len(x))
    for k in range(len(x)):
        values[k] = _read(table, frame, x[k], y[k])
    return values


@threaded_if_many("cells")
def anchored_distance(
    table: Floats, frame: Floats, d: Floats, gradient: Floats, cells: Ints, x: Floats, y: Floats, psi: Floats
) -> None:
    """Set ψ = ψ0(ξ) / |∇ψ0(ξ)| at `cells`: the initial shape, seen through the reference map."""
    step = 0.5 * frame[0, 1]
    for k in prange(len(cells)):
        i, j = np.uint32(cells[k, 0]), np.uint32(cells[k, 1])
        at_x, at_y = x[i] - d[i, j, 0], y[j] - d[i, j, 1]
        value = _read(table, frame, at_x, at_y)
        if value >= 2.55 * max(x[i + 1] - x[i - 1], y[j + 1] - y[j - 1]):  # so deep, only the sign matters
            psi[i, j] = value
            continue
        nx = _read(table, frame, at_x + step, at_y) - _read(table, frame, at_x - step, at_y)
        ny = _read(table, frame, at_x, at_y + step) - _read(table, frame, at_x, at_y - step)
        # The small constant stands in for the normal on ridges and plateaus, where there is none.
        none = 1e-4 * step * step
        along_x = nx * gradient[k, 0, 0] + ny * gradient[k, 1, 0]
        along_y = nx * gradient[k, 0, 1] + ny * gradient[k, 1, 1]
        psi[i, j] = value * np.sqrt((nx * nx + ny * ny + none) / (along_x**2 + along_y**2 + none))


@inlined
def _link_drag(
    table: Floats, frame: Floats, x0: float, y0: float, x1: float, y1: float, gap: float, least: float
) -> float:
    """1/θ - 1, but no less than `least`, where the surface is `gap` from one point and θ of the way to another.

    θ comes from the distance's tangent and from its chord. They agree on a flat surface, and their mean fades
    smoothly as the way begins to miss a corner.
    """
    start = _read(table, frame, x0, y0)
    tangent = (_read(table, frame, x0 + 0.01 * (x1 - x0), y0 + 0.01 * (y1 - y0)) - start) / 0.01
    chord = _read(table, frame, x1, y1) - start
    return 0.5 * (max(tangent / gap - 1.0, least) + max(chord / gap - 1.0, least))


@serial
def wetted_faces(
    table: Floats,
    frame: Floats,
    labels: Floats,
    cells: Ints,
    inside: Flags,
    wet: Flags,
    known: Flags,
    x: Floats,
    y: Floats,
    most: float,
) -> tuple[Ints, Floats]:
    """The fluid's faces (component, i, j) beside a solid, and for each Σ (1/θ - 1) / h² times its volume.

    θ is the fluid's fraction of a link to a face in the solid; 1/θ - 1 is at `most` so large. The solid's
    distance at a cell is the table's value at its `labels`. `cells` are the `wet` ones that are `known`.
    """
    faces, drags = np.empty((2 * len(cells), 3), np.int32), np.empty(2 * len(cells))
    count = 0
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        for c in range(2):
            a, b = 1 - c, c
            if not (wet[i - a, j - b] and known[i - a, j - b]):
                continue
            x0, y0 = (
                0.5 * (labels[i, j, 0] + labels[i - a, j - b, 0]),
                0.5 * (labels[i, j, 1] + labels[i - a, j - b, 1]),
            )
            width, height = (x[i + b] - x[i - 1]) / (1 + b), (y[j + a] - y[j - 1]) / (1 + a)
            aspect = height / width
            drag, gap = most, -_read(table, frame, x0, y0)
            # A face closes gradually as the surface passes. Closing at once would make a steady flow chatter.
            closing = _CLOSING * min(width, height)
            if gap > -0.999 * closing:
                drag, gap = 0.0, gap if gap > closing else (gap + closing) ** 2 / (4.0 * closing)
                for di, dj in ((-1, 0), (1, 0), (0, -1), (0, 1)):
                    p, q = i + di, j + dj
                    if known[p, q] and known[p - a, q - b]:
                        x1, y1 = (
                            0.5 * (labels[p, q, 0] + labels[p - a, q - b, 0]),
                            0.5 * (labels[p, q, 1] + labels[p - a, q - b, 1]),
                        )
                        # A face of an inner cell moves with the solid even if it lies a little outside.
                        least = -1.0 / 3.0 if inside[p, q] or inside[p - a, q - b] else 0.0
                        drag += _link_drag(table, frame, x0, y0, x1, y1, gap, least) * (aspect if di else 1.0 / aspect)
            if abs(drag) > 1e-6:
                faces[count, 0], faces[count, 1], faces[count, 2], drags[count] = c, i, j, min(drag, most)
                count += 1
    return faces[:count].copy(), drags[:count].copy()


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
