"""Solids that meet each other, walls and obstacles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import FEATURES, PERIODIC, advanced, box, circle, history, rectangle, solid

from eulerfsi import Case, Simulation, run
from eulerfsi.validation.many_bodies import deepest_overlap, outline_markers

GRAVITY = {"gravity": [0, -3]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [{}, {"time.scheme": "implicit", "time.step": 0.01}],
    ids=["default", "implicit"],
)
def test_two_discs_rebound_with_their_momentum_and_no_new_energy(changes):
    path = history(Simulation(Case.load("collision", {"domain.h": 0.025} | changes)), 1.2, 12)
    apart = np.diff(path["centroid_x"], axis=1)[:, 0]
    assert 0.3 < apart.min() < 0.45
    assert apart[-1] > apart.min() + 0.1
    assert_allclose(path["momentum_x"], path["momentum_x"][0], rtol=1e-3)
    energy = path["kinetic_energy"] + path["strain_energy"]
    assert np.diff(energy).max() < 0
    assert_allclose(path["area"], np.pi * 0.04, rtol=0.015)


def test_a_collision_across_a_periodic_side_is_like_any_other():
    def paths(middle):
        solids = {
            name: solid(circle((middle + side * 0.27) % 1.5, 0.5, 0.2), 5, 10, initial={"u": -side * 0.5})
            for name, side in (("left", -1), ("right", 1))
        }
        x = history(Simulation(box(width=1.5, viscosity=0.002, boundaries=PERIODIC, solids=solids)), 0.7, 7)
        return x["centroid_x"] - x["centroid_x"][0]

    inside = paths(0.75)
    assert inside[-1, 0] < inside[:, 0].max() - 0.02
    assert_allclose(paths(0), inside, atol=1e-6)


@pytest.mark.parametrize(
    ("floor", "level"),
    [
        ({}, 0),
        ({"boundaries": {"bottom": "slip"}}, 0),
        ({"obstacles": {"bed": {"shape": rectangle((0, 1), (0, 0.13))}}}, 0.13),
    ],
    ids=["wall", "slip", "obstacle"],
)
def test_a_heavy_ball_bounces_lower_than_it_fell(floor, level):
    ball = solid(circle(0.5, level + 0.5, 0.18), 1000, 3e4)
    path = history(Simulation(box(viscosity=0.002, solids={"ball": ball}, forces=GRAVITY, **floor)), 1, 50)
    height = path["centroid_y"][:, 0] - level
    assert height.min() > 0.14  # the blow flattens it by under a cell
    assert height.min() + 0.05 < height[height.argmin() :].max() < 0.5


@pytest.mark.slow
def test_a_light_disc_comes_to_rest_under_the_lid():
    series = advanced(FEATURES["light"]().replace({"solids.disc.density": 0.1}), 3).series()
    assert series["centroid_y"][0] == pytest.approx(0.8, abs=1.5 / 24)
    assert series["kinetic_energy"] < 1e-4
    buoyancy = 3 * np.pi * 0.04  # all but a tenth of which the lid bears, through its film or by touching
    assert (series["force_y"] + series["contact_force_y"])[0] == pytest.approx(0.1 * buoyancy, abs=0.05 * buoyancy)


def test_solids_that_start_near_each_other_are_not_pushed_apart():
    solids = {"left": solid(circle(0.3, 0.21, 0.2)), "right": solid(circle(0.71, 0.21, 0.2))}
    assert advanced(box(solids=solids), 0.3).series()["kinetic_energy"] < 1e-20


def test_a_moving_obstacle_pushes_a_solid_ahead_of_it():
    sim = Simulation(FEATURES["moving obstacle"]().replace({"fluid.viscosity": 0.002}))
    path = history(sim, 1, 10)
    paddle = 0.2 + 0.1 * (1 - np.cos(np.pi * path["time"]))
    assert np.hypot(path["centroid_x"][:, 0] - paddle, path["centroid_y"][:, 0] - 0.5).min() > 0.29 - 1 / 24
    fields = sim.fields()
    assert not fields["obstacle"][fields["solid_index"] == 0].any()


@pytest.mark.slow
def test_a_crowd_of_solids_settles_without_overlap():
    solids = {}
    for n in range(6):
        x, y = 0.19 + 0.29 * (n % 3) + 0.04 * (n // 3), 0.25 + 0.35 * (n // 3)
        shape = circle(x, y, 0.12) if n % 2 else rectangle((x - 0.1, x + 0.1), (y - 0.1, y + 0.1))
        solids[f"body{n}"] = solid(shape, 2 + n / 2, 10)
    case = box(40, viscosity=0.005, solids=solids, forces=GRAVITY, time={"end": 2})
    ds = run(case, {"markers": outline_markers(case)})
    assert 40 * deepest_overlap(ds) < 0.5
    assert (ds.centroid_y[-1] < ds.centroid_y[0] - 0.04).all()
    assert_allclose(ds.area[-1], ds.area[0], rtol=0.03)


@pytest.mark.slow
def test_a_soft_disc_squeezes_through_a_gap_and_recovers():
    path = history(Simulation(Case.load("constriction", {"domain.h": 0.025})), 4, 20)
    assert path["centroid_x"][-1, 0] > 2
    assert path["strain_energy"][-1] < 0.01 * path["strain_energy"].max()
    assert path["area"][-1, 0] == pytest.approx(np.pi / 16, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_the_jaws_of_one_solid_stop_each_other_and_part_again(scheme):
    jaws = {
        "type": "difference",
        "shapes": [rectangle((0.15, 0.85), (0.25, 0.75)), rectangle((0.3, 0.9), (0.39, 0.61))],
    }
    pins = {
        name: {"shape": rectangle((0.7, 0.85), span), "dy": f"{move} * (ramp(t, 0.4) - ramp(t - 0.4, 0.4))"}
        for name, span, move in (("upper", (0.69, 0.75), -0.09), ("lower", (0.25, 0.31), 0.09))
    }
    case = box(40, solids={"clip": solid(jaws, modulus=10, pins=pins)}, markers={"a": [0.8, 0.61], "b": [0.8, 0.39]})
    sim = advanced(case.replace({"time.scheme": scheme, "time.step": 0.025 if scheme == "implicit" else None}), 0.4)
    gap = 0.22 + sim.series()["marker_dy"] @ [1, -1]
    assert 2.5 < 40 * gap < 3.5  # the pins alone would leave 1.6 cells
    sim.advance(1.1)
    assert sim.series()["marker_dy"] == pytest.approx([0, 0], abs=0.005)


@pytest.mark.slow
def test_a_sharp_corner_slides_down_a_soft_slope_and_gains_no_energy():
    material = {"density": 2, "shear_modulus": 4}
    slope = {"type": "polygon", "points": [[0, 0], [0.11, 0], [0.11, 0.0103], [0, 0.0397]]}
    corners = [[0.036, 0], [-0.018, 0.031], [-0.018, -0.031]]
    wedge = {"type": "polygon", "points": corners, "rotate": -104.3, "translate": [0.055, 0.069]}
    case = {
        "domain": {"x": [0, 0.11], "y": [0, 0.125], "h": 1 / 512},
        "fluid": {"density": 1, "viscosity": 3e-4},
        "forces": {"gravity": [0, -2]},
        "solids": {"slope": material | {"shape": slope}, "wedge": material | {"shape": wedge, "initial": {"v": -0.21}}},
        "time": {"end": 0.14},
        "output": {"every": 0.14, "series_every": 0.005},
    }
    ds = run(case)
    energy = ds.kinetic_energy + ds.strain_energy + 2 * ds.area[0, 1] * ds.centroid_y[:, 1]
    assert ds.strain_energy.max() > 0.1 * ds.kinetic_energy[0]
    # The tip is felt only on the lines between cell centres, so its springs are jolted as it passes one.
    assert energy.diff("series_time").max() < 0.07 * ds.kinetic_energy[0]
    assert (energy[::4].diff("series_time") < 0).all()
