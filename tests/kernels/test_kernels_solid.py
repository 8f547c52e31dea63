"""The kernels of the reference map, its extrapolation and the elastic stress."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from eulerfsi_kernels import cut_cells, elasticity, extrapolation, inertia, reference_map

N = 18
PASSIVE = np.zeros((0, 3))


class Patch:
    """A window of random cell sizes, with a disc of cells inside it."""

    def __init__(self, seed, uniform=False):
        self.rng = np.random.default_rng(seed)
        self.x, self.y = np.cumsum(self.rng.uniform(0.05, 0.05 if uniform else 0.07, (2, N)), axis=1)
        self.gaps = [1 / np.diff(at, prepend=0) for at in (self.x, self.y)]
        self.points = np.stack(np.meshgrid(self.x, self.y, indexing="ij"), axis=-1)
        self.inside = np.hypot(*(np.indices((N, N)) - 8.4)) < 4.6
        self.cells = self.nodes = cut_cells.listed(self.inside)
        self.at = tuple(self.cells.T)
        self.volumes = 1 / (self.gaps[0][self.at[0]] * self.gaps[1][self.at[1]])

    def noise(self):
        return self.rng.normal(size=(N, N, 2))

    def displacement(self, deformation):
        return self.points - self.points @ np.linalg.inv(deformation).T

    def elastic(self, normal=(0.0, 0.0), rest=PASSIVE, law=(0, 0.0), layer=None):
        """The arguments that follow the displacement in the elastic kernels, for a modulus of 3."""
        traits = np.tile([normal[0] ** 2 - normal[1] ** 2, 2 * normal[0] * normal[1], 1.0, 1.0], (N, N, 1))
        layers = np.zeros((0, 4)) if layer is None else np.tile(layer, (len(self.nodes), 1))
        return self.nodes, self.volumes, traits, *self.gaps, (3.0, 3.0, *law, layers), rest

    def force(self, displacement, **options):
        out = np.zeros_like(displacement)
        elasticity.elastic_force(displacement, *self.elastic(**options), out)
        return out

    def fit(self, clamped=None, room=None):
        clamped, room = (np.zeros((N, N), bool), np.ones((N, N))) if room is None else (clamped, room)
        self.reach = cut_cells.widen(self.inside)[0]
        share, depth = self.inside * self.rng.uniform(0.1, 1, (N, N)), self.rng.uniform(-0.5, 1.5, (N, N))
        cells = cut_cells.listed(self.reach)
        return extrapolation.fit_planes(cells, share, depth, 1.0 * clamped, room, np.zeros((N, N, 2)), self.x, self.y)

    def convected(self, field, velocity, source):
        """The rate of `field`, for a solid with whole nodes wherever it has all four cells."""
        nodes = 1.0 * ndimage.minimum_filter(self.inside, 2)
        self.filled = ndimage.maximum_filter(nodes, 2, origin=-1) > 0
        cells, rate = cut_cells.listed(self.filled), np.zeros((N, N, 2))
        trust = reference_map.slope_weights(nodes, 0.9 * self.filled, cells)
        reference_map.convect(rate, field, velocity, cells, trust, *self.gaps, source, 1.0, 1.0, rate)
        return rate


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
    assert elasticity.greatest_stretch(d, patch.nodes, np.ones((N, N)), *patch.gaps) == pytest.approx(1.4)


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
        return reference_map.restore_volume(d, patch.nodes, 1.0 * patch.inside, *patch.gaps, 1.0, change), d + change

    true = patch.displacement(deformation(patch.rng))
    assert_allclose(restored(true)[1], true, atol=1e-13)
    assert restored(patch.displacement(1.1 * np.eye(2)))[0] == pytest.approx(np.log(1.21))
    first, d = restored(true + 0.002 * patch.noise())
    for _ in range(20):
        last, d = restored(d)
    assert last < first / 4


def test_a_narrow_gap_is_a_fold_only_if_its_sides_started_far_apart(patch):
    patch.inside[8] = False
    gap = (cut_cells.listed(patch.inside), patch.inside, patch.x, patch.y)
    d = patch.displacement(deformation(patch.rng))
    assert extrapolation.find_fold(d, *gap) == (-1, -1)
    d[9:, :, 0] -= 1
    assert extrapolation.find_fold(d, *gap)[0] == 8


@NORMALS
def test_a_uniform_strain_has_the_neo_hookean_stress_with_none_across_a_surface(patch, normal):
    f = deformation(patch.rng)
    left, force = f @ f.T, patch.force(patch.displacement(f), normal=normal)
    stress = -np.einsum("ija,ijb->ab", force, patch.points) / patch.volumes.sum()
    assert_allclose(stress - np.trace(stress) / 2 * np.eye(2), 3 * (left - np.trace(left) / 2 * np.eye(2)), atol=1e-10)
    if any(normal):
        now = np.linalg.solve(f.T, normal)
        assert abs(now @ stress @ now) < 1e-9


@NORMALS
@pytest.mark.parametrize(
    "material", [{}, {"law": (1, 0.0)}, {"law": (2, 5.0), "layer": (0.8, 0.4, 0.36, 0.48)}, {"law": (2, 0.01)}]
)
def test_the_stress_is_the_derivative_of_the_energy_at_any_strain_and_volume(patch, normal, material):
    f, change = 1.1 * deformation(patch.rng), 1e-6 * patch.rng.normal(size=(2, 2))
    stress = -np.einsum("ija,ijb->ab", patch.force(patch.displacement(f), normal=normal, **material), patch.points)
    ahead, behind = (
        np.linalg.det(step) * elasticity.strain_energy(patch.displacement(step @ f), *patch.elastic(normal, **material))
        for step in (np.eye(2) + change, np.eye(2) - change)
    )
    assert np.sum(stress * change) == pytest.approx((ahead - behind) / 2, rel=1e-6, abs=0)


def test_pushing_the_faces_is_the_transpose_of_reading_them(patch):
    aperture, velocity = patch.rng.uniform(size=(2, N, N, 2))
    force, read = patch.noise() * patch.inside[..., None], np.zeros((N, N, 2))
    reference_map.cell_velocity(velocity, aperture, patch.cells, *patch.gaps, read)
    faces = np.argwhere(np.pad(np.ones((N - 4, N - 4, 2)), ((2, 2), (2, 2), (0, 0)))).astype(np.int32, order="C")
    rates, ones, axes = np.zeros((len(faces), 2)), np.ones(N), (*patch.gaps, np.ones(N), np.ones(N))
    inertia.face_rates(
        force, 0 * force, np.outer(ones, ones), aperture, faces, axes, np.full(len(faces), 0.5), 1.0, (0.0, 0.0), rates
    )
    i, j, c = faces.T
    masses = 2 * (1 - aperture[i, j, c]) / np.where(c, patch.gaps[1][j], patch.gaps[0][i])
    assert masses @ (rates[:, 0] * velocity[i, j, c]) == pytest.approx(np.sum(force * read))


def test_convection_of_the_map_is_exact_for_cubics_inside_the_solid():
    patch = Patch(0, uniform=True)
    (x, y), velocity = patch.points.transpose(2, 0, 1), patch.noise()
    u, v = velocity.transpose(2, 0, 1)
    rate = patch.convected(np.stack([x**3 + x * y, x * x * y - y**3], axis=-1), velocity, 1.0)
    carried = np.stack([u * (3 * x * x + y) + v * x, 2 * u * x * y + v * (x * x - 3 * y * y)], axis=-1)
    deep = ndimage.minimum_filter(patch.filled, 5)
    assert deep.any()
    assert_allclose(rate[deep], (velocity - carried)[deep], atol=1e-11)


def test_convection_of_the_map_is_exact_for_planes_and_reads_nothing_outside(patch):
    slope, velocity = patch.rng.normal(size=(2, 2)), patch.noise()
    rate = patch.convected(np.where(patch.inside[..., None], patch.points @ slope, 99.0), velocity, 0.0)
    assert_allclose(rate[patch.filled], -velocity[patch.filled] @ slope, atol=1e-10)


def test_extrapolation_is_exact_for_planes(patch):
    plane = patch.points @ patch.rng.normal(size=(2, 2)) + patch.rng.normal(size=2)
    found = extrapolation.extrapolate(plane * patch.inside[..., None], *patch.fit())
    assert_allclose(found, plane * patch.reach[..., None], atol=1e-6)


def test_extrapolation_into_a_clamp_passes_through_zero_on_it(patch):
    room = patch.points[..., 1] - (patch.y[6] + patch.y[7]) / 2
    patch.inside &= room > 0
    shear = room[..., None] * np.array([0.3, -0.2])
    found = extrapolation.extrapolate(shear * patch.inside[..., None], *patch.fit(room < 0, room))
    assert_allclose(found, shear * patch.reach[..., None], atol=1e-6)


def test_a_load_on_the_extension_does_the_same_work_on_the_solids_cells(patch):
    fit = patch.fit()
    own, load, force = patch.noise(), patch.noise() * patch.reach[..., None], np.zeros((N, N, 2))
    extrapolation.extrapolation_transpose(load, force, *fit)
    assert np.sum(extrapolation.extrapolate(own, *fit) * load) == pytest.approx(np.sum(own * force))
    assert_allclose(force[~patch.inside], 0, atol=1e-14)
