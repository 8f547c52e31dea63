"""The sweeps of `diffusion` in three dimensions. The lines of one sheet of the grid are solved side by side.

fields    (new, old, response, μ), all flat. μ is at the centres, and a link takes the greatest of its cells
block     the flat index of the first unknown; then the count and the stride of the sheets, lines and points
links     the offsets of the four cells round the link that follows a point
weights   [2, point]: of the differences before and after each point of a line
ends      how much of a correction reaches the ghost before the first point, and after the last
work      [share, term, point, line]; or [share, term, line, point] for lines that run along the memory

A recurrence carries its last values in a row apart. Were it to read them from the row before, LLVM could not rule out
an overlap, and would not vectorise.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Floats, Index, inlined, scalar, threaded

Fields = tuple[Floats, Floats, Floats, np.ndarray]
Block = tuple[int, int, int, int, int, int, int]
Ends = tuple[float, float]
Links = tuple[int, int, int, int]

_DOWN, _UP, _VALUE = 0, 1, 2  # the terms of `work`


@inlined
def _link(mu: np.ndarray, n: Index, links: Links) -> float:
    a, b, c, d = links
    return max(max(mu[np.uint64(n + a)], mu[np.uint64(n + b)]), max(mu[np.uint64(n + c)], mu[np.uint64(n + d)]))


@inlined
def _equation(
    n: Index, stride: int, fields: Fields, links: Links, behind: float, ahead: float
) -> tuple[float, float, float]:
    """(1 + down + up) x - down x_before - up x_after = source."""
    new, old, response, mu = fields
    low, at, high = np.uint64(n - stride), np.uint64(n), np.uint64(n + stride)
    down, up = behind * response[at] * _link(mu, n - stride, links), ahead * response[at] * _link(mu, n, links)
    here = new[at] - old[at]
    return down, up, down * (new[low] - old[low] - here) + up * (new[high] - old[high] - here)


@scalar
def _solve_lines(points: int, lines: int, ends: Ends, work: Floats) -> None:
    """The Thomas algorithm."""
    downs, ratios, values = work[_DOWN], work[_UP], work[_VALUE]
    ratio, value = np.full(lines, ends[0]), np.zeros(lines)
    for point in range(points):
        unshared = 1.0 - ends[1] if point == points - 1 else 1.0
        for n in range(lines):
            down, up = downs[point, n], ratios[point, n]
            pivot = 1.0 / (1.0 + down * (1.0 - ratio[n]) + up * unshared)
            ratios[point, n] = ratio[n] = up * pivot
            values[point, n] = value[n] = (values[point, n] + down * value[n]) * pivot
    _substitute(points - 1, ratios, values, value)


@scalar
def _substitute(points: int, ratios: Floats, values: Floats, following: Floats) -> None:
    """Back along the first `points`, from the values `following` them."""
    for step in range(points):
        point = np.uint64(points - 1 - step)
        for n in range(len(following)):
            values[point, n] = following[n] = values[point, n] + ratios[point, n] * following[n]


@scalar
def _solve_rings(points: int, lines: int, work: Floats) -> None:
    """Periodic lines. Each point's echo, which replaces `down`, is its response to a unit correction of the last."""
    echoes, ratios, values, last = work[_DOWN], work[_UP], work[_VALUE], points - 1
    echo, ratio, value = np.ones(lines), np.zeros(lines), np.zeros(lines)
    for point in range(last):
        for n in range(lines):
            down, up = echoes[point, n], ratios[point, n]
            pivot = 1.0 / (1.0 + down * (1.0 - ratio[n]) + up)
            ratios[point, n] = ratio[n] = up * pivot
            values[point, n] = value[n] = (values[point, n] + down * value[n]) * pivot
            echoes[point, n] = echo[n] = down * echo[n] * pivot
    first_value, first_echo = np.zeros(lines), np.ones(lines)
    _substitute(last, ratios, values, first_value)
    _substitute(last, ratios, echoes, first_echo)
    for n in range(lines):
        down, up = echoes[last, n], ratios[last, n]
        source = values[last, n] + down * value[n] + up * first_value[n]
        values[last, n] = value[n] = source / (1.0 + down * (1.0 - echo[n] - ratio[n]) + up * (1.0 - first_echo[n]))
    for point in range(last):
        for n in range(lines):
            values[point, n] += echoes[point, n] * value[n]


@scalar
def _sweep_across(
    start: Index, fields: Fields, block: Block, links: Links, weights: Floats, ends: Ends, work: Floats
) -> None:
    """One sheet whose lines lie side by side in the memory. Solving as it reads hides the wait for that."""
    lines, _, points, stride = block[3:]
    new, ratios, values = fields[0], work[_UP], work[_VALUE]
    ratio, value = np.full(lines, ends[0]), np.zeros(lines)
    for point in range(points):
        behind, ahead = weights[0, point], weights[1, point]
        unshared = 1.0 - ends[1] if point == points - 1 else 1.0
        for n in range(lines):
            down, up, source = _equation(start + point * stride + n, stride, fields, links, behind, ahead)
            pivot = 1.0 / (1.0 + down * (1.0 - ratio[n]) + up * unshared)
            ratios[point, n] = ratio[n] = up * pivot
            values[point, n] = value[n] = (source + down * value[n]) * pivot
    value[:] = 0.0
    for step in range(points):
        point = points - 1 - step
        for n in range(lines):
            value[n] = values[np.uint64(point), n] + ratios[np.uint64(point), n] * value[n]
            new[np.uint64(start + point * stride + n)] += value[n]


@scalar
def _sweep_rings_across(
    start: Index, fields: Fields, block: Block, links: Links, weights: Floats, work: Floats
) -> None:
    lines, _, points, stride = block[3:]
    new, downs, ups, values = fields[0], work[_DOWN], work[_UP], work[_VALUE]
    for point in range(points):
        behind, ahead = weights[0, point], weights[1, point]
        for n in range(lines):
            terms = _equation(start + point * stride + n, stride, fields, links, behind, ahead)
            downs[point, n], ups[point, n], values[point, n] = terms
    _solve_rings(points, lines, work)
    for point in range(points):
        for n in range(lines):
            new[np.uint64(start + point * stride + n)] += values[point, n]


@scalar
def _sweep_along(
    start: Index, fields: Fields, block: Block, links: Links, weights: Floats, ends: Ends, periodic: bool, work: Floats
) -> None:
    """One sheet whose lines run along the memory. A few in step keep the processor busy while each one divides."""
    lines, line_stride, points, _ = block[3:]
    new, downs, ups, values = fields[0], work[_DOWN], work[_UP], work[_VALUE]
    for group in range(0, lines, len(values)):
        first, count = start + group * line_stride, min(len(values), lines - group)
        for line in range(count):
            for n in range(points):
                terms = _equation(first + line * line_stride + n, 1, fields, links, weights[0, n], weights[1, n])
                downs[line, n], ups[line, n], values[line, n] = terms
        if periodic:
            _solve_rings(points, count, work.transpose(0, 2, 1))
        else:
            _solve_lines(points, count, ends, work.transpose(0, 2, 1))
        for line in range(count):
            for n in range(points):
                new[np.uint64(first + line * line_stride + n)] += values[line, n]


@threaded
def sweep(
    fields: Fields, block: Block, links: Links, weights: Floats, ends: Ends, periodic: bool, work: Floats
) -> None:
    """`weights` include the half step and the diffusivity. There is a share of the sheets for each row of `work`."""
    shares, sheets = len(work), block[1]
    for share in prange(shares):
        for sheet in range(share * sheets // shares, (share + 1) * sheets // shares):
            start = block[0] + np.int64(sheet) * block[2]
            if block[6] == 1:
                _sweep_along(start, fields, block, links, weights, ends, periodic, work[share])
            elif periodic:
                _sweep_rings_across(start, fields, block, links, weights, work[share])
            else:
                _sweep_across(start, fields, block, links, weights, ends, work[share])
