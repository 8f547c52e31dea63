"""Carry a solid's fields from the cells that it fills to those around it by a `fit`, and forces back."""

import numpy as np
from numba import prange

from eulerfsi_kernels.fit import REACH
from eulerfsi_kernels.jit import Flags, Floats, Index, Ints, inlined, scalar, serial, threaded_if_many
from eulerfsi_kernels.lattice import (
    AT,
    ZERO,
    Flat,
    Strides,
    Vector,
    add_to,
    cofactors,
    dot,
    flat_index,
    index,
    indices,
    minus,
    plus,
    put,
    strides_of,
    times,
    unit,
    unsigned,
    vector,
)
from eulerfsi_kernels.reference_map import cell_slope
from eulerfsi_kernels.views import by_cell, flat

_NARROW = 2  # cells between inner cells, at which contact has failed to keep the two sides apart


@threaded_if_many("targets", 2500)
def extrapolate(field: Floats, targets: Ints, trust: Floats, starts: Ints, sources: Ints, weights: Floats) -> Floats:
    """A vector field that blends the cells' own values in `field` into the fit, and extends it outward.

    Cells outside the solid also take the fit as their own, ready for when it reaches them.
    """
    strides, extended = strides_of(field.shape[:-1]), field.copy()
    own, new = by_cell(field), by_cell(extended)
    for k in prange(len(targets)):
        n, fitted = unsigned(targets[k]), ZERO
        for entry in range(np.uint32(starts[k]), np.uint32(starts[k + 1])):
            fitted = plus(fitted, weights[entry], vector(own, unsigned(np.uint32(sources[entry])), strides))
        if trust[k] == 0.0:
            put(own, n, strides, fitted)
        put(new, n, strides, plus(fitted, trust[k], minus(vector(own, n, strides), fitted)))
    return extended


@scalar
def extrapolation_transpose(
    load: Floats, force: Floats, targets: Ints, trust: Floats, starts: Ints, sources: Ints, weights: Floats
) -> None:
    """Add to `force` a `load` that works on the extended velocity, moved to the cells that this follows."""
    strides = strides_of(load.shape[:-1])
    outer, inner = by_cell(load), by_cell(force)
    for k in range(len(targets)):
        n = unsigned(targets[k])
        passed = times(1.0 - trust[k], vector(outer, n, strides))
        if passed[0] or passed[1] or (len(strides) > 2 and passed[2]):
            add_to(inner, n, strides, -1.0, passed)
            for entry in range(np.uint32(starts[k]), np.uint32(starts[k + 1])):
                add_to(inner, unsigned(np.uint32(sources[entry])), strides, weights[entry], passed)
    whole, added = flat(force), flat(load)
    for entry in range(len(whole)):
        whole[entry] += added[entry]


@inlined
def _own_slope(d: Floats, share: Floats, n: Flat, strides: Strides, axis: Index, metrics: Floats, i: Index) -> Vector:
    """Of ξ along an axis. A cell beyond the solid may follow another part of it, so it has no say unless it must.

    A corner on a wall has only such neighbours; see `slope_weights`.
    """
    if axis >= len(strides):
        return ZERO
    ahead, behind = share[n + strides[axis]] > 0, share[n - strides[axis]] > 0
    return cell_slope(d, n, strides, axis, metrics, i, ahead or not behind, behind or not ahead)


@scalar
def ghost_penalty(
    carried: Floats, extended: Floats, targets: Ints, shares: Floats, metrics: Floats, stiffness: float, load: Floats
) -> Floats:
    """The force of springs that tie the displacement `carried` by each outer cell to the `extended` one.

    Their reaction is added to `load`. Without them a sliver of solid would have nothing to hold it.
    """
    strides, share, force = strides_of(shares.shape), flat(shares), np.zeros(load.shape)
    own, d = by_cell(carried), by_cell(extended)
    pulled, loaded = by_cell(force), by_cell(load)
    for target in targets:
        n = unsigned(target)
        if share[n]:
            i, j, k = indices(n, strides)
            x, y = _own_slope(d, share, n, strides, 0, metrics, i), _own_slope(d, share, n, strides, 1, metrics, j)
            x, y, z = cofactors((x, y, _own_slope(d, share, n, strides, 2, metrics, k)), strides)
            # The labels differ by so much, and the inverse of ∇ξ turns that into a distance.
            labels = minus(vector(own, n, strides), vector(d, n, strides))
            offset = dot(x, labels), dot(y, labels), dot(z, labels)
            add_to(pulled, n, strides, -stiffness * share[n], offset)
            add_to(loaded, n, strides, stiffness * share[n], offset)
    return force


@scalar
def linear_ghost_penalty(
    own: Floats, w: Floats, targets: Ints, share: Floats, stiffness: float, load: Floats
) -> Floats:
    """`ghost_penalty` for a small further motion."""
    force, dim = np.zeros(w.shape), w.ndim - 1
    first, second, pulled, loaded = flat(own), flat(w), flat(force), flat(load)
    shares = flat(share)
    for target in targets:
        for c in range(dim):
            n = np.uint32(dim * target + c)
            pulled[n] = stiffness * shares[np.uint32(target)] * (second[n] - first[n])
            loaded[n] -= pulled[n]
    return force


@serial
def find_fold(displacement: Floats, cells: Ints, inner: Flags, metrics: Floats) -> int:
    """Which of `cells` faces, across a narrow gap, a part of the solid that started far off; or -1."""
    strides = strides_of(inner.shape)
    d, inside = by_cell(displacement), flat(inner)
    for k in range(len(cells)):
        n = flat_index(cells, k, strides)
        for axis in range(len(strides)):
            i, m = index(cells, k, axis), n + unsigned(_NARROW) * strides[axis]
            if inside[n] and inside[m] and not inside[n + strides[axis]]:
                gap = metrics[AT, axis, i + _NARROW] - metrics[AT, axis, i]
                started = plus(minus(vector(d, n, strides), vector(d, m, strides)), gap, unit(axis))
                if dot(started, started) > (2 * REACH * gap / _NARROW) ** 2:
                    return k
    return -1
