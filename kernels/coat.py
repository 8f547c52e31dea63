"""The coat of sheets: the layer round their centre lines that moves with them, as the grid sees it.

A face is closed where a sheet passes between the two centres beside it, and opens over the next cell. So no pressure
reaches through, however the sheet lies, and the coat is as thin as that allows. See `cut_cells` for its arrays.

    segments[j]   its START and END points, and the segments BEFORE and AFTER it, or -1
    tails[j]      where it starts, and chords[j] the way from there to its end
    near[cell, place]   the nearest segment to the cell's FACE + c or NODE, or -1; `offsets` is the way from its tail

The coat's velocity comes from a stream function at the nodes, ψ = ψ0(s) + V(s) × (x - X(s)). X(s) is the nearest
point of the line, V(s) its velocity, and ψ0 the volume that the line sweeps up to there. So the coat keeps its volume
in every cell, and the volume that it sweeps is exactly the line's. Round an axis ψ is Stokes's, and both of its
terms are weighted by the girth.
"""

import numpy as np

from eulerfsi_kernels.cut_cells import FACE, HALF_WIDTH, NODE, NORMAL, SPACING
from eulerfsi_kernels.envelope import SparseRows
from eulerfsi_kernels.jit import Flags, Floats, Index, Ints, inlined, scalar
from eulerfsi_kernels.lattice import AT, FACE_GIRTH, GIRTH, PER_GAP, SIZE

START, END, BEFORE, AFTER = range(4)
SMOOTHING = 0.5  # cells: the half-width over which a face opens, unless the sheet is thick enough for more
_REACH = 3.5  # cells beyond a sheet's own surface, as far as its drag needs to know its distance
TAPER = 6.0  # cells over which a tip closes, from the coat's surface beyond it
_TIE = 1 - 1e-9  # two segments are equally near a place beside their joint, and rounding must not choose


@inlined
def _foot(x: float, y: float, chords: Floats, j: Index) -> float:
    """The share of segment j at which it is nearest to a place (x, y) from its tail."""
    share = (x * chords[j, 0] + y * chords[j, 1]) / (chords[j, 0] ** 2 + chords[j, 1] ** 2)
    return min(max(share, 0.0), 1.0)


@inlined
def _below(centres: Floats, count: int, value: float) -> int:
    """How many of the first `count` centres lie below the value."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if centres[middle] < value else (low, middle)
    return low


@inlined
def _range_near(metrics: Floats, axis: int, count: int, middle: float, reach: float) -> tuple[int, int]:
    """The cells of the window within `reach` of a coordinate, but for its rim."""
    centres = metrics[AT, axis]
    return max(_below(centres, count, middle - reach), 2), min(_below(centres, count, middle + reach), count - 2)


@inlined
def _link_distance(along: float, across: float, link: tuple[float, float], first: float, last: float) -> float:
    """From a segment to the line between a face's two centres; negative if they cross.

    The segment runs from `first` to `last`. In its coordinates, the centres lie a `link` to each side of the face.
    """
    if first <= along - abs(link[0]) and along + abs(link[0]) <= last:
        return abs(across) - abs(link[1])
    if abs(across) < abs(link[1]) and first <= along - across * link[0] / link[1] <= last:
        return abs(across) - abs(link[1])
    squared = np.inf
    for side, end in ((-1.0, first), (1.0, last)):
        x, y = along + side * link[0], across + side * link[1]
        squared = min(squared, (x - min(max(x, first), last)) ** 2 + y * y)
        share = min(max(((end - along) * link[0] - across * link[1]) / (link[0] ** 2 + link[1] ** 2), -1.0), 1.0)
        squared = min(squared, (along + share * link[0] - end) ** 2 + (across + share * link[1]) ** 2)
    return np.sqrt(squared)


@inlined
def _tapered(depth: float, distance: float, inside: float) -> float:
    """The level of a face at this `distance` from the line, and so far `inside` its tip; all in cells.

    A blunt tip would shift as its faces close in turn, and shake the force. So the tip is porous. A face resists the
    flow through it by 1/aperture - 1, and a B-spline of the distance makes the sum of that the same wherever they lie.
    """
    share = max(inside + 2.0 * SMOOTHING, 0.0) / TAPER
    if share >= 1.0:
        return depth
    spline = 0.75 - distance * distance if distance < 0.5 else 0.5 * max(1.5 - distance, 0.0) ** 2
    resistance = share / (1.0 - share) * spline
    return min(depth, SMOOTHING * (resistance - 1.0) / (resistance + 1.0))


@inlined
def _level(distance: float, link_distance: float, half: float, inside: float) -> float:
    """That of a face near a line that is `half` thick to each side; all in cells."""
    depth = SMOOTHING - link_distance
    return min(max(depth, half - distance), inside) if half > SMOOTHING else _tapered(depth, distance, inside)


@scalar
def lay_coat(
    lines: tuple[Floats, ...],
    images: Floats,
    metrics: Floats,
    level: Floats,
    traits: Floats,
    near: Ints,
    offsets: Floats,
) -> None:
    """Fill in the window round the `lines`, and round their `images`, which are shifts.

    `lines` is (tails, chords, half thickness, tips, overhangs). tips[j] is how far along the line its two tips
    lie from the tail of segment j, backwards and forwards, and its coat overhangs[j] its two ends.
    """
    tails, chords, halves, tips, overhangs = lines
    (nx, ny), nearest = near.shape[:2], np.full(near.shape, np.inf)
    for image in images:
        for j in range(len(tails)):
            x0, y0, length = tails[j, 0] + image[0], tails[j, 1] + image[1], np.hypot(chords[j, 0], chords[j, 1])
            tx, ty, half = chords[j, 0] / length, chords[j, 1] / length, halves[j]
            first, last = -overhangs[j, 0], length + overhangs[j, 1]
            mx, my = x0 + 0.5 * chords[j, 0], y0 + 0.5 * chords[j, 1]
            wide = metrics[SIZE, 0, min(_below(metrics[AT, 0], nx, mx), nx - 1)]
            high = metrics[SIZE, 1, min(_below(metrics[AT, 1], ny, my), ny - 1)]
            reach = half + _REACH * max(wide, high) + max(-first, last - length)
            left, right = _range_near(metrics, 0, nx, mx, 0.5 * abs(chords[j, 0]) + reach)
            bottom, top = _range_near(metrics, 1, ny, my, 0.5 * abs(chords[j, 1]) + reach)
            for i in range(left, right):
                for k in range(bottom, top):
                    dx, dy = metrics[SIZE, 0, i], metrics[SIZE, 1, k]
                    for place in range(NODE, FACE + 2):
                        x = metrics[AT, 0, i] - x0 - (0.0 if place == FACE + 1 else 0.5 * dx)
                        y = metrics[AT, 1, k] - y0 - (0.0 if place == FACE else 0.5 * dy)
                        along = x * tx + y * ty
                        foot = min(max(along, first), last)
                        distance = np.sqrt((x - foot * tx) ** 2 + (y - foot * ty) ** 2)
                        if distance < _TIE * nearest[i, k, place]:
                            nearest[i, k, place], near[i, k, place] = distance, j
                            offsets[i, k, place, 0], offsets[i, k, place, 1] = x, y
                        elif place == NODE or distance > half + 2.5 * max(dx, dy):
                            continue
                        is_on_it = distance < 1e-6 * dx
                        ex, ey = (ty, tx) if is_on_it else ((x - foot * tx) / distance, (y - foot * ty) / distance)
                        cell = np.sqrt((ex * dx) ** 2 + (ey * dy) ** 2)
                        width = min(max(half / cell - 0.5, SMOOTHING), 1.0)  # as much as leaves a closed core
                        if place == NODE:  # the coat has no corners, so any one direction will do for its normal
                            traits[i, k, HALF_WIDTH], traits[i, k, SPACING], traits[i, k, NORMAL] = width, cell, 1.0
                            continue
                        span = 0.5 / (metrics[PER_GAP, 0, i] if place == FACE else metrics[PER_GAP, 1, k])
                        link = (span * tx, -span * ty) if place == FACE else (span * ty, span * tx)
                        apart = _link_distance(along, y * tx - x * ty, link, first, last)
                        inside = min(tips[j, 0] + along, tips[j, 1] - along)
                        depth = _level(distance / cell, apart / cell, half / cell, inside / cell)
                        level[i, k, place] = max(level[i, k, place], depth)


@inlined
def _steps_to(segments: Ints, start: Index, goal: Index, most: int) -> tuple[bool, int]:
    """Whether the `goal` lies within `most` segments of the `start`, and how many steps forward it does."""
    ahead = behind = start
    for steps in range(most + 1):
        if goal in (ahead, behind):
            return True, steps if ahead == goal else -steps
        ahead = segments[ahead, AFTER] if segments[ahead, AFTER] >= 0 else ahead
        behind = segments[behind, BEFORE] if segments[behind, BEFORE] >= 0 else behind
    return False, 0


@inlined
def _add_swept(
    slopes: Floats, entry: Index, chords: Floats, girths: Floats, j: Index, share: float, scale: float
) -> None:
    """Add the volume that segment j sweeps up to this `share` of it, V × chord, to the entries of its two points."""
    first, rise = girths[j, 0], share * (girths[j, 1] - girths[j, 0])
    whole, at_end = share * (first + rise / 2.0), share * share * (first / 2.0 + rise / 3.0)
    for point, weight in enumerate((whole - at_end, at_end)):
        slopes[entry + point, 0] += scale * weight * chords[j, 1]
        slopes[entry + point, 1] -= scale * weight * chords[j, 0]


@scalar
def face_modes(
    faces: Ints, metrics: Floats, near: Ints, offsets: Floats, walled: Flags, lines: tuple[Ints, Floats, Floats, Flags]
) -> tuple[SparseRows, np.ndarray]:
    """The velocity of each face for unit velocities of the points, and the segment to which the face belongs.

    `lines` is (segments, chords, girths, rooted). The last two are for both ends of each segment, which are `rooted`
    if they stand on a wall. A node that is `walled` takes such an end as its nearest point, so that the coat sweeps
    nothing through the wall.
    """
    segments, chords, girths, rooted = lines
    starts, owners = np.zeros(len(faces) + 1, np.int64), np.empty(len(faces), np.int64)
    steps, feet, arms = np.empty((len(faces), 2), np.int64), np.empty((len(faces), 2)), np.empty((len(faces), 2, 2))
    for n in range(len(faces)):
        i, k, c = faces[n, 0], faces[n, 1], faces[n, 2]
        owners[n] = own = near[i, k, FACE + c]
        width = metrics[SIZE, 0, i] if c else metrics[SIZE, 1, k]
        most = 2 + int(3.0 * width / np.hypot(chords[own, 0], chords[own, 1]))
        for end in range(2):
            ni, nk = i + end * c, k + end * (1 - c)
            j, x, y = near[ni, nk, NODE], offsets[ni, nk, NODE, 0], offsets[ni, nk, NODE, 1]
            is_beside, step = _steps_to(segments, own, j, most)
            if not is_beside:  # the node is nearer to another part, across a narrow gap
                j, x, y = own, offsets[i, k, FACE + c, 0], offsets[i, k, FACE + c, 1]
                x, y = x + c * (end - 0.5) * width, y + (1 - c) * (end - 0.5) * width
            share = _foot(x, y, chords, j)
            for side in range(2 if walled[ni, nk] else 0):
                root, count, rx, ry = j, 0, x, y
                while not rooted[root, side] and segments[root, BEFORE + side] >= 0 and count < most:
                    passed = root if side else segments[root, BEFORE]
                    rx, ry = rx + (1 - 2 * side) * chords[passed, 0], ry + (1 - 2 * side) * chords[passed, 1]
                    root, count = segments[root, BEFORE + side], count + 1
                if rooted[root, side]:
                    j, share, step, x, y = root, float(side), step + (2 * side - 1) * count, rx, ry
                    break
            steps[n, end], feet[n, end] = step, share
            girth = 0.5 * (girths[j, 0] + share * (girths[j, 1] - girths[j, 0]) + metrics[FACE_GIRTH, 1, nk])
            arms[n, end, 0], arms[n, end, 1] = girth * (x - share * chords[j, 0]), girth * (y - share * chords[j, 1])
        starts[n + 1] = starts[n] + abs(steps[n, 1] - steps[n, 0]) + 2
    points, slopes = np.empty(starts[-1], np.int64), np.zeros((starts[-1], 2))
    for n in range(len(faces)):
        i, k, c = faces[n, 0], faces[n, 1], faces[n, 2]
        lowest, j = min(steps[n, 0], steps[n, 1]), owners[n]
        area = metrics[SIZE, 0, i] * metrics[FACE_GIRTH, 1, k] if c else metrics[SIZE, 1, k] * metrics[GIRTH, 1, k]
        for _ in range(abs(lowest)):
            j = segments[j, AFTER if lowest > 0 else BEFORE]
        for entry in range(starts[n], starts[n + 1] - 1):
            points[entry], points[entry + 1] = segments[j, START], segments[j, END]
            for end in range(2):  # u = ∂ψ/∂y, and v = -∂ψ/∂x
                scale = (1 - 2 * end if c else 2 * end - 1) / area
                left, share = steps[n, end] - lowest - (entry - starts[n]), feet[n, end]
                if left >= 0:
                    _add_swept(slopes, entry, chords, girths, j, 1.0 if left else share, scale)
                for point in range(0 if left else 2):
                    weight = scale * (share if point else 1.0 - share)
                    slopes[entry + point, 0] += weight * arms[n, end, 1]
                    slopes[entry + point, 1] -= weight * arms[n, end, 0]
            j = segments[j, AFTER]
    return (starts, points, slopes), owners
