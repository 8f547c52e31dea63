"""The sweeps of `diffusion` in three dimensions. The lines of one sheet of the grid are solved side by side.

fields    (new, old, response, μ), all flat. μ is at the centres, and a link takes the greatest of its cells
block     the flat index of the first unknown; then the count and the stride of the sheets, lines and points
links     the offsets of the four cells round the link that follows a point
weights   [2, point]: of the differences before and after each point of a line
ends      how much of a correction reaches the ghost before the first point, and after the last
work      [share, term, point, line]
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Floats, Index, inlined, scalar, threaded

Fields = tuple[Floats, Floats, Floats, np.ndarray]
Block = tuple[int, int, int, int, int, int, int]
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
def _pose(start: Index, fields: Fields, block: Block, links: Links, weights: Floats, work: Floats) -> None:
    """The inner loop runs along the memory."""
    lines, line_stride, points, stride = block[3:]
    downs, ups, values = work[_DOWN], work[_UP], work[_VALUE]
    if stride == 1:
        for line in range(lines):
            for point in range(points):
                n = start + line * line_stride + point
                terms = _equation(n, 1, fields, links, weights[0, point], weights[1, point])
                downs[point, line], ups[point, line], values[point, line] = terms
    else:
        for point in range(points):
            behind, ahead = weights[0, point], weights[1, point]
            for line in range(lines):
                terms = _equation(start + point * stride + line, stride, fields, links, behind, ahead)
                downs[point, line], ups[point, line], values[point, line] = terms


@scalar
def _solve_lines(points: int, lines: int, ends: tuple[float, float], work: Floats) -> None:
    """The Thomas algorithm. The last row of `work` stands for the ghost before the first point."""
    downs, ratios, values = work[_DOWN], work[_UP], work[_VALUE]
    ratios[-1], values[-1] = ends[0], 0.0
    for point in range(points):
        unshared = 1.0 - ends[1] if point == points - 1 else 1.0
        down, ratio, value = downs[point], ratios[point], values[point]
        last_ratio, last_value = ratios[point - 1], values[point - 1]
        for n in range(lines):
            pivot = 1.0 / (1.0 + down[n] * (1.0 - last_ratio[n]) + ratio[n] * unshared)
            ratio[n], value[n] = ratio[n] * pivot, (value[n] + down[n] * last_value[n]) * pivot
    for point in range(points - 2, -1, -1):
        ratio, value, following = ratios[point], values[point], values[point + 1]
        for n in range(lines):
            value[n] += ratio[n] * following[n]


@scalar
def _solve_rings(points: int, lines: int, work: Floats) -> None:
    """Periodic lines. Each point's echo, which replaces `down`, is its response to a unit correction of the last."""
    echoes, ratios, values, last = work[_DOWN], work[_UP], work[_VALUE], points - 1
    echoes[-1], ratios[-1], values[-1] = 1.0, 0.0, 0.0
    for point in range(last):
        down, ratio, value = echoes[point], ratios[point], values[point]
        last_echo, last_ratio, last_value = echoes[point - 1], ratios[point - 1], values[point - 1]
        for n in range(lines):
            pivot = 1.0 / (1.0 + down[n] * (1.0 - last_ratio[n]) + ratio[n])
            ratio[n], value[n] = ratio[n] * pivot, (value[n] + down[n] * last_value[n]) * pivot
            down[n] *= last_echo[n] * pivot
    for point in range(last - 1, -1, -1):
        following = point + 1 if point + 1 < last else -1
        ratio, value, echo = ratios[point], values[point], echoes[point]
        next_value, next_echo = values[following], echoes[following]
        for n in range(lines):
            value[n] += ratio[n] * next_value[n]
            echo[n] += ratio[n] * next_echo[n]
    down, up, closing, before, after = echoes[last], ratios[last], values[last], last - 1, 0 if last else -1
    for n in range(lines):
        source = closing[n] + down[n] * values[before, n] + up[n] * values[after, n]
        closing[n] = source / (1.0 + down[n] * (1.0 - echoes[before, n]) + up[n] * (1.0 - echoes[after, n]))
    for point in range(last):
        for n in range(lines):
            values[point, n] += echoes[point, n] * closing[n]


@scalar
def _add(start: Index, block: Block, corrections: Floats, new: Floats) -> None:
    lines, line_stride, points, stride = block[3:]
    if stride == 1:
        for line in range(lines):
            for point in range(points):
                new[np.uint64(start + line * line_stride + point)] += corrections[point, line]
    else:
        for point in range(points):
            for line in range(lines):
                new[np.uint64(start + point * stride + line)] += corrections[point, line]


@scalar
def _sweep_sheet(
    sheet: Index,
    fields: Fields,
    block: Block,
    links: Links,
    weights: Floats,
    ends: tuple[float, float],
    periodic: bool,
    work: Floats,
) -> None:
    start, lines, points = block[0] + sheet * block[2], block[3], block[5]
    _pose(start, fields, block, links, weights, work)
    if periodic:
        _solve_rings(points, lines, work)
    else:
        _solve_lines(points, lines, ends, work)
    _add(start, block, work[_VALUE], fields[0])


@threaded
def sweep(
    fields: Fields,
    block: Block,
    links: Links,
    weights: Floats,
    ends: tuple[float, float],
    periodic: bool,
    work: Floats,
) -> None:
    """`weights` include the half step and the diffusivity. There is a share of the sheets for each row of `work`."""
    shares, sheets = len(work), block[1]
    for share in prange(shares):
        for sheet in range(share * sheets // shares, (share + 1) * sheets // shares):
            _sweep_sheet(np.int64(sheet), fields, block, links, weights, ends, periodic, work[share])


@threaded
def fill(values: np.ndarray, value: float) -> None:
    for n in prange(len(values)):
        values[n] = value
