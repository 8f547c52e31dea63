"""Windkessel outlets and openings, against the networks that they make with a channel's own impedance."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import eulerfsi
from eulerfsi.validation.checks import Check, absolute, at_most, relative, worst
from eulerfsi.validation.references import EXACT, Reference, womersley_flux
from eulerfsi.validation.runs import Runs

_SAMPLES = 40  # in a period
_LENGTH, _VISCOSITY = 4.0, 0.1
_FORK, _GAP = 1.0, 0.4  # where the branches begin, and their width
_IMPLICIT = {"time.scheme": "implicit"}
_CHANNEL: dict[str, Any] = {
    "domain": {"x": [0, _LENGTH], "y": [0, 1], "h": 1 / 16},
    "fluid": {"density": 1, "viscosity": _VISCOSITY},
}
PULSING = _CHANNEL | {
    "boundaries": {"left": {"type": "pressure", "p": "cos(t)"}, "right": "outflow"},
    "time": {"end": 8 * math.pi},
    "output": {"series_every": 2 * math.pi / _SAMPLES},
}
BRANCH = _CHANNEL | {
    "domain": _CHANNEL["domain"] | {"h": 1 / 28},
    "boundaries": {"left": {"type": "inflow", "flow_rate": "0.1*ramp(t, 0.5)"}},
    "obstacles": {"divider": {"shape": {"type": "rectangle", "x": [_FORK, _LENGTH], "y": [_GAP, 1 - _GAP]}}},
    "openings": {
        "lower": {"side": "right", "y": [0, _GAP], "type": "windkessel", "proximal": 1000},
        "upper": {"side": "right", "y": [1 - _GAP, 1], "type": "windkessel", "proximal": 3000},
    },
    "time": {"end": 2},
    "output": {"series_every": 0.05},
}


def vessels(runs: Runs) -> Iterator[Check]:
    """A pulsing channel that ends in a Windkessel, and a branch that ends in two resistances"""
    plain = runs.result(PULSING, name="windkessel")
    for proximal in (2, 200):
        ds = runs.result(PULSING, windkessel(proximal), "windkessel")
        yield from windkessel_checks(ds)
        yield at_most(f"proximal {proximal}: steps, over a plain outlet's", ds.steps / plain.steps, 1)
        yield from windkessel_checks(runs.result(PULSING, windkessel(proximal) | _IMPLICIT, "windkessel"))
    for chosen in ({"time.scheme": "explicit"}, _IMPLICIT):
        yield from worst(runs.placed(BRANCH, chosen, 4, "branch"), branch_checks)


def windkessel(proximal: float) -> dict[str, Any]:
    """The change that ends the pulsing channel in one."""
    return {"boundaries.right": {"type": "windkessel", "proximal": proximal, "compliance": 0.1, "distal": 20}}


def windkessel_checks(ds: xr.Dataset) -> Iterator[Check]:
    case = eulerfsi.Case.stored(ds)
    outlet, last = case.boundaries.right, ds.sel(side="right").isel(series_time=slice(-_SAMPLES, None))
    impedance = outlet.proximal + outlet.distal / (1 + 1j * outlet.distal * outlet.compliance)
    flux = 1 / (impedance + 1 / womersley_flux(1 / _LENGTH, 1.0, 1.0, _VISCOSITY, 1.0))
    for name, series, exact in (("flow", last.side_flux, flux), ("pressure", last.side_pressure, impedance * flux)):
        measured = 2 * np.mean(series.values * np.exp(-1j * last.series_time.values))
        label = f"{case.time.scheme}, proximal {outlet.proximal:g}: {name}"
        yield relative(f"{label}'s amplitude", abs(measured), Reference(abs(exact), EXACT), 1)
        phase, exact_phase = np.angle([measured, exact], deg=True)
        yield absolute(f"{label}'s phase (degrees)", phase, Reference(exact_phase, EXACT), 1)


def branch_checks(ds: xr.Dataset) -> Iterator[Check]:
    """The network has Poiseuille's resistance of each branch, 56, and lacks the fork's own, which is about 6."""
    case, own = eulerfsi.Case.stored(ds), 12 * _VISCOSITY * (_LENGTH - _FORK) / _GAP**3
    lower, upper = (own + opening.proximal for opening in case.openings.values())
    split = ds.side_flux.sel(side="lower")[-1] / ds.side_flux.sel(side="upper")[-1]
    yield relative(f"{case.time.scheme}: the branch's split", split, Reference(upper / lower, "network"), 1)
    given = -0.1 * np.sin(np.pi / 2 * np.minimum(ds.series_time / 0.5, 1)) ** 2
    missed = abs(ds.side_flux.sel(side=["lower", "upper"]).sum("side") + given) / np.maximum(-given, 0.01)
    yield at_most(f"{case.time.scheme}: the outlets' sum, off the given rate (%)", 100 * missed.max(), 0.1)
