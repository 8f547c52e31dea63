"""The kernels of distances, cut cells and the phase field."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, ndimage

from eulerfsi_kernels import cut_cells, distance, phase_field
from eulerfsi_kernels.levels import measure_levels
from eulerfsi_kernels.tables import read_table

N, H = 40, 0.025
AXIS = (np.arange(N) + 0.5) * H
X, Y = np.meshgrid(AXIS, AXIS, indexing="ij")
FRAME = np.array([[H / 2, 1 / H, 0.0, 0.0]] * 2)  # of a table on the cell centres
FREE = np.full((N, N, 2), cut_cells.MOVABLE, np.int8)
INTERIOR = np.pad(np.ones((N - 6, N - 6), bool), 3)


def metrics(cells, dim=2):
    """Those of a unit square or cube."""
    rows = (np.arange(cells) + 0.5) / cells, np.full(cells, 1 / cells), np.full(cells, 1.0 * cells)
    rows += np.ones(cells), np.ones(cells), np.zeros(cells)  # it has no girth
    return np.stack([np.tile(row, (dim, 1)) for row in rows])


METRICS = metrics(N)


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def disc(rng, radius=0.3):
    x, y = rng.uniform(0.47, 0.53, 2)
    return radius - np.hypot(X - x, Y - y)


def plane(rng):
    angle = rng.uniform(0, 2 * np.pi)
    normal = np.array([np.cos(angle), np.sin(angle)])
    return normal, normal[0] * (X - 0.5) + normal[1] * (Y - 0.5)


def test_distance_to_a_jagged_outline_matches_shapely(rng):
    angles = np.linspace(0, 2 * np.pi, 12)[:-1]
    points = 0.5 + rng.uniform(0.08, 0.45, (11, 1)) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    found = distance.distance_to_segments(AXIS, AXIS, np.hstack([points, np.roll(points, -1, 0)]), 2.0)
    polygon = shapely.Polygon(points)
    sign = np.where(shapely.contains_xy(polygon, X, Y), 1, -1)
    assert_allclose(found, sign * shapely.distance(polygon.exterior, shapely.points(X, Y)), atol=1e-12)


def test_tables_are_exact_for_bilinear_values_and_repeat_with_their_period(rng):
    x, y = rng.uniform(0.05, 0.95, (2, 50))
    assert_allclose(read_table(X * Y + 2 * X, FRAME, x, y), x * y + 2 * x)
    periodic = np.array([[H / 2, 1 / H, 0.0, 1.0]] * 2)
    assert_allclose(read_table(X * Y + 2 * X, periodic, x - 2, y + 1), x * y + 2 * x)


def test_sweeping_continues_the_distance_from_a_disc(rng):
    exact = disc(rng)
    psi = np.where(exact > -H, exact, 7.0)
    distance.sweep_outward(psi, exact > -H, METRICS)
    assert_allclose(psi, exact, atol=0.4 * H)


def test_the_gmv_carries_the_solids_velocity_into_the_fluid(rng):
    psi = disc(rng, 0.2)
    velocity = np.where(psi[..., None] > 0, [0.3, -0.8], rng.normal(size=(N, N, 2)))
    cells = cut_cells.listed(INTERIOR)[np.argsort(-psi[INTERIOR])]
    w = phase_field.gradient_minimizing_velocity(psi, velocity, 1.0 * (psi > 0), cells, METRICS, H, 1.0)
    assert_allclose(w[psi > -0.2] - [0.3, -0.8], 0, atol=1e-12)


def test_the_gmv_is_second_order_on_grids_finer_than_epsilon():
    epsilon, errors = 0.04, []

    def slope(psi, w):
        return (w - np.sin(9 * psi)) * (1 + np.exp(np.sqrt(2) * psi / epsilon)) ** 2 / (2 * np.sqrt(2))

    for cells in (100, 200):
        axis, outside = (np.arange(cells) + 0.5) / cells, (int(0.4 * cells),) * 2
        psi = 0.6 * (axis[:, None] - 0.5) + 0.8 * (axis - 0.5)
        inner = np.pad(np.ones((cells - 2, cells - 2), bool), 1)
        falling = cut_cells.listed(inner)[np.argsort(-psi[inner])]
        velocity = np.repeat(np.sin(9 * psi)[..., None], 2, axis=2)
        w = phase_field.gradient_minimizing_velocity(psi, velocity, 1.0 * inner, falling, metrics(cells), epsilon, 1.0)
        exact = integrate.solve_ivp(slope, (0.2, psi[outside]), [np.sin(1.8)], "Radau", rtol=1e-9, atol=1e-9)
        errors.append(abs(w[outside][0] - exact.y[0, -1]))
    assert errors[0] > 3.5 * errors[1]


def test_distortion_is_the_rate_of_stretch_along_the_normal(rng):
    normal, psi = plane(rng)
    gradient = rng.normal(size=(2, 2))
    w = np.stack([X, Y], axis=-1) @ gradient.T
    found = phase_field.convective_distortion(psi, w, cut_cells.listed(INTERIOR), METRICS)
    assert found == pytest.approx(abs(normal @ gradient @ normal), rel=1e-5)


def test_allen_cahn_only_carries_a_flat_profile_at_equilibrium(rng):
    normal, psi = plane(rng)
    w = rng.normal(size=(N, N, 2))
    rate = phase_field.allen_cahn_rate(psi, w, cut_cells.listed(INTERIOR), METRICS, H, 3.0)
    assert_allclose(rate, -w[INTERIOR] @ normal, atol=1e-11)


def test_allen_cahn_carries_a_quintic_exactly(rng):
    w = rng.normal(size=(N, N, 2))
    rate = phase_field.allen_cahn_rate(X**5 - Y**5, w, cut_cells.listed(INTERIOR), METRICS, H, 0.0)
    assert_allclose(rate, (5 * w[..., 1] * Y**4 - 5 * w[..., 0] * X**4)[INTERIOR], atol=1e-11)


def test_allen_cahn_conserves_the_phase_and_relaxes_a_steep_profile(rng):
    psi = 1.5 * disc(rng)
    rate = phase_field.allen_cahn_rate(psi, np.zeros((N, N, 2)), cut_cells.listed(INTERIOR), METRICS, H, 3.0)
    phi = np.tanh(psi[INTERIOR] / (np.sqrt(2) * H))
    assert abs(rate @ (1 - phi**2)) < 1e-12
    assert (rate * phi)[np.abs(phi) > 0.5].max() < 0


def measured(table, displacement=None):
    """The distance, the levels, the traits and the apertures of a body whose initial distance is `table`."""
    d = np.zeros((N, N, 2)) if displacement is None else displacement
    nx, ny = np.gradient(table, H)
    traits = np.stack([1 + 0 * nx, 0 * nx, nx * nx, nx * ny, ny * ny], axis=-1)
    psi, level, found = np.zeros((N, N)), np.full((N, N, 4), cut_cells.FAR), np.ones((N, N, 5))
    cells, aperture = cut_cells.listed(INTERIOR), np.ones((N, N, 2))
    measure_levels((table, FRAME, traits, FRAME), d, INTERIOR, cells, METRICS, True, psi, level, found)
    cut_cells.apertures(level, found, cells, aperture)
    return psi, level, found, aperture


def test_the_anchored_distance_is_a_true_distance_after_a_stretch(rng):
    normal, table = plane(rng)
    inverse = np.diag([1 / 1.5, 1.5])
    psi = measured(table, np.stack([X - 0.5, Y - 0.5], axis=-1) @ (np.eye(2) - inverse))[0]
    near, turned = np.hypot(X - 0.5, Y - 0.5) < 3 * H, normal @ inverse / np.linalg.norm(normal @ inverse)
    assert_allclose(psi[near], (turned[0] * (X - 0.5) + turned[1] * (Y - 0.5))[near], atol=1e-10)


def test_the_drag_puts_a_flat_wall_at_its_true_distance(rng):
    wall = rng.uniform(0.45, 0.55)
    _, level, traits, aperture = measured(wall - Y)
    faces, friction = cut_cells.wall_faces(level, traits, aperture, FREE, INTERIOR, cut_cells.listed(INTERIOR))
    column = (faces[:, 0] == 20) & (faces[:, 2] == 0)
    drag = np.zeros(N)
    drag[faces[column, 1]] = friction[column, 0]
    # Steady shear, u'' = K u, between the first closed face and a lid that moves as the exact flow does there.
    rows = np.flatnonzero((aperture[20, :, 0] > cut_cells.CLOSED) & (wall - 2 * H < AXIS))[:-1]
    matrix = np.diag(-2 - H * H * drag[rows]) + np.eye(len(rows), k=1) + np.eye(len(rows), k=-1)
    u = np.linalg.solve(matrix, -(AXIS[-1] - wall) * np.eye(len(rows))[-1])
    assert_allclose(u[2:], AXIS[rows[2:]] - wall, atol=1e-12)


def test_the_apertures_hold_a_plates_volume_and_its_nodes_integrate_a_line_exactly(rng):
    low, high = rng.uniform(0.3, 0.35), rng.uniform(0.5, 0.55)
    _, level, _, aperture = measured(np.minimum(Y - low, high - Y))
    assert_allclose(H * (1 - aperture[20]).sum(axis=0), high - low)
    cells = cut_cells.listed(INTERIOR)
    nodes, volumes, _, _ = cut_cells.volume_fractions(level, np.ones((N, N)), INTERIOR, FREE, cells, METRICS, aperture)
    column = nodes[:, 0] == 20
    assert volumes[column].sum() == pytest.approx(H * (high - low))
    assert volumes[column] @ (nodes[column, 1] * H) == pytest.approx(H * (high**2 - low**2) / 2)


def test_every_weight_changes_little_when_the_surface_moves_little(rng):
    def weights(radius):
        _, level, traits, aperture = measured(radius - np.hypot(X - 0.51, Y - 0.48))
        cells = cut_cells.listed(INTERIOR)
        shares = cut_cells.volume_fractions(level, np.ones((N, N)), INTERIOR, FREE, cells, METRICS, aperture)[2:]
        faces, friction = cut_cells.wall_faces(level, traits, aperture, FREE, INTERIOR, cells)
        yielding = np.ones((N, N, 2))
        yielding[*faces.T] = (aperture[*faces.T] > cut_cells.CLOSED) / (1 + H * H * friction[:, 0])
        return np.concatenate([values.ravel() for values in (aperture, yielding, *shares)])

    radii = rng.uniform(0.2, 0.25) + H * np.linspace(0, 1, 101)
    assert np.abs(np.diff([weights(radius) for radius in radii], axis=0)).max() < 0.03


@pytest.mark.parametrize("dim", [2, 3])
def test_the_masks_match_scipy(rng, dim):
    few = np.pad(rng.uniform(size=(N - 8, N - 11, N - 15)[:dim]) < 0.02, 4)
    cells = cut_cells.listed(few)
    assert_array_equal(cells, np.argwhere(few))
    assert_array_equal(cut_cells.widen(few), ndimage.distance_transform_edt(~few) < 2.5)
    assert_array_equal(cut_cells.bounds(cells), np.transpose([cells.min(axis=0), cells.max(axis=0)]))


def test_tables_and_sweeps_serve_three_dimensions(rng):
    x, y, z = np.meshgrid(AXIS, AXIS, AXIS, indexing="ij")
    a, b, c = rng.uniform(0.05, 0.95, (3, 50))
    assert_allclose(read_table(x * y * z + y, FRAME[[0, 0, 0]], a, b, c), a * b * c + b)
    exact = 0.3 - np.sqrt((x - 0.51) ** 2 + (y - 0.47) ** 2 + (z - 0.5) ** 2)
    psi = np.where(exact > -H, exact, 7.0)
    distance.sweep_outward(psi, exact > -H, metrics(N, 3))
    assert_allclose(psi, exact, atol=0.75 * H)
