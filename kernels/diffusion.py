"""Implicit viscosity, one direction at a time (Douglas's alternating-direction scheme).

The kernels work along the first axis of a field in the layout of `flow`; the second gets them transposed.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Floats, inlined, serial, threaded

_LINES = 32  # solved side by side, so that the recurrence vectorises


@threaded
def diffuse(
    fields: tuple[Floats, Floats, Floats, Floats],
    below: Floats,
    above: Floats,
    layout: tuple[int, int, int, int],
    ends: tuple[float, float, bool],
    half_step: float,
) -> None:
    """Replace the change new - old by (1 - half_step * response * d/dx μ d/dx)⁻¹ of it.

    `fields` are (new, old, response, μ). `layout` is (first row, first line, lines, shift): μ[i + shift] lies
    between rows i and i + 1. below[k] and above[k] weigh the k-th row's two differences. `ends` says how much of a
    correction reaches the ghost before the first row and after the last, and whether the lines are periodic.
    """
    new, old, response, viscosity = fields
    first, first_line, lines, shift = layout
    before, after, periodic = ends
    for block in prange((lines + _LINES - 1) // _LINES):
        start = first_line + block * _LINES
        count = min(_LINES, first_line + lines - start)
        system = _gather(new, old, response, viscosity, below, above, first, shift, start, count, half_step)
        if periodic:
            _solve_rings(system)
        else:
            _solve_lines(system, before, after)
        _add(system, first, start, count, new)


@serial
def _gather(
    new: Floats,
    old: Floats,
    response: Floats,
    viscosity: Floats,
    below: Floats,
    above: Floats,
    first: int,
    shift: int,
    start: int,
    count: int,
    half_step: float,
) -> Floats:
    """[row, (pull of the row below, pull of the row above, source), line] for the correction to the change."""
    system = np.empty((len(below), 3, _LINES))
    for row in range(len(below)):
        i, link = np.uint32(first + row), np.uint32(first + row + shift)
        low, high, link_low = np.uint32(first + row - 1), np.uint32(first + row + 1), np.uint32(link - 1)
        weight_below, weight_above = half_step * below[row], half_step * above[row]
        for line in range(count):
            j = np.uint64(start + line)
            down = weight_below * viscosity[link_low, j] * response[i, j]
            up = weight_above * viscosity[link, j] * response[i, j]
            here = new[i, j] - old[i, j]
            system[row, 0, line], system[row, 1, line] = down, up
            system[row, 2, line] = down * (new[low, j] - old[low, j] - here) + up * (
                new[high, j] - old[high, j] - here
            )
        for line in range(count, _LINES):
            system[row, 0, line] = system[row, 1, line] = system[row, 2, line] = 0.0
    return system


@serial
def _solve_lines(system: Floats, before: float, after: float) -> None:
    """The Thomas algorithm. It leaves the solution in place of the source."""
    rows = len(system)
    ratio, value = np.full(_LINES, before), np.zeros(_LINES)
    for row in range(rows):
        closing = after if row == rows - 1 else 0.0
        down, up, source = system[row, 0], system[row, 1], system[row, 2]
        for line in range(_LINES):
            pivot = 1.0 / (1.0 + down[line] * (1.0 - ratio[line]) + up[line] * (1.0 - closing))
            ratio[line] = up[line] = up[line] * pivot
            value[line] = source[line] = (source[line] + down[line] * value[line]) * pivot
    for row in range(rows - 2, -1, -1):
        up, source = system[row, 1], system[row, 2]
        for line in range(_LINES):
            value[line] = source[line] = source[line] + up[line] * value[line]


@serial
def _solve_rings(system: Floats) -> None:
    """Periodic lines: solve with the last value at zero, and again for the response to it, then mix the two."""
    last = len(system) - 1
    echo = system[:last].copy()
    for row in range(last):
        for line in range(_LINES):
            echo[row, 2, line] = (row == 0) * echo[row, 0, line] + (row == last - 1) * echo[row, 1, line]
    _solve_lines(echo, 0.0, 0.0)
    _solve_lines(system[:last], 0.0, 0.0)
    for line in range(_LINES):
        down, up = system[last, 0, line], system[last, 1, line]
        system[last, 2, line] += down * system[last - 1, 2, line] + up * system[0, 2, line]
        system[last, 2, line] /= 1.0 + down * (1.0 - echo[last - 1, 2, line]) + up * (1.0 - echo[0, 2, line])
    for row in range(last):
        for line in range(_LINES):
            system[row, 2, line] += system[last, 2, line] * echo[row, 2, line]


@inlined
def _add(system: Floats, first: int, start: int, count: int, new: Floats) -> None:
    for row in range(len(system)):
        i = np.uint32(first + row)
        for line in range(count):
            new[i, np.uint64(start + line)] += system[row, 2, line]
