"""Benchmarks of dry contact. Each case takes a `shift`, in cells, of its bodies against the grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

import eulerfsi
from eulerfsi.grid import Floats
from eulerfsi.validation.checks import Check, at_most, relative
from eulerfsi.validation.references import Reference
from eulerfsi.validation.runs import Runs

Table = dict[str, Any]

SLOPE = math.radians(20)
SHIFTS = (0.0, 0.3, 0.55)
SCHEMES = ("explicit", "implicit")
_THIN = {"density": 1e-4, "viscosity": 1e-7}  # beside bodies of unit density


def ball(centre: list[float], radius: float) -> Table:
    return {"type": "circle" if len(centre) == 2 else "sphere", "center": centre, "radius": radius}


def box(x: tuple[float, float], y: tuple[float, float]) -> Table:
    return {"type": "rectangle", "x": list(x), "y": list(y)}


def timed(end: float, samples: int = 50) -> Table:
    return {"time": {"end": end}, "output": {"every": end, "series_every": end / samples}}


def worst_of(name: str, values: Iterable[float], reference: Reference, percent: float) -> Check:
    checks = (relative(name, value, reference, percent) for value in values)
    return max(checks, key=lambda check: (not check.passed, check.severity))


def slope_case(shift: float, friction: float, dimensions: int = 2) -> Table:
    """A ball of unit radius on a floor, under a unit gravity that leans by the `SLOPE`."""
    h, spans = 1 / 5, dict(zip("xyz", ([0, 4], [0, 3], [0, 3]), strict=True))
    centre = [1.5 + shift * h, 1, 1.5 + shift * h / 2][:dimensions]
    return timed(3) | {
        "domain": dict(list(spans.items())[:dimensions]) | {"h": h},
        "fluid": _THIN,
        "boundaries": {"left": "periodic", "right": "periodic"},
        "forces": {"gravity": [math.sin(SLOPE), -math.cos(SLOPE), 0][:dimensions]},
        "contact": {"friction": friction},
        "obstacles": {"ball": {"shape": ball(centre, 1), "free": {"density": 1}}},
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
            runs.result(slope_case(shift, friction, dimensions), {"time.scheme": scheme}, "slope") for shift in SHIFTS
        ]
        yield worst_of(name, map(acceleration, results), exact, 2)
    for scheme, modulus in itertools.product(SCHEMES, (None, 300)):
        changes = {"time.scheme": scheme, "time.end": 12}
        results = [runs.result(block_case(shift, 0.5, modulus), changes, "block") for shift in SHIFTS]
        name = f"{scheme}: creep of a {'soft' if modulus else 'rigid'} block below its angle of friction (cells)"
        yield at_most(name, max(map(creep, results)), 0.02)


def creep(ds: xr.Dataset) -> float:
    """How far any body has gone between the last two quarters of the run, in cells."""
    paths = [ds[name] for name in ("body_dx", "body_dy", "centroid_x", "centroid_y") if name in ds]
    quarters = [np.array_split(path.values, 4) for path in paths]
    moved = max(np.abs(parts[3].mean(axis=0) - parts[2].mean(axis=0)).max(initial=0.0) for parts in quarters)
    return float(moved) / eulerfsi.Case.stored(ds).domain.h


def acceleration(ds: xr.Dataset) -> float:
    path = ds.body_dx[:, 0] if "body_dx" in ds else ds.centroid_x[:, 0]
    return 2 * float(np.polyfit(ds.series_time, path, 2)[0])


def block_case(shift: float, friction: float, modulus: float | None = None) -> Table:
    """In the ball's place, a block on a fixed bed: rigid, or of this shear modulus."""
    h = 1 / 5
    bed = 0.6 + shift * h
    block = {"shape": box((1 + shift * h, 3 + shift * h), (bed + 0.2 * h, bed + 0.2 * h + 1.2))}
    case: Table = slope_case(shift, friction) | {"obstacles": {}}
    if modulus:
        case["solids"] = {"block": block | {"density": 1, "shear_modulus": modulus, "viscosity": modulus**0.5 / 20}}
        case["fluid"] = {"density": 0.01, "viscosity": 1e-5}
    else:
        case["obstacles"]["block"] = block | {"free": {"density": 1}}
    case["obstacles"]["bed"] = {"shape": box((0, 4), (0, bed))}
    return case


def bounce_case(shift: float, restitution: float) -> Table:
    """A disc of unit radius that falls on the floor from a height of about 3."""
    h = 1 / 5
    return timed(2.5 + 3 * restitution, 60) | {
        "domain": {"x": [0, 4], "y": [0, 6], "h": h},
        "fluid": _THIN,
        "forces": {"gravity": [0, -1]},
        "contact": {"restitution": restitution},
        "obstacles": {"disc": {"shape": ball([2 + shift * h, 4 + shift * h], 1), "free": {"density": 1}}},
    }


def rebound(ds: xr.Dataset) -> float:
    """The restitution, from the heights of the fall and of the rise."""
    drop = eulerfsi.Case.stored(ds).obstacles["disc"].shape.geometry().bounds[1]
    height = drop + ds.body_dy[:, 0]
    return math.sqrt(height.where(ds.series_time > math.sqrt(2 * drop)).max() / drop)


def bounce(runs: Runs) -> Iterator[Check]:
    """A rigid disc that bounces in a fluid too thin to matter"""
    for scheme, given in itertools.product(SCHEMES, (0.3, 0.6, 0.9)):
        results = [runs.result(bounce_case(shift, given), {"time.scheme": scheme}, "bounce") for shift in SHIFTS]
        yield worst_of(f"{scheme}: restitution {given}", map(rebound, results), Reference(given, "given"), 3)


def pressed_case(shift: float, cells: int = 24, width: float = 0.3) -> Table:
    """A soft disc of unit radius, whose weight gives it this half-`width` of contact by Hertz's formula."""
    h = 1 / cells
    disc = {"shape": ball([shift * h, 1 + h / 4], 1), "density": 1.1, "shear_modulus": 1, "viscosity": 0.6}
    case: Table = timed(14, 14) | {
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


def hertz(runs: Runs) -> Iterator[Check]:
    """A soft disc that its weight presses on the floor"""
    widths = (contact_width(runs.result(pressed_case(shift), name="pressed")) for shift in SHIFTS)
    yield worst_of("half-width of contact", widths, Reference(0.3, "Hertz"), 10)


def stack_case(shift: float, modulus: float | None = None) -> Table:
    """Two slabs of unit height, one on the other, on a fixed bed: rigid, or of this shear modulus."""
    h = 1 / 8
    bed = 0.5 + shift * h
    slabs = {
        name: {"shape": box((x + shift * h, 4 - x + shift * h), (bottom, bottom + 1))}
        for name, x, bottom in (("lower", 0.7, bed + h / 4), ("upper", 1.2, bed + 1 + h / 2))
    }
    case: Table = timed(12, 24) | {
        "domain": {"x": [0, 4], "y": [0, 3.5], "h": h},
        "fluid": {"density": 0.01, "viscosity": 1e-5},
        "forces": {"gravity": [0, -1]},
        "contact": {"friction": 0.3},
        "obstacles": {"bed": {"shape": box((0, 4), (0, bed))}},
    }
    if not modulus:
        case["obstacles"] |= {name: slab | {"free": {"density": 1}} for name, slab in slabs.items()}
        return case
    material = {"density": 1, "shear_modulus": modulus, "viscosity": modulus**0.5 / 4}
    heights = [bed + h / 4, bed + 1 + h / 4, bed + 1 + h / 2]
    markers = {name: [2 + shift * h, y] for name, y in zip(("foot", "top", "sole"), heights, strict=True)}
    return case | {"solids": {name: slab | material for name, slab in slabs.items()}, "markers": markers}


def stack_gaps(ds: xr.Dataset) -> Floats:
    """Under each slab, in cells."""
    if "marker_dy" in ds:
        foot, top, sole = ds.marker_dy[-1].values
    else:
        foot, top, sole = ds.body_dy[-1].sel(body=["lower", "lower", "upper"]).values
    return 0.25 + np.array([foot, sole - top]) / eulerfsi.Case.stored(ds).domain.h


def stack(runs: Runs) -> Iterator[Check]:
    """Slabs at rest on each other"""
    for scheme, modulus in itertools.product(SCHEMES, (None, 30)):
        results = [runs.result(stack_case(shift, modulus), {"time.scheme": scheme}, "stack") for shift in SHIFTS]
        name = f"{scheme}, {'soft' if modulus else 'rigid'}"
        yield at_most(f"{name}: gap or overlap (cells)", np.abs(list(map(stack_gaps, results))).max(), 0.25)
        yield at_most(f"{name}: creep (cells)", max(map(creep, results)), 0.02)
