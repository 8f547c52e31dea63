"""Benchmarks of axisymmetric cases: pipes, spheres and tubes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.integrate import quad
from scipy.optimize import curve_fit
from scipy.special import jv

import eulerfsi
from eulerfsi.validation.checks import Check, absolute, at_least, at_most, relative, worst
from eulerfsi.validation.measures import area_change, during, harmonic, order, slope
from eulerfsi.validation.references import EXACT, Reference
from eulerfsi.validation.runs import Runs

Table = dict[str, Any]

PERIODIC = {"left": "periodic", "right": "periodic"}
SPHERE_DRAGS = {0.3: 2.3701, 0.5: 5.9474}  # over Stokes's, by the radius, in a closed tube of unit radius
WAVE_FREQUENCY, WAVE_DECAY = Reference(0.86170, "linear theory"), Reference(0.07345, "linear theory")
_SHIFTS = (0.0, 0.3, 0.65)  # of a cell


def _round(x: tuple[float, float], y: tuple[float, float], h: float) -> Table:
    return {"x": list(x), "y": list(y), "h": h, "axisymmetric": True}


def _sleeve(inner: float, outer: float) -> Table:
    return {"type": "rectangle", "x": [-100, 100], "y": [inner, outer]}


def _ball(radius: float, x: float = 0.0) -> Table:
    return {"type": "circle", "center": [x, 0], "radius": radius}


def pipe(force: str | float, cells: int, shift: float | None = None, periods: int = 9) -> Table:
    """A periodic one of unit radius, driven by a body force. With a `shift` its wall is an obstacle's."""
    end, h = 2 * math.pi * periods, 1 / cells
    case = {
        "domain": _round((0, 8 * h), (0, 1), h),
        "fluid": {"density": 1, "viscosity": 0.04},
        "boundaries": PERIODIC,
        "forces": {"body": [force, 0]},
        "time": {"end": end},
        "output": {"every": math.pi / 24, "series_every": math.pi / 24},
    }
    if shift is None:
        return case
    h = 1 / (cells + shift)
    return case | {
        "domain": _round((0, 8 * h), (0, (cells + 5) * h), h),
        "obstacles": {"wall": {"shape": _sleeve(1, 2)}},
    }


def pipe_flow(runs: Runs) -> Iterator[Check]:
    """Steady and pulsating flow in a round pipe, and its wall shear along a side and inside an obstacle"""
    yield from _pipe_checks(runs, 32, {})
    # The default step keeps the error in time near 0.1%, which would hide the order in h.
    levels = [list(_pipe_checks(runs, cells, {"time.step": 0.25 / cells})) for cells in (32, 64)]
    for checks in list(zip(*levels, strict=True))[:3]:
        yield at_least(f"{checks[0].quantity}, order", order([check.severity for check in checks]), 1.9)
    yield from _cycle_checks("top", runs.result(pipe("0.1 + cos(t)", 48), name="biased-pipe"))
    inside = [runs.result(pipe("0.1 + cos(t)", 48, shift), name="biased-pipe") for shift in _SHIFTS]
    yield from worst(inside, partial(_cycle_checks, "wall"))


def _pipe_checks(runs: Runs, cells: int, changes: Table) -> Iterator[Check]:
    steady = runs.result(pipe(0.08, cells), changes, "steady-pipe")
    beating = runs.result(pipe("cos(t)", cells), changes, "pulsating-pipe")
    flux, shear = beating.side_flux.sel(side="right"), eulerfsi.wall_shear(beating, "top").stress[:, 0]
    k = (-1j / 0.04) ** 0.5
    swing = -1j * math.pi * (1 - 2 * jv(1, k) / (k * jv(0, k)))  # Womersley's flow
    yield relative("steady flow", steady.side_flux.sel(side="right")[-1], Reference(math.pi / 4, EXACT), 0.5)
    yield relative("pulsating flow", harmonic(flux, 1.0)[0], Reference(abs(swing), EXACT), 0.5)
    yield relative(
        "pulsating wall shear", harmonic(shear, 1.0)[0], Reference(abs(1 - 1j * swing / math.pi) / 2, EXACT), 0.5
    )
    yield relative("steady wall shear", eulerfsi.wall_shear(steady, "top").stress[-1, 0], Reference(0.04, EXACT), 0.5)


def _cycle_checks(wall: str, ds: xr.Dataset) -> Iterator[Check]:
    shear = eulerfsi.wall_shear(ds, wall, start=float(ds.time[-1]) - 2 * math.pi)
    yield relative(f"mean wall shear, {wall}", shear.mean_magnitude.mean(), Reference(0.12299, EXACT), 2)
    yield absolute(f"oscillatory index, {wall}", shear.osi.mean(), Reference(0.2967, EXACT), 0.01)


def sphere_in_tube(radius: float, cells: float, shift: float = 0.0) -> Table:
    """Stokes flow, as the sphere sees it. It has so many `cells` to its radius."""
    h, stream = radius / cells, {"type": "inflow", "u": 1}
    return {
        "domain": _round((shift * h - 3, shift * h + 3), (0, 1), h),
        "fluid": {"density": 1, "viscosity": 1, "convection": False},
        "boundaries": {"left": stream, "right": stream, "top": {"type": "wall", "u": 1}},
        "obstacles": {"sphere": {"shape": _ball(radius)}},
        "time": {"end": 1},
    }


def tube_drag(runs: Runs) -> Iterator[Check]:
    """The drag on a sphere that moves along a closed tube"""
    for radius, factor in SPHERE_DRAGS.items():
        exact = Reference(6 * math.pi * radius * factor, EXACT)
        results = [runs.result(sphere_in_tube(radius, 16 + shift, shift), name="sphere-in-tube") for shift in _SHIFTS]
        yield from worst(results, partial(_drag_checks, radius, exact))


def _drag_checks(radius: float, exact: Reference, ds: xr.Dataset) -> Iterator[Check]:
    yield relative(f"drag, radius {radius}", ds.force_x[-1, 0], exact, 1)


def inflated_tube(pressure: float, cells: int = 32, shift: float = 0.0, **material: Any) -> Table:
    """Of radii 1 and 1.25 and unit shear modulus, between two open sides."""
    h, sides = 1 / cells, {"bottom": f"{pressure}*ramp(t, 8)", "top": 0}
    return {
        "domain": _round((0, 8 * h), (0.5 - shift * h, 2 - shift * h), h),
        "fluid": {"density": 1, "viscosity": 0.3},
        "boundaries": PERIODIC | {side: {"type": "pressure", "p": p} for side, p in sides.items()},
        "solids": {"wall": {"shape": _sleeve(1, 1.25), "density": 1, "shear_modulus": 1, "viscosity": 1} | material},
        "markers": {"bore": [4 * h, 1]},
        "time": {"end": 40},
    }


def inflated_sphere(pressure: float, cells: float = 24) -> Table:
    """Half of the same as a hollow sphere, filled through an opening in its plane of symmetry."""
    shell = {"type": "difference", "shapes": [_ball(1.25), _ball(1)]}
    return {
        "domain": _round((0, 2), (0, 2), 1 / cells),
        "fluid": {"density": 1, "viscosity": 0.05, "convection": False},
        "boundaries": {"left": "symmetry", "right": {"type": "pressure", "p": 0}, "top": {"type": "pressure", "p": 0}},
        "openings": {"feed": {"side": "left", "y": [0, 0.7], "type": "pressure", "p": f"{pressure}*ramp(t, 15)"}},
        "solids": {"wall": {"shape": shell, "density": 1, "shear_modulus": 1, "viscosity": 2}},
        "markers": {"bore": [math.sqrt(0.5), math.sqrt(0.5)]},
        "time": {"end": 45},
    }


def inflating_pressure(bore: float, dimensions: int, fibres: tuple[float, float] = (0, 0)) -> float:
    """That which takes the tube's or the sphere's bore from 1 to this. A tube may have `fibres` (k1, k2) round it."""

    def slope_at(started: float) -> float:
        radius = (started**dimensions + bore**dimensions - 1) ** (1 / dimensions)
        hoop, strain = radius / started, (radius / started) ** 2 - 1
        tension = (
            hoop**2 - hoop ** (2 - 2 * dimensions) + 2 * fibres[0] * strain * hoop**2 * math.exp(fibres[1] * strain**2)
        )
        return float((dimensions - 1) * tension / radius / hoop ** (dimensions - 1))

    return float(quad(slope_at, 1, 1.25)[0])


def inflation_checks(
    name: str, pressure: float, dimensions: int, fibres: tuple[float, float], bar: float, ds: xr.Dataset
) -> Iterator[Check]:
    bore = 1 + math.hypot(ds.marker_dx[-1, 0] * (dimensions == 3), ds.marker_dy[-1, 0])
    yield relative(f"pressure, {name}", pressure, Reference(inflating_pressure(bore, dimensions, fibres), EXACT), bar)


def inflation(runs: Runs) -> Iterator[Check]:
    """The pressure that widens a thick tube, and a hollow sphere, by a fifth"""
    tubes = [runs.result(inflated_tube(0.10118, shift=shift), name="inflated-tube") for shift in _SHIFTS]
    yield from worst(tubes, partial(inflation_checks, "tube", 0.10118, 2, (0, 0), 1.5))
    spheres = [runs.result(inflated_sphere(0.21951, cells), name="inflated-sphere") for cells in (24, 25.5)]
    yield from worst(spheres, partial(inflation_checks, "sphere", 0.21951, 3, (0, 0), 1.5))


def tube_wave(cells: float = 24) -> Table:
    """Half of a standing wave in the same tube, ten times as stiff."""
    return {
        "domain": _round((0, 5), (0, 3), 1 / cells) | {"fine": {"y": [0, 1.5]}},
        "fluid": {"density": 1, "viscosity": 0.02},
        "boundaries": {"left": "symmetry", "right": "symmetry", "top": "slip"},
        "initial": {"u": "0.01*exp(-y^4)*sin(pi*x/5)"},
        "solids": {"wall": {"shape": _sleeve(1, 1.25), "density": 1, "shear_modulus": 10}},
        "markers": {"wall": [0.2, 1.1]},
        "time": {"end": 30},
        "output": {"series_every": 0.1},
    }


def wave_checks(ds: xr.Dataset) -> Iterator[Check]:
    def ringing(t: np.ndarray, frequency: float, decay: float, *parts: float) -> np.ndarray:
        swing = parts[0] * np.cos(frequency * t) + parts[1] * np.sin(frequency * t)
        return np.asarray(np.exp(-decay * t) * swing + parts[2] + parts[3] * t)

    path = during(ds.marker_dy[:, 0], 8)
    frequency, decay, *_ = curve_fit(ringing, path.series_time, 1e3 * path, [0.9, 0.1, 1, 1, 0, 0])[0]
    yield relative("frequency", frequency, WAVE_FREQUENCY, 1.5)
    yield relative("decay rate", decay, WAVE_DECAY, 10)


def elastic_tube(runs: Runs) -> Iterator[Check]:
    """A standing wave in an elastic tube"""
    yield from worst([runs.result(tube_wave(cells), name="tube-wave") for cells in (24, 24.67, 25.33)], wave_checks)


def ball_in_pipe(cells: float, end: float, spatial: bool = False) -> Table:
    """A soft one of half the pipe's radius, in a periodic stream. In three dimensions it is a quarter of it."""
    h, third = 1 / cells, [0] * spatial
    reach, ball = (round(cells) + 4) * h, _ball(0.5, 1)
    case: Table = {"domain": _round((0, 3), (0, reach), h), "boundaries": PERIODIC}
    wall = _sleeve(1, 2)
    if spatial:
        case["domain"] = {"x": [0, 3], "y": [0, reach], "z": [0, reach], "h": h}
        case["boundaries"] = PERIODIC | {"bottom": "symmetry", "back": "symmetry"}
        bore = {"type": "cylinder", "ends": [[-2, 0, 0], [5, 0, 0]], "radius": 1}
        wall = {"type": "difference", "shapes": [{"type": "box", "x": [-1, 4], "y": [-2, 2], "z": [-2, 2]}, bore]}
        ball = {"type": "sphere", "center": [1, 0, 0], "radius": 0.5}
    return case | {
        "fluid": {"density": 1, "viscosity": 0.2},
        "forces": {"body": [1.6, 0, *third]},
        "obstacles": {"pipe": {"shape": wall}},
        "solids": {"ball": {"shape": ball, "density": 1, "shear_modulus": 1}},
        "markers": {"nose": [1.5, 0, *third], "rim": [1, 0.5, *third]},
        "time": {"end": end},
        "output": {"every": end / 4, "series_every": 0.02},
    }


def kink_at_axis(ds: xr.Dataset) -> float:
    """How far the ends of a body's outline lie off the parabola through their neighbours, in cells."""
    h, gaps = eulerfsi.Case.stored(ds).domain.h, []
    points = np.concatenate(eulerfsi.interface(ds))
    points = points[(points[:, 1] > 0.4 * h) & (points[:, 1] < 4.6 * h)]
    for end in points[points[:, 1] < 0.6 * h]:
        x, y = points[(np.abs(points[:, 0] - end[0]) < 3 * h) & (points[:, 1] > 0.6 * h)].T
        gaps.append(abs(np.polyval(np.polyfit(y**2, x, 1), end[1] ** 2) - end[0]) / h)
    return float(max(gaps))


def carried_ball(runs: Runs) -> Iterator[Check]:
    """A soft ball on the axis of a pipe: carried 20 diameters, and against a run in three dimensions"""
    far = [runs.result(ball_in_pipe(cells, 14), name="ball-in-pipe") for cells in (32, 32.4, 32.7)]
    yield at_least("diameters travelled", min(float(ds.marker_dx[-1, 0]) for ds in far), 20)
    yield at_most("change of volume, %", max(map(area_change, far)), 0.5)
    yield at_most("kink at the axis, cells", max(map(kink_at_axis, far)), 0.1)
    for cells in (20, 20.4):  # the placement moves both alike, by more than they differ
        own, spatial = (
            _ball_measures(runs.result(ball_in_pipe(cells, 4, flag), name="ball-in-pipe")) for flag in (False, True)
        )
        yield from (relative(f"{key}, h = 1/{cells}", own[key], Reference(spatial[key], "3D"), 3) for key in own)


def _ball_measures(ds: xr.Dataset) -> dict[str, float]:
    lead = during(ds.marker_dx[:, 0] - ds.marker_dx[:, 1], 3)
    return {"speed": slope(during(ds.centroid_x[:, 0], 3)), "lead of the nose on the rim": float(lead.mean())}
