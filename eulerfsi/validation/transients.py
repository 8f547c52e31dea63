"""Small cases in which something moves or pushes suddenly. Each has a simple right answer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np
import xarray as xr

import eulerfsi
from eulerfsi.validation.checks import Check, absolute, at_least, at_most, relative, worst
from eulerfsi.validation.references import EXACT, Reference
from eulerfsi.validation.runs import Runs


def case_text(name: str) -> str:
    return files(__package__).joinpath("cases", f"{name}.toml").read_text(encoding="utf-8")


def moving_obstacles(runs: Runs) -> Iterator[Check]:
    """A shaken cylinder, a piston, and a gate that closes on an inflow"""
    dense = {"output.series_every": 0.002}
    finer = _placed(runs, "oscillating-cylinder", dense | {"domain.h": 1 / 128}, 1)[0]
    yield from worst(_placed(runs, "oscillating-cylinder", dense), partial(_shaken_checks, finer=finer))
    yield from worst(_placed(runs, "piston", dense), _piston_checks)
    try:
        eulerfsi.Simulation(case_text("closing-gate")).advance()
        stopped = False
    except eulerfsi.SimulationError as error:
        stopped = "no way out" in str(error)
    yield at_least("gate: the run stops and names the cause", stopped, 1)


def _shaken_checks(ds: xr.Dataset, finer: xr.Dataset) -> Iterator[Check]:
    force = ds.force_x[:, 0].sel(series_time=slice(0.1, None))
    time, amplitude = force.series_time.values, float(ds.force_x.max())
    smooth = np.polynomial.Chebyshev.fit(time, force.values, 12)(time)
    yield absolute("cylinder: greatest force", amplitude, Reference(0.22, "to two digits"), 0.005)
    yield at_most("cylinder: off that at h/2 (% of it)", 100 * abs(force - finer.force_x[:, 0]).max() / amplitude, 2)
    yield at_most("cylinder: off a smooth curve (% of that)", 100 * np.abs(force.values - smooth).max() / amplitude, 2)


def _piston_checks(ds: xr.Dataset) -> Iterator[Check]:
    exact = -0.5 * (0.18 + 0.5 * (0.1 * ds.series_time) ** 2)
    yield at_most("piston: error of the force (%)", 100 * abs(ds.force_x[:, 0] / exact - 1).max(), 2, EXACT)


def pushes(runs: Runs) -> Iterator[Check]:
    """A short pulse and a periodic push, recorded far too seldom to see them"""
    for scheme in ("explicit", "implicit"):
        pulse, periodic = (_placed(runs, name, {"time.scheme": scheme})[0] for name in ("pulse", "periodic-push"))
        yield relative(f"{scheme}: momentum after the pulse", pulse.momentum_x[-1], Reference(1, EXACT), 0.5)
        left = 100 * math.pi * abs(periodic.momentum_x[-1])
        yield at_most(f"{scheme}: momentum after 100 periods (% of a push)", left, 2, EXACT)


def valve(runs: Runs) -> Iterator[Check]:
    """Two leaflets that close under a reverse flow: both schemes, and other output intervals"""
    explicit, implicit = (_placed(runs, "valve", {"time.scheme": name}, 1)[0] for name in ("explicit", "implicit"))
    dy = explicit.marker_dy[:, 0]
    yield at_most(
        "schemes' difference in dy (% of the greatest)", 100 * abs(implicit.marker_dy[:, 0] - dy).max() / dy.max(), 3
    )
    denser = _placed(runs, "valve", {"time.scheme": "explicit", "output.series_every": 0.02}, 1)[0]
    yield at_most("change of dy with the output interval", abs(denser.marker_dy[:, 0] - dy).max(), 0)


def density_ratios(runs: Runs) -> Iterator[Check]:
    """A disc that starts to rise or fall, from 0.001 to 1000 times as dense as the fluid"""
    packing = math.pi * 0.15**2
    for density in (0.001, 0.01, 1000):
        changes = {"solids.disc.density": density, "solids.disc.shear_modulus": 3 * max(density, 1)}
        rise = (1 - density) / (density + (1 + packing) / (1 - packing)) * 0.4**2 / 2
        results = _placed(runs, "light-disc", changes)
        # The walls and the viscosity slow it a little more than this estimate allows for.
        checks = [
            relative(f"density {density:g}: rise", ds.centroid_y[-1, 0], Reference(rise, "potential flow"), 15)
            for ds in results
        ]
        yield max(checks, key=lambda check: check.severity)


def _placed(runs: Runs, name: str, changes: dict[str, Any], count: int = 2) -> list[xr.Dataset]:
    return runs.placed(case_text(name), changes, count, name)
