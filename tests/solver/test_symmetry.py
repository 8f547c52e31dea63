"""Half and quarter models, against the whole."""

import pytest
from numpy.testing import assert_allclose
from solver_helpers import circle, combined, rectangle, series_of, solid

import eulerfsi
from eulerfsi import Case, CaseError, CaseWarning, Simulation

DISC = circle(0.4, 0, 0.25)
BODIES = {
    "heavy solid": {"solids": {"a": solid(DISC, 3, 2)}},
    "compressible": {"solids": {"a": solid(DISC, 1, 20, poisson_ratio=0.3)}},
    "thin and pinned": {
        "solids": {"a": solid(rectangle((0.2, 0.9), (-0.1, 0.1)), 1, 5, pins={"p": {"shape": circle(0.2, 0, 0.2)}})}
    },
    "on a spring": {"obstacles": {"a": {"shape": DISC, "free": {"density": 2, "stiffness": {"x": 20}}}}},
    "driven": {"obstacles": {"a": {"shape": DISC, "motion": {"dx": "0.2*ramp(t, 1)"}}}},
}


def channel(bodies, half, scheme="explicit"):
    return {
        "domain": {"x": [0, 1.5], "y": [0 if half else -0.5, 0.5], "h": 1 / 24},
        "fluid": {"density": 1, "viscosity": 0.1},
        "boundaries": {
            "left": {"type": "inflow", "u": "(1 - 4*y^2)*ramp(t, 0.3)"},
            "right": "outflow",
            "bottom": "symmetry" if half else "wall",
        },
        "time": {"end": 0.4, "scheme": scheme},
    } | bodies


def assert_is_a_part(part, whole, share):
    for name in ("force_x", "kinetic_energy", "strain_energy", "dissipation", "drive_power"):
        assert_allclose(part[name] / share, whole[name], atol=0.01 * abs(whole[name]).max() + 1e-12, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "scheme"),
    [*((name, "explicit") for name in BODIES), ("heavy solid", "implicit"), ("on a spring", "implicit")],
)
def test_half_of_a_channel_gives_half_of_the_totals(name, scheme):
    cases = (Case.load(channel(BODIES[name], half, scheme), {"time.step": 0.002}) for half in (True, False))
    assert_is_a_part(*(series_of(case, 4) for case in cases), 0.5)


@pytest.mark.slow
def test_a_quarter_of_a_duct_gives_a_quarter():
    def duct(low, side):
        ball = {"type": "sphere", "center": [0.4, 0, 0], "radius": 0.25}
        return {
            "domain": {"x": [0, 1.5], "y": [low, 0.5], "z": [low, 0.5], "h": 1 / 16},
            "fluid": {"density": 1, "viscosity": 0.1},
            "boundaries": {"left": "periodic", "right": "periodic", "bottom": side, "back": side},
            "forces": {"body": ["10*ramp(t, 0.1)", 0, 0]},
            "solids": {"a": solid(ball, 2, 2)},
            "obstacles": {"b": {"shape": ball | {"center": [1.1, 0, 0]}, "free": {"density": 3}}},
            "time": {"end": 0.3, "step": 0.004},
        }

    assert_is_a_part(series_of(duct(0, "symmetry"), 3), series_of(duct(-0.5, "wall"), 3), 0.25)


def test_half_a_disc_falls_as_the_whole_does():
    half = series_of(combined("half-disc", {"boundaries.left": "symmetry", "obstacles.disc.free.moves": None}), 3)
    assert (half["body_dy"][-2] - half["body_dy"][-1]) / 0.5 == pytest.approx(0.0903, rel=0.01)
    assert not half["sim"].warnings


def test_a_slip_side_that_cuts_a_body_is_named():
    (message,) = Simulation(combined("half-disc")).warnings
    assert all(word in message for word in ("boundaries.left", "obstacles.disc", '"symmetry"'))
    with pytest.warns(CaseWarning, match="cuts obstacles.disc"):
        eulerfsi.run(combined("half-disc", {"obstacles.disc.free": None, "time.end": 0.01}))


@pytest.mark.parametrize(
    ("table", "key"),
    [
        ({"motion": {"dy": "0.1*t"}}, "motion.dy"),
        ({"motion": {"angle": "t"}}, "motion.angle"),
        ({"free": {"density": 1, "velocity": {"y": 1}}}, "free.velocity.y"),
        ({"free": {"density": 1, "moves": ["y"]}}, "free.moves"),
    ],
)
def test_a_motion_that_would_break_the_symmetry_is_refused(table, key):
    with pytest.raises(CaseError, match=f"obstacles.a.{key}: would move it across the bottom side"):
        Case.load(channel({"obstacles": {"a": {"shape": DISC} | table}}, half=True))
