"""Benchmarks of the flow solver alone, in three dimensions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import eulerfsi
from eulerfsi.validation import references
from eulerfsi.validation.checks import Check, at_least, relative
from eulerfsi.validation.measures import order
from eulerfsi.validation.runs import Runs

_SIDES = ("left", "right", "bottom", "top", "back", "front")
_DRIFT = {"x": 1.0, "y": 0.5, "z": -0.25}  # so that convection is more than a gradient that the pressure takes up
_FINE = {"x": ["pi/2", "pi"], "y": ["pi/2", "3*pi/2"], "z": [0, "pi"]}
_CAVITY_CELLS = 96  # the extremes fall short by 4.4% at 64, and as h² from there


def beltrami(runs: Runs) -> Iterator[Check]:
    """Order of accuracy on a decaying Beltrami flow in three dimensions, on a uniform and a stretched grid"""
    for name, fine in {"uniform": None, "stretched": _FINE}.items():
        errors = [_helix_error(runs.result(_helices(cells, fine), name="beltrami")) for cells in (32, 64)]
        yield at_least(f"order, {name} grid", order(errors), 1.9, references.EXACT)


def _helices(cells: int, fine: dict[str, Any] | None) -> dict[str, Any]:
    """The flow of Arnold, Beltrami and Childress: periodic, or given on all the sides of a stretched grid."""
    moved = {axis: f"({axis} - {speed}*t)" for axis, speed in _DRIFT.items()}
    exact = {
        name: f"{_DRIFT[own]} + (sin{moved[second]} + cos{moved[first]})*exp(-viscosity*t)"
        for name, own, first, second in ("uxyz", "vyzx", "wzxy")
    }
    return {
        "parameters": {"viscosity": 0.1},
        "domain": {axis: [0, "2*pi"] for axis in "xyz"} | {"h": f"2*pi/{cells}"} | ({"fine": fine} if fine else {}),
        "fluid": {"density": 1, "viscosity": "viscosity"},
        "boundaries": dict.fromkeys(_SIDES, {"type": "inflow", **exact} if fine else "periodic"),
        "initial": exact,
        "time": {"end": 1},
        "output": {"every": 1, "series_every": 1, "extra": ["faces"]},
    }


def _helix_error(ds: xr.Dataset) -> float:
    """The root mean square error. The initial velocity is written so that it is exact at every time."""
    last, squares = ds.isel(time=-1), 0.0
    for name, exact in zip("uvw", eulerfsi.Case.stored(ds).initial.velocity, strict=True):
        found = last[f"{name}_face"].T
        points = np.ix_(*(found[dim].values for dim in found.dims))
        squares += np.mean((found.values - exact.at(points, float(last.time))) ** 2)
    return math.sqrt(squares)


# The steady flow mirrors itself in the middle plane, so a side that slips stands in for one half.
CUBIC_CAVITY: dict[str, Any] = {
    "domain": {"x": [0, 1], "y": [0, 1], "z": [0, 0.5], "h": 1 / _CAVITY_CELLS},
    "fluid": {"density": 1, "viscosity": 0.001},
    "boundaries": {"top": {"type": "wall", "u": 1}, "front": "slip"},
    "time": {"end": 40},
    "output": {"every": 40, "series_every": 1},
}


def cubic_cavity(runs: Runs) -> Iterator[Check]:
    """The driven cubic cavity at Re 1000, 96 cells across"""
    yield from cavity_checks(runs.result(CUBIC_CAVITY, name="cubic-cavity"))


def cavity_checks(ds: xr.Dataset) -> Iterator[Check]:
    middle = ds.isel(time=-1, z=-1)
    along = np.linspace(0.02, 0.98, 2001)
    u = middle.u.interp(x=0.5, method="cubic").interp(y=along, method="cubic")
    v = middle.v.interp(y=0.5, method="cubic").interp(x=along, method="cubic")
    yield relative("least u on x = z = 0.5", u.min(), references.CUBE_U_MIN, 3)
    yield relative("greatest v on y = z = 0.5", v.max(), references.CUBE_V_MAX, 3)
    yield relative("least v on y = z = 0.5", v.min(), references.CUBE_V_MIN, 3)
