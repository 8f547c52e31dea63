"""The load of the fluid on a body, and the pressure in the cells that a moving one uncovers."""

import numpy as np

from eulerfsi_kernels.cut_cells import CLOSED
from eulerfsi_kernels.faces import (
    ACCELERATION,
    ACROSS,
    BEHIND,
    OWN,
    Links,
    face,
)
from eulerfsi_kernels.jit import Flags, Floats, Ints, inlined, scalar
from eulerfsi_kernels.lattice import (
    AT,
    SIZE,
    ZERO,
    Flat,
    Strides,
    cell_volume,
    cross,
    flat_index,
    index,
    metric,
    plus,
    strides_of,
    times,
    unit,
)
from eulerfsi_kernels.occupancy import APERTURE
from eulerfsi_kernels.views import by_cell, by_component, flat

_SHUT = 0.2  # of aperture: the gap under which two surfaces begin to count as touching


@scalar
def fluid_load(
    body: tuple[Ints, Links, Floats],
    cells: Ints,
    apertures: Floats,
    window: tuple[Flags, Ints, Floats],
    density: float,
    pressures: Floats,
    covers: Floats,
) -> Floats:
    """The force of the fluid on a body, and then its torque about the origin: the drag, and ∫ p ∇(1 - a).

    `body` is its (faces, links, drag per unit density), and `window` is (wet, on_grid, metrics).
    Where bodies overlap, each is pressed only as far as the others leave its faces open.
    """
    (faces, links, drags), metrics, strides = body, window[2], strides_of(window[0].shape)
    wet, to_grid, pressure = flat(window[0]), flat(window[1]), flat(pressures)
    aperture, together, force, torque = by_cell(apertures), by_component(covers[APERTURE]), ZERO, ZERO
    for k in range(len(links)):
        if links[k, OWN]:
            drag = times(density * drags[k], unit(face(links, k)[1]))
            force, torque = (
                plus(force, 1.0, drag),
                plus(torque, 1.0, cross(metric(metrics, AT, faces, k, strides), drag)),
            )
    for k in range(len(cells)):
        n = flat_index(cells, k, strides)
        for axis in range(len(strides)):
            m = n + strides[axis]
            low, high = aperture[n, axis], aperture[m, axis]
            if low != high and wet[n]:
                before, after = together[axis, to_grid[n]] / low, together[axis, to_grid[m]] / high
                others = before + after
                # Two surfaces that face each other with no gap between are dry, though smoothing leaves both half open.
                facing = min(max(2.0 * (after - before) / (low - high), 0.0), 1.0)
                others *= 1.0 - facing * min(max(1.0 - (0.5 * (low + high + others) - 1.0) / _SHUT, 0.0), 1.0)
                area = cell_volume(metrics, cells, k, strides) / metrics[SIZE, axis, index(cells, k, axis)]
                push = times(0.5 * others * pressure[to_grid[n]] * (low - high) * area, unit(axis))
                force = plus(force, 1.0, push)
                torque = plus(torque, 1.0, cross(metric(metrics, AT, cells, k, strides), push))
    return np.array((*force, *torque)) if len(strides) > 2 else np.array((force[0], force[1], torque[2]))


@inlined
def _is_buried(aperture: Floats, n: Flat, strides: Strides) -> bool:
    total = 0.0
    for axis in range(len(strides)):
        total += aperture[n, axis] + aperture[n + strides[axis], axis]
    return total < 7.0 * CLOSED


@scalar
def continue_pressure(
    links: Links, sizes: Floats, apertures: Floats, rates: Floats, on_grid: Ints, density: float, pressures: Floats
) -> None:
    """Give the first closed cells of an obstacle the pressure that fluid moving with it would have there.

    No equation sets it, and the obstacle may uncover them in the next step.
    """
    strides, aperture, to_grid = strides_of(on_grid.shape), by_cell(apertures), flat(on_grid)
    pressure, total, count = flat(pressures), np.zeros(on_grid.size), np.zeros(on_grid.size)
    for finish in range(2):
        for k in range(len(links)):
            (n, c, _), m = face(links, k), links[k, BEHIND]
            ahead, behind = _is_buried(aperture, n, strides), _is_buried(aperture, m, strides)
            if ahead == behind:
                continue
            rise = density * rates[k, ACCELERATION] / sizes[k, ACROSS + c]
            if behind:
                n, m, rise = m, n, -rise
            if finish:
                pressure[to_grid[n]] = total[n] / count[n]
            else:
                total[n] += pressure[to_grid[m]] - rise
                count[n] += 1.0
