"""Ghost values at the sides of the domain. Each rule is written for x, and serves the others transposed."""

from numba import prange

from eulerfsi_kernels.flow import GHOSTS, GIRTH, INV_GAP, INV_WIDTH
from eulerfsi_kernels.jit import Floats, Ints, serial, threaded

NO_SLIP, SLIP, OPEN, PERIODIC = 0, 1, 2, 3  # an inflow is NO_SLIP with a velocity across it


@serial
def _fill_across(u: Floats, kinds: Ints, given: Floats) -> None:
    """The component across the two ends of the first axis."""
    cells = u.shape[0] - 2 * GHOSTS
    for side in range(2):
        face, out = (GHOSTS, -1) if side == 0 else (GHOSTS + cells, 1)
        for j in range(u.shape[1]):
            kind = kinds[side, j]
            if kind == PERIODIC:
                for k in range(1 - side, 3):
                    u[face + out * k, j] = u[face + out * (k - cells), j]
            elif kind == OPEN:
                u[face + out, j] = u[face + 2 * out, j] = u[face, j]
            else:
                u[face, j] = given[side, j]
                u[face + out, j] = 2.0 * given[side, j] - u[face - out, j]
                u[face + 2 * out, j] = 2.0 * given[side, j] - u[face - 2 * out, j]


@serial
def _fill_along(v: Floats, kinds: Ints, given: Floats) -> None:
    """The component along the two ends of the first axis."""
    cells = v.shape[0] - 2 * GHOSTS
    for side in range(2):
        last, out = (GHOSTS, -1) if side == 0 else (GHOSTS + cells - 1, 1)
        for k in range(1, 3):
            ghost = last + out * k
            source = ghost - out * cells if kinds[side, 0] == PERIODIC else last - out * (k - 1)
            for j in range(v.shape[1]):
                v[ghost, j] = 2.0 * given[side, j] - v[source, j] if kinds[side, j] == NO_SLIP else v[source, j]


@serial
def fill_velocity(velocity: Floats, kinds_x: Ints, kinds_y: Ints, given_x: Floats, given_y: Floats) -> None:
    """Set the boundary faces and two layers of ghosts.

    given_x[component, side] is the velocity along the left or right side, and given_y that along the bottom or top.
    Each of its points has its own kind.
    """
    # As loops, so that each rule is compiled once, for any layout.
    for in_y in range(2):
        u, kinds, given = (velocity[1].T, kinds_y[1], given_y[1]) if in_y else (velocity[0], kinds_x[0], given_x[0])
        _fill_across(u, kinds, given)
    for in_x in range(2):
        v, kinds, given = (velocity[1], kinds_x[1], given_x[1]) if in_x else (velocity[0].T, kinds_y[0], given_y[0])
        _fill_along(v, kinds, given)


@threaded
def fill_sheets(component: Floats, order: tuple[int, int, int], is_across: bool, kinds: Ints, given: Floats) -> None:
    """In three dimensions: one component at the two sides of the direction `order[1]`.

    `kinds` and `given` are [side, `order[0]`, `order[2]`].
    """
    sheets = component.transpose(order)
    for n in prange(len(sheets)):
        if is_across:
            _fill_across(sheets[n], kinds[:, n], given[:, n])
        else:
            _fill_along(sheets[n], kinds[:, n], given[:, n])


@serial
def fill_pressure(pressure: Floats, kinds: Ints) -> None:
    """One layer of ghosts: the pressure is zero on an open side."""
    nx, ny = pressure.shape[0] - 2 * GHOSTS, pressure.shape[1] - 2 * GHOSTS
    for side in range(2):
        out = 2 * side - 1
        last = GHOSTS + side * (nx - 1)
        source = last + out * (1 - nx) if kinds[side] == PERIODIC else last
        sign = -1.0 if kinds[side] == OPEN else 1.0
        for j in range(pressure.shape[1]):
            pressure[last + out, j] = sign * pressure[source, j]
    for side in range(2):
        out = 2 * side - 1
        last = GHOSTS + side * (ny - 1)
        source = last + out * (1 - ny) if kinds[2 + side] == PERIODIC else last
        sign = -1.0 if kinds[2 + side] == OPEN else 1.0
        for i in range(pressure.shape[0]):
            pressure[i, last + out] = sign * pressure[i, source]


@serial
def _leaving_share(u: Floats, face: int, out: float, own: Floats, along: Floats) -> float:
    """The flux that leaves by its `own` faces over that which enters, up to 1."""
    leaving = entering = 0.0
    for j in range(GHOSTS, u.shape[1] - GHOSTS):
        flux = out * own[j] * u[face, j] * along[GIRTH, j] / along[INV_WIDTH, j]
        leaving, entering = leaving + max(flux, 0.0), entering + max(-flux, 0.0)
    return leaving / entering if leaving < entering else 1.0


@serial
def resist_backflow(
    velocity: Floats, side: int, own: Floats, is_inlet: bool, x: Floats, y: Floats, dt: float, predicted: Floats
) -> None:
    """Add the traction ρ u²/2 where the flow enters by an open part of a side, so that it brings in no energy.

    That would throttle a flow which is meant to enter. So on an inlet it fades as less of the flow leaves,
    and what enters brings no momentum along the side. `own` is 1 on the part's faces, and 0 on the side's others.
    """
    end, out = side % 2, 2.0 * (side % 2) - 1.0
    across, along = (x, y) if side < 2 else (y, x)
    u, v = (velocity[0], velocity[1]) if side < 2 else (velocity[1].T, velocity[0].T)
    new_u, new_v = (predicted[0], predicted[1]) if side < 2 else (predicted[1].T, predicted[0].T)
    i = GHOSTS + end * (u.shape[0] - 2 * GHOSTS)
    share = _leaving_share(u, i, out, own, along) if is_inlet else 1.0
    for j in range(u.shape[1]):
        new_u[i, j] += share * out * dt * across[INV_GAP, i] * min(out * own[j] * u[i, j], 0.0) ** 2
    if is_inlet:
        for j in range(GHOSTS, u.shape[1] - GHOSTS + 1):
            entering = max(-0.5 * out * (own[j - 1] * u[i, j - 1] + own[j] * u[i, j]), 0.0)
            new_v[i - end, j] -= dt * across[INV_WIDTH, i - end] * entering * v[i - end, j]


@serial
def resist_backflow_3d(
    velocity: Floats,
    order: tuple[int, int, int],
    end: int,
    own: Floats,
    is_inlet: bool,
    spacings: tuple[Floats, Floats, Floats],
    dt: float,
    predicted: Floats,
) -> None:
    """The twin of `resist_backflow`, at an end of the direction `order[0]`."""
    a, b, c = order
    u, v, w = velocity[a].transpose(order), velocity[b].transpose(order), velocity[c].transpose(order)
    new_u, new_v, new_w = predicted[a].transpose(order), predicted[b].transpose(order), predicted[c].transpose(order)
    across, i, out = spacings[a], GHOSTS + end * (u.shape[0] - 2 * GHOSTS), 2.0 * end - 1.0
    leaving = entering = 0.0
    if is_inlet:
        step = dt * across[INV_WIDTH, i - end]
        for j in range(GHOSTS, u.shape[1] - GHOSTS + 1):
            for k in range(GHOSTS, u.shape[2] - GHOSTS + 1):
                here = own[j, k] * u[i, j, k]
                beside_v, beside_w = own[j - 1, k] * u[i, j - 1, k], own[j, k - 1] * u[i, j, k - 1]
                new_v[i - end, j, k] -= step * max(-0.5 * out * (beside_v + here), 0.0) * v[i - end, j, k]
                new_w[i - end, j, k] -= step * max(-0.5 * out * (beside_w + here), 0.0) * w[i - end, j, k]
                if j < u.shape[1] - GHOSTS and k < u.shape[2] - GHOSTS:
                    flux = out * here / (spacings[b][INV_WIDTH, j] * spacings[c][INV_WIDTH, k])
                    leaving, entering = leaving + max(flux, 0.0), entering + max(-flux, 0.0)
    share = leaving / entering if leaving < entering else 1.0
    for j in range(u.shape[1]):
        for k in range(u.shape[2]):
            new_u[i, j, k] += share * out * dt * across[INV_GAP, i] * min(out * own[j, k] * u[i, j, k], 0.0) ** 2
