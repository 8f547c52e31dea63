"""Surfaces that meet: their forces, friction, films and seals. `eulerfsi validate` has these at more placements."""

import math

import numpy as np
import pytest
from solver_helpers import combined, series_of

import eulerfsi
from eulerfsi import Case, CaseError, Simulation
from eulerfsi.solver.contact import law
from eulerfsi.validation import contact, films_and_seals
from eulerfsi.validation.transients import case_text

pytestmark = pytest.mark.filterwarnings("ignore::eulerfsi.AccuracyWarning")
SCHEMES = pytest.mark.parametrize("scheme", ["explicit", "implicit"])


@SCHEMES
@pytest.mark.parametrize("friction", [0.4, 0.05])
def test_a_disc_rolls_or_slides_down_a_slope(scheme, friction):
    ds = eulerfsi.run(contact.slope_case(0.3, friction), {"time.scheme": scheme})
    assert contact.acceleration(ds) == pytest.approx(contact.slope_acceleration(friction, 2), rel=2e-3)
    assert ds.contact_force_y[-1].item() == pytest.approx(math.pi * math.cos(contact.SLOPE), rel=2e-3)
    assert abs(ds.energy_imbalance[-1]) < 0.01 * ds.kinetic_energy[-1]


@pytest.mark.slow
def test_a_sphere_rolls_down_a_slope():
    ds = eulerfsi.run(contact.slope_case(0.3, 0.4, 3))
    assert contact.acceleration(ds) == pytest.approx(5 / 7 * math.sin(contact.SLOPE), rel=2e-3)


def test_a_pair_takes_the_lower_friction():
    ds = eulerfsi.run(contact.slope_case(0, 0.4), {"boundaries.bottom": {"type": "wall", "friction": 0.05}})
    assert contact.acceleration(ds) == pytest.approx(contact.slope_acceleration(0.05, 2), rel=2e-3)


@pytest.mark.slow
@SCHEMES
@pytest.mark.parametrize("modulus", [None, 300])
def test_a_block_below_its_angle_of_friction_stays_put(scheme, modulus):
    ds = eulerfsi.run(contact.block_case(0.3, 0.5, modulus), {"time.scheme": scheme, "time.end": 8})
    assert contact.creep(ds) < 0.02


def test_a_dry_bounce_has_the_given_restitution():
    assert contact.rebound(eulerfsi.run(contact.bounce_case(0.3, 0.6))) == pytest.approx(0.6, rel=0.02)


@pytest.mark.parametrize("shift", [0, 0.3, 0.6])
def test_a_corner_on_the_floor_has_mass_wherever_it_has_stress(shift):
    """A cell with the one and not the other is flung away by the least force."""
    turns = np.radians([40, 100])
    points = np.array([[0, 0], *np.column_stack([np.cos(turns), np.sin(turns)])]) * 20 + [12 + shift, 1.2]
    wedge = {"shape": {"type": "polygon", "points": points.tolist()}, "initial": {"u": 10, "v": -15}}
    sim = Simulation(
        {
            "domain": {"x": [0, 48], "y": [0, 32], "h": 1},
            "fluid": {"density": 1, "viscosity": 80},
            "forces": {"gravity": [0, -4000]},
            "solids": {"wedge": wedge | {"density": 2, "shear_modulus": 1e6}},
            "time": {"end": 0.1, "step": 3e-4},
        }
    )
    body, greatest_push = sim._system.solids[0].body, 0.0
    while sim.time < 0.1:
        sim.step(1)
        shares, filled = body.quadrature.volume_fraction, 1 - body.surface.aperture
        for axis in range(2):
            assert (filled[..., axis] + np.roll(filled[..., axis], -1, axis) >= shares).all()
        greatest_push = max(greatest_push, sim._system.contact.efforts().forces[0, 1])
    assert greatest_push > 0, "it must have touched"


def test_a_normal_force_has_no_torque_on_a_disc():
    assert series_of(combined("spinning-disc"), 1)["body_angle"][-1, 0] == pytest.approx(90, rel=1e-3)
    resting = series_of(combined("resting-disc", {"time.end": 0.5}), 2)
    assert max(np.abs(resting[name]).max() for name in ("body_dx", "body_dy", "body_angle")) < 1e-8


@pytest.mark.slow
def test_a_grain_on_a_wall_turns_with_the_shear():
    rows = series_of(combined("grain-in-shear", {"time.end": 4, "parameters.n": 48}), 4)
    assert (np.diff(rows["body_angle"][:, 0]) < 0).all()


@pytest.mark.slow
def test_a_soft_block_that_another_lands_on_recovers():
    area = series_of(combined("soft-block-lands"), 3)["area"]
    np.testing.assert_allclose(area[-1], area[0], rtol=0.01)


@pytest.mark.parametrize("gap", [1, 0.1])
def test_a_cylinder_feels_the_film_that_the_grid_cannot_resolve(gap):
    force = 1e6 * eulerfsi.run(films_and_seals.approach_case(0.3, gap)).force_y[-1].item()
    assert force == pytest.approx(films_and_seals.approach_drag(gap / 8), rel=0.06)


@pytest.mark.slow
def test_so_does_a_sphere_on_the_axis():
    force = -1e6 * eulerfsi.run(films_and_seals.sphere_case(0.3, 0.25)).force_x[-1].item()
    assert force == pytest.approx(films_and_seals.sphere_drag(0.25 / 8), rel=0.04)


def test_a_long_film_is_squeezed_out_across_its_width():
    assert law.squeeze_resistance(np.diag([0.0, 2.0, 2.0])) == pytest.approx(1)
    assert law.squeeze_resistance(np.diag([2.0, 0.0, 2e9])) == pytest.approx(law.squeeze_resistance(np.diag([2.0, 0])))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["rigid", "soft"])
def test_a_plug_seals_its_throat(kind):
    shut, opened = (eulerfsi.run(films_and_seals.valve_case(0.3, way, 0.1)) for way in (kind, "open"))
    assert films_and_seals.outflow(shut) < 0.005 * films_and_seals.outflow(opened)
    last = shut.isel(series_time=-1)
    assert last.force_x.sel(body="plug") == pytest.approx(-float(last.contact_force_x.sel(body="plug")), rel=0.01)
    assert last.force_x.sum() == pytest.approx(1 + 0.3 / 24, rel=0.02)  # the pressure, on the channel's height


@pytest.mark.slow
def test_a_soft_disc_has_the_width_of_contact_of_hertz():
    assert contact.contact_width(eulerfsi.run(contact.pressed_case(0.3))) == pytest.approx(0.3, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("step", [None, 2e-7, 4e-7])
def test_a_gel_slides_smoothly_into_a_throat_with_implicit_viscosity(step):
    changes = {"domain.x": [8e-6, 32e-6], "solids.gel.shape.center": [15.5e-6, 0], "time.scheme": "explicit"}
    changes |= {"boundaries.left.u": "0.03*(1 - (y/8e-6)^2)", "time.step": step}
    sim = Simulation(Case.load(case_text("gel-in-throat"), changes))
    while sim.time < 2.2e-4:
        sim.step(1e-3)
        assert max(np.abs(u).max() for u in sim.velocity()) < 0.06
    assert sim.series()["contact_force_y"][1] > 1e-3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"contact.friction": -1}, "contact.friction: must be zero or positive"),
        ({"contact.restitution": 1.5}, "contact.restitution: must be from 0 to 1"),
        ({"boundaries.top": {"type": "outflow", "friction": 0.2}}, "boundaries.top.friction: a side of type outflow"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(CaseError, match=message):
        Case.load(contact.slope_case(0, 0.4), changes)
