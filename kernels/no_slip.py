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

from eulerfsi_kernels.cut_cells import CLOSED
from eulerfsi_kernels.faces import (
    ACCELERATION,
    ACROSS,
    BEHIND,
    CONVECTION,
    MANY,
    OWN,
    VOLUME,
    Links,
    face,
    pressure_drop,
)
from eulerfsi_kernels.jit import Floats, Index, inlined, scalar, threaded_if_many
from eulerfsi_kernels.lattice import (
    Strides,
    strides_of,
)
from eulerfsi_kernels.occupancy import PRESSURE, VISCOUS
from eulerfsi_kernels.views import by_cell, by_component, by_layer, flat

_NARROW = 0.2  # an aperture below which slip / aperture is no longer a velocity to be trusted
_CORNER_LOSS = 0.5  # times ρ u² in each cell: at a sharp corner the flow loses its dynamic pressure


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
    slip: Floats, aperture: Floats, links: Links, sizes: Floats, k: Index, strides: Strides, weights: Floats
) -> tuple[float, float]:
    """-∇·τ at a face, whose `weights` are kept if there is room; and the speed of the slip there."""
    (n, c, _), m = face(links, k), links[k, BEHIND]
    a, s, own_weight, stress, squared = aperture[n, c], slip[n, c], 0.0, 0.0, 0.0
    for axis in range(len(strides)):
        step = strides[axis]
        low, high = 0.5 * (slip[n, axis] + slip[m, axis]), 0.5 * (slip[n + step, axis] + slip[m + step, axis])
        before = _subfilter(-low * sizes[k, ACROSS + axis], a, aperture[n - step, c])
        after = _subfilter(high * sizes[k, ACROSS + axis], a, aperture[n + step, c])
        if axis == 1 and sizes.shape[1] > ACROSS + len(strides):  # the outer side of a ring is the larger
            widening = np.pi * sizes[k, ACROSS + 2] / sizes[k, ACROSS + 1]
            before, after = before * (1.0 - widening), after * (1.0 + widening)
        if weights.shape[1]:
            weights[k, 1 + 2 * axis], weights[k, 2 + 2 * axis] = -before, -after
        own_weight, stress = (
            own_weight - before - after,
            stress - before * slip[n - step, c] - after * slip[n + step, c],
        )
        squared += s * s if axis == c else 0.25 * (low + high) ** 2
    if weights.shape[1]:
        weights[k, 0] = own_weight
    return stress + own_weight * s, np.sqrt(squared)


@threaded_if_many("links", MANY)
def wall_drag(
    links: Links,
    sizes: Floats,
    friction: tuple[Floats, ...],
    apertures: Floats,
    body: tuple[Floats, Floats],
    flow: tuple[Floats, Floats, Floats],
    diffusivity: float,
    convects: bool,
    dt: float,
    scratch: Floats,
    on_own: Floats,
    on_extended: Floats,
    outer_force: Floats,
    weights: Floats,
) -> None:
    """Let τ and the outer part of the drag act for `dt`, and find the drag coefficient

        R = ν K + loss |s| / (a h)

    `body` is its (own, extended) velocity, and `flow` is (velocity, predicted velocity, cover). A face that the body
    hardly fills cannot bear the drag with its own velocity, so there the slip is measured from the extended one.
    `friction` is a `Friction` of `solver.fluid.no_slip`. After a zeroed `scratch` field come the parts of a zeroed
    `Drag`, one by one, since a threaded loop drops what it writes to the arrays of a tuple.
    """
    strides, aperture, slip = strides_of(apertures.shape[:-1]), by_cell(apertures), by_cell(scratch)
    own, extended, velocity = by_cell(body[0]), by_cell(body[1]), by_component(flow[0])
    predicted, cover = by_component(flow[1]), by_layer(flow[2])
    viscous, sharpness, inverse_size = friction[0], friction[1], friction[2]
    for k in prange(len(links)):
        n, c, g = face(links, k)
        cover[VISCOUS, c, g] = cover[PRESSURE, c, g] = 1.0  # as before `solve_interface_drag`
        if aperture[n, c] > CLOSED:
            slip[n, c] = velocity[c, g] - extended[n, c] - _own_share(aperture[n, c]) * (own[n, c] - extended[n, c])
    for k in prange(len(links)):
        n, c, g = face(links, k)
        a = around = aperture[n, c]
        for axis in range(len(strides)):
            around += aperture[n - strides[axis], c] + aperture[n + strides[axis], c]
        if around < 8.0 * CLOSED:
            continue
        drag, stress = diffusivity * viscous[k], 0.0
        if convects:
            stress, speed = _convect_slip(slip, aperture, links, sizes, k, strides, weights)
            # Flow that would round a smoothed corner, or squeeze through a nearly closed face, loses its momentum.
            loss = _CORNER_LOSS * sharpness[k] * (1.0 - a) + max(1.0 - a / _NARROW, 0.0) ** 2
            drag += loss * speed / a * inverse_size[k]
        trust = _own_share(a)
        on_own[k], on_extended[k] = trust * drag, (1.0 - trust) * drag
        outer = on_extended[k] * (velocity[c, g] - extended[n, c])
        outer_force[k] = outer * sizes[k, VOLUME]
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
        total += links[k, OWN] * sizes[k, VOLUME] * friction[k] * (trust * near * near + (1.0 - trust) * far * far)
    return total


@scalar
def spread_drag(links: Links, drags: Floats, density: float, loads: Floats) -> None:
    """Add the outer forces of `wall_drag`, the `drags`, to the cells beside each face."""
    load = by_cell(loads)
    for k in range(len(links)):
        if drags[k]:
            n, c, _ = face(links, k)
            load[n, c] += 0.5 * density * drags[k]
            load[links[k, BEHIND], c] += 0.5 * density * drags[k]


@threaded_if_many("links", MANY)
def solve_interface_drag(
    links: Links,
    sizes: Floats,
    drag: tuple[Floats, Floats],
    apertures: Floats,
    rates: Floats,
    inverse_density: Floats,
    body: tuple[Floats, Floats, Floats],
    flow: tuple[Floats, Floats, Floats, Floats],
    density: float,
    dt: float,
    drag_force: Floats,
    body_to_viscosity: Floats,
    body_to_pressure: Floats,
    flow_to_body: Floats,
    body_to_body: Floats,
    flow_to_viscosity: Floats,
) -> None:
    """Solve the momentum equations of fluid and body on each face, with the drag implicit:

        s = s* - dt R s (1 + a ρ/m)        u_s = u_s* + dt R s ρ/m

    where * is without the drag, and m = (1 - a) ρs is the body's mass. Its `inverse_density` is zero for an obstacle.
    `drag` is (R on its own velocity, the outer force), `body` is its (old, extended, new) velocity, and `flow` is
    (predicted velocity, pressure, body force or an empty array, cover). The parts of a zeroed `Response` follow.
    """
    aperture, old, extended = by_cell(apertures), by_cell(body[0]), by_cell(body[1])
    new, predicted, cover = by_cell(body[2]), by_component(flow[0]), by_layer(flow[3])
    pressure, force, coefficient, outer_force = flat(flow[1]), by_component(flow[2]), drag[0], drag[1]
    for k in prange(len(links)):
        n, c, g = face(links, k)
        a = aperture[n, c]
        if a >= 1.0 or not links[k, OWN]:
            new[n, c], drag_force[k] = extended[n, c], outer_force[k]
            continue
        push = pressure_drop(links, sizes, k, pressure)
        push = (push + force[c, g] if len(force) else push) * dt / density
        viscous, pressed, carried = cover[VISCOUS, c, g], cover[PRESSURE, c, g], dt * rates[k, CONVECTION]
        density_ratio = density * inverse_density[k]
        kick = dt * rates[k, ACCELERATION] + density_ratio * push
        slip = predicted[c, g] - old[n, c] - (1.0 - a) * pressed * push + carried - a * kick
        # The fractions of that slip which remain, and which the body gains.
        inverse_mass, r = density_ratio / (1.0 - a), dt * coefficient[k] if a > CLOSED else 1e30
        kept = 1.0 / (1.0 + r + a * r * inverse_mass)
        gained = r * kept * inverse_mass
        new[n, c] = old[n, c] + kick + gained * slip - carried
        predicted[c, g] = new[n, c] + kept * slip
        drag_force[k] = outer_force[k] + r * kept * slip * sizes[k, VOLUME] / dt
        body_to_viscosity[k] = gained * viscous
        body_to_pressure[k] = density_ratio + gained * a * (pressed - density_ratio)
        cover[VISCOUS, c, g] = flow_to_viscosity[k] = (kept + gained) * viscous
        cover[PRESSURE, c, g] = body_to_pressure[k] + kept * a * (pressed - density_ratio)
        flow_to_body[k], body_to_body[k] = 1.0 - a * (gained + kept), 1.0 - a * gained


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
