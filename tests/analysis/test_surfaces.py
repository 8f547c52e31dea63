"""Pressure and shear on a surface: in flows that are known exactly, and summed against a run's total force."""

import numpy as np
import pytest

import eulerfsi
from eulerfsi import CaseError, surface_stress

RADIUS, VISCOSITY, SPIN = 0.3, 0.7, 2.0
CIRCLE = {"type": "circle", "center": [0.013, 0.007], "radius": RADIUS}
BOX = {
    "domain": {"x": [-1, 1], "y": [-1, 1], "h": 0.02, "fine": {"x": [-0.5, 0.5], "y": [-0.5, 0.5]}},
    "fluid": {"density": 1, "viscosity": VISCOSITY},
    "time": {"end": 1},
}
CHANNEL = {
    "domain": {"x": [0, 2], "y": [0, 1], "h": 0.02, "fine": {"x": [0.4, 1.1]}},
    "fluid": {"density": 1, "viscosity": 0.1},
    "boundaries": {"left": {"type": "inflow", "u": "4*y*(1 - y) * ramp(t, 0.3)"}, "right": "outflow"},
    "time": {"end": 0.8},
    "output": {"every": 0.8, "series_every": 0.1},
}
POST = {"type": "circle", "center": [0.7, 0.42], "radius": 0.2}


@pytest.mark.parametrize(
    "body",
    [
        {"obstacles.body": {"shape": CIRCLE, "motion": {"angle": f"degrees({SPIN}) * t"}}},
        {"obstacles.body": {"shape": CIRCLE, "free": {"density": 1}}},
        {"solids.body": {"shape": CIRCLE, "density": 1, "shear_modulus": 1}},
    ],
)
def test_a_spinning_cylinder(body):
    frame = eulerfsi.Simulation(eulerfsi.Case.load(BOX, body)).snapshot()
    x, y = np.meshgrid(frame.x - 0.013, frame.y - 0.007)
    slowing = np.minimum(RADIUS**2 / (x**2 + y**2), 1)
    fields = {"u": -SPIN * y * slowing, "v": SPIN * x * slowing, "p": 5 * x * slowing}
    spoilt = np.where(np.abs(np.hypot(x, y) - RADIUS) < 0.002, 9, 0)  # cells on the surface must not count
    surface = surface_stress(frame.assign({name: (("y", "x"), f + spoilt) for name, f in fields.items()}), "body")

    np.testing.assert_allclose(surface.normal_x, (surface.x - 0.013) / RADIUS, atol=0.04)
    np.testing.assert_allclose(surface.pressure, 5 * (surface.x - 0.013), atol=0.03)
    np.testing.assert_allclose(surface.shear, -2 * VISCOSITY * SPIN, rtol=0.06)
    assert float(surface.length.sum()) == pytest.approx(2 * np.pi * RADIUS, rel=2e-3)


def test_a_floor_under_a_parabolic_flow_has_only_its_wetted_side():
    floor = {"type": "rectangle", "x": [-2, 2], "y": [-2, -0.207]}
    changes = {"obstacles.floor.shape": floor, "boundaries.left": "periodic", "boundaries.right": "periodic"}
    frame = eulerfsi.Simulation(eulerfsi.Case.load(BOX, changes | {"domain.fine": None})).snapshot()
    height = np.maximum(frame.y + 0.207, 0) + 0 * frame.u
    surface = surface_stress(frame.assign(u=height * (3 - height), p=0 * height + 4), "floor")
    assert float(surface.length.sum()) == pytest.approx(2, abs=0.01)
    np.testing.assert_allclose(surface.traction_x, 3 * VISCOSITY, rtol=2e-3)
    np.testing.assert_allclose(surface.traction_y, -4)


@pytest.mark.parametrize(
    "body",
    [
        {"obstacles.body.shape": POST},
        {"obstacles.body": {"shape": POST, "motion": {"dx": "0.1*t^2", "angle": "60*t^2"}}},
        {"obstacles.body": {"shape": POST, "free": {"density": 10}}},
        {"solids.body": {"shape": {**POST, "center": [0.7, 0.05], "radius": 0.3}, "density": 1, "shear_modulus": 60}},
    ],
)
def test_the_tractions_add_up_to_the_force(body):
    ds = eulerfsi.run(CHANNEL, body)
    surface = surface_stress(ds, "body")
    assert surface.traction_x[3:-3].notnull().all()  # the wall may be in the way at both ends
    assert float((surface.traction_x * surface.length).sum()) == pytest.approx(float(ds.force_x[-1, 0]), rel=0.05)


def test_refusals(unbroken):
    assert surface_stress(unbroken, "post").shear.units == "kg m-1 s-2"
    with pytest.raises(CaseError, match="Did you mean 'post'"):
        surface_stress(unbroken, "pots")
    with pytest.raises(CaseError, match="prescribed"):
        surface_stress(eulerfsi.Simulation("stretch-circle").snapshot(), "disc")
