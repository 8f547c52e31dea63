"""The kernels of the reference map, its extrapolation and the elastic stress, in both dimensions."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage
from scipy.stats import special_ortho_group

from eulerfsi.grid import Axis
from eulerfsi.solver.geometry.window import IndexRange, Window
from eulerfsi_kernels import cut_cells, elasticity, elasticity_3d, extrapolation, inertia, reference_map
from eulerfsi_kernels.faces import VOLUME
from eulerfsi_kernels.fit import fit_planes
from eulerfsi_kernels.lattice import PER_GAP

N = 18
NO_VALUES = np.zeros(0)
NONE = np.zeros((0, 0))


class Patch:
    """A window of random cell sizes, with a ball of cells inside it."""

    def __init__(self, dim, seed=0, uniform=False):
        self.dim, self.rng, self.shape = dim, np.random.default_rng(seed), (N,) * dim
        faces = np.cumsum(self.rng.uniform(0.05, 0.05 if uniform else 0.07, (dim, N + 1)), axis=1) - 0.05
        self.window = Window(tuple(IndexRange(Axis(line), 0, N) for line in faces))
        self.metrics = self.window.metrics
        self.points = np.stack(np.broadcast_arrays(*self.window.centres), axis=-1)
        self.inside = np.linalg.norm(np.indices(self.shape) - 8.4, axis=0) < 4.6
        self.cells = self.nodes = cut_cells.listed(self.inside)
        self.volumes = 1 / self.window.measure(PER_GAP, self.nodes).prod(axis=0)
        self.kernels, self.upper = elasticity if dim == 2 else elasticity_3d, np.triu_indices(dim)

    def noise(self):
        return self.rng.normal(size=self.points.shape)

    def turn(self):
        return special_ortho_group.rvs(self.dim, random_state=self.rng)

    def deformation(self):
        """A random one that keeps the volume, and stretches by 1.4."""
        return self.turn() @ np.diag([1.4, 1 / 1.4] if self.dim == 2 else [1.4, 0.9, 1 / 1.26]) @ self.turn()

    def displacement(self, deformation):
        return self.points - self.points @ np.linalg.inv(deformation).T

    def normal(self):
        return np.array([0.6, -0.8] if self.dim == 2 else [0.48, -0.8, 0.36])

    def elastic(self, surface=False, rest=NONE, law=(0, 0.0), layer=None):
        """The arguments that follow the displacement in the elastic kernels, for a modulus of 3."""
        tensor = np.outer(self.normal(), self.normal()) if surface else np.eye(self.dim) / self.dim
        traits = np.tile([1.0, 1.0, *tensor[self.upper]], (*self.shape, 1))
        across = self.normal()[::-1]
        layers = np.tile([*layer, *np.outer(across, across)[self.upper]], (len(self.nodes), 1)) if layer else NONE
        moduli = 3.0, 3.0, *law, layers, 0.0, NO_VALUES, np.zeros((0, 0, 0))
        return self.nodes, self.volumes, traits, self.metrics, moduli, rest

    def force(self, displacement, **options):
        out = np.zeros_like(displacement)
        self.kernels.elastic_force(displacement, *self.elastic(**options), out, NO_VALUES)
        return out

    def energy(self, displacement, **options):
        return self.kernels.strain_energy(displacement, *self.elastic(**options))

    def moment(self, force):
        """The integral of the stress that exerts this force."""
        return -force.reshape(-1, self.dim).T @ self.points.reshape(-1, self.dim)

    def fit(self, clamped=None, room=None):
        clamped, room = (np.zeros(self.shape), np.ones(self.shape)) if room is None else (1.0 * clamped, room)
        self.reach = cut_cells.widen(self.inside)
        share, depth = self.inside * self.rng.uniform(0.1, 1, self.shape), self.rng.uniform(-0.5, 1.5, self.shape)
        return fit_planes(cut_cells.listed(self.reach), share, depth, clamped, room, 0 * self.points, self.metrics)

    def convected(self, field, velocity, source):
        """The rate of `field`, for a solid with whole nodes wherever it has all their cells."""
        nodes = 1.0 * ndimage.minimum_filter(self.inside, 2)
        self.filled = ndimage.maximum_filter(nodes, 2, origin=-1) > 0
        cells, rate = cut_cells.listed(self.filled), np.zeros(field.shape)
        trust = reference_map.slope_weights(nodes, 0.9 * self.filled, cells)
        reference_map.convect(rate, field, velocity, cells, trust, self.metrics, source, 1.0, 1.0, rate)
        return rate


@pytest.fixture(params=[(2, 0), (2, 1), (3, 2), (3, 3)], ids=str)
def patch(request):
    return Patch(*request.param)


SURFACES = pytest.mark.parametrize("surface", [False, True], ids=["bulk", "surface"])


def deviator(tensor):
    return tensor - np.trace(tensor) / len(tensor) * np.eye(len(tensor))


@SURFACES
def test_a_rigid_motion_causes_no_stress(patch, surface):
    d = patch.displacement(patch.turn()) + patch.normal()
    assert_allclose(patch.force(d, surface=surface), 0, atol=1e-11)
    assert abs(patch.energy(d, surface=surface)) < 1e-14


@SURFACES
def test_a_uniform_strain_has_the_neo_hookean_energy(patch, surface):
    f = patch.deformation()
    d, expected = patch.displacement(f), 1.5 * (np.sum(f * f) - patch.dim) * patch.volumes.sum()
    assert patch.energy(d, surface=surface) == pytest.approx(expected)
    stretch = patch.kernels.greatest_stretch(d, patch.nodes, np.ones(patch.shape), patch.metrics, NO_VALUES)
    assert 1.4 - 1e-9 < stretch < (1.4 + 1e-9 if patch.dim == 2 else 1.42)


@SURFACES
def test_the_elastic_force_conserves_momentum_and_angular_momentum(patch, surface):
    force = patch.force(patch.displacement(patch.deformation()) + 0.004 * patch.noise(), surface=surface)
    assert_allclose(force.reshape(-1, patch.dim).sum(axis=0), 0, atol=1e-12)
    assert_allclose(patch.moment(force), patch.moment(force).T, atol=1e-12)


def test_the_force_is_minus_the_gradient_of_the_energy_at_small_strain(patch):
    d, change = 1e-6 * patch.noise(), 1e-6 * patch.noise()
    ahead, behind = patch.energy(d + change), patch.energy(d - change)
    assert np.sum(patch.force(d) * change) == pytest.approx((behind - ahead) / 2, rel=1e-2, abs=0)


@SURFACES
def test_a_solid_in_its_active_shape_is_free_of_stress(patch, surface):
    fibres = patch.turn()
    active = fibres @ np.diag([1.3] + [1.3 ** (1 / (1 - patch.dim))] * (patch.dim - 1)) @ fibres.T
    rest = np.tile(active[patch.upper], (len(patch.nodes), 1))
    assert_allclose(patch.force(patch.displacement(patch.turn() @ active), rest=rest, surface=surface), 0, atol=1e-11)
    assert np.abs(patch.force(0 * patch.points, rest=rest, surface=surface)).max() > 1e-3


@SURFACES
def test_the_planes_stiffness_matches_differences_of_the_force(surface):
    patch = Patch(2)
    f = patch.deformation()
    d, motion = patch.displacement(f), patch.noise()
    change = 1e-7 * motion @ np.linalg.inv(f).T
    expected = (patch.force(d - change, surface=surface) - patch.force(d + change, surface=surface)) / 2e-7
    found = np.zeros_like(d)
    for (i, j), block in zip(patch.nodes, elasticity.node_stiffness(d, *patch.elastic(surface)), strict=True):
        corners = np.s_[i - 1 : i + 1, j - 1 : j + 1]
        found[corners] += (block @ motion[corners].ravel()).reshape(2, 2, 2)
    assert_allclose(found, expected, atol=1e-5)


def test_the_gradient_and_markers_are_exact_for_a_uniform_strain(patch):
    f = patch.deformation()
    d, periods = patch.displacement(f), np.zeros(patch.dim)
    gradient = reference_map.map_gradient(d, patch.inside, patch.cells, patch.metrics)
    deep = ndimage.minimum_filter(patch.inside, 3)[patch.inside]
    assert_allclose(gradient[deep] @ f - np.eye(patch.dim), 0, atol=1e-12)
    place = patch.rng.uniform(0.45, 0.6, patch.dim)
    label = np.linalg.solve(f, place)
    assert_allclose(reference_map.locate(d, patch.nodes, patch.metrics, label, periods), place - label)
    assert np.isnan(reference_map.locate(d, patch.nodes, patch.metrics, label + 9, periods)).all()


def test_restoring_volume_shrinks_the_drift_and_spares_a_true_map(patch):
    def restored(d):
        change = np.zeros_like(d)
        return reference_map.restore_volume(
            d, patch.nodes, 1.0 * patch.inside, patch.metrics, NO_VALUES, 1.0, change
        ), d + change

    true = patch.displacement(patch.deformation())
    assert_allclose(restored(true)[1], true, atol=1e-13)
    assert restored(patch.displacement(1.1 * np.eye(patch.dim)))[0] == pytest.approx(patch.dim * np.log(1.1))
    first, d = restored(true + 0.002 * patch.noise())
    for _ in range(20):
        last, d = restored(d)
    assert last < first / 4


def test_a_narrow_gap_is_a_fold_only_if_its_sides_started_far_apart(patch):
    patch.inside[8] = False
    gap = (cut_cells.listed(patch.inside), patch.inside, patch.metrics)
    d = patch.displacement(patch.deformation())
    assert extrapolation.find_fold(d, *gap) == -1
    d[9:, ..., 0] -= 1
    assert gap[0][extrapolation.find_fold(d, *gap), 0] == 7


@SURFACES
@pytest.mark.parametrize("law", ["neo-hookean", "st-venant-kirchhoff", "gent"])
def test_a_uniform_strain_has_the_laws_stress_with_none_across_a_surface(patch, surface, law):
    f = patch.deformation()
    left = f @ f.T
    constants, expected = {
        "neo-hookean": ((0, 0.0), left),
        "st-venant-kirchhoff": ((1, 0.0), left @ left - left),
        "gent": ((2, 5.0), left / (1 - (np.trace(left) - patch.dim) / 5)),
    }[law]
    stress = patch.moment(patch.force(patch.displacement(f), surface=surface, law=constants)) / patch.volumes.sum()
    assert_allclose(deviator(stress), 3 * deviator(expected), atol=1e-9)
    if surface:
        now = np.linalg.solve(f.T, patch.normal())
        assert abs(now @ stress @ now) < 1e-9


@SURFACES
@pytest.mark.parametrize("material", [{}, {"law": (2, 5.0), "layer": (0.8, 0.4)}, {"law": (2, 0.01)}])
def test_the_stress_is_the_derivative_of_the_energy_at_any_strain_and_volume(patch, surface, material):
    f, change = 1.1 * patch.deformation(), 1e-6 * patch.rng.normal(size=(patch.dim, patch.dim))
    stress = patch.moment(patch.force(patch.displacement(f), surface=surface, **material))
    ahead, behind = (
        np.linalg.det(step) * patch.energy(patch.displacement(step @ f), surface=surface, **material)
        for step in (np.eye(patch.dim) + change, np.eye(patch.dim) - change)
    )
    assert np.sum(stress * change) == pytest.approx((ahead - behind) / 2, rel=1e-6, abs=0)


def test_layers_are_sheared_in_series_and_stretched_in_parallel(patch):
    across = patch.normal()[::-1]
    along = np.linalg.svd(across[None])[2][1]
    for gradient, modulus in ((np.outer(along, across), 0.4), (np.outer(along, along) - np.outer(across, across), 1)):
        d = patch.displacement(np.eye(patch.dim) + 1e-4 * gradient)
        assert patch.energy(d, layer=(1.0, 0.4)) / patch.energy(d) == pytest.approx(modulus, rel=1e-3)


def test_a_uniform_rate_of_strain_has_the_viscous_stress(patch):
    slope, force = patch.rng.normal(size=(patch.dim, patch.dim)), 0 * patch.points
    patch.kernels.viscous_force(patch.points @ slope, patch.nodes, patch.volumes, patch.metrics, force)
    assert_allclose(patch.moment(force) / patch.volumes.sum(), deviator(slope + slope.T), atol=1e-10)


def test_pushing_the_faces_is_the_transpose_of_reading_them(patch):
    window, (aperture, velocity) = patch.window, patch.rng.uniform(size=(2, *patch.points.shape))
    force, read = patch.noise() * patch.inside[..., None], 0 * velocity
    reference_map.cell_velocity(velocity, aperture, patch.cells, patch.metrics, read)
    faces = np.argwhere(window.away_from_rim(2)[..., None] & (aperture > 0)).astype(np.int32, order="C")
    links, sizes = window.link(faces)
    rates, lightness, gravity = np.zeros((len(faces), 2)), np.full(len(faces), 0.5), np.zeros(patch.dim)
    inertia.face_rates(force, 0 * force, np.ones(patch.shape), aperture, links, sizes, lightness, 1.0, gravity, rates)
    masses = 2 * (1 - aperture[*faces.T]) * sizes[:, VOLUME]
    assert masses @ (rates[:, 0] * velocity[*faces.T]) == pytest.approx(np.sum(force * read))


@pytest.mark.parametrize("dim", [2, 3])
def test_convection_of_the_map_is_exact_for_cubics_inside_the_solid(dim):
    patch = Patch(dim, uniform=True)
    slopes, velocity = patch.rng.normal(size=(dim, dim)), patch.noise()
    rate = patch.convected((patch.points @ slopes) ** 3, velocity, 1.0)
    carried = 3 * (patch.points @ slopes) ** 2 * (velocity @ slopes)
    deep = reduce(np.logical_and, (ndimage.minimum_filter1d(patch.filled, 7, axis) for axis in range(dim)))
    assert deep.any()
    assert_allclose(rate[deep], (velocity - carried)[deep], atol=1e-10)


def test_convection_of_the_map_is_exact_for_planes_and_reads_nothing_outside(patch):
    slope, velocity = patch.rng.normal(size=(patch.dim, patch.dim)), patch.noise()
    rate = patch.convected(np.where(patch.inside[..., None], patch.points @ slope, 99.0), velocity, 0.0)
    assert_allclose(rate[patch.filled], -velocity[patch.filled] @ slope, atol=1e-10)


@pytest.mark.slow
def test_extrapolation_is_exact_for_planes(patch):
    plane = patch.points @ patch.rng.normal(size=(patch.dim, patch.dim)) + patch.normal()
    found = extrapolation.extrapolate(plane * patch.inside[..., None], *patch.fit())
    assert_allclose(found, plane * patch.reach[..., None], atol=1e-6)


def test_extrapolation_into_a_clamp_passes_through_zero_on_it(patch):
    room = patch.points[..., 1] - patch.window.spans[1].faces[7]
    patch.inside &= room > 0
    shear = room[..., None] * patch.normal()
    found = extrapolation.extrapolate(shear * patch.inside[..., None], *patch.fit(room < 0, room))
    assert_allclose(found, shear * patch.reach[..., None], atol=1e-6)


def test_a_load_on_the_extension_does_the_same_work_on_the_solids_cells(patch):
    fit = patch.fit()
    own, load, force = patch.noise(), patch.noise() * patch.reach[..., None], 0 * patch.points
    extrapolation.extrapolation_transpose(load, force, *fit)
    assert np.sum(extrapolation.extrapolate(own, *fit) * load) == pytest.approx(np.sum(own * force))
    assert_allclose(force[~patch.inside], 0, atol=1e-14)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("lone_axes", [0, 1, 2])
def test_the_ghost_penalty_pulls_a_cell_back_however_the_solid_has_turned(dim, seed, lone_axes):
    """A corner that touches a wall has no neighbour in the solid across that wall."""
    patch, cell = Patch(dim, seed), (8,) * dim
    turn, nudge, shares = patch.turn(), patch.rng.normal(size=dim), np.zeros(patch.shape)
    shares[cell[:lone_axes]] = 1.0
    extended = patch.displacement(turn)
    carried = extended.copy()
    carried[cell] += turn.T @ nudge
    targets = np.array([np.ravel_multi_index(cell, patch.shape)], np.int32)
    force = extrapolation.ghost_penalty(carried, extended, targets, shares, patch.metrics, 2.0, 0 * carried)
    assert_allclose(force[cell], -2 * nudge, atol=1e-10)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_label_of_a_corner_on_a_wall_moves_with_the_turned_solid(dim):
    patch, cell = Patch(dim), (8,) * dim
    turn, speed, shares = patch.turn(), patch.rng.normal(size=dim), np.zeros(patch.shape)
    shares[8] = 1.0
    cells, start = np.array([cell], np.int32), patch.displacement(turn)
    trust, moved = reference_map.slope_weights(np.ones(patch.shape), shares, cells), start.copy()
    reference_map.convect(start, start, 0 * start + speed, cells, trust, patch.metrics, 1.0, 1.0, 1.0, moved)
    assert_allclose((moved - start)[cell], turn.T @ speed, atol=1e-10)
