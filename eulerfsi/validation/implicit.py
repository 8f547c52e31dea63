"""Benchmarks of the implicit scheme."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from eulerfsi.validation import measures
from eulerfsi.validation.checks import Check, absolute, at_least, at_most, relative
from eulerfsi.validation.references import Reference
from eulerfsi.validation.runs import Runs, warm_up
from eulerfsi.validation.solids import floor_check, modulus_label, plate_results

_IMPLICIT = {"time.scheme": "implicit"}
_EXPLICIT = {"time.scheme": "explicit"}


def vibration(runs: Runs) -> Iterator[Check]:
    """A layer that vibrates in shear: order in time, and damping against the spectral radius"""
    for radius in (0.0, 0.5):
        paths = [
            runs.result(_layer(step, radius, 0.4, 8), name="vibration").marker_dx.values for step in (0.1, 0.05, 0.025)
        ]
        changes = np.abs(np.diff(paths, axis=0)).max(axis=(1, 2))
        yield at_least(f"spectral radius {radius:g}: order", measures.order(changes.tolist()), 1.8)
    step = 2.0  # three steps a period, so that the scheme's damping far outweighs the solid's own
    for radius in (0.0, 0.5, 1.0):
        ds = runs.result(_layer(step, radius, step, 16 * step), name="vibration")
        energy = measures.during(ds.kinetic_energy + ds.strain_energy, 6 * step)
        kept = math.exp(measures.slope(xr.DataArray(np.log(energy))) * step / 2)
        expected = Reference(amplification(1j * step, radius), "generalized-α theory")
        yield absolute(f"spectral radius {radius:g}: amplitude kept in a step", kept, expected, 0.01)


def _layer(step: float, radius: float, interval: float, end: float) -> dict[str, Any]:
    """Clamped below and free above, in its first mode, whose angular frequency is 1."""
    return {
        "domain": {"x": [0, 0.25], "y": [0, 1.5], "h": 1 / 32},
        "fluid": {"density": 1, "viscosity": 0},
        "boundaries": {"left": "periodic", "right": "periodic", "top": "slip"},
        "solids": {
            "layer": {
                "shape": {"type": "rectangle", "x": [0, 0.25], "y": [0, 1]},
                "density": 1,
                "shear_modulus": "(2/pi)^2",
                "initial": {"u": "0.001*sin(pi*y/2)"},
            }
        },
        "markers": {"inner": [0.125, 0.75]},
        "time": {"end": end, "step": step, "scheme": "implicit", "spectral_radius": radius},
        "output": {"every": end, "series_every": interval},
    }


def amplification(z: complex, radius: float) -> float:
    """By how much a generalized-α step multiplies |y| in the long run, for y' = λ y and z = λ Δt."""
    alpha, alpha_m = 1 / (1 + radius), (3 - radius) / (2 * (1 + radius))
    gamma = 0.5 + alpha_m - alpha
    # Two equations in y and Δt y': the update of y, and the differential equation at the stage.
    new = np.array([[1, -gamma], [-z * alpha, alpha_m]])
    old = np.array([[1, 1 - gamma], [z * (1 - alpha), alpha_m - 1]])
    return float(np.abs(np.linalg.eigvals(np.linalg.solve(new, old))).max())


def block_implicit(runs: Runs) -> Iterator[Check]:
    """The stiff block by both schemes: the same answer, sooner"""
    explicit, implicit = (_timed_block(runs, scheme) for scheme in (_EXPLICIT, _IMPLICIT))
    yield relative("dx (mm)", _block_dx(implicit), Reference(_block_dx(explicit), "explicit"), 1)
    drag = Reference(explicit.force_x[-1].item(), "explicit")
    yield relative("drag", implicit.force_x[-1].item(), drag, 1)
    yield at_least("times faster than explicit", explicit.wall_time / implicit.wall_time, 3)


def block_stiff(runs: Runs) -> Iterator[Check]:
    """The block made 100 and 10,000 times stiffer, at little more cost"""
    modulus = 2e6
    base, base_label = _timed_block(runs, _IMPLICIT), modulus_label(modulus)
    for factor in (1e2, 1e4):
        ds = _timed_block(runs, _IMPLICIT | {"solids.block.shear_modulus": factor * modulus})
        label, expected = modulus_label(factor * modulus), Reference(_block_dx(base), base_label)
        yield relative(f"{label}: dx·μs / 2e6 (mm)", factor * _block_dx(ds), expected, 2)
        yield at_most(f"{label}: time over that of {base_label}", ds.wall_time / base.wall_time, 2)


def _timed_block(runs: Runs, changes: dict[str, Any]) -> xr.Dataset:
    warm_up("channel-block", changes)
    return runs.result("channel-block", changes)


def _block_dx(ds: xr.Dataset) -> float:
    return 1000 * float(ds.marker_dx.sel(marker="top")[-1])


def plate_implicit(runs: Runs) -> Iterator[Check]:
    """The flapping plate at the paper's step of 0.001"""
    explicit = Reference(measures.flapping(plate_results(runs, _EXPLICIT)[0], 5, 6)[0], "explicit")
    implicit = plate_results(runs, _IMPLICIT | {"time.step": 0.001})[0]
    yield relative("tip amplitude (mm)", measures.flapping(implicit, 5, 6)[0], explicit, 3)


def floor_implicit(runs: Runs) -> Iterator[Check]:
    """The cavity's floor at the paper's step of 0.02"""
    yield floor_check(runs.result("cavity-floor", _IMPLICIT | {"time.step": 0.02}))
