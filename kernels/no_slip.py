"""The no-slip condition, for solids and obstacles alike.

A face that the smoothed surface cuts has two velocities. The flow's is the mean q = a u_f + (1 - a) u_s over fluid
and body, for the aperture a; the body has its own, u_s. Their difference, the slip s = q - u_s, obeys the
Navier-Stokes equations averaged over the fluid's share:

    ρ (∂s/∂t - u_s·∇u_s + a Du_s/Dt) = -ρ ∇·(q q + τ) + μ Δq + a (b - ∇p) - R s

The body gets the drag R s and the rest of the pressure. Where a = 0, R is infinite and q = u_s.

See `faces` for the arrays. Drags are per unit mass of fluid.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.cut_cells import CENTRE, CLOSED, FIXED
from eulerfsi_kernels.faces import (
    ACROSS,
    BEHIND,
    MANY,
    OWN,
    VOLUME,
    Links,
    face,
    pressure_drop,
)
from eulerfsi_kernels.jit import Flags, Floats, Index, Ints, inlined, scalar, threaded_if_many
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
from eulerfsi_kernels.views import as_rows, by_cell, by_component, by_layer, flat

# The layers of `cover`, on the grid's faces: the product of the bodies' apertures; and how much of a viscous force
# and of a pressure gradient moves the flow in this step, where 1 is free fluid.
APERTURE, VISCOUS, PRESSURE = 0, 1, 2

_NARROW = 0.2  # an aperture below which slip / aperture is no longer a velocity to be trusted
_CORNER_LOSS = 0.5  # times ρ u² in each cell: at a sharp corner the flow loses its dynamic pressure


@threaded_if_many("links", MANY)
def occupy_faces(links: Links, apertures: Floats, inverse_density: Floats, flows: Floats) -> None:
    """Enter a body's `inverse_density` in the `flows`: the projection's coefficient."""
    aperture, mean = by_cell(apertures), by_component(flows)
    for k in prange(len(links)):
        n, c, g = face(links, k)
        a = aperture[n, c]
        if a < 1.0 and links[k, OWN]:
            mean[c, g] = a * mean[c, g] + (1.0 - a) * inverse_density[k]


@threaded_if_many("cells", MANY)
def occupy_cells(
    cells: Ints,
    on_grid: Ints,
    own: Flags,
    levels: Floats,
    apertures: Floats,
    kinds: Ints,
    viscosities: tuple[float, float],
    covers: Floats,
    flow_viscosity: Floats,
) -> None:
    """Enter its apertures. From one to two cells deep, the viscosity goes from the first given to the second."""
    strides, (outer, inner), to_grid, is_own = strides_of(own.shape), viscosities, flat(on_grid), flat(own)
    level, aperture, kind = as_rows(levels), by_cell(apertures), by_cell(kinds)
    cover, viscosity = by_layer(covers), by_component(flow_viscosity)
    for k in prange(len(cells)):
        n = flat_index(cells, k, strides)
        g, in_domain = to_grid[n], False
        for c in range(len(strides)):
            if is_own[n] and kind[n, c] >= FIXED:
                in_domain = True
                if aperture[n, c] < 1.0:
                    cover[APERTURE, c, g] *= aperture[n, c]
        if in_domain and inner != outer:
            for place in range(len(viscosity)):
                if level[n, CENTRE + place] > 1.0:
                    viscosity[place, g] = outer + (inner - outer) * min(level[n, CENTRE + place] - 1.0, 1.0)


@threaded_if_many("cells", MANY)
def vacate(cells: Ints, on_grid: Ints, fluid: tuple[float, float], flow: tuple[Floats, Floats, Floats]) -> None:
    """Give `cells` back to the `fluid`: its (density, viscosity). `flow` is (inverse density, viscosity, cover)."""
    strides, to_grid = strides_of(on_grid.shape), flat(on_grid)
    inverse_density, viscosity = by_component(flow[0]), by_component(flow[1])
    cover, (density, own_viscosity) = by_layer(flow[2]), fluid
    for k in prange(len(cells)):
        g = to_grid[flat_index(cells, k, strides)]
        for c in range(len(strides)):
            cover[APERTURE, c, g] = cover[VISCOUS, c, g] = cover[PRESSURE, c, g] = 1.0
            inverse_density[c, g] = 1.0 / density
        for place in range(len(viscosity)):
            viscosity[place, g] = own_viscosity


@inlined
def _own_share(aperture: float) -> float:
    """The share of a face's drag that the body bears with its own velocity there."""
    return min(2.0 * (1.0 - aperture), 1.0) ** 2


@inlined
def _subfilter(flux: float, here: float, there: float) -> float:
    """τ = (1/a - 1) s s out through a link with this `flux`, as the weight of the slip on either side of it."""
    return flux * (1.0 / max(here + there, 2.0 * _NARROW) - 0.5)


@inlined
def _convect_slip(
    slip: Floats, aperture: Floats, links: Links, sizes: Floats, k: Index, strides: Strides, rows: Floats
) -> tuple[float, float]:
    """-∇·τ at a face, whose weights go to its row if that has room; and the speed of the slip there."""
    (n, c, _), m = face(links, k), links[k, BEHIND]
    a, s, own_weight, stress, squared = aperture[n, c], slip[n, c], 0.0, 0.0, 0.0
    for axis in range(len(strides)):
        step = strides[axis]
        low, high = 0.5 * (slip[n, axis] + slip[m, axis]), 0.5 * (slip[n + step, axis] + slip[m + step, axis])
        before = _subfilter(-low * sizes[k, ACROSS + axis], a, aperture[n - step, c])
        after = _subfilter(high * sizes[k, ACROSS + axis], a, aperture[n + step, c])
        if rows.shape[1] > 3:
            rows[k, 4 + 2 * axis], rows[k, 5 + 2 * axis] = -before, -after
        own_weight, stress = (
            own_weight - before - after,
            stress - before * slip[n - step, c] - after * slip[n + step, c],
        )
        squared += s * s if axis == c else 0.25 * (low + high) ** 2
    if rows.shape[1] > 3:
        rows[k, 3] = own_weight
    return stress + own_weight * s, np.sqrt(squared)


@threaded_if_many("links", MANY)
def wall_drag(
    links: Links,
    sizes: Floats,
    friction: Floats,
    apertures: Floats,
    body: tuple[Floats, Floats],
    flow: tuple[Floats, Floats, Floats],
    diffusivity: float,
    convects: bool,
    dt: float,
    scratch: tuple[Floats, Floats],
) -> None:
    """Let τ and the outer part of the drag act for `dt`.

    `body` is its (own, extended) velocity, and `flow` is (velocity, predicted velocity, cover). A face that the body
    hardly fills cannot bear the drag with its own velocity, so there the slip is measured from the extended one.
    `scratch` is zeroed: a field for the slip, and the rows that are returned in it. They hold R for the own velocity,
    R for the extended one, and the force of the latter on the body. Longer rows go on with the weights in -∇·τ of
    the slip here, and then before and after along each axis.
    """
    strides, aperture = strides_of(apertures.shape[:-1]), by_cell(apertures)
    own, extended, velocity, rows = by_cell(body[0]), by_cell(body[1]), by_component(flow[0]), scratch[1]
    predicted, cover = by_component(flow[1]), by_layer(flow[2])
    slip = by_cell(scratch[0])
    for k in prange(len(links)):
        n, c, g = face(links, k)
        cover[VISCOUS, c, g] = cover[PRESSURE, c, g] = 1.0  # as before `share_momentum`
        if aperture[n, c] > CLOSED:
            slip[n, c] = velocity[c, g] - extended[n, c] - _own_share(aperture[n, c]) * (own[n, c] - extended[n, c])
    for k in prange(len(links)):
        n, c, g = face(links, k)
        a = around = aperture[n, c]
        for axis in range(len(strides)):
            around += aperture[n - strides[axis], c] + aperture[n + strides[axis], c]
        if around < 8.0 * CLOSED:
            continue
        drag, stress = diffusivity * friction[k, 0], 0.0
        if convects:
            stress, speed = _convect_slip(slip, aperture, links, sizes, k, strides, rows)
            # Flow that would round a smoothed corner, or squeeze through a nearly closed face, loses its momentum.
            loss = _CORNER_LOSS * friction[k, 1] * (1.0 - a) + max(1.0 - a / _NARROW, 0.0) ** 2
            drag += loss * speed / a * friction[k, 2]
        trust = _own_share(a)
        rows[k, 0], rows[k, 1] = trust * drag, (1.0 - trust) * drag
        outer = rows[k, 1] * (velocity[c, g] - extended[n, c])
        rows[k, 2] = outer * sizes[k, VOLUME]
        if links[k, OWN]:
            predicted[c, g] += dt * (stress - outer)


@scalar
def drag_loss(
    links: Links, sizes: Floats, friction: Floats, apertures: Floats, own: Floats, extended: Floats, flow: Floats
) -> float:
    """Σ K s² over the volumes of the faces: the dissipation in the shear which the smoothing hides, over μ."""
    aperture, velocity, total = by_cell(apertures), by_component(flow), 0.0
    for k in range(len(links)):
        n, c, g = face(links, k)
        trust, near, far = _own_share(aperture[n, c]), velocity[c, g] - own[k], velocity[c, g] - extended[k]
        total += links[k, OWN] * sizes[k, VOLUME] * friction[k, 0] * (trust * near * near + (1.0 - trust) * far * far)
    return total


@scalar
def spread_drag(links: Links, drags: Floats, density: float, loads: Floats) -> None:
    """Add the outer drag of `wall_drag` to the cells beside each face."""
    load = by_cell(loads)
    for k in range(len(links)):
        if drags[k, 2]:
            n, c, _ = face(links, k)
            load[n, c] += 0.5 * density * drags[k, 2]
            load[links[k, BEHIND], c] += 0.5 * density * drags[k, 2]


@threaded_if_many("links", MANY)
def share_momentum(
    links: Links,
    sizes: Floats,
    drags: Floats,
    apertures: Floats,
    rates: Floats,
    inverse_density: Floats,
    body: tuple[Floats, Floats, Floats],
    flow: tuple[Floats, Floats, Floats],
    density: float,
    dt: float,
    covers: Floats,
) -> Floats:
    """Solve the momentum equations of fluid and body on each face, with the drag implicit.

    `rates` are the body's acceleration without the fluid, and its u·∇u. Its `inverse_density` on each
    face is zero for an obstacle. `body` is its (old, extended, new) velocity, and `flow` is (predicted
    velocity, pressure, body force or an empty array). Returns rows of: the drag on the body per unit density;
    the response of its velocity to viscosity and to pressure; those of the flow and of itself to its own
    acceleration; and that of the flow to viscosity.
    """
    aperture, old, extended = by_cell(apertures), by_cell(body[0]), by_cell(body[1])
    new, predicted, cover = by_cell(body[2]), by_component(flow[0]), by_layer(covers)
    pressure, force, rows = flat(flow[1]), by_component(flow[2]), np.empty((len(links), 6))
    for k in prange(len(links)):
        n, c, g = face(links, k)
        a = aperture[n, c]
        if a >= 1.0 or not links[k, OWN]:
            new[n, c], rows[k, 0] = extended[n, c], drags[k, 2]
            rows[k, 1] = rows[k, 2] = rows[k, 3] = rows[k, 4] = rows[k, 5] = 0.0
            continue
        push = pressure_drop(links, sizes, k, pressure)
        push = (push + force[c, g] if len(force) else push) * dt / density
        viscous, pressed, carried = cover[VISCOUS, c, g], cover[PRESSURE, c, g], dt * rates[k, 1]
        lightness = density * inverse_density[k]
        kick = dt * rates[k, 0] + lightness * push
        slip = predicted[c, g] - old[n, c] - (1.0 - a) * pressed * push + carried - a * kick
        # The shares of that slip which remain, which the drag takes, and which the body gains.
        inverse_mass, r = lightness / (1.0 - a), dt * drags[k, 0] if a > CLOSED else 1e30
        kept = 1.0 / (1.0 + r + a * r * inverse_mass)
        gained = r * kept * inverse_mass
        new[n, c] = old[n, c] + kick + gained * slip - carried
        predicted[c, g] = new[n, c] + kept * slip
        rows[k, 0] = drags[k, 2] + r * kept * slip * sizes[k, VOLUME] / dt
        rows[k, 1], rows[k, 2] = gained * viscous, lightness + gained * a * (pressed - lightness)
        cover[VISCOUS, c, g] = rows[k, 5] = (kept + gained) * viscous
        cover[PRESSURE, c, g] = rows[k, 2] + kept * a * (pressed - lightness)
        rows[k, 3], rows[k, 4] = 1.0 - a * (gained + kept), 1.0 - a * gained
    return rows


@threaded_if_many("links", MANY)
def gather(links: Links, field: Floats) -> Floats:
    """One of the flow's fields on the faces."""
    values, out = by_component(field), np.empty(len(links))
    for k in prange(len(links)):
        _, c, g = face(links, k)
        out[k] = values[c, g]
    return out


@threaded_if_many("links", MANY)
def follow(
    links: Links, apertures: Floats, before: Floats, flow: Floats, responses: Floats, gains: Floats, body: Floats
) -> None:
    """A force has changed the `flow` from `before`, by its `responses`. Let it move the `body` by its `gains`."""
    aperture, after, response = by_cell(apertures), by_component(flow), by_component(responses)
    velocity = by_cell(body)
    for k in prange(len(links)):
        n, c, g = face(links, k)
        if gains[k] and aperture[n, c] < 1.0 and links[k, OWN]:
            velocity[n, c] += (after[c, g] - before[k]) * gains[k] / (response[c, g] + 1e-14 * gains[k])


@scalar
def raise_viscosity(links: Links, apertures: Floats, on_grid: Ints, raised: float, flow_viscosity: Floats) -> None:
    """Set the viscosity to `raised` at the cells beside each open face, and in the plane at its two nodes."""
    strides, aperture, to_grid = strides_of(on_grid.shape), by_cell(apertures), flat(on_grid)
    viscosity = by_component(flow_viscosity)
    for k in range(len(links)):
        n, c, g = face(links, k)
        if aperture[n, c] > CLOSED:
            viscosity[0, g] = viscosity[0, to_grid[links[k, BEHIND]]] = raised
            if len(strides) == 2:
                viscosity[1, g] = viscosity[1, to_grid[n + strides[1 - c]]] = raised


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

    `body` is its (faces, links, shares), and `window` is (wet, on_grid, metrics).
    Where bodies overlap, each is pressed only as far as the others leave its faces open.
    """
    (faces, links, shares), metrics, strides = body, window[2], strides_of(window[0].shape)
    wet, to_grid, pressure = flat(window[0]), flat(window[1]), flat(pressures)
    aperture, together, force, torque = by_cell(apertures), by_component(covers[APERTURE]), ZERO, ZERO
    for k in range(len(links)):
        if links[k, OWN]:
            drag = times(density * shares[k, 0], unit(face(links, k)[1]))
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
                others *= 1.0 - facing * min(max(1.0 - (0.5 * (low + high + others) - 1.0) / _NARROW, 0.0), 1.0)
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
            rise = density * rates[k, 0] / sizes[k, ACROSS + c]
            if behind:
                n, m, rise = m, n, -rise
            if finish:
                pressure[to_grid[n]] = total[n] / count[n]
            else:
                total[n] += pressure[to_grid[m]] - rise
                count[n] += 1.0
