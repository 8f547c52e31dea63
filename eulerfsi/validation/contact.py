"""Benchmarks of contact. Each case takes a `shift`, in cells, of its bodies against the grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr

import eulerfsi
from eulerfsi.validation import measures
from eulerfsi.validation.checks import Check, at_most, relative, worst
from eulerfsi.validation.references import Reference
from eulerfsi.validation.runs import Runs

Table = dict[str, Any]

SLOPE = math.radians(20)
_SHIFTS = (0.0, 0.3, 0.55)
_SCHEMES = ("explicit", "implicit")
_THIN = {"density": 1e-4, "viscosity": 1e-7}  # beside bodies of unit density


def _ball(centre: list[float], radius: float) -> Table:
    return {"type": "circle" if len(centre) == 2 else "sphere", "center": centre, "radius": radius}


def _box(x: tuple[float, float], y: tuple[float, float]) -> Table:
    return {"type": "rectangle", "x": list(x), "y": list(y)}


def _timed(end: float, samples: int = 50) -> Table:
    return {"time": {"end": end}, "output": {"every": end, "series_every": end / samples}}


def _placed(runs: Runs, case: Callable[[float], Table], name: str, changes: Table | None = None) -> list[xr.Dataset]:
    return [runs.result(case(shift), changes, name) for shift in _SHIFTS]


def slope_case(shift: float, friction: float, dimensions: int = 2) -> Table:
    """A ball of unit radius on a floor, under a unit gravity that leans by the `SLOPE`."""
    h, spans = 1 / 5, dict(zip("xyz", ([0, 4], [0, 3], [0, 3]), strict=True))
    centre = [1.5 + shift * h, 1, 1.5 + shift * h / 2][:dimensions]
    return _timed(3) | {
        "domain": dict(list(spans.items())[:dimensions]) | {"h": h},
        "fluid": _THIN,
        "boundaries": {"left": "periodic", "right": "periodic"},
        "forces": {"gravity": [math.sin(SLOPE), -math.cos(SLOPE), 0][:dimensions]},
        "contact": {"friction": friction},
        "obstacles": {"ball": {"shape": _ball(centre, 1), "free": {"density": 1}}},
    }


def slope_acceleration(friction: float, dimensions: int) -> float:
    rolling = math.sin(SLOPE) * (2 / 3 if dimensions == 2 else 5 / 7)
    return max(rolling, math.sin(SLOPE) - friction * math.cos(SLOPE))


def slope(runs: Runs) -> Iterator[Check]:
    """A disc and a sphere that roll or slide down a slope"""
    for (dimensions, scheme), friction in itertools.product(
        ((2, "explicit"), (2, "implicit"), (3, "auto")), (0.4, 0.05)
    ):
        name = f"{dimensions}D, {scheme}, friction {friction}: acceleration"
        exact = Reference(slope_acceleration(friction, dimensions), "exact")
        results = [
            runs.result(slope_case(shift, friction, dimensions), {"time.scheme": scheme}, "slope") for shift in _SHIFTS
        ]
        yield from worst(results, lambda ds, name=name, exact=exact: [relative(name, acceleration(ds), exact, 2)])  # type: ignore[misc]


def acceleration(ds: xr.Dataset) -> float:
    path = ds.body_dx[:, 0] if "body_dx" in ds else ds.centroid_x[:, 0]
    return 2 * float(np.polyfit(ds.series_time, path, 2)[0])


def block_case(shift: float, friction: float, modulus: float | None = None) -> Table:
    """In the ball's place, a block on a fixed bed: rigid, or of this shear modulus."""
    h = 1 / 5
    bed = 0.6 + shift * h
    block = {"shape": _box((1 + shift * h, 3 + shift * h), (bed + 0.2 * h, bed + 0.2 * h + 1.2))}
    case = slope_case(shift, friction) | {"obstacles": {}}
    if modulus:
        case["solids"] = {"block": block | {"density": 1, "shear_modulus": modulus, "viscosity": modulus**0.5 / 20}}
        case["fluid"] = {"density": 0.01, "viscosity": 1e-5}
    else:
        case["obstacles"]["block"] = block | {"free": {"density": 1}}
    case["obstacles"]["bed"] = {"shape": _box((0, 4), (0, bed))}
    return case


def bounce_case(shift: float, restitution: float) -> Table:
    """A disc of unit radius that falls on the floor from a height of about 3."""
    h = 1 / 5
    return _timed(2.5 + 3 * restitution, 60) | {
        "domain": {"x": [0, 4], "y": [0, 6], "h": h},
        "fluid": _THIN,
        "forces": {"gravity": [0, -1]},
        "contact": {"restitution": restitution},
        "obstacles": {"disc": {"shape": _ball([2 + shift * h, 4 + shift * h], 1), "free": {"density": 1}}},
    }


def rebound(ds: xr.Dataset) -> float:
    """The restitution, from the heights of the fall and of the rise."""
    drop = eulerfsi.Case.stored(ds).obstacles["disc"].shape.geometry().bounds[1]
    height = drop + ds.body_dy[:, 0]
    return math.sqrt(height.where(ds.series_time > math.sqrt(2 * drop)).max() / drop)


def bounce(runs: Runs) -> Iterator[Check]:
    """A rigid disc that bounces in a fluid too thin to matter"""
    for scheme, given in itertools.product(_SCHEMES, (0.3, 0.6, 0.9)):
        results = [runs.result(bounce_case(shift, given), {"time.scheme": scheme}, "bounce") for shift in _SHIFTS]
        checks = [
            relative(f"{scheme}: restitution {given}", rebound(ds), Reference(given, "given"), 3) for ds in results
        ]
        yield max(checks, key=lambda check: check.severity)


def approach_case(shift: float, gap: float, cells: int = 8) -> Table:
    """A cylinder of unit radius that creeps towards the floor, from a `gap` of so many cells."""
    h = 1 / cells
    return _timed(40, 4) | {
        "domain": {"x": [-8, 8], "y": [0, 8], "h": h, "fine": {"x": [-2, 2], "y": [0, 3]}},
        "fluid": {"density": 1, "viscosity": 1, "convection": False},
        "obstacles": {"cylinder": {"shape": _ball([shift * h, 1 + gap * h], 1), "motion": {"dy": "-1e-6*t"}}},
    }


def approach_drag(gap: float) -> float:
    """For unit viscosity and speed, at a gap of so many radii (Jeffrey and Onishi 1981)."""
    xi = math.acosh(1 + gap)
    return 4 * math.pi / (xi - math.tanh(xi))


def pressed_case(shift: float, cells: int = 24, width: float = 0.3) -> Table:
    """A soft disc of unit radius, whose weight gives it this half-`width` of contact by Hertz's formula."""
    h = 1 / cells
    disc = {"shape": _ball([shift * h, 1 + h / 4], 1), "density": 1.1, "shear_modulus": 1, "viscosity": 0.6}
    case = _timed(14, 14) | {
        "domain": {"x": [-1.5, 1.5], "y": [0, 2.5], "h": h},
        "fluid": {"density": 0.1, "viscosity": 0.002},
        "forces": {"gravity": [0, -(width**2)]},
        "solids": {"disc": disc},
    }
    case["output"]["extra"] = ["stress"]
    return case


def contact_width(ds: xr.Dataset) -> float:
    """That of an elliptical pressure which has the same spread as the one in the lowest cells."""
    row = ds.isel(time=-1, y=0)
    pressure = (row.stress_yy[0] - row.stress_yy).clip(0)
    return 2 * float(row.x.weighted(pressure).std())


def valve_case(shift: float, kind: str, viscosity: float) -> Table:
    """A channel under a unit drop of pressure, with a throat that is "open", or has a "rigid" or a "soft" plug."""
    h = 1 / 24
    posts = {name: {"shape": _ball([1 + shift * h, y], 0.4)} for name, y in (("upper", 0.6), ("lower", -0.6))}
    plug = {"shape": _ball([1 + shift * h - math.sqrt((0.7 + h / 4) ** 2 - 0.6**2), 0], 0.3)}
    case = _timed(4, 8) | {
        "domain": {"x": [0, 2], "y": [-0.5 - shift * h, 0.5], "h": h},
        "fluid": {"density": 1, "viscosity": viscosity},
        "boundaries": {"left": {"type": "pressure", "p": "ramp(t, 0.5)"}, "right": {"type": "pressure", "p": 0}},
        "obstacles": posts,
    }
    if kind == "rigid":
        posts["plug"] = plug | {"free": {"density": 2}}
    elif kind == "soft":
        case["solids"] = {"plug": plug | {"density": 1, "shear_modulus": 20, "viscosity": 0.5}}
    return case


def flap_case(shift: float, kind: str, viscosity: float) -> Table:
    """The same channel with a seat on its floor, and unless it is "open", a hinged gate that the pressure shuts."""
    h, case = 1 / 24, valve_case(shift, "open", viscosity)
    x = 1 + shift * h
    seats = {"lower": _box((x, x + 0.2), (-0.6, -0.25)), "upper": _box((x, x + 0.2), (0.25, 0.6))}
    case["obstacles"] = {name: {"shape": shape} for name, shape in seats.items()}
    if kind == "rigid":
        case["obstacles"]["gate"] = {"shape": _box((x - 0.15 - h, x - h), (-0.33, 0.33)), "free": {"density": 2}}
    return case


def settling_case(shift: float, cells: int = 6, modulus: float | None = None) -> Table:
    """A disc of unit radius and unit net weight in Stokes flow, two cells above the floor."""
    h = 1 / cells
    case = approach_case(shift, 2, cells) | _timed(100, 200) | {"forces": {"gravity": [0, -1 / math.pi / 1e-2]}}
    case["fluid"]["density"], disc = 1e-2, {"shape": _ball([shift * h, 1 + 2 * h], 1)}
    if modulus:
        return case | {"obstacles": {}, "solids": {"disc": disc | {"density": 2e-2, "shear_modulus": modulus}}}
    return case | {"obstacles": {"disc": disc | {"free": {"density": 2e-2}}}}
