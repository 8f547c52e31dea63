"""Flows that the pressures on the sides drive."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

import eulerfsi
from eulerfsi.validation.checks import Check, at_least, at_most, relative, worst
from eulerfsi.validation.references import EXACT, Reference, womersley_flux
from eulerfsi.validation.runs import Runs
from eulerfsi.validation.transients import case_text

WOMERSLEY = {"parameters.omega": 2 * math.pi, "parameters.drop": 10, "output.series_every": 0.02}
_BACKFLOW = {
    "fluid.viscosity": 5e-4,
    "parameters.omega": 0.5,
    "parameters.drop": 2,
    "obstacles.step.shape": {"type": "rectangle", "x": [1.3, 1.5], "y": [0, 0.5]},
    "output.every": 0.5,
    "time.end": 40,
}


def pressure_sides(runs: Runs) -> Iterator[Check]:
    """Poiseuille's and Womersley's flows between two pressures, and eddies that cross such sides"""
    text, name = case_text("pressure-channel"), "pressure-channel"
    for scheme in ("explicit", "implicit"):
        chosen = {"time.scheme": scheme}
        yield from poiseuille_checks(runs.result(text, chosen, name))
        yield from womersley_checks(runs.result(text, chosen | WOMERSLEY, name))
        yield from worst(runs.placed(text, chosen | _BACKFLOW, name=name), _backflow_checks)


def _channel(ds: xr.Dataset) -> tuple[float, float, float, float]:
    case = eulerfsi.Case.stored(ds)
    assert case.fluid is not None
    length = case.domain.x[1] - case.domain.x[0]
    return case.parameters["drop"] / length, case.fluid.density, case.fluid.viscosity, length


def poiseuille_checks(ds: xr.Dataset) -> Iterator[Check]:
    scheme, (gradient, density, viscosity, length) = eulerfsi.Case.stored(ds).time.scheme, _channel(ds)
    flux = ds.momentum_x[-1] / (density * length)
    yield relative(f"{scheme}: Poiseuille's flux", flux, Reference(gradient / (12 * viscosity), EXACT), 0.5)


def womersley_checks(ds: xr.Dataset) -> Iterator[Check]:
    case, (gradient, density, viscosity, length) = eulerfsi.Case.stored(ds), _channel(ds)
    omega, scheme = case.parameters["omega"], case.time.scheme
    flux = ds.momentum_x[-round(2 * math.pi / omega / case.output.series_every) :] / (density * length)
    measured = 2 * np.mean(flux.values * np.exp(-1j * omega * flux.series_time.values))
    exact = womersley_flux(gradient, omega, density, viscosity, 1.0)
    yield relative(f"{scheme}: Womersley's amplitude", abs(measured), Reference(abs(exact), EXACT), 1)
    lag, exact_lag = -np.angle([measured, exact], deg=True)
    yield relative(f"{scheme}: Womersley's phase lag (degrees)", lag, Reference(exact_lag, EXACT), 1)


def _backflow_checks(ds: xr.Dataset) -> Iterator[Check]:
    case, (gradient, density, _, _) = eulerfsi.Case.stored(ds), _channel(ds)
    side, scheme = ds.u.isel(x=-1), case.time.scheme
    both_ways = np.minimum(side.max("y"), -side.min("y")).max() / abs(side).max()
    yield at_least(f"{scheme}: backflow, over the greatest speed on the side", both_ways, 0.1)
    # Nothing can move more fluid than the pressures would in an empty channel without friction.
    free = 2 * gradient / (density * case.parameters["omega"])
    yield at_most(f"{scheme}: flux with backflow, over that without losses", abs(ds.u.mean("y")).max() / free, 1)
