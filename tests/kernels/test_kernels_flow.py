"""The kernels of the momentum equation, the projection, the sides and implicit viscosity."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eulerfsi_kernels import boundary, diffusion, flow, linearised
from eulerfsi_kernels.flow import GHOSTS, INV_GAP, INV_WIDTH, SHARE

NX, NY = 9, 7
SHAPE = (NX + 2 * GHOSTS, NY + 2 * GHOSTS)
INNER = (slice(GHOSTS, -GHOSTS),) * 2
BOTH = (slice(None), *INNER)


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def spacings(cells, rng=None):
    """A periodic axis with ghosts, of random widths if there is an `rng`."""
    widths = np.pad(rng.uniform(0.05, 0.15, cells) if rng else np.full(cells, 1 / cells), GHOSTS, "wrap")
    gaps = (widths + np.roll(widths, 1)) / 2
    rows = np.ones((5, len(widths)))
    rows[INV_WIDTH], rows[INV_GAP], rows[SHARE] = 1 / widths, 1 / gaps, widths / (2 * gaps)
    return rows


def sampled(x, y, u, v):
    """The functions u and v on their faces."""
    (xf, xc), (yf, yc) = (
        (np.cumsum(1 / a[INV_WIDTH]) - 1 / a[INV_WIDTH], np.cumsum(1 / a[INV_WIDTH]) - 0.5 / a[INV_WIDTH])
        for a in (x, y)
    )
    return np.array([u(*np.meshgrid(xf, yc, indexing="ij")), v(*np.meshgrid(xc, yf, indexing="ij"))])


def wrapped(values):
    return np.pad(values, [(0, 0)] * (values.ndim - 2) + [(GHOSTS, GHOSTS)] * 2, "wrap")


def volumes(x, y):
    return 1 / np.array([np.outer(x[INV_GAP], y[INV_WIDTH]), np.outer(x[INV_WIDTH], y[INV_GAP])])


def force(velocity, x, y, viscosity=0.0, density=0.0):
    out, ones = velocity.copy(), np.ones_like(velocity)
    weights = (1.0, 1.0, 0.0, 1.0)
    flow.momentum(velocity, np.zeros(SHAPE), viscosity * ones, 1.0, x, y, density, weights, 0 * ones, out)
    return (out - velocity)[BOTH]


def divergence(velocity, x, y):
    out = np.empty((NX, NY))
    flow.divergence(velocity, x, y, 1.0, out)
    return out


def test_viscous_force_is_exact_for_quadratic_flows(rng):
    x, y = spacings(NX), spacings(NY)
    a, b, c, d = rng.normal(size=4)
    velocity = sampled(x, y, lambda x, y: a * x * x + b * y * y, lambda x, y: c * x * y + d * x * x)
    found = force(velocity, x, y, viscosity=0.7)
    assert_allclose(found[0], 0.7 * (4 * a + 2 * b + c), atol=1e-10)
    assert_allclose(found[1], 0.7 * 2 * d, atol=1e-10)


def test_convection_is_exact_for_linear_flows(rng):
    x, y = spacings(NX), spacings(NY)
    a, b, c = rng.normal(size=3)
    velocity = sampled(x, y, lambda x, y: a * x + b * y, lambda x, y: c * x - a * y)
    expected = -2 * (a * a + b * c) * sampled(x, y, lambda x, y: x, lambda x, y: y)
    assert_allclose(force(velocity, x, y, density=2.0), expected[BOTH], atol=1e-11)


def test_convection_and_viscosity_conserve_momentum(rng):
    x, y = spacings(NX, rng), spacings(NY, rng)
    velocity, viscosity = wrapped(rng.normal(size=(2, NX, NY))), wrapped(rng.uniform(size=(2, NX, NY)))
    total = force(velocity, x, y, viscosity, 1.0) * volumes(x, y)[BOTH]
    assert_allclose(total.sum(axis=(1, 2)), 0, atol=1e-11)


def test_viscosity_is_symmetric_and_dissipates(rng):
    x, y = spacings(NX, rng), spacings(NY, rng)
    first, second = wrapped(rng.normal(size=(2, 2, NX, NY)))
    viscosity = wrapped(rng.uniform(size=(2, NX, NY)))

    def work(of, on):
        return np.sum(force(of, x, y, viscosity) * (on * volumes(x, y))[BOTH])

    assert work(first, second) == pytest.approx(work(second, first))
    assert work(first, first) < 0


def test_momentum_extrapolates_the_force_and_feels_the_pressure(rng):
    x, y = spacings(NX, rng), spacings(NY, rng)
    velocity, before, out = wrapped(rng.normal(size=(3, 2, NX, NY)))
    ones, history, now = np.ones_like(velocity), before.copy(), force(velocity, x, y, 1.0, 1.0)
    pressure = 3 * sampled(x, y, lambda x, y: y, lambda x, y: x)[1]
    flow.momentum(velocity, pressure, ones, 4.0, x, y, 1.0, (0.1, 1.5, -0.5, 1.0), history, out)
    expected = 1.5 * now - 0.5 * before[BOTH] - np.reshape([3, 0], (2, 1, 1))
    assert_allclose((out - velocity)[BOTH], 0.1 / 4 * expected, atol=1e-11)
    assert_allclose(history[BOTH], now, atol=1e-10)


def test_divergence_is_exact_for_linear_flows(rng):
    x, y = spacings(NX, rng), spacings(NY, rng)
    assert_allclose(divergence(sampled(x, y, lambda x, y: 2 * x + y, lambda x, y: x + 3 * y), x, y), 5)


@pytest.mark.parametrize("periodic", [True, False])
def test_the_pressure_gradient_is_minus_the_transpose_of_the_divergence(rng, periodic):
    x, y = spacings(NX, rng), spacings(NY, rng)
    velocity, increment = wrapped(rng.normal(size=(2, NX, NY))), rng.normal(size=(NX, NY))
    change, pressure = np.zeros_like(velocity), np.zeros(SHAPE)
    flow.correct(increment, np.ones_like(velocity), x, y, (periodic, periodic), 1.0, change, pressure)
    work = change * velocity * volumes(x, y)
    work[0, [GHOSTS, -GHOSTS]] /= 2  # half of a face on a side lies in the domain
    work[1][:, [GHOSTS, -GHOSTS]] /= 2
    cells = 1 / np.outer(x[INV_WIDTH], y[INV_WIDTH])[INNER]
    assert work.sum() == pytest.approx(np.sum(increment * divergence(velocity, x, y) * cells))
    assert_allclose(pressure[INNER], increment)


def test_the_pointwise_kernels_match_numpy(rng):
    a, c = rng.normal(size=(2, 2, *SHAPE))
    out = c.copy()
    flow.accelerate(a, 0.3, out)
    assert_allclose(out, c + 0.3 * a, atol=1e-14)
    padded = np.zeros(SHAPE)
    flow.add_inner(a[0][INNER].copy(), 2.0, padded)
    assert_allclose(padded, np.pad(2 * a[0][INNER], GHOSTS))


def test_totals_of_a_uniform_stream(rng):
    x, y = spacings(NX, rng), spacings(NY, rng)
    velocity = np.array([np.full(SHAPE, 3.0), np.full(SHAPE, -4.0)])
    mass = np.sum(1 / np.outer(x[INV_WIDTH], y[INV_WIDTH])[INNER])
    totals = flow.energy_and_momentum(velocity, x, y)
    assert_allclose(totals, mass * np.array([12.5, 3, -4]))
    assert flow.max_cfl_rate(velocity, x, y) == pytest.approx(3 * x[INV_WIDTH].max() + 4 * y[INV_WIDTH].max())


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_one_bad_velocity_spoils_the_crossing_rate(bad):
    velocity = np.ones((2, *SHAPE))
    velocity[1, 5, 6] = bad
    assert np.isnan(flow.max_cfl_rate(velocity, spacings(NX), spacings(NY)))


def filled(velocity, kind, given=0.0):
    sides = [np.full((2, 2, size), given) for size in SHAPE[::-1]]
    boundary.fill_velocity(velocity, *(np.full(side.shape, kind, np.int8) for side in sides), *sides)
    return velocity


def test_periodic_ghosts_repeat_the_far_side(rng):
    inner = rng.normal(size=(2, NX, NY))
    velocity = filled(np.pad(inner, [(0, 0), (GHOSTS, GHOSTS), (GHOSTS, GHOSTS)]), boundary.PERIODIC)
    assert_allclose(velocity[:, 1:-1, 1:-1], wrapped(inner)[:, 1:-1, 1:-1])


def test_ghosts_put_the_given_velocity_on_a_wall_and_no_shear_on_a_slip_side(rng):
    rows, g = INNER[0], GHOSTS
    u, v = filled(rng.normal(size=(2, *SHAPE)), boundary.NO_SLIP, 0.7)
    assert_allclose(v[rows, [g, -g]], 0.7)
    assert_allclose(u[rows, [g - 1, -g]] + u[rows, [g, -g - 1]], 1.4)
    u, v = filled(rng.normal(size=(2, *SHAPE)), boundary.SLIP)
    assert_allclose(v[rows, [g, -g]], 0)
    assert_allclose(u[rows, [g - 1, -g]], u[rows, [g, -g - 1]])


def test_pressure_is_zero_on_an_open_side_and_level_at_a_wall(rng):
    p, (rows, columns), g = rng.normal(size=SHAPE), INNER, GHOSTS
    kinds = [boundary.NO_SLIP, boundary.OPEN, boundary.PERIODIC, boundary.PERIODIC]
    boundary.fill_pressure(p, np.array(kinds, np.int32))
    assert_allclose(p[g - 1, columns], p[g, columns])
    assert_allclose(p[-g, columns], -p[-g - 1, columns])
    assert_allclose(p[rows, [g - 1, -g]], p[rows, [-g - 1, g]])


def test_only_flow_that_enters_an_open_side_is_resisted(rng):
    velocity, change = rng.normal(size=(2, *SHAPE)), np.zeros((2, *SHAPE))
    for side in range(4):
        own = np.ones(SHAPE[1 - side // 2])
        boundary.resist_backflow(velocity, side, own, False, spacings(NX), spacings(NY), 0.1, change)
    entering = np.zeros(velocity.shape, bool)
    entering[0, GHOSTS], entering[0, -GHOSTS] = velocity[0, GHOSTS] > 0, velocity[0, -GHOSTS] < 0
    entering[1, :, GHOSTS], entering[1, :, -GHOSTS] = velocity[1, :, GHOSTS] > 0, velocity[1, :, -GHOSTS] < 0
    assert_allclose(np.sign(change * velocity), -1.0 * entering)


@pytest.mark.parametrize("direction", [0, 1])
@pytest.mark.parametrize("ends", [(-1.0, 1.0, False), (0.0, -1.0, False), (0.0, 0.0, True)])
@pytest.mark.parametrize(("rows", "shares"), [(8, 2), (3, 1), (7, 5)])
def test_implicit_viscosity_matches_a_dense_solve(rng, ends, direction, rows, shares):
    lines, half_step = 37, 0.6  # the last block of lines is not full
    shape = (rows + 2, lines)
    order = "CF"[direction]
    old, response, viscosity = (np.asarray(values, order=order) for values in rng.uniform(0.5, 2, (3, *shape)))
    weights = below, above = rng.uniform(1, 5, (2, rows))
    spread = np.eye(rows + 2, rows, -1)  # from the unknown rows to all, ghosts included
    spread[0, -1 if ends[2] else 0], spread[-1, 0 if ends[2] else -1] = (1, 1) if ends[2] else ends[:2]
    change = spread @ rng.normal(size=(rows, lines))
    new, layout = np.asarray(old + change, order=order), (1, 0, lines, 1)

    def sweep(new, old, weights):
        fields = tuple(values.T if direction else values for values in (new, old, response, viscosity))
        kernel, work = ((diffusion.sweep_x, (2, *shape)), (diffusion.sweep_y, (shares, 3, 4, rows)))[direction]
        kernel(fields, weights.copy(), layout, ends[:2], half_step, shares, np.zeros(work))

    sweep(new, old, weights[:, :-1] if ends[2] else weights)
    if ends[2]:
        echo = np.zeros_like(old)
        echo[[0, -2]] = 1
        sweep(echo, np.zeros_like(old), weights[:, :-1])
        diffusion.close_rings((new, old, response, viscosity), weights, layout, half_step, echo)
    for line in range(lines):
        flux = viscosity[1:, line, None] * np.diff(spread, axis=0)
        laplacian = response[1:-1, line, None] * (above[:, None] * flux[1:] - below[:, None] * flux[:-1])
        expected = np.linalg.solve(np.eye(rows) - half_step * laplacian, change[1:-1, line])
        assert_allclose((new - old)[1:-1, line], expected, atol=1e-12)


def linearised_force(velocity, change, x, y, viscosity, density):
    values, indices = linearised.momentum_stencils(
        velocity, viscosity, x, y, density, np.pad(np.ones((2, NX, NY)), [(0, 0), *[(GHOSTS, GHOSTS)] * 2])
    )
    return -((values * change.ravel()[indices]).sum(axis=-1) / volumes(x, y))[BOTH]


def test_the_linearised_viscous_force_is_the_viscous_force(rng):
    x, y = spacings(NX, rng), spacings(NY, rng)
    change, viscosity = rng.normal(size=(2, *SHAPE)), rng.uniform(size=(2, *SHAPE))
    found = linearised_force(0 * change, change, x, y, viscosity, 0.0)
    assert_allclose(found, force(change, x, y, viscosity), atol=1e-10)


def test_linearised_convection_matches_differences_for_a_smooth_change(rng):
    x, y = spacings(NX), spacings(NY)
    a, b, c = rng.normal(size=3)
    stream = sampled(x, y, lambda x, y: 0 * x + 1.3, lambda x, y: 0 * x - 0.6)
    change = sampled(x, y, lambda x, y: a * x + b * y, lambda x, y: c * x + b * y)
    ahead, behind = (force(stream + step * change, x, y, density=2.0) for step in (1e-4, -1e-4))
    assert_allclose(linearised_force(stream, change, x, y, 0 * stream, 2.0), (ahead - behind) / 2e-4, atol=1e-8)
