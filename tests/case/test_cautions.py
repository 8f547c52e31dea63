"""Cases that would run otherwise than they were meant."""

import warnings
from pathlib import Path

import pytest

from eulerfsi import Case, CaseError, CaseWarning
from eulerfsi.case import builtin_cases
from eulerfsi.case.checks.cautions import warn_of_surprises

DATA = Path(__file__).parents[1] / "data"


def cautions(*arguments):
    with warnings.catch_warnings(record=True, action="always", category=CaseWarning) as caught:
        warn_of_surprises([Case.load(*arguments)])
    return [str(warning.message) for warning in caught]


def shapes(base, coat):
    return {"solids.base.shape": base, "solids.coat.shape": coat, "markers.top": None}


def test_solids_that_abut_are_said_not_to_be_bonded():
    (message,) = cautions(DATA / "two-layers.toml")
    assert message.startswith("solids.base and solids.coat abut near (0.5, 0.25") and "not bonded" in message
    across_the_side = [{"type": "rectangle", "x": x, "y": [0.3, 0.6]} for x in ([0, 0.2], [0.8, 1])]
    assert len(cautions(DATA / "two-layers.toml", shapes(*across_the_side))) == 1


def test_solids_that_only_touch_or_lie_apart_pass_in_silence():
    touching = [{"type": "circle", "center": [x, 0.5], "radius": 0.2} for x in (0.3, 0.7)]
    assert cautions(DATA / "two-layers.toml", shapes(*touching)) == []
    assert [name for name in builtin_cases() if cautions(name)] == []


def test_a_pin_and_an_obstacle_in_a_prescribed_flow_are_refused_by_key():
    with pytest.raises(CaseError, match=r"^obstacles\.wall, solids\.disc\.pins\.hub: .*prescribed"):
        Case.load(DATA / "prescribed-pin.toml")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("solids.disc.active", {"stretch": 2}),
        ("solids.disc.initial", {"u": 1}),
        ("forces.gravity", [0, -1]),
        ("forces.body", ["x", 0]),
    ],
)
def test_so_is_all_else_that_would_drive_a_solid(key, value):
    with pytest.raises(CaseError, match=f"^{key}: .*prescribed"):
        Case.load("stretch-circle", {key: value})


def test_a_velocity_that_a_prescribed_flow_overrules_is_named():
    assert [message.partition(":")[0] for message in cautions("soft-disc", {"prescribed.u": 1})] == ["boundaries.top"]
