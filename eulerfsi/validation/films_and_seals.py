"""Benchmarks of the fluid between surfaces that meet. A `shift` moves the bodies against the grid, in cells."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from eulerfsi.validation.checks import Check, at_most
from eulerfsi.validation.contact import SHIFTS, Table, ball, box, timed, worst_of
from eulerfsi.validation.references import Reference
from eulerfsi.validation.runs import Runs
from eulerfsi.validation.transients import case_text


def approach_case(shift: float, gap: float, cells: int = 8) -> Table:
    """A cylinder of unit radius that creeps towards the floor, from a `gap` of so many cells."""
    h = 1 / cells
    return timed(40, 4) | {
        "domain": {"x": [-8, 8], "y": [0, 8], "h": h, "fine": {"x": [-2, 2], "y": [0, 3]}},
        "fluid": {"density": 1, "viscosity": 1, "convection": False},
        "obstacles": {"cylinder": {"shape": ball([shift * h, 1 + gap * h], 1), "motion": {"dy": "-1e-6*t"}}},
    }


def approach_drag(gap: float) -> float:
    """For unit viscosity and speed, at a gap of so many radii (Jeffrey and Onishi 1981)."""
    xi = math.acosh(1 + gap)
    return 4 * math.pi / (xi - math.tanh(xi))


def approach(runs: Runs) -> Iterator[Check]:
    """A cylinder that nears a wall in Stokes flow"""
    for gap in (3, 1, 0.5, 0.25, 0.1):
        forces = (1e6 * runs.result(approach_case(shift, gap), name="approach").force_y[-1].item() for shift in SHIFTS)
        yield worst_of(f"force at {gap:g} cells", forces, Reference(approach_drag(gap / 8), "Jeffrey and Onishi"), 10)
    for gap in (1, 0.25, 0.1):
        forces = (-1e6 * runs.result(sphere_case(shift, gap), name="sphere").force_x[-1].item() for shift in SHIFTS)
        yield worst_of(f"a sphere's at {gap:g} cells", forces, Reference(sphere_drag(gap / 8), "Brenner"), 10)


def sphere_case(shift: float, gap: float, cells: int = 8) -> Table:
    """The same for a sphere on the axis, which creeps towards the right side."""
    h = 1 / (cells + shift / 2)
    return timed(40, 4) | {
        "domain": {"x": [-8, 0], "y": [0, 8], "h": h, "fine": {"x": [-3, 0], "y": [0, 2]}, "axisymmetric": True},
        "fluid": {"density": 1, "viscosity": 1, "convection": False},
        "obstacles": {"sphere": {"shape": ball([-1 - gap / cells, 0], 1), "motion": {"dx": "1e-6*t"}}},
    }


def sphere_drag(gap: float) -> float:
    """Brenner's series (1961)."""
    alpha, n = math.acosh(1 + gap), np.arange(1, 300)
    above = 2 * np.sinh((2 * n + 1) * alpha) + (2 * n + 1) * math.sinh(2 * alpha)
    below = 4 * np.sinh((n + 0.5) * alpha) ** 2 - ((2 * n + 1) * math.sinh(alpha)) ** 2
    return 8 * math.pi * math.sinh(alpha) * float(n * (n + 1) / ((2 * n - 1) * (2 * n + 3)) @ (above / below - 1))


def valve_case(shift: float, kind: str, viscosity: float) -> Table:
    """A channel under a unit drop of pressure, with a throat that is "open", or has a "rigid" or a "soft" plug."""
    h = 1 / 24
    posts = {name: {"shape": ball([1 + shift * h, y], 0.4)} for name, y in (("upper", 0.6), ("lower", -0.6))}
    plug = {"shape": ball([1 + shift * h - math.sqrt((0.7 + h / 4) ** 2 - 0.6**2), 0], 0.3)}
    case: Table = timed(16, 32) | {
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
    """The same channel with a seat, and unless it is "open", a guided gate that the pressure shuts."""
    h, case = 1 / 24, valve_case(shift, "open", viscosity)
    x = 1 + shift * h
    seats = {"lower": box((x, x + 0.2), (-0.6, -0.25)), "upper": box((x, x + 0.2), (0.25, 0.6))}
    case["obstacles"] = {name: {"shape": shape} for name, shape in seats.items()}
    if kind == "rigid":
        gate = box((x - 0.15 - h, x - h), (-0.33, 0.33))
        case["obstacles"]["gate"] = {"shape": gate, "free": {"density": 2, "moves": ["x"]}}
    return case


def outflow(ds: xr.Dataset) -> float:
    """Over the last quarter of the run."""
    flux = ds.side_flux.sel(side="right").values
    return abs(float(flux[-len(flux) // 4 :].mean()))


def seals(runs: Runs) -> Iterator[Check]:
    """A plug in a throat, and a gate on its seat"""
    shut = ("rigid plug", valve_case, "rigid"), ("soft plug", valve_case, "soft"), ("gate", flap_case, "rigid")
    for (name, case, kind), viscosity in itertools.product(shut, (0.1, 0.002)):
        flows = [[runs.result(case(shift, way, viscosity), name="seal") for way in (kind, "open")] for shift in SHIFTS]
        leak = max(outflow(closed) / outflow(opened) for closed, opened in flows)
        yield at_most(f"{name}, viscosity {viscosity:g}: leak (% of the open flow)", 100 * leak, 0.5)


def transit_time(ds: xr.Dataset, start: float, end: float) -> float:
    """In which the first solid's centroid goes between these x."""
    path = np.maximum.accumulate(ds.centroid_x[:, 0].values)
    return float(np.ptp(np.interp([start, end], path, ds.series_time, right=math.nan)))


def throat(runs: Runs) -> Iterator[Check]:
    """A gel that a given flow pushes through a throat"""
    finer = runs.result(case_text("gel-in-throat"), {"domain.h": 0.4e-6}, "gel-in-throat")
    times = (transit_time(ds, 18e-6, 26e-6) for ds in runs.placed(case_text("gel-in-throat"), name="gel-in-throat"))
    yield worst_of("time of transit", times, Reference(transit_time(finer, 18e-6, 26e-6), "h halved"), 15)
