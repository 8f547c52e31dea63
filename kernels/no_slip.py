"""The no-slip condition, for solids and obstacles alike.

A face that the smoothed surface cuts has two velocities. The flow's is the mean q = a u_f + (1 - a) u_s over fluid
and body, for the aperture a; the body has its own, u_s. Their difference, the slip s = q - u_s, obeys the
Navier-Stokes equations averaged over the fluid's share:

    ρ (∂s/∂t - u_s·∇u_s + a Du_s/Dt) = -ρ ∇·(q q + τ) + μ Δq + a (b - ∇p) - R s

The body gets the drag R s and the rest of the pressure. Where a = 0, R is infinite and q = u_s.

Window arrays are [i, j, component], and the flow's are as in `flow`. `place` is (to_x, to_y, own, x, y): the grid's
index of each row and column of the window, the cells that are not periodic images, and the grid's spacings.
Drags are per unit mass of fluid.
"""

import numpy as np

from eulerfsi_kernels.cut_cells import CENTRE, CLOSED, FIXED
from eulerfsi_kernels.flow import GAP, WIDTH
from eulerfsi_kernels.jit import Flags, Floats, Ints, inlined, scalar

Place = tuple[Ints, Ints, Flags, Floats, Floats]

# The layers of `cover`, on the grid's faces: the product of the bodies' apertures; how much of a viscous force and
# of a pressure gradient moves the flow in this step, where 1 is free fluid; and the projection's coefficient.
APERTURE, VISCOUS, PRESSURE, INVERSE_DENSITY = 0, 1, 2, 3

_NARROW = 0.2  # an aperture below which slip / aperture is no longer a velocity to be trusted
_CORNER_LOSS = 0.5  # times ρ u² in each cell: at a sharp corner the flow loses its dynamic pressure


@inlined
def _face(faces: Ints, k: int) -> tuple[np.int64, np.int64, np.int64]:
    return np.int64(np.uint32(faces[k, 0] - 2)) + 2, np.int64(np.uint32(faces[k, 1] - 2)) + 2, np.int64(faces[k, 2] & 1)


@inlined
def _volume(x: Floats, y: Floats, p: np.uint32, q: np.uint32, c: np.int64) -> float:
    return 1.0 / (x[WIDTH, p] * y[GAP, q] if c else x[GAP, p] * y[WIDTH, q])


@scalar
def occupy(
    faces: Ints,
    cells: Ints,
    level: Floats,
    aperture: Floats,
    kinds: Ints,
    place: Place,
    inverse_density: Floats,
    viscosities: tuple[float, float],
    cover: Floats,
    viscosity: Floats,
) -> None:
    """Enter a body in `cover`. From one to two cells deep, the viscosity goes from the first given to the second."""
    to_x, to_y, own, _, _ = place
    outer, inner = viscosities
    for n in range(len(faces)):
        i, j, c = _face(faces, n)
        a, p, q = aperture[i, j, c], np.uint32(to_x[i]), np.uint32(to_y[j])
        if a < 1.0 and own[i, j]:
            cover[INVERSE_DENSITY, c, p, q] = a * cover[INVERSE_DENSITY, c, p, q] + (1.0 - a) * inverse_density[n]
    for k in range(len(cells)):
        i, j = np.int64(np.uint32(cells[k, 0])), np.int64(np.uint32(cells[k, 1]))
        if not own[i, j]:
            continue
        p, q = np.uint32(to_x[i]), np.uint32(to_y[j])
        for m in range(2):
            if kinds[i, j, m] >= FIXED:
                cover[APERTURE, m, p, q] *= aperture[i, j, m]
            if inner != outer and level[i, j, CENTRE + m] > 1.0 and max(kinds[i, j, 0], kinds[i, j, 1]) >= FIXED:
                viscosity[m, p, q] = outer + (inner - outer) * min(level[i, j, CENTRE + m] - 1.0, 1.0)


@scalar
def vacate(cells: Ints, place: Place, inverse_density: float, fluid: float, cover: Floats, viscosity: Floats) -> None:
    """Give `cells` back to the fluid."""
    to_x, to_y, _, _, _ = place
    for k in range(len(cells)):
        p, q = np.uint32(to_x[cells[k, 0]]), np.uint32(to_y[cells[k, 1]])
        for c in range(2):
            cover[APERTURE, c, p, q] = cover[VISCOUS, c, p, q] = cover[PRESSURE, c, p, q] = 1.0
            cover[INVERSE_DENSITY, c, p, q], viscosity[c, p, q] = inverse_density, fluid


@inlined
def _own_share(aperture: float) -> float:
    """The share of a face's drag that the body bears with its own velocity there."""
    return min(2.0 * (1.0 - aperture), 1.0) ** 2


@inlined
def _subfilter(flux: float, here: float, there: float) -> float:
    """τ = (1/a - 1) s s out through a link with this `flux`, as the weight of the slip on either side of it."""
    return flux * (1.0 / max(here + there, 2.0 * _NARROW) - 0.5)


@scalar
def reset_responses(faces: Ints, place: Place, cover: Floats) -> None:
    """Undo what `share_momentum` has entered in `cover`."""
    for k in range(len(faces)):
        i, j, c = _face(faces, k)
        p, q = np.uint32(place[0][i]), np.uint32(place[1][j])
        cover[VISCOUS, c, p, q] = cover[PRESSURE, c, p, q] = 1.0


@scalar
def wall_drag(
    faces: Ints,
    friction: Floats,
    aperture: Floats,
    own_velocity: Floats,
    extended: Floats,
    velocity: Floats,
    place: Place,
    diffusivity: float,
    convects: bool,
    dt: float,
    predicted: Floats,
) -> Floats:
    """Let τ and the outer part of the drag act on `predicted` for `dt`.

    A face that the body hardly fills cannot bear the drag with its `own_velocity`, so there the slip is measured
    from the body's `extended` velocity instead. Returns rows of: R for the own velocity, R for the extended one,
    the force of the latter on the body, and the weights of five slips in -∇·τ (here, west, east, south, north).
    """
    to_x, to_y, own, x, y = place
    slip, rows = np.zeros(aperture.shape), np.zeros((len(faces), 8))
    for k in range(len(faces)):
        i, j, c = _face(faces, k)
        if aperture[i, j, c] > CLOSED:
            trust = _own_share(aperture[i, j, c])
            wall = extended[i, j, c] + trust * (own_velocity[i, j, c] - extended[i, j, c])
            slip[i, j, c] = velocity[c, np.uint32(to_x[i]), np.uint32(to_y[j])] - wall
    for k in range(len(faces)):
        i, j, c = _face(faces, k)
        a = aperture[i, j, c]
        west, east, south, north = (
            aperture[i - 1, j, c],
            aperture[i + 1, j, c],
            aperture[i, j - 1, c],
            aperture[i, j + 1, c],
        )
        if a + west + east + south + north < 6.0 * CLOSED:
            continue
        p, q, s = np.uint32(to_x[i]), np.uint32(to_y[j]), slip[i, j, c]
        drag, stress = diffusivity * friction[k, 0], 0.0
        if convects:
            low = 0.5 * (slip[i, j, 1 - c] + slip[i - 1 + c, j - c, 1 - c])
            high = 0.5 * (slip[i + c, j + 1 - c, 1 - c] + slip[i - 1 + 2 * c, j + 1 - 2 * c, 1 - c])
            behind, ahead = 0.5 * (s + slip[i - 1 + c, j - c, c]), 0.5 * (s + slip[i + 1 - c, j + c, c])
            across_x, across_y = (x[WIDTH, p], y[GAP, q]) if c else (x[GAP, p], y[WIDTH, q])
            w = _subfilter(-(low if c else behind) * across_x, a, west)
            e = _subfilter((high if c else ahead) * across_x, a, east)
            so = _subfilter(-(behind if c else low) * across_y, a, south)
            n = _subfilter((ahead if c else high) * across_y, a, north)
            rows[k, 3], rows[k, 4], rows[k, 5], rows[k, 6], rows[k, 7] = -(w + e + so + n), -w, -e, -so, -n
            stress = rows[k, 3] * s - w * slip[i - 1, j, c] - e * slip[i + 1, j, c]
            stress -= so * slip[i, j - 1, c] + n * slip[i, j + 1, c]
            # Flow that would round a smoothed corner, or squeeze through a nearly closed face, loses its momentum.
            loss = _CORNER_LOSS * friction[k, 1] * (1.0 - a) + max(1.0 - a / _NARROW, 0.0) ** 2
            drag += loss * np.sqrt(s * s + 0.25 * (low + high) ** 2) / a * friction[k, 2]
        trust = _own_share(a)
        rows[k, 0], rows[k, 1] = trust * drag, (1.0 - trust) * drag
        outer = rows[k, 1] * (velocity[c, p, q] - extended[i, j, c])
        rows[k, 2] = outer * _volume(x, y, p, q, c)
        if own[i, j]:
            predicted[c, p, q] += dt * (stress - outer)
    return rows


@scalar
def spread_drag(faces: Ints, drags: Floats, density: float, load: Floats) -> None:
    """Add the outer drag of `wall_drag` to the cells beside each face."""
    for k in range(len(faces)):
        if drags[k, 2]:
            i, j, c = _face(faces, k)
            load[i, j, c] += 0.5 * density * drags[k, 2]
            load[i - 1 + c, j - c, c] += 0.5 * density * drags[k, 2]


@scalar
def share_momentum(
    faces: Ints,
    drags: Floats,
    aperture: Floats,
    rates: Floats,
    inverse_density: Floats,
    body: tuple[Floats, Floats, Floats],
    flow: tuple[Floats, Floats, Floats],
    place: Place,
    density: float,
    dt: float,
    cover: Floats,
) -> Floats:
    """Solve the momentum equations of fluid and body on each face, with the drag implicit.

    `rates` are the body's acceleration without the fluid, and its u·∇u. Its `inverse_density` on each
    face is zero for an obstacle. `body` is its (old, extended, new) velocity, and `flow` is (predicted
    velocity, pressure, body force or an empty array). Returns rows of: the drag on the body per unit density;
    the response of its velocity to viscosity and to pressure; those of the flow and of itself to its own
    acceleration; and that of the flow to viscosity.
    """
    to_x, to_y, own, x, y = place
    (old, extended, new), (predicted, pressure, force) = body, flow
    rows = np.zeros((len(faces), 6))
    for k in range(len(faces)):
        i, j, c = _face(faces, k)
        a = aperture[i, j, c]
        rows[k, 0] = drags[k, 2]
        if a >= 1.0 or not own[i, j]:
            new[i, j, c] = extended[i, j, c]
            continue
        p, q = np.uint32(to_x[i]), np.uint32(to_y[j])
        push = (pressure[p - 1 + c, q - c] - pressure[p, q]) * (y[GAP, q] if c else x[GAP, p])
        push = (push + force[c, p, q] if len(force) else push) * dt / density
        viscous, pressed, carried = cover[VISCOUS, c, p, q], cover[PRESSURE, c, p, q], dt * rates[k, 1]
        lightness = density * inverse_density[k]
        kick = dt * rates[k, 0] + lightness * push
        slip = predicted[c, p, q] - old[i, j, c] - (1.0 - a) * pressed * push + carried - a * kick
        # The shares of that slip which remain, which the drag takes, and which the body gains.
        inverse_mass, r = lightness / (1.0 - a), dt * drags[k, 0] if a > CLOSED else 1e30
        kept = 1.0 / (1.0 + r + a * r * inverse_mass)
        gained = r * kept * inverse_mass
        new[i, j, c] = old[i, j, c] + kick + gained * slip - carried
        predicted[c, p, q] = new[i, j, c] + kept * slip
        rows[k, 0] += r * kept * slip * _volume(x, y, p, q, c) / dt
        rows[k, 1], rows[k, 2] = gained * viscous, lightness + gained * a * (pressed - lightness)
        cover[VISCOUS, c, p, q] = rows[k, 5] = (kept + gained) * viscous
        cover[PRESSURE, c, p, q] = rows[k, 2] + kept * a * (pressed - lightness)
        rows[k, 3], rows[k, 4] = 1.0 - a * (gained + kept), 1.0 - a * gained
    return rows


@scalar
def gather(faces: Ints, place: Place, values: Floats) -> Floats:
    """One of the flow's fields on `faces`."""
    out = np.empty(len(faces))
    for k in range(len(faces)):
        i, j, c = _face(faces, k)
        out[k] = values[c, np.uint32(place[0][i]), np.uint32(place[1][j])]
    return out


@scalar
def follow(
    faces: Ints,
    aperture: Floats,
    place: Place,
    before: Floats,
    after: Floats,
    response: Floats,
    gains: Floats,
    out: Floats,
) -> None:
    """A force has changed the flow from `before` to `after`, by its `response`. Let it move the body by its `gains`."""
    for k in range(len(faces)):
        i, j, c = _face(faces, k)
        p, q = np.uint32(place[0][i]), np.uint32(place[1][j])
        if gains[k] and aperture[i, j, c] < 1.0 and place[2][i, j]:
            out[i, j, c] += (after[c, p, q] - before[k]) * gains[k] / (response[c, p, q] + 1e-14 * gains[k])


@scalar
def raise_viscosity(faces: Ints, aperture: Floats, place: Place, raised: float, viscosity: Floats) -> None:
    """Set `viscosity` to `raised` on the four links of each face that is open."""
    for k in range(len(faces)):
        i, j, c = _face(faces, k)
        if aperture[i, j, c] > CLOSED:
            p, q = place[0][i], place[1][j]
            viscosity[0, p, q] = viscosity[0, place[0][i - 1 + c], place[1][j - c]] = raised
            viscosity[1, p, q] = viscosity[1, place[0][i + c], place[1][j + 1 - c]] = raised


@scalar
def fluid_load(
    faces: Ints,
    shares: Floats,
    cells: Ints,
    aperture: Floats,
    wet: Flags,
    centres: tuple[Floats, Floats],
    place: Place,
    density: float,
    pressure: Floats,
    cover: Floats,
) -> Floats:
    """The force (x, y) of the fluid on a body, and its torque about the origin: the drag, and ∫ p ∇(1 - a).

    Where bodies overlap, each is pressed only as far as the others leave its faces open.
    """
    to_x, to_y, own, x, y = place
    centres_x, centres_y = centres
    load = np.zeros(3)
    for k in range(len(faces)):
        i, j, c = _face(faces, k)
        if own[i, j]:
            drag = density * shares[k, 0]
            load[c] += drag
            load[2] += drag * centres_x[i] if c else -drag * centres_y[j]
    for n in range(len(cells)):
        a, b = cells[n, 0], cells[n, 1]
        for axis in range(2):
            low, high = (
                aperture[np.uint32(a), np.uint32(b), axis],
                aperture[np.uint32(a + 1 - axis), np.uint32(b + axis), axis],
            )
            if low != high and wet[a, b]:
                p, q = to_x[a], to_y[b]
                others = (
                    cover[APERTURE, axis, p, q] / low + cover[APERTURE, axis, to_x[a + 1 - axis], to_y[b + axis]] / high
                )
                push = 0.5 * others * pressure[p, q] * (low - high) / (x[WIDTH, p] if axis else y[WIDTH, q])
                load[axis] += push
                load[2] += push * centres_x[a] if axis else -push * centres_y[b]
    return load


@inlined
def _is_buried(aperture: Floats, i: np.int64, j: np.int64) -> bool:
    return aperture[i, j, 0] + aperture[i + 1, j, 0] + aperture[i, j, 1] + aperture[i, j + 1, 1] < 5.0 * CLOSED


@scalar
def continue_pressure(
    faces: Ints, aperture: Floats, rates: Floats, place: Place, density: float, pressure: Floats
) -> None:
    """Give the first closed cells of an obstacle the pressure that fluid moving with it would have there.

    No equation sets it, and the obstacle may uncover them in the next step.
    """
    to_x, to_y, _, x, y = place
    total, count = np.zeros(aperture.shape[:2]), np.zeros(aperture.shape[:2])
    for finish in range(2):
        for k in range(len(faces)):
            i, j, c = _face(faces, k)
            a, b = i - 1 + c, j - c
            ahead, behind = _is_buried(aperture, i, j), _is_buried(aperture, a, b)
            if ahead == behind:
                continue
            rise = density * rates[k, 0] / (y[GAP, to_y[j]] if c else x[GAP, to_x[i]])
            if behind:
                i, j, a, b, rise = a, b, i, j, -rise
            if finish:
                pressure[to_x[i], to_y[j]] = total[i, j] / count[i, j]
            else:
                total[i, j] += pressure[to_x[a], to_y[b]] - rise
                count[i, j] += 1.0
