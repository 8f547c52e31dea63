"""Implicit viscosity, one direction at a time (Douglas's alternating-direction scheme).

A sweep replaces the change new - old by (1 - half_step * response * d/dx μ d/dx)⁻¹ of it: a tridiagonal
system on each grid line, solved for the correction to the change by the Thomas algorithm.

    fields    (new, old, response, μ), in the layout of `flow`
    weights   [2, point]: of the differences before and after each point of a line
    layout    (first point, first line, lines, shift); μ[i + shift] lies between points i and i + 1
    ends      how much of a correction reaches the ghost before the first point, and after the last
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Floats, Index, inlined, serial, threaded

Fields = tuple[Floats, Floats, Floats, Floats]
Layout = tuple[int, int, int, int]


@threaded
def sweep_x(
    fields: Fields,
    weights: Floats,
    layout: Layout,
    ends: tuple[float, float],
    half_step: float,
    shares: int,
    work: Floats,
) -> None:
    """Lines along the first axis, solved side by side. `work` is two fields, and `shares` the threads.

    Each line is eliminated from both ends to its middle, so that two threads keep to the rows in their own caches.
    """
    new, old, response, mu = fields
    first, first_line, lines, shift = layout
    points, ratio, value = weights.shape[1], work[0], work[1]
    middle, groups = first + points // 2, (shares + 1) // 2
    for task in prange(2 * groups):
        end, start, count = _task(np.int64(task), groups, first_line, lines)
        ghost, inward = (first + points, -1) if end else (first - 1, 1)
        for line in range(start, start + count):
            ratio[ghost, line], value[ghost, line] = ends[end], 0.0
        for i in range(ghost + inward, middle - end, inward):
            behind, ahead = half_step * weights[end, i - first], half_step * weights[1 - end, i - first]
            mu_behind, mu_ahead = mu[i + shift - 1 + end], mu[i + shift - end]
            last, following = i - inward, i + inward
            last_ratio, last_value, this_ratio, this_value = ratio[last], value[last], ratio[i], value[i]
            new_last, old_last, new_next, old_next = new[last], old[last], new[following], old[following]
            for line in range(count):
                j = np.uint64(start + line)
                down, up = behind * mu_behind[j] * response[i, j], ahead * mu_ahead[j] * response[i, j]
                here = new[i, j] - old[i, j]
                source = down * (new_last[j] - old_last[j] - here) + up * (new_next[j] - old_next[j] - here)
                pivot = 1.0 / (1.0 + down * (1.0 - last_ratio[j]) + up)
                this_ratio[j], this_value[j] = up * pivot, (source + down * last_value[j]) * pivot
    low, high = middle - 1, middle
    for n in range(first_line, first_line + lines):
        value[low, n] = (value[low, n] + ratio[low, n] * value[high, n]) / (1.0 - ratio[low, n] * ratio[high, n])
        value[high, n] += ratio[high, n] * value[low, n]
    for task in prange(2 * groups):
        end, start, count = _task(np.int64(task), groups, first_line, lines)
        ghost, outward = (first + points, 1) if end else (first - 1, -1)
        for i in range(middle - 1 + end, ghost, outward):
            solved, next_ratio, next_value, out = value[i], ratio[i + outward], value[i + outward], new[i]
            for line in range(count):
                j = np.uint64(start + line)
                out[j] += solved[j]
                next_value[j] += next_ratio[j] * solved[j]


@inlined
def _task(task: Index, groups: int, first_line: int, lines: int) -> tuple[int, int, int]:
    """The end (0 or 1) from which a task works, its first line, and how many lines it has."""
    end, group = divmod(int(task), groups)
    start = group * lines // groups
    return end, first_line + start, (group + 1) * lines // groups - start


@threaded
def sweep_y(
    fields: Fields,
    weights: Floats,
    layout: Layout,
    ends: tuple[float, float],
    half_step: float,
    shares: int,
    work: Floats,
    hoop: Floats | None = None,
) -> None:
    """Lines along the second axis, four at a time. `work` is [share, term, line, point].

    For the radial velocity `hoop` is 1/y² at the points, by which the hoop stress draws each towards zero.
    """
    new, old, response, mu = fields
    first, first_line, lines, shift = layout
    before, after = ends
    points, blocks = weights.shape[1], (lines + 3) // 4
    for share in prange(shares):
        system = work[share]
        for block in range(share * blocks // shares, (share + 1) * blocks // shares):
            start, count = first_line + 4 * block, min(4, lines - 4 * block)
            for line in range(count):
                i = start + line
                for point in range(points):
                    low, j, high = (
                        np.uint64(first + point - 1),
                        np.uint64(first + point),
                        np.uint64(first + point + 1),
                    )
                    scale, here = half_step * response[i, j], new[i, j] - old[i, j]
                    down = scale * weights[0, point] * mu[i, np.uint64(first + point + shift - 1)]
                    up = scale * weights[1, point] * mu[i, np.uint64(first + point + shift)]
                    source = down * (new[i, low] - old[i, low] - here) + up * (new[i, high] - old[i, high] - here)
                    if hoop is not None:
                        sink = scale * hoop[point] * max(mu[i, low], mu[i, j])
                        kept = 1.0 / (1.0 + sink)
                        down, up, source = kept * down, kept * up, kept * (source - sink * here)
                    system[0, line, point], system[1, line, point], system[2, line, point] = down, up, source
            _solve_four(system, points, before, after)
            for line in range(count):
                for point in range(points):
                    new[start + line, np.uint64(first + point)] += system[2, line, point]


@inlined
def _eliminate(
    system: Floats, line: int, point: int, last: tuple[float, float], unshared: float
) -> tuple[float, float]:
    down, up = system[0, line, point], system[1, line, point]
    pivot = 1.0 / (1.0 + down * (1.0 - last[0]) + up * unshared)
    ratio, value = up * pivot, (system[2, line, point] + down * last[1]) * pivot
    system[1, line, point], system[2, line, point] = ratio, value
    return ratio, value


@serial
def _solve_four(system: Floats, points: int, before: float, after: float) -> None:
    """Four recurrences in step keep the processor busy while each waits for its division."""
    a = b = c = d = (before, 0.0)
    for point in range(points):
        unshared = 1.0 - after if point == points - 1 else 1.0
        a, b = _eliminate(system, 0, point, a, unshared), _eliminate(system, 1, point, b, unshared)
        c, d = _eliminate(system, 2, point, c, unshared), _eliminate(system, 3, point, d, unshared)
    for step in range(1, points):
        here, ahead = np.uint64(points - 1 - step), np.uint64(points - step)
        for line in range(4):
            system[2, line, here] += system[1, line, here] * system[2, line, ahead]


@serial
def close_rings(fields: Fields, weights: Floats, layout: Layout, half_step: float, echo: Floats) -> None:
    """Finish periodic lines along the first axis, which were swept without their last point.

    `echo` is the other points' response to a unit correction of the last.
    """
    new, old, response, mu = fields
    first, first_line, lines, shift = layout
    last = first + weights.shape[1] - 1
    correction = np.zeros(new.shape[1])
    for j in range(first_line, first_line + lines):
        scale, here = half_step * response[last, j], new[last, j] - old[last, j]
        down, up = (scale * weights[0, -1] * mu[last + shift - 1, j], scale * weights[1, -1] * mu[last + shift, j])
        source = down * (new[last - 1, j] - old[last - 1, j] - here) + up * (new[first, j] - old[first, j] - here)
        correction[j] = source / (1.0 + down * (1.0 - echo[last - 1, j]) + up * (1.0 - echo[first, j]))
    for i in range(first, last + 1):
        for j in range(new.shape[1]):
            new[i, j] += correction[j] * echo[i, j]
