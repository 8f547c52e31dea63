"""The kernels of the reference map, its extrapolation and the elastic stress."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eulerfsi_kernels import band, elasticity, extrapolation, reference_map

N = 18
PASSIVE = np.zeros((0, 3))
INDEX = np.arange(N, dtype=np.int32)


class Patch:
    """A window of random cell sizes, with a disc of cells inside it."""

    def __init__(self, seed, uniform=False):
        self.rng = np.random.default_rng(seed)
        self.x, self.y = np.cumsum(self.rng.uniform(0.05, 0.05 if uniform else 0.07, (2, N)), axis=1)
        self.gaps = [1 / np.diff(at, prepend=0) for at in (self.x, self.y)]
        self.points = np.stack(np.meshgrid(self.x, self.y, indexing="ij"), axis=-1)
        self.inside = np.hypot(*(np.indices((N, N)) - 8.4)) < 4.6
        self.cells = self.nodes = band.listed(self.inside)
        self.at = tuple(self.cells.T)
        self.volumes = 1 / (self.gaps[0][self.at[0]] * self.gaps[1][self.at[1]])

    def noise(self):
        return self.rng.normal(size=(N, N, 2))

    def displacement(self, deformation):
        return self.points - self.points @ np.linalg.inv(deformation).T

    def elastic(self, normal=(0.0, 0.0), rest=PASSIVE):
        """The arguments that follow the displacement in the elastic kernels, for a modulus of 3."""
        return self.nodes, self.volumes, np.tile(normal, (len(self.nodes), 1)), *self.gaps, 3.0, rest

    def force(self, displacement, **options):
        out = np.zeros_like(displacement)
        elasticity.neo_hookean_force(displacement, *self.elastic(**options), out)
        return out

    def fit(self, clamped=None, room=None):
        targets = np.flatnonzero(band.widen(self.inside) & ~self.inside).astype(np.int32)
        clamped, room = (np.zeros((N, N), bool), np.ones((N, N))) if room is None else (clamped, room)
        return targets, *extrapolation.fit_weights(targets, self.inside, clamped, room, self.x, self.y)


@pytest.fixture(params=range(3))
def patch(request):
    return Patch(request.param)


def turn(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def deformation(rng, stretch=1.4):
    """A random one that keeps area."""
    return turn(rng.uniform(0, 6)) @ np.diag([stretch, 1 / stretch]) @ turn(rng.uniform(0, 6))


NORMALS = pytest.mark.parametrize("normal", [(0.0, 0.0), (0.6, -0.8)], ids=["bulk", "surface"])


@NORMALS
def test_a_rigid_motion_causes_no_stress(patch, normal):
    d = patch.displacement(turn(patch.rng.uniform(0, 6))) + np.array([5, -3])
    assert_allclose(patch.force(d, normal=normal), 0, atol=1e-12)
    assert elasticity.strain_energy(d, *patch.elastic(normal)) < 1e-20


@NORMALS
def test_a_uniform_strain_has_the_neo_hookean_energy(patch, normal):
    f = deformation(patch.rng)
    d, volume = patch.displacement(f), patch.volumes.sum()
    assert elasticity.strain_energy(d, *patch.elastic(normal)) == pytest.approx(1.5 * (np.sum(f * f) - 2) * volume)
    assert elasticity.greatest_stretch(d, patch.nodes, np.ones(len(patch.nodes)), *patch.gaps) == pytest.approx(1.4)


@NORMALS
def test_a_uniform_strain_has_the_neo_hookean_stress(patch, normal):
    f = deformation(patch.rng)
    left = f @ f.T
    pressure = np.dot(normal, left @ normal) if any(normal) else np.trace(left) / 2
    force = patch.force(patch.displacement(f), normal=normal)
    mean_stress = -np.einsum("ija,ijb->ab", force, patch.points) / patch.volumes.sum()
    assert_allclose(mean_stress, 3 * (left - pressure * np.eye(2)), atol=1e-10)


@NORMALS
def test_the_elastic_force_conserves_momentum_and_angular_momentum(normal):
    patch = Patch(4)
    force = patch.force(patch.displacement(deformation(patch.rng)) + 0.004 * patch.noise(), normal=normal)
    assert_allclose(force.sum(axis=(0, 1)), 0, atol=1e-12)
    assert abs(np.sum(patch.points[..., 0] * force[..., 1] - patch.points[..., 1] * force[..., 0])) < 1e-12


def test_the_force_is_minus_the_gradient_of_the_energy_at_small_strain(patch):
    d, change = 1e-7 * patch.noise(), 1e-7 * patch.noise()
    ahead, behind = (elasticity.strain_energy(d + step * change, *patch.elastic()) for step in (1, -1))
    assert np.sum(patch.force(d) * change) == pytest.approx((behind - ahead) / 2, rel=1e-3, abs=0)


def test_a_solid_in_its_active_shape_is_free_of_stress(patch):
    fibres = turn(patch.rng.uniform(0, 6))
    active = fibres @ np.diag([1.3, 1 / 1.3]) @ fibres.T
    rest = np.tile(active[[0, 0, 1], [0, 1, 1]], (len(patch.nodes), 1))
    assert_allclose(patch.force(patch.displacement(turn(0.7) @ active), rest=rest), 0, atol=1e-12)
    assert np.abs(patch.force(np.zeros((N, N, 2)), rest=rest)).max() > 0.01


@NORMALS
def test_the_stiffness_matches_differences_of_the_force(patch, normal):
    f = deformation(patch.rng)
    d, motion = patch.displacement(f), patch.noise()
    change = 1e-7 * motion @ np.linalg.inv(f).T
    expected = (patch.force(d - change, normal=normal) - patch.force(d + change, normal=normal)) / 2e-7
    found = np.zeros_like(d)
    for (i, j), block in zip(patch.nodes, elasticity.node_stiffness(d, *patch.elastic(normal)), strict=True):
        corners = np.s_[i - 1 : i + 1, j - 1 : j + 1]
        found[corners] += (block @ motion[corners].ravel()).reshape(2, 2, 2)
    assert_allclose(found, expected, atol=1e-5)


def test_pushing_the_faces_is_the_transpose_of_reading_them(patch):
    x, y = patch.rng.uniform(5, 9, (2, 3, N))
    faces, response = patch.rng.uniform(0.5, 2, (2, 2, N, N))
    force, read, change = patch.noise() * patch.inside[..., None], np.zeros((N, N, 2)), np.zeros((2, N, N))
    reference_map.cell_velocity(faces, patch.cells, INDEX, INDEX, *patch.gaps, read)
    power = np.sum(force * read)
    elasticity.push(force, patch.cells, INDEX, INDEX, x, y, response, 0.1, change)
    masses = 1 / (response * [np.outer(x[1], y[0]), np.outer(x[0], y[1])])
    assert np.sum(masses * change * faces) == pytest.approx(0.1 * power)
    assert not force.any()


@pytest.mark.parametrize("free", [True, False])
def test_excess_mass_weighs_on_a_solid_but_cannot_propel_a_free_one(patch, free):
    weight, acceleration = patch.rng.normal(size=(2, len(patch.cells), 2))
    out = np.zeros((N, N, 2))
    elasticity.add_excess_force(weight, patch.volumes, acceleration, free, patch.cells, out)
    assert_allclose(out.sum(axis=(0, 1)), weight.sum(axis=0) - (not free) * patch.volumes @ acceleration)


def test_convection_of_the_map_is_exact_for_cubics():
    patch = Patch(0, uniform=True)
    x, y = patch.points.transpose(2, 0, 1)
    velocity, rate = patch.noise(), np.empty((len(patch.cells), 2))
    u, v = velocity.transpose(2, 0, 1)
    field = np.stack([x**3 + x * y, x * x * y - y**3], axis=-1)
    reference_map.convect(field, velocity, patch.cells, *patch.gaps, 1.0, rate)
    carried = np.stack([u * (3 * x * x + y) + v * x, 2 * u * x * y + v * (x * x - 3 * y * y)], axis=-1)
    assert_allclose(rate, (velocity - carried)[patch.at], atol=1e-11)


def test_convection_of_the_map_is_exact_for_planes_on_stretched_cells(patch):
    slope, velocity, rate = patch.rng.normal(size=(2, 2)), patch.noise(), np.empty((len(patch.cells), 2))
    reference_map.convect(patch.points @ slope, velocity, patch.cells, *patch.gaps, 0.0, rate)
    assert_allclose(rate, -velocity[patch.at] @ slope, atol=1e-12)
    out = np.zeros((N, N, 2))
    reference_map.add_rate(velocity, rate, 0.5, patch.cells, out)
    assert_allclose(out, (velocity - velocity @ slope / 2) * patch.inside[..., None], atol=1e-12)


def test_the_gradient_and_markers_are_exact_for_a_uniform_strain(patch):
    f = deformation(patch.rng)
    d = patch.displacement(f)
    gradient = reference_map.map_gradient(d, patch.inside, patch.cells, patch.x, patch.y)
    assert_allclose(gradient @ f, np.broadcast_to(np.eye(2), gradient.shape), atol=1e-12)
    place = patch.rng.uniform(0.45, 0.65, 2)
    label = np.linalg.solve(f, place)
    assert_allclose(reference_map.locate(d, patch.nodes, patch.x, patch.y, tuple(label), (0.0, 0.0)), place - label)
    assert np.isnan(reference_map.locate(d, patch.nodes, patch.x, patch.y, (9.0, 9.0), (0.0, 0.0))).all()


def test_restoring_volume_shrinks_the_drift_and_spares_a_true_map(patch):
    def restored(d):
        change = np.zeros_like(d)
        return reference_map.restore_volume(d, patch.nodes, patch.inside, *patch.gaps, change), d + change

    true = patch.displacement(deformation(patch.rng))
    assert_allclose(restored(true)[1], true, atol=1e-13)
    assert restored(patch.displacement(1.1 * np.eye(2)))[0] == pytest.approx(np.log(1.21))
    first, d = restored(true + 0.002 * patch.noise())
    for _ in range(20):
        last, d = restored(d)
    assert last < first / 4


def test_extrapolation_is_exact_for_planes(patch):
    plane = patch.points @ patch.rng.normal(size=(2, 2)) + patch.rng.normal(size=2)
    field = plane * patch.inside[..., None]
    extrapolation.extrapolate(field, *patch.fit())
    assert_allclose(field, plane * band.widen(patch.inside)[..., None], atol=1e-11)


def test_extrapolation_into_a_clamp_passes_through_zero_on_it(patch):
    room = patch.points[..., 1] - (patch.y[6] + patch.y[7]) / 2
    patch.inside &= room > 0
    shear = room[..., None] * np.array([0.3, -0.2])
    field = shear * patch.inside[..., None]
    extrapolation.extrapolate(field, *patch.fit(room < 0, room))
    assert_allclose(field, shear * band.widen(patch.inside)[..., None], atol=1e-12)


def test_handing_back_is_the_transpose_of_extrapolation(patch):
    field, force = patch.noise(), patch.noise() * band.widen(patch.inside)[..., None]
    extrapolation.extrapolate(field, *patch.fit())
    work = np.sum(field * force)
    extrapolation.hand_back(force, *patch.fit())
    assert np.sum(field * force) == pytest.approx(work)
    assert not force[~patch.inside].any()


def test_a_narrow_gap_is_a_fold_only_if_its_sides_started_far_apart(patch):
    patch.inside[8:10] = False
    gap = (band.listed(patch.inside), patch.inside, patch.x, patch.y)
    d = patch.displacement(deformation(patch.rng))
    assert extrapolation.find_fold(d, *gap) == (-1, -1)
    d[9:, :, 0] -= 1
    assert extrapolation.find_fold(d, *gap)[0] == 8
