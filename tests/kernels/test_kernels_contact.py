"""The kernels of contact springs, and of the forces between the fluid and a body's surface."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eulerfsi_kernels import band, contact, rigid

N, H = 40, 0.025
AXIS = (np.arange(N) + 0.5) * H
X, Y = np.meshgrid(AXIS, AXIS, indexing="ij")
INDEX = np.arange(N, dtype=np.int32)
SPACINGS = np.array([np.full(N, 1 / H), np.full(N, 1 / H), np.full(N, 0.5)])
CENTRE, RADIUS = np.array([0.49, 0.52]), 0.3
PSI = RADIUS - np.hypot(X - CENTRE[0], Y - CENTRE[1])
INSIDE = PSI > H / 4


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def outline():
    return contact.surface_points(PSI, INSIDE, band.listed(INSIDE), AXIS, AXIS)


def some_faces(rng):
    return np.argwhere(np.pad(rng.uniform(size=(2, N - 4, N - 4)) < 0.05, [(0, 0), (2, 2), (2, 2)])).astype(
        np.int32, order="C"
    )


def test_surface_points_lie_on_the_outline_and_share_its_length():
    points = outline()
    assert_allclose(np.linalg.norm(points[:, :2] - CENTRE, axis=1), RADIUS, atol=0.1 * H)
    assert points[:, 2].sum() == pytest.approx(2 * np.pi * RADIUS, rel=0.03)


def test_gaps_and_normals_are_those_of_the_other_surface(rng):
    points, shift = rng.uniform(0.1, 0.9, (400, 5)), rng.uniform(-0.05, 0.05, 2)
    arms = points[:, :2] + shift - CENTRE
    radii = np.linalg.norm(arms, axis=1)
    near, found = contact.gaps_to(points, shift, PSI, AXIS, AXIS, 2 * H)
    assert set(np.flatnonzero(abs(radii - RADIUS) < 1.9 * H)) <= set(near)
    assert radii[near].max() < RADIUS + 2.1 * H
    outer = radii[near] > 0.8 * RADIUS
    assert_allclose(found[outer, 0], radii[near][outer] - RADIUS, atol=0.05 * H)
    assert_allclose(found[outer, 1:], (arms / radii[:, None])[near][outer], atol=0.06)


def test_an_anchor_is_a_mean_of_inner_cells_nearby():
    points = outline()[:, :2].copy()
    cells, weights = contact.anchors(points, INSIDE, AXIS, AXIS)
    assert_allclose(weights.sum(axis=1), 1)
    assert weights.min() >= 0
    assert INSIDE.ravel()[cells[weights > 0]].all()
    assert_allclose((weights * X.ravel()[cells]).sum(axis=1), points[:, 0], atol=1.3 * H)


def test_the_work_of_the_springs_is_their_load_times_their_opening(rng):
    cells, weights = contact.anchors(outline()[:, :2].copy(), INSIDE, AXIS, AXIS)
    count = len(cells)
    ends = (rng.permutation(count).astype(np.int32), cells, weights, rng.normal(size=(count, 2)))
    velocity, loads = rng.normal(size=(N, N, 2)), rng.uniform(size=count)
    force, opening = np.zeros((N, N, 2)), np.zeros(count)
    contact.add_opening(velocity, *ends, 0.2, opening)
    contact.add_force(loads, *ends, force)
    assert loads @ opening == pytest.approx(0.2 * np.sum(force * velocity))


def test_holding_is_a_backward_euler_step_of_the_drag(rng):
    faces = some_faces(rng)
    at, (drag, target) = tuple(faces.T), rng.uniform(1, 9, (2, len(faces)))
    drag[::2] = np.inf
    before, response = rng.uniform(0.5, 2, (2, 2, N, N))
    after = before.copy()
    rigid.hold(faces, drag, target, 0.3, response, after)
    assert_allclose(after[at][::2], target[::2])
    pull = 0.3 * (response[at] * (target - after[at]))[1::2] * drag[1::2]
    assert_allclose((after - before)[at][1::2], pull)


def test_rubbing_conserves_momentum_and_builds_up_to_the_whole_drag(rng):
    faces = some_faces(rng)
    drags, grip = rng.uniform(0.1, 6, len(faces)), np.zeros(len(faces))
    velocity, response = rng.uniform(0.5, 2, (2, 2, N, N))
    on_solid, change = np.zeros((N, N, 2)), np.zeros((2, N, N))
    grid = (INDEX, INDEX, SPACINGS, SPACINGS)
    for _ in range(600):
        forces = rigid.rub(
            faces,
            drags,
            0.5,
            (1.0, 0.0),
            np.ones((N, N, 2)),
            *grid,
            velocity,
            response,
            0.1,
            grip,
            on_solid,
            change,
        )
    assert_allclose(H * H * (change / response).sum(axis=(1, 2)), -0.1 * on_solid.sum(axis=(0, 1)))
    assert_allclose(forces, 0.5 * drags * (velocity[tuple(faces.T)] - 1), rtol=1e-6)


def test_the_traction_of_a_pressure_gradient_is_archimedes_force():
    cells, edges = band.listed(INSIDE), np.arange(N + 1) * H
    dry, held = np.zeros((N, N), bool), np.zeros((2, N, N), bool)
    faces, _ = rigid.outer_faces(cells, INSIDE, held, INDEX, INDEX, edges, edges)
    band.mark(cells, INDEX, INDEX, dry, held)
    shear = np.array([Y, 0 * Y])  # its uniform stress adds no net force
    traction = rigid.traction(faces, shear, 7 + 2 * X - 3 * Y, np.ones((2, N, N)), ~held, dry, SPACINGS, SPACINGS)
    assert_allclose(np.bincount(faces[:, 0], traction[:, 0]), H * H * held.sum(axis=(1, 2)) * [-2, 3])
