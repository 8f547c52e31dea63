"""Sheets in a fluid, against closed forms and against what must be conserved."""

import math

import numpy as np
import pytest
from solver_helpers import PERIODIC, PERIODIC_X, SIDES, STREAM, advanced, assert_passed, box, circle, history

import eulerfsi
from eulerfsi.validation import sheets

CAPSULE = {"line": circle(0.5, 0.5, 0.25), "stretching": 2, "bending": 1e-3}
SHEAR = PERIODIC_X | {"top": {"type": "wall", "u": 1}}
OPEN = dict.fromkeys(SIDES, "outflow")
PRESSED = {"left": {"type": "pressure", "p": "ramp(t, 0.5)"}, "right": "outflow"}


def last(sim, name):
    """One of the first sheet's fields."""
    return sim.snapshot()[name].isel(sheet=0).dropna("point").values


@pytest.mark.parametrize("viscosity", [0.02, "0.02 + 0.1/(1 + shear_rate)"])
def test_a_capsule_in_shear_keeps_its_area_and_its_energy_budget(viscosity):
    ds = eulerfsi.run(box(viscosity=viscosity, boundaries=SHEAR, initial={"u": "y"}, sheets={"s": CAPSULE}))
    areas = sheets.enclosed_areas(ds)
    assert areas == pytest.approx(areas[0], rel=5e-4)
    assert ds.strain_energy[-1] > 0
    assert abs(ds.energy_imbalance[-1]) < 0.03 * ds.side_power.integrate("series_time")


def test_a_heavy_sheet_gives_the_fluid_the_momentum_that_it_loses():
    plate = {"line": [[0.2, 0.3], [0.7, 0.7]], "mass": 2, "bending": 0.1}
    rows = history(
        eulerfsi.Simulation(box(boundaries=PERIODIC, forces={"gravity": [1, 0]}, sheets={"s": plate})), 0.3, 3
    )
    assert rows["momentum_x"] == pytest.approx((1 + 2 * math.hypot(0.5, 0.4)) * rows["time"], rel=0.01, abs=1e-9)
    assert np.abs(rows["momentum_y"]).max() < 0.01 * rows["momentum_x"][-1]


@pytest.mark.slow
def test_a_membrane_across_a_channel_lets_nothing_through_and_bends_to_an_arc():
    membrane = {"line": [[0.5, 0], [0.5, 1]], "tension": 1, "stretching": 0, "start": "hinged", "end": "hinged"}
    sim = advanced(box(18, viscosity=0.25, boundaries=PRESSED, sheets={"s": membrane}), 4)
    assert last(sim, "sheet_x").max() - 0.5 == pytest.approx(1 - math.sqrt(0.75), rel=0.02)
    assert sim.series()["force_x"] == pytest.approx(1, rel=0.01)
    assert np.abs(sim.series()["side_flux"]).max() < 1e-3


def test_a_sheet_s_root_takes_no_pressure_off_its_obstacle():
    post = {"shape": circle(0.4, 0.5, 0.2)}
    flag = {"line": [[0.6, 0.5], [1, 0.5]], "bending": 1, "start": "clamped"}
    sides = {"left": {"type": "pressure", "p": 0}, "right": {"type": "pressure", "p": -1.5}}
    case = box(width=1.5, boundaries=sides, forces={"body": [-1, 0]}, obstacles={"post": post}, sheets={"flag": flag})
    assert advanced(case, 0.1).series()["force_x"][0] == pytest.approx(math.pi * 0.2**2, rel=0.03)


def test_a_film_has_laplace_s_pressure_from_the_start():
    film = {"line": circle(0.5, 0, 0.3), "tension": 1, "stretching": 0}
    half = box(32, boundaries={"bottom": "symmetry"}, sheets={"s": film}, probes={"in": [0.5, 0.1], "out": [0.1, 0.9]})
    for is_round in (False, True):
        inside, outside = advanced(half.replace({"domain.axisymmetric": is_round}), 0.05).series()["probe_p"]
        assert inside - outside == pytest.approx((1 + is_round) / 0.3, rel=0.01)


def test_a_control_curls_a_sheet_and_its_drive_pays_for_that():
    strip = {"line": [[0.1, 0.4], [0.9, 0.4]], "bending": 10, "start": "clamped", "curvature": "curl"}
    sim = eulerfsi.Simulation(
        box(16, boundaries=OPEN, sheets={"s": strip}, markers={"tip": [0.9, 0.4]}, controls={"curl": 0})
    )
    sim.set("curl", 0.5, over=0.8)
    rows = history(sim, 1, 50)
    assert rows["marker_dy"][-1, 0] == pytest.approx((1 - math.cos(0.4)) / 0.5, rel=0.05)
    assert abs(rows["energy_imbalance"][-1]) < 0.1 * np.trapezoid(rows["drive_power"][:, 0], rows["time"])


def test_a_grid_that_follows_a_capsule_changes_little():
    sheared = box(boundaries=SHEAR, initial={"u": "y"}, sheets={"s": CAPSULE}, markers={"m": [0.75, 0.5]})
    still, following = (advanced(sheared.replace(change)) for change in ({}, {"domain.follow": "s"}))
    for name in ("marker_dx", "marker_dy"):
        assert following.series()[name] == pytest.approx(still.series()[name], abs=0.003)
    assert following.series()["frame_x"] == pytest.approx(0.5, abs=0.01)
    assert last(following, "sheet_x").mean() == pytest.approx(0.5, abs=0.02)


def test_a_held_sheet_stays_in_the_laboratory_while_the_grid_moves():
    post = {"line": [[1.2, 0], [1.2, 0.3]], "bending": 1, "start": "clamped"}
    case = box(width=2, boundaries=SHEAR, initial={"u": "y"}, sheets={"post": post, "s": CAPSULE})
    sim = advanced(case.replace({"domain.follow": "s"}), 0.3)
    assert sim.series()["frame_x"] > 0.1
    assert last(sim, "sheet_x")[0] + sim.series()["frame_x"] == pytest.approx(1.2)


def test_a_sheet_leaves_by_an_open_side():
    sim = advanced(box(16, boundaries=STREAM, initial={"u": 1}, sheets={"s": CAPSULE}))
    assert last(sim, "sheet_x").min() == pytest.approx(1.25, abs=0.01)
    assert sim.fields()["u"] == pytest.approx(1, abs=1e-4)


def test_a_sheet_that_leaves_the_fine_cells_says_so():
    case = box(32, width=3, boundaries=STREAM, initial={"u": 1}, sheets={"s": CAPSULE})
    assert "Extend domain.fine" in advanced(case.replace({"domain.fine.x": [0, 0.8]}), 1.8).warnings[0]


@pytest.mark.parametrize(("wall", "warns"), [({}, True), ({"stretching": 100}, False)])
def test_a_flat_disc_that_cannot_stretch_says_so(wall, warns):
    disc = {"line": [[0.5, 0], [0.5, 0.4]], "start": "clamped", "bending": 0.01} | wall
    sim = advanced(box(16, sheets={"s": disc}).replace({"domain.axisymmetric": True}), 0.01)
    assert any("flat disc" in warning for warning in sim.warnings) == warns


def test_a_sheet_is_drawn_and_has_no_wall_shear():
    snapshot = eulerfsi.Simulation(box(sheets={"s": CAPSULE})).snapshot()
    (drawn,) = (item for item in eulerfsi.plot_field(snapshot, "p").collections if item.get_gid() == "sheets")
    assert np.hypot(*(drawn.get_segments()[0] - 0.5).T) == pytest.approx(0.25, rel=1e-3)
    with pytest.raises(eulerfsi.CaseError, match="is a sheet"):
        eulerfsi.wall_shear(snapshot, "s")


@pytest.mark.slow
def test_a_tube_swells_by_its_hoop_stiffness():
    wall = {"line": [[0, 0.5], [1, 0.5]], "stretching": 30, "bending": 1e-3, "start": "hinged"}
    sides = {"left": {"type": "pressure", "p": "where(y < 0.5, ramp(t, 1), 0)"}, "right": "symmetry", "top": "outflow"}
    sim = advanced(box(viscosity=0.3, boundaries=sides, sheets={"s": wall}).replace({"domain.axisymmetric": True}), 2)
    radius = 0.5 / (1 - 0.5 / 30)
    assert last(sim, "sheet_y")[-1] - 0.5 == pytest.approx(radius - 0.5, rel=0.02)
    assert last(sim, "sheet_hoop_tension")[-1] == pytest.approx(radius, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("rim", "factor"), [("clamped", 1), ("hinged", 5.3 / 1.3)])
def test_a_disc_under_pressure_bends_as_kirchhoff_s_plate(rim, factor):
    disc = {"line": [[0.5, 0], [0.5, 1]], "thickness": 0.02, "density": 1, "youngs_modulus": 1e8, "poisson_ratio": 0.3}
    case = box(32, viscosity=0.1, boundaries=PRESSED, sheets={"s": disc | {"end": rim}})
    sim = advanced(case.replace({"domain.axisymmetric": True, "boundaries.left.p": "ramp(t, 1.5)"}), 1.6)
    assert last(sim, "sheet_x")[0] - 0.5 == pytest.approx(factor * 12 * 0.91 / (64 * 1e8 * 0.02**3), rel=0.02)
    assert sim.series()["force_x"] == pytest.approx(math.pi, rel=0.02)


@pytest.mark.slow
def test_a_membrane_shares_a_pressure_with_an_outlet_s_compliance():
    membrane = {"line": [[0.5, 0], [0.5, 1]], "tension": 10, "stretching": 0, "start": "hinged", "end": "hinged"}
    outlet = {"type": "windkessel", "proximal": 20, "compliance": 1 / 120, "distal": 1e9}  # the membrane's is as large
    sim = advanced(box(20, viscosity=0.1, boundaries=PRESSED | {"right": outlet}, sheets={"s": membrane}), 1.5)
    assert sim.series()["force_x"] == pytest.approx(0.5, rel=0.02)


@pytest.mark.slow
def test_a_membrane_s_wave_has_its_frequency_and_decay():
    assert_passed(sheets.wave_checks("membrane", eulerfsi.run(sheets.wave("membrane", 96, 0.25))))


@pytest.mark.slow
def test_closed_films_keep_what_they_hold():
    assert_passed(sheets.film_checks(eulerfsi.run(sheets.film(48, 0.5))))
    assert_passed(sheets.drop_checks(eulerfsi.run(sheets.drop(48, 0.25))))


@pytest.mark.slow
def test_a_cantilever_hangs_as_the_elastica():
    assert_passed(sheets.cantilever_checks(eulerfsi.run(sheets.cantilever(32, 0.25))))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eulerfsi.AccuracyWarning")
@pytest.mark.parametrize(("mass", "bending"), [(0, 1e-4), (0, 100), (100, 1e-4)])
def test_any_mass_and_stiffness_are_stable_at_the_flow_s_step(mass, bending):
    ds = eulerfsi.run(sheets.in_a_stream(mass, bending))
    assert np.hypot(ds.u, ds.v).max() < 2


@pytest.mark.slow
def test_the_force_on_a_plate_that_crosses_cells_is_smooth():
    assert sheets.force_jump(sheets.towed_plate(48, 0), 0.7) < 0.03
