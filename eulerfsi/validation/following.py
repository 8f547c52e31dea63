"""Benchmarks of a grid that follows a body, against a fixed one; and of mixed motion."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.integrate import solve_ivp

from eulerfsi.grid import Floats
from eulerfsi.validation import measures
from eulerfsi.validation.checks import Check, at_most, relative
from eulerfsi.validation.contact import SHIFTS, Table, ball, timed
from eulerfsi.validation.many_bodies import swimming_speed
from eulerfsi.validation.references import Reference
from eulerfsi.validation.runs import Runs

_FALL = 8  # radii, at most
_ARM, _INERTIA, _HEAVE, _PACE, _GRAVITY = 0.1, 0.002, 0.08, 4.0, 2.0
_MASS = math.pi * 0.2**2


def settling_case(shift: float, space: str, followed: bool) -> Table:
    """A rigid ball of unit radius that falls along x in a channel: "plane", "axisymmetric" or "3D"."""
    h, end = 1 / 8 if space != "3D" else 1 / 5, 6 + _FALL * (not followed)
    domain: Table = {"x": [-6, end], "y": [-3, 3], "h": h} | ({"follow": "ball"} if followed else {})
    sides, centre = {"left": "outflow", "right": {"type": "inflow", "u": 0}}, [shift * h, 0.0]
    if space == "axisymmetric":
        domain |= {"y": [0, 3], "axisymmetric": True}
    elif space == "3D":  # a quarter
        domain |= {"y": [0, 3], "z": [0, 3]}
        sides, centre = sides | {"bottom": "symmetry", "back": "symmetry"}, [*centre, 0.0]
    return timed(12) | {
        "domain": domain,
        "fluid": {"density": 1, "viscosity": 0.25},
        "boundaries": sides,
        "forces": {"gravity": [0.5, 0, 0][: len(centre)]},
        "obstacles": {"ball": {"shape": ball(centre, 1), "free": {"density": 2}}},
    }


def _last_speed(ds: xr.Dataset) -> float:
    return measures.slope(measures.during(ds.body_dx[:, 0], 8))


def following(runs: Runs) -> Iterator[Check]:
    """A disc and a sphere that settle, and the swimmer, on a grid that follows them"""
    for space in ("plane", "axisymmetric", "3D"):
        fixed = _last_speed(runs.result(settling_case(0, space, False), name="settling"))
        speeds = [_last_speed(runs.result(settling_case(shift, space, True), name="settling")) for shift in SHIFTS]
        farthest = max(speeds, key=lambda speed: abs(speed - fixed))
        yield relative(f"{space}: speed of fall", farthest, Reference(fixed, "a fixed grid"), 1)
    fixed, followed = (swimming_speed(runs.result("swimmer", changes)) for changes in ({}, {"domain.follow": "beam"}))
    yield relative("the swimmer's speed", followed, Reference(fixed, "a fixed grid"), 1)


def pendulum_case(shift: float = 0.0) -> Table:
    """A disc of unit density, heaved in a thin fluid. Its centre of mass starts level with its centre."""
    h = 1 / 20
    x, y = 0.5 + shift * h, 0.45 - shift * h / 2
    free = {"density": 1, "moves": ["angle"], "centre_of_mass": [x + _ARM, y], "inertia": _INERTIA}
    disc = {"shape": ball([x, y], 0.2), "motion": {"dy": f"{_HEAVE}*(1 - cos({_PACE}*t))"}, "free": free}
    return timed(3, 30) | {
        "domain": {"x": [0, 1], "y": [0, 1], "h": h},
        "fluid": {"density": 1e-4, "viscosity": 1e-7},
        "forces": {"gravity": [0, -_GRAVITY]},
        "obstacles": {"disc": disc},
    }


def pendulum_motion(times: Floats) -> tuple[Floats, Floats]:
    """The exact angle in radians, and the kinetic energy."""
    about_pivot = _INERTIA + _MASS * _ARM**2

    def rates(t: float, state: Floats) -> tuple[float, float]:
        lifting = _GRAVITY + _HEAVE * _PACE**2 * math.cos(_PACE * t)
        return state[1], -_MASS * _ARM * lifting * math.cos(state[0]) / about_pivot

    angle, spin = solve_ivp(rates, (0, times[-1]), (0, 0), t_eval=times, rtol=1e-9, atol=1e-11).y
    speed = _HEAVE * _PACE * np.sin(_PACE * times)
    return angle, (_MASS * speed * (speed + 2 * _ARM * spin * np.cos(angle)) + about_pivot * spin**2) / 2


def heaved_pendulum(runs: Runs) -> Iterator[Check]:
    """A lopsided disc that is heaved, and free to turn"""
    for scheme in ("explicit", "implicit"):
        results = [runs.result(pendulum_case(shift), {"time.scheme": scheme}, "pendulum") for shift in SHIFTS]
        exact = pendulum_motion(results[0].series_time.values)[0]
        error = max(np.abs(np.radians(ds.body_angle[:, 0].values) - exact).max() for ds in results)
        yield at_most(f"{scheme}: error of the angle (% of its greatest)", 100 * error / np.abs(exact).max(), 2)
