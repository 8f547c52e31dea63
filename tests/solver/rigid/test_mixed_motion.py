"""An obstacle that is driven in some ways and free in others, and one whose mass is uneven."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_helpers import box, circle, series_of

from eulerfsi import Case, CaseError
from eulerfsi.validation.following import pendulum_case, pendulum_motion


def pendulum(scheme):
    return Case.load(pendulum_case(), {"time.scheme": scheme})


@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_a_heaved_disc_swings_as_a_driven_pendulum(scheme):
    rows = series_of(pendulum(scheme), 30)
    angle, kinetic = pendulum_motion(rows["t"])
    assert_allclose(rows["body_dy"][:, 0], 0.08 * (1 - np.cos(4 * rows["t"])), atol=1e-4)
    assert_allclose(np.radians(rows["body_angle"][:, 0]), angle, atol=0.02 * np.abs(angle).max())
    assert_allclose(rows["kinetic_energy"][:15], kinetic[:15], atol=0.01 * kinetic.max())
    assert np.abs(rows["energy_imbalance"]).max() < 0.05 * kinetic.max()


def test_a_body_as_heavy_as_the_fluid_rights_itself_without_rising():
    disc = {"shape": circle(0.5, 0.5, 0.2), "free": {"density": 1, "centre_of_mass": [0.56, 0.5]}}
    rows = series_of(box(20, viscosity=0.03, forces={"gravity": [0, -10]}, obstacles={"disc": disc}, time={"end": 5}))
    assert rows["body_angle"][-1, 0] == pytest.approx(-90, abs=2)
    assert abs(rows["body_dy"][-1, 0] - rows["body_dy"][-4, 0]) < 1e-3


def test_it_is_free_in_every_way_that_is_not_driven():
    case = pendulum("auto").replace({"obstacles.disc.free": {"density": 1}})
    assert case.obstacles["disc"].free.moves == ("x", "angle")
    assert Case.load(case.to_toml()).obstacles["disc"].free.moves == ("x", "angle")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"free.moves": ["y"]}, 'disc.free.moves: has "y", which `motion` prescribes'),
        ({"free": {"density": 1}, "motion": {"dx": 0, "dy": "t", "angle": 0}}, "disc.free: has nothing left to move"),
        ({"free.pivot": [0.5, 0.5], "motion.pivot": [0.4, 0.5]}, "disc.free.pivot: differs from motion.pivot"),
        ({"free.inertia": [1, 2, 3]}, "disc.free.inertia: must be one number"),
        ({"free.inertia": 0}, "disc.free.inertia.*must be positive"),
    ],
)
def test_what_contradicts_itself_is_refused_by_key(changes, message):
    with pytest.raises(CaseError, match=message):
        pendulum("auto").replace({f"obstacles.disc.{key}": value for key, value in changes.items()})
