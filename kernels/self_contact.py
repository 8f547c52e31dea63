"""Where one solid faces itself across a narrow gap. Arrays are on its window, as in `reference_map`."""

import numpy as np

from eulerfsi_kernels.distance import UNKNOWN
from eulerfsi_kernels.jit import Flags, Floats, Ints, serial


@serial
def facing_points(
    psi: Floats,
    d: Floats,
    cells: Ints,
    allowed: Flags,
    axes: tuple[Floats, Floats, Floats, Floats],
    film: float,
    h: float,
) -> tuple[Ints, Floats]:
    """Each cell on the surface feels along its normal, a `film` into the fluid, for another part of the solid.

    Returns the flat indices of the cells that find one, and of the four round the place felt. The rows hold the
    length of surface that each stands for, its overlap with the film, its inward normal, and the weights of the four.
    """
    x, y, widths_x, widths_y = axes
    columns = psi.shape[1]
    found, rows, count = np.empty((len(cells), 5), np.int32), np.empty((len(cells), 8)), 0
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        west, east, south, north = psi[i - 1, j], psi[i + 1, j], psi[i, j - 1], psi[i, j + 1]
        if abs(psi[i, j]) >= h or min(west, east, south, north) <= UNKNOWN or not allowed[i, j]:
            continue
        nx, ny = (east - west) / (x[i + 1] - x[i - 1]), (north - south) / (y[j + 1] - y[j - 1])
        size, reach = np.sqrt(nx * nx + ny * ny) + 1e-300, film + psi[i, j]
        at_x, at_y = x[i] - reach * nx / size, y[j] - reach * ny / size
        a, b = np.searchsorted(x, at_x), np.searchsorted(y, at_y)
        if not (0 < a < len(x) and 0 < b < columns and allowed[a, b] and allowed[a - 1, b - 1]):
            continue
        s, t = (at_x - x[a - 1]) / (x[a] - x[a - 1]), (at_y - y[b - 1]) / (y[b] - y[b - 1])
        depth = moved_x = moved_y = 0.0
        for n in range(4):
            p, q, weight = a - 1 + n // 2, b - 1 + n % 2, (s if n // 2 else 1.0 - s) * (t if n % 2 else 1.0 - t)
            found[count, 1 + n], rows[count, 4 + n] = p * columns + q, weight
            depth += weight * psi[p, q]
            moved_x, moved_y = moved_x + weight * d[p, q, 0], moved_y + weight * d[p, q, 1]
        # Material that starts nearer than the film may close to its first gap, less half a cell.
        first_gap = np.hypot(at_x - moved_x - x[i] + d[i, j, 0], at_y - moved_y - y[j] + d[i, j, 1]) - psi[i, j] - depth
        overlap = min(film, first_gap - 0.5 * h) - (film - depth)
        if depth > -0.5 * h and overlap > -0.49 * h:
            # Each gap is felt from both of its sides.
            rows[count, 0] = 0.5 * (1.0 - abs(psi[i, j]) / h) / h * widths_x[i] * widths_y[j]
            rows[count, 1], rows[count, 2], rows[count, 3] = overlap, nx / size, ny / size
            found[count, 0] = i * columns + j
            count += 1
    return found[:count], rows[:count]
