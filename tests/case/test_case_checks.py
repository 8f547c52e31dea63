import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eulerfsi.case import Case
from eulerfsi.errors import CaseError


def box(x0, x1, y0, y1, **more):
    return {"type": "rectangle", "x": [x0, x1], "y": [y0, y1], **more}


def disc(x, y, radius):
    return {"type": "circle", "center": [x, y], "radius": radius}


def union(*shapes):
    return {"type": "union", "shapes": list(shapes)}


def solid(shape):
    return {"shape": shape, "density": 1, "shear_modulus": 1}


def airfoil(chord):
    x = (1 - np.cos(np.linspace(0, np.pi, 60))) / 2
    y = 0.6 * (0.2969 * np.sqrt(x) - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4)
    y += (camber := 0.12 * x * (1 - x))
    points = np.concatenate([np.column_stack([x, y]), np.column_stack([x, 2 * camber - y])[-2:0:-1]])
    return {"type": "polygon", "points": (points * chord + 0.3).tolist()}


BASE = {
    "domain": {"x": [0, 2], "y": [0, 1], "h": 0.02},
    "fluid": {"density": 1, "viscosity": 0.1},
    "solids": {"a": solid(disc(0.5, 0.5, 0.2))},
    "time": {"end": 1},
}
SHAPE = "solids.a.shape"
PERIODIC = {"boundaries.left": "periodic", "boundaries.right": "periodic"}
INFLOW = {"boundaries.left": {"type": "inflow", "u": "6*y*(1 - y)*ramp(t, 0.5)"}}
CHANNEL = {**INFLOW, "boundaries.right": "outflow"}
FINE = {"domain.fine": {"x": [0.2, 0.8], "y": [0.2, 0.8]}}

GEOMETRY_ACCEPTED = {
    "exactly three cells": {SHAPE: box(0.2, 1, 0.5, 0.56)},
    "three cells, turned": {SHAPE: box(0.2, 1, 0.5, 0.56, rotate=30)},
    "a disc of three cells": {SHAPE: disc(0.5, 0.5, 0.03)},
    "three cells that do not fit the domain": {"domain.y": [0, 0.209], SHAPE: box(0.2, 1, 0.1, 0.16)},
    "a sharp wedge": {SHAPE: [[0.2, 0.4], [1.8, 0.45], [0.2, 0.5]]},
    "an airfoil four cells thick": {SHAPE: airfoil(0.08 / 0.12)},
    "an L": {SHAPE: union(box(0.2, 1, 0.2, 0.26), box(0.2, 0.26, 0.2, 0.8))},
    "a ring": {SHAPE: {**disc(0.5, 0.5, 0.3), "holes": [disc(0.5, 0.5, 0.24)]}},
    "past the walls": {SHAPE: box(-1, 3, -1, 0.3)},
    "straddling a periodic side": {**PERIODIC, SHAPE: box(1.98, 2.2, 0.4, 0.6), "markers.m": [0.1, 0.5]},
    "spanning the period": {**PERIODIC, SHAPE: box(0, 2, 0.4, 0.6)},
    "rooted in an obstacle": {"obstacles.o.shape": disc(0.3, 0.5, 0.1)},
    "touching solids": {"solids.b": solid(disc(0.9, 0.5, 0.2))},
    "outside the fine box": {**FINE, SHAPE: disc(1.5, 0.5, 0.3)},
    "an obstacle of one cell": {"obstacles.o.shape": box(1, 1.02, 0, 0.5)},
    "a marker on a curved outline": {"markers.m": [0.5 + 0.2 * np.cos(1), 0.5 + 0.2 * np.sin(1)]},
    "a probe on a wall": {"probes.p": [2, 1]},
    "a pin": {"solids.a.pins.p.shape": box(0, 0.4, 0, 1)},
}

GEOMETRY_REFUSED = [
    ({SHAPE: box(0.2, 1, 0.5, 0.55)}, r"solids.a.shape: is too thin.*domain\.h"),
    ({SHAPE: box(0.2, 1, -1, 0.04)}, "too thin"),
    ({SHAPE: union(disc(0.5, 0.5, 0.2), box(0.5, 1, 0.48, 0.52))}, "too thin"),
    ({SHAPE: union(disc(0.5, 0.5, 0.2), disc(0.95, 0.5, 0.2), box(0.5, 1, 0.48, 0.52))}, "too thin"),
    ({SHAPE: union(disc(0.5, 0.5, 0.2), disc(1.5, 0.5, 0.02))}, "too thin"),
    ({SHAPE: {**disc(0.5, 0.5, 0.3), "holes": [disc(0.58, 0.5, 0.2)]}}, "too thin"),
    ({**FINE, SHAPE: box(1.5, 1.6, 0.3, 0.7)}, r"too thin.*domain\.fine"),
    ({"obstacles.o.shape": disc(0.5, 0.5, 0.18)}, "solids.a.shape: is too thin"),
    ({"obstacles.o.shape": box(1, 1.01, 0, 0.5)}, "obstacles.o.shape: is too thin"),
    ({SHAPE: disc(5, 5, 0.2)}, "solids.a.shape: .*outside the domain"),
    ({"obstacles.o.shape": disc(5, 5, 0.2)}, "obstacles.o.shape: .*outside the domain"),
    ({"obstacles.o.shape": disc(0.5, 0.5, 0.3)}, "solids.a.shape: lies wholly inside an obstacle"),
    ({"obstacles.o.shape": disc(0.5, 0.5, 30)}, "covers the whole domain"),
    ({"solids.b": solid(disc(0.85, 0.5, 0.2))}, "solids.b.shape: overlaps solids.a"),
    ({**PERIODIC, "solids.b": solid(box(1.9, 2.4, 0.4, 0.6))}, "overlaps"),
    ({"solids.a.pins.p.shape": disc(1.5, 0.5, 0.1)}, "solids.a.pins.p.shape: misses"),
    ({"markers.m": [0.71, 0.5]}, "markers.m: .*outside every solid"),
    ({"probes.p": [2.01, 0.5]}, "probes.p: .*outside the domain"),
    ({SHAPE: [[0, 0], [1, 1], [1, 0], [0, 1]]}, "solids.a.shape.points: the polygon crosses itself"),
]

LENGTHS = {"x", "y", "h", "center", "radius", "points", "shape", "markers", "probes"}


def scaled(value, factor, is_length=False):
    if isinstance(value, dict):
        named = is_length and "type" not in value
        return {
            key: scaled(item, factor, named or bool(LENGTHS & {key.split(".")[-1], key.split(".")[0]}))
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [scaled(item, factor, is_length) for item in value]
    return value * factor if is_length and not isinstance(value, str) else value


@pytest.mark.parametrize("factor", [1, 1e-6, 1e4])
@pytest.mark.parametrize("name", GEOMETRY_ACCEPTED)
def test_geometry_accepted_in_any_units(name, factor):
    case = Case.load(scaled(BASE, factor), scaled(GEOMETRY_ACCEPTED[name], factor))
    assert Case.load(case.to_toml()) == case


@pytest.mark.parametrize("factor", [1, 1e-6, 1e4])
@pytest.mark.parametrize(("changes", "message"), GEOMETRY_REFUSED)
def test_geometry_refused_in_any_units(changes, message, factor):
    with pytest.raises(CaseError, match=message):
        Case.load(scaled(BASE, factor), scaled(changes, factor))


@pytest.mark.parametrize(
    "changes",
    [
        CHANNEL,
        {**INFLOW, "boundaries.right": {"type": "inflow", "u": "ramp(t, 0.5)"}},
        {"boundaries.top": {"type": "inflow", "v": "sin(pi*x)"}},
        {"boundaries.right": {"u": "sin(pi*x)", "v": 1}},
        {**CHANNEL, "obstacles.o.shape": box(1, 1.2, 0, 0.9)},
        {"obstacles.o": {"shape": disc(5, 5, 0.2), "motion": {"dx": lambda t: -t}}},
        {"prescribed.u": "x", "fluid": None, "solids.a.density": None, "solids.a.shear_modulus": None},
        {"fluid.viscosity": 0, "solver.pressure": "direct", "solids.a.density": 3},
    ],
)
def test_flows_accepted(changes):
    case = Case.load(BASE, changes)
    assert Case.stored(case.to_toml()) == case


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fluid.viscocity": 1}, "fluid.viscocity: unknown key; did you mean 'viscosity'"),
        ({"solids.a.shape.centre": [0, 0]}, "solids.a.shape.centre: .*did you mean 'center'"),
        ({"interface.method": "ipg"}, "interface.method: .*not a choice"),
        ({"output.extra": ["strss"]}, "output.extra.0: .*did you mean 'stress'"),
        ({"fluid.density": "1,5"}, "fluid.density: .*decimal comma"),
        ({"fluid.density": 0}, "fluid.density: must be positive"),
        ({"fluid.viscosity": -1}, "fluid.viscosity: .*negative"),
        ({"fluid.viscosity": float("nan")}, "fluid.viscosity: must be finite"),
        ({"fluid.viscosity": "9**9**9"}, "fluid.viscosity: must be finite"),
        ({"fluid.viscosity": True}, "fluid.viscosity: must be a number"),
        ({"fluid.viscosity": "x"}, "fluid.viscosity: cannot depend on x"),
        ({"fluid": None}, "fluid: is missing"),
        ({"solids.a.shear_modulus": None}, "solids.a.shear_modulus: is missing"),
        ({"solver.threads": 1.5}, "solver.threads: .*whole number"),
        ({"parameters": {"a": "b", "b": 1}}, "parameters.a: unknown name 'b'"),
        ({"parameters": {"t": 1}}, "parameters.t: .*already"),
        ({"markers": {"../m": [0.5, 0.5]}}, "markers: .*cannot be a name"),
        ({"obstacles.a.shape": disc(1.5, 0.5, 0.1)}, "solids.a: .*same name"),
        ({"domain.x": [2, 0]}, "domain.x: .*low below high"),
        ({"domain.fine.x": [1, 3]}, "domain.fine.x: .*outside"),
        ({"domain.h": 0.3}, "domain.h: .*at least 4 cells"),
        ({"domain.h": 1e-9}, "domain.h: .*limit is 20,000,000"),
        ({"output.every": 1e-9}, "output.every: .*limit is 100,000"),
        ({"output.series_every": 1e-9}, "output.series_every: .*limit is 10,000,000"),
        ({"domain.h": 1e-3, "output.every": 1e-3}, "output.every: .*limit is 50 GB"),
        ({"boundaries.top": "periodic"}, "boundaries.top: .*boundaries.bottom"),
        ({"boundaries.top": "inflow"}, "boundaries.top: .*needs a velocity"),
        ({"boundaries.top": {"type": "slip", "u": 1}}, "boundaries.top.u: .*no velocity"),
        ({"boundaries.top.v": "sin(2*pi*t)"}, "boundaries.top.v: .*normal"),
        (INFLOW, "boundaries.left: .*no way out.*outflow"),
        ({**CHANNEL, "obstacles.o.shape": box(1, 1.2, 0, 1)}, "no way out.*obstacles"),
        ({**CHANNEL, "boundaries.left.u": "sqrt(y - 0.5)"}, "boundaries.left.u: gives nan"),
        ({"initial.u": "1/x"}, r"initial.u: gives inf at \(0, 0\)"),
        ({"forces.body": [0, "log(t)"]}, "forces.body.1: gives -inf"),
        ({"initial.u": lambda x, y, t: {}["speed"]}, "initial.u: the function failed with KeyError"),
        ({"initial.u": lambda x: x}, r"initial.u: .*f\(x, y, t\)"),
        ({"solids.a.active.stretch": "0.1*sin(t)"}, "solids.a.active.stretch: .*1 means no stretch"),
        (
            {"obstacles.o": {"shape": disc(1.5, 0.5, 0.1), "motion": {"dx": "x"}}},
            "motion.dx: cannot depend on x",
        ),
        (
            {"obstacles.o": {"shape": disc(0.3, 0.5, 0.1), "motion": {"dx": "t"}}},
            "solids.a.shape: .*with a pin",
        ),
    ],
)
def test_refusals_name_the_key_and_the_cause(changes, message):
    with pytest.raises(CaseError, match=message) as refusal:
        Case.load(BASE, changes)
    assert "\n" not in str(refusal.value)


def dotted(value, key=""):
    entries = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for name, item in entries:
        yield f"{key}{name}"
        yield from dotted(item, f"{key}{name}.")


FULL = Case.load(
    BASE,
    {
        **CHANNEL,
        **FINE,
        "units": {"length": "m", "time": "s", "mass": "kg"},
        "markers.m": [0.5, 0.5],
        "obstacles.o": {
            "shape": union(box(1, 1.3, 0.2, 0.4, rotate=5)),
            "motion": {"dx": "t", "pivot": [1, 1]},
        },
        "solids.a.pins.p.shape": [[0, 0], [0.4, 0], [0.4, 1]],
        "solids.a.active.stretch": "1 + t",
    },
)
ODD_VALUES = [
    None,
    True,
    0,
    -1,
    1e-300,
    1e-50,
    1e50,
    10**400,
    "",
    "x",
    "a.b",
    [],
    [[]],
    [1, 2],
    {},
    {"a": 1},
    2j,
]


@pytest.mark.slow
@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(list(dotted(FULL.to_dict()))), st.sampled_from(ODD_VALUES))
def test_any_value_at_any_key_is_taken_or_refused_in_one_line(key, value):
    try:
        case = Case.load(FULL.to_dict(), {key: value})
    except CaseError as error:
        assert "\n" not in str(error)
    else:
        assert Case.stored(case.to_toml()) == case
