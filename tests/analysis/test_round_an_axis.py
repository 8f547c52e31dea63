"""Analysis, pictures and checks of axisymmetric cases."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import PERIODIC_X, circle, rectangle, solid

import eulerfsi
from eulerfsi import Case, Simulation
from eulerfsi.convergence.grids import placements
from eulerfsi.estimate import _reference_length
from eulerfsi.validation.axisymmetry import SPHERE_DRAGS, sphere_in_tube

ROUND = {
    "units": {"length": "m", "time": "s", "mass": "kg"},
    "domain": {"x": [0, 1], "y": [0, 1], "h": 1 / 32, "axisymmetric": True},
    "fluid": {"density": 1, "viscosity": 0.1},
    "time": {"end": 1},
}
FEED = {"side": "left", "y": [0, 0.3], "type": "inflow", "flow_rate": 0.1}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def sphere():
    return eulerfsi.run(sphere_in_tube(0.4, 12, 0.3) | {"units": ROUND["units"]}, {"output.every": 0.5})


def deformed(body, **labels):
    """A snapshot, with a reference map put in by hand."""
    ds = Simulation(ROUND | {"boundaries": PERIODIC_X, "solids": {"a": body}}).snapshot()
    return ds.assign({name: 0 * ds[name] + label(ds.x, ds.y) for name, label in labels.items()})


def test_an_inflated_tube_has_the_hoop_strain_and_the_stress_of_its_fibres():
    helix = {"direction": [1, 0, 1], "stiffness": 3, "hardening": 2}
    tube = solid(rectangle((-1, 2), (0.5, 0.8)), 1, 2, fibres=[helix])
    ds = deformed(tube, xi_y=lambda x, y: abs(y**2 - 0.05) ** 0.5)
    strain, stress = (part(ds).sel(y=slice(0.52, 0.78)) for part in (eulerfsi.solid_strain, eulerfsi.solid_stress))
    squared = strain.y**2 / (strain.y**2 - 0.05) + 0 * strain.x  # the hoop's stretch
    assert_allclose(strain.jacobian, 1, atol=1e-3)
    assert_allclose(strain.strain_zz, (1 - 1 / squared) / 2)
    assert_allclose(strain.stretch, squared**0.5)
    taut = (squared - 1) / 2
    difference = 2 * (squared - 1 / squared) + 3 * taut * np.exp(2 * taut**2) * squared
    assert_allclose(stress.stress_zz - stress.stress_yy, difference, rtol=3e-3)
    assert_allclose(stress.max_shear, difference / 2, rtol=3e-3)
    assert "stress_xz" not in stress


def test_a_ball_has_no_shear_on_the_axis():
    ds = deformed(solid(circle(0.5, 0, 0.3)), xi_x=lambda x, y: x - y**2)
    strain = eulerfsi.solid_strain(ds).sel(x=0.5, method="nearest").isel(y=slice(5))
    assert_allclose(strain.strain_xy, strain.y, rtol=1e-9)


def test_the_tractions_on_a_sphere_add_up_to_its_drag(sphere):
    surface = eulerfsi.surface_stress(sphere, "sphere")
    assert float(surface.area.sum()) == pytest.approx(4 * np.pi * 0.4**2, rel=1e-3)
    assert float((surface.traction_x * surface.area).sum()) == pytest.approx(float(sphere.force_x[-1, 0]), rel=0.05)
    shear = eulerfsi.wall_shear(sphere, "top", start=1)
    assert float(shear.area.sum()) == pytest.approx(2 * np.pi * 6)
    assert shear.area.units == "m2"


def test_the_picture_shows_both_sides_of_the_axis(sphere):
    ax = eulerfsi.plot_field(sphere, "v", arrows=True, streamlines=True)
    drawn = {artist.get_gid(): artist for artist in ax.get_children()}
    colours, arrows = ax.collections[0].get_array(), drawn["arrows"]
    assert ax.get_ylim() == (-1, 1)
    assert_allclose(colours.filled(0), colours.filled(0)[::-1])
    v = arrows.V.reshape(len(np.unique(arrows.Y)), -1) * ~arrows.Umask.reshape(len(np.unique(arrows.Y)), -1)
    assert_allclose(v, -v[::-1], atol=1e-9)
    assert abs(v).max() > 0.1
    rim = drawn["obstacles"].get_path().vertices
    assert_allclose(np.hypot(*rim.T), 0.4, atol=0.01)  # so no edge lies on the axis
    assert rim[:, 1].min() < -0.39


def test_an_annulus_is_drawn_with_its_bore_empty():
    ring = {"solids": {"a": solid(circle(0.5, 0.7, 0.15))}}
    ds = Simulation(Case.load(ROUND | ring, {"domain.y": [0.4, 1]})).snapshot()
    ax = eulerfsi.plot_field(ds, "stress_zz")
    spans = [mesh.get_coordinates()[[0, -1], 0, 1] for mesh in ax.collections[:2]]
    assert_allclose(spans, [[-1, -0.4], [0.4, 1]])


def test_series_have_the_units_of_the_whole_body_and_a_side_is_picked_by_name(sphere):
    assert eulerfsi.plot_series(sphere, "force_x").get_ylabel().endswith("[N]")
    ax = eulerfsi.plot_series(sphere, "side_flux:right")
    assert ax.get_ylabel().endswith("[m³/s]")
    assert [line.get_ydata()[-1] for line in ax.lines] == pytest.approx([np.pi])


def test_a_run_starts_from_another_round_an_axis(sphere, tmp_path):
    sphere.to_netcdf(tmp_path / "sphere.nc")
    sim = Simulation(Case.load(sphere_in_tube(0.4, 15), {"initial.result": str(tmp_path / "sphere.nc")}))
    started = sim.snapshot().u
    assert float(abs(started - sphere.u[-1].interp_like(started)).mean()) < 0.005


@pytest.mark.parametrize(
    ("sections", "length"),
    [
        ({}, 2),
        ({"obstacles": {"a": {"shape": rectangle((0.1, 0.9), (0, 0.2))}}}, 0.4),
        ({"obstacles": {"a": {"shape": rectangle((-1, 2), (0.7, 0.8))}}}, 1.4),
        ({"openings": {"a": FEED}, "boundaries": {"right": "outflow"}}, 0.6),
    ],
)
def test_the_reynolds_number_goes_by_a_diameter(sections, length):
    assert _reference_length(Case.load(ROUND | sections))[0] == pytest.approx(length)


def test_a_study_shifts_the_grid_against_an_opening():
    case = Case.load(ROUND | {"openings": {"a": FEED}, "boundaries": {"right": "outflow"}})
    assert len({changes.get("domain.h") for changes in placements(case, 3)}) == 3


@pytest.mark.slow
def test_the_bead_of_the_manual_settles_at_the_speed_that_its_drag_gives():
    page = (Path(__file__).parents[2] / "docs" / "axisymmetry.md").read_text(encoding="utf-8")
    path = eulerfsi.run(page.partition("```toml\n")[2].partition("```")[0]).body_dx[-20:, 0]
    speed = float(path.differentiate("series_time").mean())
    assert speed == pytest.approx(-2 / 9 * 5 * 0.3**2 / 0.5 / SPHERE_DRAGS[0.3], rel=0.025)
