"""The shear rate √(2 D:D) of the fluid at the cell centres, in the layout of `flow` and in either dimension."""

import numpy as np
from numba import prange

from eulerfsi_kernels.flow import GHOSTS, INV_GAP, INV_WIDTH
from eulerfsi_kernels.jit import Floats, inlined, threaded
from eulerfsi_kernels.lattice import Flat, Strides, indices, strides_of, unsigned
from eulerfsi_kernels.views import by_component, flat

_REACH = 2  # cells from which one in a smoothed surface takes its rate
_SHUT = 1e-6  # of aperture


@inlined
def _is_inner(at: tuple[int, int, int], shape: tuple[int, ...]) -> bool:
    inner = True
    for axis in range(len(shape)):
        inner &= GHOSTS <= at[axis] < shape[axis] - GHOSTS
    return inner


@inlined
def _slope(v: Floats, c: int, n: Flat, strides: Strides, axis: int, before: float, after: float) -> float:
    """Of component c along another axis: the mean over the cell's four edges. The gaps are `before` and `after` it."""
    step, m = strides[axis], n + strides[c]
    here = v[c, n] + v[c, m]
    return 0.25 * (before * (here - v[c, n - step] - v[c, m - step]) + after * (v[c, n + step] + v[c, m + step] - here))


@threaded
def mean_rates(
    velocity: Floats, apertures: Floats, spacings: tuple[Floats, ...], curvature: Floats, rates: Floats, shares: Floats
) -> None:
    """Set the `rates` of the mean velocity, and the fluid's `shares` of the cells. `curvature` is 1/y, or zero."""
    shape, strides = rates.shape, strides_of(rates.shape)
    v, aperture, rate, share = by_component(velocity), by_component(apertures), flat(rates), flat(shares)
    for cell in prange(len(rate)):
        n = unsigned(cell)
        at = indices(n, strides)
        if _is_inner(at, shape):
            squares, opening = 0.5 * (curvature[at[1]] * (v[1, n] + v[1, n + strides[1]])) ** 2, 0.0
            for a in range(len(strides)):
                i, along = at[a], spacings[a]
                squares += 2.0 * ((v[a, n + strides[a]] - v[a, n]) * along[INV_WIDTH, i]) ** 2
                opening += aperture[a, n] + aperture[a, n + strides[a]]
                for b in range(a):
                    j, across = at[b], spacings[b]
                    shear = _slope(v, b, n, strides, a, along[INV_GAP, i], along[INV_GAP, i + 1])
                    squares += (shear + _slope(v, a, n, strides, b, across[INV_GAP, j], across[INV_GAP, j + 1])) ** 2
            rate[n], share[n] = np.sqrt(squares), opening / (2 * len(strides))


@inlined
def _smoothed(share: Floats, n: Flat, strides: Strides) -> float:
    """A cell's share, spread as widely as the differences of `mean_rates` spread the shear."""
    bend = 0.0
    for axis in range(len(strides)):
        bend += share[n - strides[axis]] + share[n + strides[axis]] - 2.0 * share[n]
    return share[n] + (1.0 / 6.0 - 0.125 / len(strides)) * bend


@threaded
def fluid_rates(means: Floats, shares: Floats, out: Floats) -> None:
    """The fluid's own rates, or NaN deep in a body.

    Across a smoothed surface the mean velocity has the fluid's shear times its share. So a cut cell takes the ratio of
    the two, from those round it that hold the most fluid.
    """
    shape, strides = out.shape, strides_of(out.shape)
    mean, share, rate, side = flat(means), flat(shares), flat(out), 2 * _REACH + 1
    for cell in prange(len(rate)):
        n = unsigned(cell)
        rate[n] = mean[n]
        own = _smoothed(share, n, strides) if _is_inner(indices(n, strides), shape) else 1.0
        if own < 1.0 - _SHUT:
            total = weights = 0.0
            for place in range(side ** len(strides) * (own > _SHUT)):
                m, rest, squared = np.int64(n), place, 0
                for axis in range(len(strides)):
                    rest, step = divmod(rest, side)
                    m, squared = m + (step - _REACH) * np.int64(strides[axis]), squared + (step - _REACH) ** 2
                other = _smoothed(share, unsigned(m), strides)
                weight = other**2 / (1.0 + squared) ** 4
                total, weights = total + weight * mean[m], weights + weight * other
            rate[n] = total / weights if own > _SHUT else np.nan
