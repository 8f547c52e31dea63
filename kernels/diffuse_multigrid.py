"""Multigrid for the five-point equations of `eulerfsi_kernels.diffuse_lines`, by reduction along x.

Each level solves its odd lines exactly, and leaves the even ones to the next. So neither stretched cells nor jumps of
the links slow it, and it is cheap enough to build anew for each solve. The coarse links follow Schaffer,
SIAM J. Sci. Comput. 20:228 (1998), but keep five points.

All levels lie in one array, one after the other. `starts` holds the first line of each, and the end of the last.
"""

import numpy as np

from eulerfsi_kernels.diffuse_lines import EAST, INV_PIVOT, NORTH, SINK, SOUTH, WEST, factorise_lines, substitute
from eulerfsi_kernels.jit import Floats, inlined, serial


@serial
def hierarchy(finest: Floats) -> tuple[Floats, np.ndarray]:
    """The factors of every level's lines, and `starts`."""
    _, rows, columns = finest.shape
    ends = [0, rows]
    while ends[-1] - ends[-2] > 1:
        ends.append(ends[-1] + (ends[-1] - ends[-2] + 1) // 2)
    starts = np.array(ends)
    factors, links = np.empty((5, starts[-1], columns)), finest
    for level in range(len(starts) - 1):
        first, count = starts[level], starts[level + 1] - starts[level]
        for link in range(5):
            for i in range(count):
                for j in range(columns):
                    factors[link, first + i, j] = links[link, i, j]
        factorise_lines(factors, first, first + count)
        links = _without_odd_lines(links, factors, first)
    return factors, starts


@serial
def _without_odd_lines(links: Floats, factors: Floats, first: int) -> Floats:
    """The equation of the even lines. It is exact for a z that is uniform along each of them."""
    _, rows, columns = links.shape
    coarse = np.zeros((5, (rows + 1) // 2, columns))
    for link in range(SOUTH, SINK + 1):
        for i in range(coarse.shape[1]):
            for j in range(columns):
                coarse[link, i, j] = links[link, 2 * i, j]
    shares = np.empty((5, columns))  # of an odd line's value, that which comes from the west, the east and the sink
    for odd in range(1, rows, 2):
        for j in range(columns):
            shares[WEST, j], shares[EAST, j] = factors[WEST, first + odd, j], factors[EAST, first + odd, j]
            shares[SINK, j] = factors[INV_PIVOT, first + odd, j] * links[SINK, odd, j]
        for link in (WEST, EAST, SINK):
            substitute(factors, first + odd, shares, link)
        for j in range(columns):
            passed = shares[WEST, j] + shares[EAST, j]
            weight = passed * passed / (links[WEST, odd, j] + links[EAST, odd, j] + links[SINK, odd, j])
            shares[SOUTH, j], shares[NORTH, j] = weight * links[SOUTH, odd, j], weight * links[NORTH, odd, j]
        for towards, even in ((EAST, odd - 1), (WEST, odd + 1)):
            if even < rows:
                for link in (towards, SOUTH, NORTH, SINK):
                    for j in range(columns):
                        coarse[link, even // 2, j] += links[towards, even, j] * shares[link, j]
    return coarse


@inlined
def _solve_lines(factors: Floats, source: Floats, z: Floats, first: int, stop: int, parity: int) -> None:
    for i in range(first + parity, stop, 2):
        west, east = max(i - 1, first), min(i + 1, stop - 1)  # no link leads past a level's ends
        for j in range(z.shape[1]):
            linked = factors[WEST, i, j] * z[west, j] + factors[EAST, i, j] * z[east, j]
            z[i, j] = source[i, j] * factors[INV_PIVOT, i, j] + linked
        substitute(factors, i, z, i)


@serial
def cycle(factors: Floats, starts: np.ndarray, finest: Floats) -> Floats:
    """One V-cycle from zero, for the source `finest`."""
    rows, columns = finest.shape
    source, z = np.empty((starts[-1], columns)), np.zeros((starts[-1], columns))
    for i in range(rows):
        for j in range(columns):
            source[i, j] = finest[i, j]
    coarsest = len(starts) - 2
    for level in range(coarsest):
        first, stop = starts[level], starts[level + 1]
        _solve_lines(factors, source, z, first, stop, 1)
        for i in range(first, stop, 2):
            west, east, coarse = max(i - 1, first), min(i + 1, stop - 1), stop + (i - first) // 2
            for j in range(columns):
                linked = factors[WEST, i, j] * z[west, j] + factors[EAST, i, j] * z[east, j]
                source[coarse, j] = source[i, j] + linked / factors[INV_PIVOT, i, j]
    _solve_lines(factors, source, z, starts[coarsest], starts[-1], 0)
    for level in range(coarsest - 1, -1, -1):
        first, stop = starts[level], starts[level + 1]
        for i in range(first, stop, 2):
            coarse = stop + (i - first) // 2
            for j in range(columns):
                z[i, j] = z[coarse, j]
        for parity in (1, 0, 1):
            _solve_lines(factors, source, z, first, stop, parity)
    return z[:rows]
