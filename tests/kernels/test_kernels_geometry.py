"""The kernels of distances, cut cells and the phase field."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, ndimage

from eulerfsi_kernels import band, distance, phase_field

N, H = 40, 0.025
AXIS = (np.arange(N) + 0.5) * H
X, Y = np.meshgrid(AXIS, AXIS, indexing="ij")
GAPS, INDEX = np.full(N, 1 / H), np.arange(N, dtype=np.int32)
FRAME = np.array([[H / 2, H, 0.0, 0.0]] * 2)  # of a table on the cell centres
EVERYWHERE, ROOMY = np.ones((N, N), bool), np.ones((N, N))
INTERIOR = np.pad(np.ones((N - 6, N - 6), bool), 3)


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


def selected(psi, before=~EVERYWHERE, margin=0.0):
    return band.select_inside(psi, before, EVERYWHERE, AXIS, AXIS, margin)


def test_distance_to_a_jagged_outline_matches_shapely(rng):
    angles = np.linspace(0, 2 * np.pi, 12)[:-1]
    points = 0.5 + rng.uniform(0.08, 0.45, (11, 1)) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    found = distance.distance_to_segments(AXIS, AXIS, np.hstack([points, np.roll(points, -1, 0)]), 2.0)
    polygon = shapely.Polygon(points)
    sign = np.where(shapely.contains_xy(polygon, X, Y), 1, -1)
    assert_allclose(found, sign * shapely.distance(polygon.exterior, shapely.points(X, Y)), atol=1e-12)


def test_tables_are_exact_for_bilinear_values_and_repeat_with_their_period(rng):
    x, y = rng.uniform(0.05, 0.95, (2, 50))
    assert_allclose(distance.read_table(X * Y + 2 * X, FRAME, x, y), x * y + 2 * x)
    periodic = np.array([[H / 2, H, 0.0, 1.0]] * 2)
    assert_allclose(distance.read_table(X * Y + 2 * X, periodic, x - 2, y + 1), x * y + 2 * x)


def test_the_anchored_distance_is_a_true_distance_after_a_stretch(rng):
    normal, table = plane(rng)
    inverse = np.diag([1 / 1.5, 1.5])
    displacement = np.stack([X - 0.5, Y - 0.5], axis=-1) @ (np.eye(2) - inverse)
    near = np.hypot(X - 0.5, Y - 0.5) < 1.6 * H
    cells, psi = band.listed(near), np.zeros((N, N))
    gradient = np.tile(inverse, (len(cells), 1, 1))
    distance.anchored_distance(table, FRAME, displacement, gradient, cells, AXIS, AXIS, psi)
    turned = normal @ inverse / np.linalg.norm(normal @ inverse)
    assert_allclose(psi[near], (turned[0] * (X - 0.5) + turned[1] * (Y - 0.5))[near], atol=1e-5)


def test_the_drag_beside_a_flat_surface_puts_the_wall_at_its_true_distance(rng):
    theta = rng.uniform(0.25, 0.7)  # nearer than that, the face is closing
    psi = AXIS[20] - theta * H - Y
    inside = psi > 0
    labels, cells = np.stack([X, Y], axis=-1), band.listed(~inside & INTERIOR)
    faces, drags = distance.wetted_faces(psi, FRAME, labels, cells, inside, ~inside, EVERYWHERE, AXIS, AXIS, 1e4)
    along = faces[:, 0] == 0
    assert_array_equal(faces[along, 2], np.full(N - 6, 20))
    assert_allclose(drags[along], 1 / theta - 1)


def test_sweeping_continues_the_distance_from_a_disc(rng):
    exact = disc(rng)
    psi = np.where(exact > -H, exact, 7.0)
    distance.sweep_outward(psi, exact > -H, AXIS, AXIS)
    assert_allclose(psi, exact, atol=0.4 * H)


def test_the_masks_match_scipy(rng):
    psi = np.where(INTERIOR, H * rng.normal(0.8, 1, (N, N)), -1.0)
    inside = selected(psi)
    assert_array_equal(inside, ndimage.binary_opening(psi > band.DEPTH * H, np.ones((2, 2))))
    assert_array_equal(band.listed(inside), np.argwhere(inside))
    few = np.pad(rng.uniform(size=(N - 8, N - 8)) < 0.02, 4)
    assert_array_equal(band.widen(few), ndimage.binary_dilation(few, np.ones((5, 5))))


def test_cells_do_not_flicker_within_the_margin(rng):
    psi = disc(rng)
    inside = selected(psi)
    assert_array_equal(selected(psi + H * rng.uniform(-0.09, 0.09, (N, N)), inside, 0.1), inside)


def test_cut_cells_add_up_to_the_area_and_lumping_keeps_it(rng):
    psi = disc(rng)
    inside = selected(psi)
    cells = band.listed(band.widen(inside))
    areas = band.cell_areas(psi, ROOMY, cells, 1 / GAPS, 1 / GAPS)
    assert areas.sum() == pytest.approx(np.pi * 0.09, rel=4e-3)
    lumped = band.lump(areas, cells, inside)
    assert lumped[inside].sum() == pytest.approx(areas.sum())


def test_cut_nodes_integrate_a_linear_function_across_a_plate_exactly(rng):
    low, high = rng.uniform(0.3, 0.35), rng.uniform(0.5, 0.55)
    nodes, _, volumes = band.cut_nodes(np.minimum(Y - low, high - Y), ROOMY, EVERYWHERE, EVERYWHERE, AXIS, AXIS)
    assert volumes.sum() == pytest.approx((1 - H) * (high - low))
    assert volumes @ (nodes[:, 1] * H) == pytest.approx((1 - H) * (high**2 - low**2) / 2)


def test_only_nodes_on_the_surface_have_a_normal(rng):
    normal, psi = plane(rng)
    nodes = band.listed(INTERIOR)
    normals = band.surface_normals(psi, psi > 0, nodes, AXIS, AXIS)
    buried = (ndimage.minimum_filter(psi, 2) > 0)[INTERIOR]
    assert_allclose(normals, np.outer(~buried, normal), atol=1e-12)


def test_blending_adds_the_excess_mass_and_marks_the_same_faces(rng):
    cells = band.listed(disc(rng) > 0)
    excess, response = rng.uniform(0, H * H, len(cells)), np.full((2, N, N), 0.5)
    spacings = np.array([GAPS, GAPS, np.full(N, 0.5)])
    band.blend_density(excess, cells, INDEX, INDEX, spacings, spacings, response)
    assert_allclose(H * H * (1 / response - 2).sum(axis=(1, 2)), excess.sum())
    centres, faces = np.zeros((N, N), bool), np.zeros((2, N, N), bool)
    band.mark(cells, INDEX, INDEX, centres, faces)
    assert_array_equal(faces, response < 0.5)
    assert_array_equal(np.argwhere(centres), cells)


def test_a_solids_viscosity_stays_inside_it_and_damping_keeps_to_its_surface(rng):
    psi = disc(rng)
    inside, viscosity = psi > 0, np.ones((2, N, N))
    band.blend_viscosity(inside, inside, INDEX, INDEX, 5.0, viscosity)
    assert_array_equal(viscosity == 5, [inside, ndimage.minimum_filter(inside, 2)])
    band.raise_near_surface(psi, band.listed(inside), INDEX, INDEX, AXIS, AXIS, 9.0, viscosity)
    assert_array_equal(viscosity[0] == 9, inside & (psi < 3 * H))


def test_faces_that_join_a_solid_take_its_velocity_and_report_the_gain(rng):
    psi = disc(rng)
    before, joined = psi > 0, (psi <= 0) & (psi > -H)
    velocity, faces = np.tile([2.0, -1.0], (N, N, 1)), np.zeros((2, N, N))
    spacings = np.array([GAPS, GAPS, np.full(N, 0.5)])
    gain = band.adopt_faces(
        velocity, band.listed(joined), before, EVERYWHERE, INDEX, INDEX, spacings, spacings, 1.0, faces
    )
    assert_allclose(gain, H * H * faces.sum(axis=(1, 2)))
    assert set(faces[0].ravel()) == {0, 2}
    assert set(faces[1].ravel()) == {0, -1}


def test_the_gmv_carries_the_solids_velocity_into_the_fluid(rng):
    psi = disc(rng, 0.2)
    velocity = np.where(psi[..., None] > 0, [0.3, -0.8], rng.normal(size=(N, N, 2)))
    cells = band.listed(INTERIOR)[np.argsort(-psi[INTERIOR])]
    w = phase_field.gradient_minimizing_velocity(psi, velocity, psi > 0, cells, AXIS, AXIS, H, 1.0)
    assert_allclose(w[psi > -0.2] - [0.3, -0.8], 0, atol=1e-12)


def test_the_gmv_is_second_order_on_grids_finer_than_epsilon():
    epsilon, errors = 0.04, []

    def slope(psi, w):
        return (w - np.sin(9 * psi)) * (1 + np.exp(np.sqrt(2) * psi / epsilon)) ** 2 / (2 * np.sqrt(2))

    for cells in (100, 200):
        axis, outside = (np.arange(cells) + 0.5) / cells, (int(0.4 * cells),) * 2
        psi = 0.6 * (axis[:, None] - 0.5) + 0.8 * (axis - 0.5)
        inner = np.pad(np.ones((cells - 2, cells - 2), bool), 1)
        falling = band.listed(inner)[np.argsort(-psi[inner])]
        velocity = np.repeat(np.sin(9 * psi)[..., None], 2, axis=2)
        w = phase_field.gradient_minimizing_velocity(psi, velocity, inner, falling, axis, axis, epsilon, 1.0)
        exact = integrate.solve_ivp(slope, (0.2, psi[outside]), [np.sin(1.8)], "Radau", rtol=1e-9, atol=1e-9)
        errors.append(abs(w[outside][0] - exact.y[0, -1]))
    assert errors[0] > 3.5 * errors[1]


def test_distortion_is_the_rate_of_stretch_along_the_normal(rng):
    normal, psi = plane(rng)
    gradient = rng.normal(size=(2, 2))
    w = np.stack([X, Y], axis=-1) @ gradient.T
    found = phase_field.convective_distortion(psi, w, band.listed(INTERIOR), AXIS, AXIS)
    assert found == pytest.approx(abs(normal @ gradient @ normal), rel=1e-5)


def test_allen_cahn_only_carries_a_flat_profile_at_equilibrium(rng):
    normal, psi = plane(rng)
    w = rng.normal(size=(N, N, 2))
    rate = phase_field.allen_cahn_rate(psi, w, band.listed(INTERIOR), GAPS, GAPS, H, 3.0)
    assert_allclose(rate, -w[INTERIOR] @ normal, atol=1e-11)


def test_allen_cahn_carries_a_quintic_exactly(rng):
    w = rng.normal(size=(N, N, 2))
    rate = phase_field.allen_cahn_rate(X**5 - Y**5, w, band.listed(INTERIOR), GAPS, GAPS, H, 0.0)
    assert_allclose(rate, (5 * w[..., 1] * Y**4 - 5 * w[..., 0] * X**4)[INTERIOR], atol=1e-11)


def test_allen_cahn_conserves_the_phase_and_relaxes_a_steep_profile(rng):
    psi = 1.5 * disc(rng)
    rate = phase_field.allen_cahn_rate(psi, np.zeros((N, N, 2)), band.listed(INTERIOR), GAPS, GAPS, H, 3.0)
    phi = np.tanh(psi[INTERIOR] / (np.sqrt(2) * H))
    assert abs(rate @ (1 - phi**2)) < 1e-12
    assert (rate * phi)[np.abs(phi) > 0.5].max() < 0
