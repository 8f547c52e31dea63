"""Benchmarks of the flow solver alone."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy.interpolate import RectBivariateSpline

import eulerfsi
from eulerfsi.validation import references
from eulerfsi.validation.checks import Check, at_least, relative, worst
from eulerfsi.validation.measures import amplitude, cycle_average, order
from eulerfsi.validation.runs import Runs

_SIDES = ("left", "right", "bottom", "top")


def taylor_green(runs: Runs) -> Iterator[Check]:
    """Order of accuracy on a decaying vortex, on a uniform and a stretched grid"""
    # The periodic vortex drifts, so that convection is more than a gradient that the pressure takes up.
    grids = {
        "uniform": ("periodic", 1.0, None),
        "stretched": ("slip", 0.0, {"x": [math.pi / 2, math.pi], "y": [math.pi / 2, 3 * math.pi / 2]}),
    }
    for name, (sides, drift, fine) in grids.items():
        cases = [_vortex(cells, sides, drift, fine) for cells in (64, 128)]
        errors = [_vortex_error(runs.result(case, name="taylor-green")) for case in cases]
        yield at_least(f"order, {name} grid", order(errors), 1.9, references.EXACT)


def _vortex(cells: int, sides: str, drift: float, fine: dict[str, list[float]] | None) -> dict[str, Any]:
    x, y, decay = f"(x - {drift}*t)", f"(y - {drift / 2}*t)", "exp(-2*viscosity*t)"
    return {
        "parameters": {"viscosity": 0.05},
        "domain": {"x": [0, "2*pi"], "y": [0, "2*pi"], "h": f"2*pi/{cells}"} | ({"fine": fine} if fine else {}),
        "fluid": {"density": 1, "viscosity": "viscosity"},
        "boundaries": dict.fromkeys(_SIDES, sides),
        "initial": {"u": f"{drift} + sin{x}*cos{y}*{decay}", "v": f"{drift / 2} - cos{x}*sin{y}*{decay}"},
        "time": {"end": 1},
        "output": {"every": 1, "series_every": 1, "extra": ["faces"]},
    }


def _vortex_error(ds: xr.Dataset) -> float:
    """The root mean square error. The initial velocity is written so that it is exact at every time."""
    exact, last = eulerfsi.Case.stored(ds).initial, ds.isel(time=-1)
    time = float(last.time)
    u = last.u_face.values - exact.u(ds.x_face.values, ds.y.values[:, None], time)
    v = last.v_face.values - exact.v(ds.x.values, ds.y_face.values[:, None], time)
    return math.sqrt(np.mean(u**2) + np.mean(v**2))


def lid_cavity(runs: Runs) -> Iterator[Check]:
    """The driven cavity at Re 1000 on 128² cells"""
    yield from cavity_checks(runs.result("lid-cavity"))


def cavity_checks(ds: xr.Dataset) -> Iterator[Check]:
    last = ds.isel(time=-1)
    along = np.linspace(0.02, 0.98, 2001)
    u = RectBivariateSpline(last.y, last.x, last.u)(along, 0.5)
    v = RectBivariateSpline(last.y, last.x, last.v)(0.5, along)
    yield relative("least u on x = 0.5", u.min(), references.CAVITY_U_MIN, 3)
    yield relative("greatest v on y = 0.5", v.max(), references.CAVITY_V_MAX, 3)
    yield relative("least v on y = 0.5", v.min(), references.CAVITY_V_MIN, 3)


def cylinder_drag(runs: Runs) -> Iterator[Check]:
    """Steady flow past a cylinder that is 40 cells across, and 20"""
    yield from worst(runs.placed("cylinder-drag"), cylinder_checks)
    coarse = runs.placed("cylinder-drag", {"domain.h": 0.005}, 3)
    yield from worst(coarse, lambda ds: [next(cylinder_checks(ds, "h = 0.005: "))])


def turek_cfd3(runs: Runs) -> Iterator[Check]:
    """Vortices shed by a cylinder with a rigid plate, h = 0.0025"""
    yield from worst(runs.placed("cylinder-plate", rigid_plate(), name="cfd3"), cfd3_checks)


def rigid_plate() -> dict[str, Any]:
    """The changes to `cylinder-plate`."""
    plate = eulerfsi.Case.load("cylinder-plate").to_dict()["solids"]["plate"]["shape"]
    return {"markers.tip": None, "solids.plate": None, "obstacles.plate.shape": plate, "time.end": 9, "output.every": 3}


def cfd3_checks(ds: xr.Dataset) -> Iterator[Check]:
    lift = eulerfsi.oscillation(ds.force_y.sum("body"), 8, 9)
    drag = cycle_average(ds.force_x.sum("body"), 8, 9, lift.frequency)
    yield relative("average drag", drag, references.CFD3_DRAG, 1)
    yield relative("lift amplitude", amplitude(ds.force_y.sum("body"), 8), references.CFD3_LIFT_AMPLITUDE, 3)


def cylinder_checks(ds: xr.Dataset, label: str = "") -> Iterator[Check]:
    case, last = eulerfsi.Case.stored(ds), ds.isel(series_time=-1)
    left, _, right, _ = case.obstacles["cylinder"].shape.geometry().bounds
    assert case.fluid is not None
    dynamic_force = case.fluid.density * (2 / 3 * case.parameters["peak"]) ** 2 * (right - left) / 2
    drag = last.force_x.sel(body="cylinder") / dynamic_force
    drop = last.probe_p.sel(probe="front") - last.probe_p.sel(probe="back")
    yield relative(f"{label}drag coefficient", drag, references.CYLINDER_DRAG_COEFFICIENT, 1)
    yield relative("pressure drop", drop, references.CYLINDER_PRESSURE_DROP, 2)
