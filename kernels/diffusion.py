"""Implicit viscosity, one direction at a time (Douglas's alternating-direction scheme)."""

import numpy as np
from eulerfsi_kernels.jit import Floats, serial, threaded
from numba import prange

_LINES = 32  # lines solved side by side, which hides the latency of the recurrence


@serial
def _solve_lines(
    new: Floats,
    old: Floats,
    response: Floats,
    viscosity: Floats,
    link: Floats,
    width: Floats,
    ends: tuple[float, float],
    periodic: bool,
    half_step: float,
) -> None:
    rows, lines = new.shape[0] - 2, new.shape[1]
    ratio, change = np.zeros((rows + 2, lines)), np.zeros((rows + 2, lines))
    # A periodic line is solved with its last value left open; `echo` is the response to that value.
    echo = np.zeros((rows + 2 if periodic else 1, lines))
    last_row = np.zeros((3, lines))
    for j in range(lines):
        ratio[0, j] = ends[0]
        echo[0, j] = 1.0
    for i in range(1, rows + 1):
        closing = ends[1] if i == rows else 0.0
        link_below, link_above = half_step * width[i] * link[i - 1], half_step * width[i] * link[i]
        for j in range(lines):
            below = viscosity[i - 1, j] * link_below * response[i, j]
            above = viscosity[i, j] * link_above * response[i, j]
            here = new[i, j] - old[i, j]
            source = below * (new[i - 1, j] - old[i - 1, j] - here) + above * (
                new[i + 1, j] - old[i + 1, j] - here
            )
            pivot = 1.0 / (1.0 + below * (1.0 - ratio[i - 1, j]) + above * (1.0 - closing))
            ratio[i, j] = above * pivot
            change[i, j] = (source + below * change[i - 1, j]) * pivot
            if periodic:
                echo[i, j] = below * echo[i - 1, j] * pivot
                last_row[0, j], last_row[1, j], last_row[2, j] = below, above, source
    if periodic:
        _close_rings(ratio, change, echo, last_row)
    else:
        for i in range(rows - 1, 0, -1):
            for j in range(lines):
                change[i, j] += ratio[i, j] * change[i + 1, j]
    for i in range(1, rows + 1):
        for j in range(lines):
            new[i, j] += change[i, j]


@serial
def _close_rings(ratio: Floats, change: Floats, echo: Floats, last_row: Floats) -> None:
    """Substitute back along periodic lines, and find the last value of each from its own equation."""
    rows, lines = change.shape[0] - 2, change.shape[1]
    for j in range(lines):
        change[rows, j], echo[rows, j] = 0.0, 1.0
    for i in range(rows - 1, 0, -1):
        for j in range(lines):
            change[i, j] += ratio[i, j] * change[i + 1, j]
            echo[i, j] += ratio[i, j] * echo[i + 1, j]
    for j in range(lines):
        below, above, source = last_row[0, j], last_row[1, j], last_row[2, j]
        last = (source + below * change[rows - 1, j] + above * change[1, j]) / (
            1.0 + below * (1.0 - echo[rows - 1, j]) + above * (1.0 - echo[1, j])
        )
        for i in range(1, rows + 1):
            change[i, j] += last * echo[i, j]


@threaded
def diffuse(
    new: Floats,
    old: Floats,
    response: Floats,
    viscosity: Floats,
    link: Floats,
    width: Floats,
    ends: tuple[float, float],
    periodic: bool,
    half_step: float,
) -> None:
    """Replace the change `new - old` by (1 - half_step * response * d/dx μ d/dx)⁻¹ of it, along the first axis.

    The first and last rows are ghosts; a correction to their neighbours reaches them times `ends`.
    viscosity[i] and link[i], an inverse length, lie between rows i and i + 1; width[i] is 1 / the width of row i.
    """
    for block in prange((new.shape[1] + _LINES - 1) // _LINES):
        start = np.int64(block) * _LINES
        stop = start + _LINES
        _solve_lines(
            new[:, start:stop],
            old[:, start:stop],
            response[:, start:stop],
            viscosity[:, start:stop],
            link,
            width,
            ends,
            periodic,
            half_step,
        )
