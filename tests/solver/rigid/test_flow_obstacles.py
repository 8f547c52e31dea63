"""Rigid obstacles, fixed and moving, and the loads on them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import PERIODIC, PERIODIC_X, advanced, box, centres, circle, rectangle

from eulerfsi import Case

SCHEMES = pytest.mark.parametrize("scheme", ["explicit", "implicit"])


def test_the_cylinder_has_the_drag_of_schaefer_and_turek():
    series = advanced(Case.load("cylinder-drag", {"domain.h": 0.1 / 14}), 8).series()
    assert series["force_x"][0] / (0.5 * 0.2**2 * 0.1) == pytest.approx(5.5795, rel=0.02)
    assert series["probe_p"][0] - series["probe_p"][1] == pytest.approx(0.11752, rel=0.06)


@SCHEMES
@pytest.mark.parametrize("height", [0.26, 0.28, 0.3])
def test_a_surface_between_the_cells_acts_at_its_true_place(height, scheme):
    sides = PERIODIC_X | {"top": {"type": "wall", "u": 1}}
    case = box(16, viscosity=0.5, boundaries=sides, obstacles={"bed": {"shape": rectangle((0, 1), (0, height))}})
    sim = advanced(case.replace({"time.scheme": scheme}), 2)
    _, y = centres(sim)
    # Beside the surface the flow's velocity is the mean over a cell.
    smoothed = np.mean([np.maximum(y + shift - height, 0) for shift in np.linspace(-0.5, 0.5, 201) / 16], axis=0)
    assert_allclose(sim.fields()["u"], smoothed / (1 - height), atol=1e-3)
    assert sim.series()["force_x"][0] == pytest.approx(0.5 / (1 - height), rel=2e-3)
    assert sim.fields()["obstacle"].mean() == pytest.approx(height, rel=1e-3)


@SCHEMES
def test_a_periodic_array_of_cylinders_has_hasimotos_drag(scheme):
    post = {"shape": circle(0.95, 0.02, 0.15)}  # across both periodic sides
    case = box(32, viscosity=1, boundaries=PERIODIC, obstacles={"post": post}, forces={"body": [1, 0]})
    sim = advanced(case.replace({"time.scheme": scheme, "fluid.convection": False}), 0.5)
    packing = np.pi * 0.15**2
    mobility = (-np.log(packing) / 2 - 0.738 + packing - 0.887 * packing**2) / (4 * np.pi)
    assert sim.fields()["u"].mean() == pytest.approx(mobility, rel=0.02)
    assert sim.series()["force_x"][0] == pytest.approx(1 - packing, rel=0.03)


@SCHEMES
def test_a_turning_cylinder_feels_the_torque_of_circular_couette_flow(scheme):
    inner, outer = 0.2, 0.44
    housing = {"type": "difference", "shapes": [rectangle((0, 1), (0, 1)), circle(0.5, 0.5, outer)]}
    obstacles = {
        "rotor": {"shape": circle(0.5, 0.5, inner), "motion": {"angle": "degrees(t)"}},
        "housing": {"shape": housing},
    }
    series = advanced(box(32, viscosity=0.1, obstacles=obstacles).replace({"time.scheme": scheme}), 0.5).series()
    torque = 4 * np.pi * 0.1 / (inner**-2 - outer**-2)
    assert_allclose(series["torque"], [-torque, torque], rtol=0.03)


@SCHEMES
def test_an_obstacle_that_moves_with_the_stream_does_not_disturb_it(scheme):
    raft = {"shape": circle(0.7, 0.5, 0.2), "motion": {"dx": "t", "dy": "-t/2"}}
    case = box(boundaries=PERIODIC, initial={"u": 1, "v": -0.5}, obstacles={"raft": raft})
    sim = advanced(case.replace({"time.scheme": scheme}), 0.6)
    fields, (x, y) = sim.fields(), centres(sim)
    assert_allclose(fields["u"], 1, atol=1e-6)
    assert_allclose(sim.series()["force_x"], 0, atol=1e-6)
    assert_allclose([np.average(at, weights=fields["obstacle"]) for at in (x, y)], [0.3, 0.2], atol=0.002)


@SCHEMES
def test_an_accelerating_cylinder_feels_its_added_mass(scheme):
    rod = {"shape": circle(0.5, 0.5, 0.15), "motion": {"dx": "t^2 / 2"}}
    case = box(64, viscosity=1e-6, boundaries=PERIODIC, obstacles={"rod": rod})
    sim = advanced(case.replace({"time.scheme": scheme, "time.step": 0.005}), 0.05)
    area = np.pi * 0.15**2
    # No mean pressure gradient acts on a periodic box, so the fluid as a whole moves along.
    assert sim.series()["force_x"][0] == pytest.approx(-area * (1 - area) / (1 + area), rel=0.02)


def test_an_obstacle_in_still_fluid_feels_archimedes_force():
    series = advanced(box(obstacles={"buoy": {"shape": circle(0.4, 0.5, 0.2)}}, forces={"gravity": [0, -9]})).series()
    assert_allclose([series[name][0] for name in ("force_x", "force_y", "torque")], [0, 9 * np.pi * 0.04, 0], atol=1e-3)


@SCHEMES
@pytest.mark.parametrize("thickness", [1, 1.5, 2.3, 4])
def test_nothing_flows_through_a_wall_however_thin(thickness, scheme):
    wall = rectangle((0.52, 0.52 + thickness / 16), (-1, 2)) | {"rotate": 17}
    case = box(16, boundaries=PERIODIC_X, obstacles={"wall": {"shape": wall}}, forces={"body": [1, 0]})
    sim = advanced(case.replace({"time.scheme": scheme}), 0.5)
    assert abs(sim.velocity()[0][:, 0].mean()) < 1e-5  # free, it would reach 0.4
