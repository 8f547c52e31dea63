"""Which segments of sheets the points of sheets face. See `coat` for the segments."""

import numpy as np

from eulerfsi_kernels.coat import AFTER, BEFORE, END, START
from eulerfsi_kernels.jit import Floats, Ints, scalar

_FOLDED = 3.0  # the way along a sheet over the way across, beyond which it has folded back on itself


@scalar
def facing_segments(
    positions: Floats, chords: Floats, segments: Ints, lines: tuple[Floats, ...], periods: Floats, reach: float
) -> Floats:
    """Rows of a point, a segment, the share of that at which it is nearest, and the way from there to the point.

    `lines` is (sheet, arc length, length of its loop or infinity, half thickness) at each point. A point faces each
    place within `reach` of its surface where a line comes nearest to it, but its own neighbours along its sheet
    only in a tight fold.
    """
    sheets, arcs, loops, half = lines
    rows, count = np.empty((8 * len(positions), 5)), 0
    sight = reach + 2.0 * half.max() + np.abs(chords).max()
    for point in range(len(positions)):
        for j in range(len(segments)):
            tail = segments[j, START]
            x, y = positions[point, 0] - positions[tail, 0], positions[point, 1] - positions[tail, 1]
            x -= periods[0] * np.rint(x / periods[0]) if periods[0] else 0.0
            y -= periods[1] * np.rint(y / periods[1]) if periods[1] else 0.0
            if abs(x) > sight or abs(y) > sight:
                continue
            length, limit = np.hypot(chords[j, 0], chords[j, 1]), reach + half[point] + half[tail]
            share, before = (x * chords[j, 0] + y * chords[j, 1]) / length**2, segments[j, BEFORE]
            # A vertex counts once, with the segment that it starts, and only if neither segment comes nearer.
            if share > 1.0 and segments[j, AFTER] >= 0:
                continue
            if share <= 0.0 and before >= 0 and x * chords[before, 0] + y * chords[before, 1] <= 0.0:
                continue
            share = min(max(share, 0.0), 1.0)
            x, y, apart = x - share * chords[j, 0], y - share * chords[j, 1], abs(arcs[point] - arcs[tail])
            if sheets[point] == sheets[tail] and min(apart, loops[point] - apart) < 2.0 * limit:
                along = abs(arcs[point] - arcs[tail] - share * length)
                if point in (tail, segments[j, END]) or min(along, loops[point] - along) < _FOLDED * np.hypot(x, y):
                    continue
            if np.hypot(x, y) < limit and count < len(rows):
                rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3], rows[count, 4] = point, j, share, x, y
                count += 1
    return rows[:count]
