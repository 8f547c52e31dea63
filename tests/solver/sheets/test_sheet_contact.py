"""Sheets against walls, bodies, each other and themselves."""

import math

import numpy as np
import pytest
import shapely
from solver_helpers import PERIODIC_X, advanced, box, circle, solid

import eulerfsi
from eulerfsi.validation import sheets

THIN_FLUID = {"fluid.density": 1e-3, "fluid.viscosity": 1e-5}
STRIP = {"line": [[0.1, 0.2 / 16], [0.7, 0.2 / 16]], "mass": 1, "bending": 0.01}


def lines(sim):
    snapshot = sim.snapshot()
    points = np.stack([snapshot[name].transpose("sheet", "point").values for name in ("sheet_x", "sheet_y")], axis=-1)
    return [shapely.LineString(line[np.isfinite(line[:, 0])]) for line in points]


@pytest.mark.parametrize(("common", "own", "acceleration"), [(0.2, None, 0.3), (0.6, None, 0), (0.6, 0.4, 0.1)])
def test_a_strip_on_a_slope_obeys_coulomb_s_law(common, own, acceleration):
    case = box(16, forces={"gravity": [0.5, -1]}, contact={"friction": common}, sheets={"s": STRIP})
    changes = THIN_FLUID | {"markers.end": STRIP["line"][0]} | ({"sheets.s.friction": own} if own else {})
    series = advanced(case.replace(changes)).series()
    assert series["marker_dx"] == pytest.approx(acceleration / 2, rel=0.02, abs=1e-3 / 16)
    assert [*series["contact_force_x"], *series["contact_force_y"]] == pytest.approx(
        [0.6 * (acceleration - 0.5), 0.6], rel=0.01
    )
    assert series["dissipation"] == pytest.approx(0.6 * (0.5 - acceleration) * acceleration, rel=0.05, abs=1e-4)


def test_a_belt_carries_a_strip_and_pays_for_the_friction():
    belt = PERIODIC_X | {"bottom": {"type": "wall", "u": 0.2}}
    case = box(16, boundaries=belt, forces={"gravity": [0, -1]}, contact={"friction": 0.4}, sheets={"s": STRIP})
    series = advanced(case.replace(THIN_FLUID)).series()
    assert series["momentum_x"] == pytest.approx(0.6 * 0.2, rel=0.01)
    assert abs(series["energy_imbalance"]) < 0.05 * series["kinetic_energy"]


def test_a_sheet_that_falls_on_another_rests_a_fraction_of_a_cell_above_it():
    shelf = {"line": [[0.1, 0.5], [0.9, 0.5]], "bending": 10, "start": "clamped", "end": "clamped"}
    falling = {"line": [[0.3, 0.65], [0.7, 0.7]], "mass": 1, "bending": 0.1}
    case = box(16, forces={"gravity": [0, -1]}, contact={"friction": 1}, sheets={"shelf": shelf, "falling": falling})
    sim = advanced(case.replace(THIN_FLUID))
    below, above = lines(sim)
    assert 16 * below.distance(above) == pytest.approx(0.2, abs=0.01)
    assert above.bounds[1] > 0.5
    assert sim.series()["contact_force_y"] == pytest.approx([-above.length, above.length], rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["free", "soft", "stiff"])
def test_a_hammock_bears_a_disc(kind):
    hammock = {"line": [[0.1, 0.5], [0.9, 0.5]], "stretching": 10, "tension": 1, "start": "hinged", "end": "hinged"}
    disc = circle(0.5, 0.7, 0.17)
    bodies = {"solids": {"disc": solid(disc, 4, 10 if kind == "soft" else 1000)}}
    if kind == "free":
        bodies = {"obstacles": {"disc": {"shape": disc, "free": {"density": 4}}}}
    sim = advanced(box(viscosity=0.03, forces={"gravity": [0, -1]}, sheets={"s": hammock}, **bodies), 8)
    series = sim.series()
    height = 0.7 + series["body_dy"][0] if kind == "free" else series["centroid_y"][0]
    assert abs(lines(sim)[0].distance(shapely.Point(0.5, height)) - 0.17) < 0.4 / 24
    on_disc, on_sheet = series["contact_force_y"]
    assert on_disc == pytest.approx(-on_sheet)
    assert on_disc > 0
    assert on_disc + series["force_y"][0] == pytest.approx(4 * math.pi * 0.17**2, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("top", [0.55, 0.553, 0.58])
def test_a_limp_sheet_piles_up_without_crossing_itself(top):
    limp = {"line": [[0.5, 0.06], [top, 0.95]], "mass": 1, "bending": 2e-4}
    sim = eulerfsi.Simulation(box(32, viscosity=0.005, forces={"gravity": [0, -1]}, sheets={"s": limp}))
    for time in np.linspace(0.5, 3, 26):
        sim.advance(time)
        (line,) = lines(sim)
        assert line.is_simple
        assert line.bounds[1] > 0
    assert line.bounds[3] < 0.3
    assert line.length == pytest.approx(math.hypot(top - 0.5, 0.89), rel=0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eulerfsi.AccuracyWarning")
def test_two_leaflets_seal():
    opened, shut = (sheets.mean_flow(eulerfsi.run(sheets.valve(32, 0.25, pressure))) for pressure in (1, -1))
    assert abs(shut) < 0.005 * opened


@pytest.mark.slow
def test_leaflets_that_start_tip_to_tip_hold_and_then_open():
    changes = {"sheets.lower.line": [[0.5, 0], [1.1, 0.5]], "sheets.upper.line": [[0.5, 1], [1.1, 0.5]]}
    changes["boundaries.left.p"] = "3*ramp(t - 1.5, 0.5) - ramp(t, 1)"
    sim = advanced(eulerfsi.Case.load(sheets.valve(32, 0, 0), changes), 1.5)
    assert 0 < 32 * shapely.distance(*lines(sim)) < 0.25
    assert sim.series()["contact_force_y"][0] < 0
    sim.advance(3)
    assert 32 * shapely.distance(*lines(sim)) > 4
