"""Benchmarks of thin sheets."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy
import shapely
import xarray as xr

import eulerfsi
from eulerfsi.grid import Floats
from eulerfsi.validation import measures, references
from eulerfsi.validation.checks import Check, at_least, at_most, relative, worst
from eulerfsi.validation.references import EXACT, Reference
from eulerfsi.validation.runs import Runs

Table = dict[str, Any]

# What each is made of, and the s for which its waves go as exp(s t).
WAVES: dict[str, tuple[Table, complex]] = {
    "membrane": ({"tension": 1, "stretching": 0}, complex(-0.8393, 10.393)),
    "plate": ({"mass": 0.5, "bending": 0.01, "stretching": 0}, complex(-0.2465, 4.186)),
}
ELASTICA_TIP = (Reference(0.84666, "the elastica"), Reference(0.49591, "the elastica"))
FLAG_PERIOD = Reference(3.2, "Huang, Shin & Sung 2007")
_SHIFTS = (0.0, 0.25, 0.5)  # cells


def cantilever(cells: int, shift: float) -> Table:
    """Its weight w a length makes w L³/B = 5. The fluid only brings it to rest."""
    root = shift / cells
    return {
        "domain": {"x": [-0.25, 1.25], "y": [-1, 0.25], "h": 1 / cells},
        "fluid": {"density": 0.2, "viscosity": 0.022},
        "boundaries": {"left": "outflow", "right": "outflow", "bottom": "outflow", "top": "outflow"},
        "forces": {"gravity": [0, -5]},
        "sheets": {"beam": {"line": [[root, root], [root + 1, root]], "mass": 0.1, "bending": 0.1, "start": "clamped"}},
        "markers": {"tip": [root + 1, root]},
        "time": {"end": 14},
    }


def cantilever_checks(ds: xr.Dataset) -> Iterator[Check]:
    yield relative("cantilever: tip along", 1 + ds.marker_dx[-1, 0], ELASTICA_TIP[0], 0.5)
    yield relative("cantilever: tip down", -ds.marker_dy[-1, 0], ELASTICA_TIP[1], 0.5)


def wave(kind: str, cells: int, shift: float) -> Table:
    material, rate = WAVES[kind]
    height = shift / cells
    return {
        "domain": {"x": [0, 1], "y": [-1, 1], "h": 1 / cells, "fine": {"y": [-0.125, 0.125]}},
        "fluid": {"density": 1, "viscosity": 0.01},
        "boundaries": {"left": "periodic", "right": "periodic"},
        "initial": {"v": "0.02 * cos(2*pi*x) * exp(-2*pi*abs(y))"},
        "sheets": {kind: {"line": [[0, height], [1, height]], "start": "periodic", **material}},
        "markers": {"crest": [0, height]},
        "time": {"end": 3 * math.tau / rate.imag},
    }


def wave_rate(ds: xr.Dataset, guess: complex) -> complex:
    """The s of the damped wave that fits best, once its boundary layers have formed."""

    def damped(t: Floats, sine: float, cosine: float, growth: float, frequency: float, level: float) -> Floats:
        return np.exp(growth * t) * (sine * np.sin(frequency * t) + cosine * np.cos(frequency * t)) + level

    crest = measures.during(ds.marker_dy[:, 0], float(ds.series_time[-1]) / 4)
    start = [float(crest.max()), 0, guess.real, guess.imag, 0]
    return complex(*scipy.optimize.curve_fit(damped, crest.series_time.values, crest.values, start)[0][2:4])


def wave_checks(kind: str, ds: xr.Dataset) -> Iterator[Check]:
    found = wave_rate(ds, exact := WAVES[kind][1])
    yield relative(f"{kind}: frequency", found.imag, Reference(exact.imag, EXACT), 2)
    yield relative(f"{kind}: decay rate", -found.real, Reference(-exact.real, EXACT), 10)


def film(cells: int, shift: float, periods: float = 20) -> Table:
    """An oval of unit tension, which swings about a circle of radius 1/4."""
    centre, period = [0.5 + shift / cells, 0.5 + 0.7 * shift / cells], math.tau / math.sqrt(3 * 4**3)
    oval = {"type": "ellipse", "center": centre, "radii": [0.25 * 1.15, 0.25 / 1.15]}
    return {
        "domain": {"x": [0, 1], "y": [0, 1], "h": 1 / cells},
        "fluid": {"density": 1, "viscosity": 0.004},
        "sheets": {"film": {"line": oval, "tension": 1, "stretching": 0}},
        "probes": {"inside": centre, "outside": [0.05, 0.05]},
        "time": {"end": periods * period},
    }


def enclosed_areas(ds: xr.Dataset) -> Floats:
    """Those of the first sheet, at each saved time."""
    return shapely.area(shapely.polygons(np.stack([ds.sheet_x[:, 0], ds.sheet_y[:, 0]], axis=-1)))


def film_checks(ds: xr.Dataset) -> Iterator[Check]:
    areas = enclosed_areas(ds)
    yield relative("film: Laplace's pressure", ds.probe_p[-1, 0] - ds.probe_p[-1, 1], Reference(4, EXACT), 1)
    yield at_most("film: change in area (%)", 100 * np.abs(areas / areas[0] - 1).max(), 0.2)


def drop(cells: int, shift: float, periods: float = 20) -> Table:
    """The same round an axis: a spheroid that swings about a sphere of radius 1/4."""
    plane, centre = film(cells, shift), [0.5 + shift / cells, 0]
    spheroid = {"type": "ellipse", "center": centre, "radii": [0.25 * 1.07**2, 0.25 / 1.07]}
    return plane | {
        "domain": {"x": [0, 1], "y": [0, 0.5], "h": 1 / cells, "axisymmetric": True},
        "sheets": {"film": plane["sheets"]["film"] | {"line": spheroid}},
        "probes": {"inside": [centre[0], 0.05], "outside": [0.05, 0.45]},
        "time": {"end": periods * math.tau / math.sqrt(24 / 5 * 4**3)},
    }


def enclosed_volumes(ds: xr.Dataset) -> Floats:
    """Those of the first sheet, which runs from the axis to the axis."""
    x, y = ds.sheet_x[:, 0].values, ds.sheet_y[:, 0].values
    inner, outer = y[:, :-1], y[:, 1:]
    return np.abs((np.diff(x) * (inner**2 + inner * outer + outer**2)).sum(axis=1)) * math.pi / 3


def drop_checks(ds: xr.Dataset) -> Iterator[Check]:
    volumes = enclosed_volumes(ds)
    yield relative("sphere: Laplace's pressure", ds.probe_p[-1, 0] - ds.probe_p[-1, 1], Reference(8, EXACT), 1)
    yield at_most("sphere: change in volume (%)", 100 * np.abs(volumes / volumes[0] - 1).max(), 0.2)


def valve(cells: int, shift: float, pressure: float) -> Table:
    """Two leaflets, which a positive `pressure` from the left opens. One is longer by the `shift`."""
    leaflet = {"bending": 0.12, "start": "clamped"}
    return {
        "domain": {"x": [0.3, 1.5], "y": [0, 1], "h": 1 / cells},
        "fluid": {"density": 1, "viscosity": 0.05},
        "boundaries": {
            "left": {"type": "pressure", "p": f"{pressure} * ramp(t, 1)"},
            "right": {"type": "pressure", "p": 0},
        },
        "sheets": {
            "lower": {"line": [[0.5, 0], [1.1, 0.46]], **leaflet},
            "upper": {"line": [[0.5, 1], [1.1 + 2 * shift / cells, 0.54 - shift / cells]], **leaflet},
        },
        "time": {"end": 6},
    }


def mean_flow(ds: xr.Dataset) -> float:
    """Through the valve, over the last third of the run. The window leaves out the leaflets' ringing."""
    flux = measures.during(ds.side_flux.sel(side="right"), 2 / 3 * float(ds.series_time[-1])).values
    return float(np.average(flux, weights=np.hanning(len(flux))))


def sheet_valve(runs: Runs) -> Iterator[Check]:
    """The leak through two thin leaflets that a pressure holds shut"""
    opened = mean_flow(runs.result(valve(32, 0, 1), name="open-leaflets"))
    leaks = [abs(mean_flow(runs.result(valve(32, shift, -1), name="shut-leaflets"))) for shift in _SHIFTS]
    yield at_most("leak, of the open flow (%)", 100 * max(leaks) / opened, 0.5)


def thin_sheets(runs: Runs) -> Iterator[Check]:
    """A sheet under its weight, waves on a membrane and on a plate, and closed films"""

    def placed(name: str, make: Any, cells: int) -> list[xr.Dataset]:
        return [runs.result(make(cells, shift), name=name) for shift in _SHIFTS]

    yield from worst(placed("cantilever", cantilever, 32), cantilever_checks)
    for kind in WAVES:
        yield from worst(placed(kind, partial(wave, kind), 96), partial(wave_checks, kind))
    yield from worst(placed("film", film, 48), film_checks)
    yield from worst(placed("drop", drop, 48), drop_checks)


def flag_checks(ds: xr.Dataset) -> Iterator[Check]:
    swing = eulerfsi.oscillation(ds.marker_dy[:, 0], start=13)
    yield relative("period", 1 / swing.frequency, FLAG_PERIOD, 5)
    yield at_least("tip's amplitude, at least", swing.amplitude, 0.31, FLAG_PERIOD.source)
    yield at_most("tip's amplitude, at most", swing.amplitude, 0.39, FLAG_PERIOD.source)


def flag(runs: Runs) -> Iterator[Check]:
    """A heavy filament that flaps in a stream"""
    yield from worst(runs.placed("flag"), flag_checks)


def plate_as_sheet(h: float) -> Table:
    """The changes to `cylinder-plate`."""
    plate = {"line": [[0.25, 0.2], [0.6, 0.2]], "thickness": 0.02, "density": 1000, "shear_modulus": 2e6}
    return {"solids.plate": None, "sheets.plate": plate | {"start": "clamped"}, "domain.h": h, "time.end": 5}


def plate_checks(ds: xr.Dataset) -> Iterator[Check]:
    swing = eulerfsi.oscillation(ds.marker_dy[:, 0], start=4)
    yield relative("tip's amplitude (mm)", 1000 * swing.amplitude, references.PLATE_AMPLITUDE_MM, 5)
    yield relative("frequency", swing.frequency, references.PLATE_FREQUENCY, 3)


def sheet_plate(runs: Runs) -> Iterator[Check]:
    """The flapping plate as a sheet, on a grid where a solid warns that it is too thin"""
    yield from worst(runs.placed("cylinder-plate", plate_as_sheet(0.006), 3), plate_checks)


def in_a_stream(mass: float, bending: float, cells: int = 16) -> Table:
    """Let go at an angle, with a `mass` in units of its added mass, at a step of half a cell of the fastest flow."""
    sheet = {"line": [[0, 0], [0.94, 0.34]], "mass": mass * math.pi / 4, "bending": bending, "start": "clamped"}
    return {
        "domain": {"x": [-1, 3], "y": [-1.25, 1.25], "h": 1 / cells},
        "fluid": {"density": 1, "viscosity": 0.005},
        "boundaries": {"left": {"type": "inflow", "u": 1}, "right": "outflow", "bottom": "slip", "top": "slip"},
        "sheets": {"flag": sheet},
        "time": {"end": 6, "step": 0.25 / cells},
    }


def towed_plate(cells: int, degrees: float) -> Table:
    """A stiff plate of unit length that is brought to unit speed, turned so far from broadside on."""
    end = {"type": "clamped", "dx": "t - 0.1*(1 - exp(-t/0.1))"}
    tip = [0.5 * math.sin(math.radians(degrees)), 0.5 * math.cos(math.radians(degrees))]
    return {
        "domain": {"x": [-2, 3], "y": [-2, 2], "h": 1 / cells, "fine": {"x": [-0.5, 1.25], "y": [-0.7, 0.7]}},
        "fluid": {"density": 1, "viscosity": 0.01},
        "sheets": {"plate": {"line": [[-tip[0], -tip[1]], tip], "bending": 1e3, "start": end, "end": end}},
        "time": {"end": 0.9},
    }


def force_jump(case: Table, start: float) -> float:
    """The greatest change of the drag from one step to the next, less its trend, as a share of its mean."""
    sim, rows = eulerfsi.Simulation(case), []
    sim.advance(start)
    while sim.time < sim.case.time.end:
        sim.step(2 * sim.case.time.end)
        rows.append((sim.time, np.ravel(sim.series()["force_x"])[0]))
    times, drags = np.transpose(rows)
    return float(np.abs(np.diff(drags - np.polyval(np.polyfit(times, drags, 2), times))).max() / abs(drags.mean()))


def sheet_steps(runs: Runs) -> Iterator[Check]:
    """Sheets of any mass and stiffness at the flow's own step, and the force on one that crosses cells"""
    for mass, bending in itertools.product((0, 0.01, 1, 100), (1e-4, 1e-2, 1, 100)):
        ds = runs.result(in_a_stream(mass, bending), name="in-a-stream")
        speed = np.hypot(ds.u, ds.v).max()
        yield at_most(f"mass {mass:g}, bending {bending:g}: greatest speed, over the stream's", speed, 3)
    for degrees in (0, 10, 30):
        yield at_most(f"towed at {degrees}°: jump in drag (%)", 100 * force_jump(towed_plate(48, degrees), 0.7), 3)
