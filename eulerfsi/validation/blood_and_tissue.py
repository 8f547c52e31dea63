"""Benchmarks of fluids that thin with shear, of fibres, and of soft pins."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import xarray as xr

from eulerfsi.validation.axisymmetry import PERIODIC, inflated_tube, inflation_checks
from eulerfsi.validation.checks import Check, relative, worst
from eulerfsi.validation.materials import sheared_layer
from eulerfsi.validation.references import EXACT, Reference
from eulerfsi.validation.runs import Runs

Table = dict[str, Any]

CARREAU = "0.1 + 0.9*(1 + 25*shear_rate^2)^-0.25"
FIBRE = {"stiffness": 2, "hardening": 1}
SHEARS = {45: 0.14261, 90: 0.34028, -45: 0.5}  # of a layer under a stress of half its modulus, by the fibres' angle
_SHIFTS = (0.0, 0.3, 0.5)  # of a cell


def thinning_channel(cells: int, shift: float | None = None) -> Table:
    """Of unit half-width, under a unit body force. With a `shift` its walls are obstacles."""
    h = 1 / cells
    case = {
        "domain": {"x": [0, 8 * h], "y": [-1, 1], "h": h},
        "fluid": {"density": 1, "viscosity": CARREAU},
        "boundaries": PERIODIC,
        "forces": {"body": [1, 0]},
        "probes": {"centre": [4 * h, 0]},
        "time": {"end": 15},
    }
    if shift is None:
        return case
    spans = {"lower": [-2, -1], "upper": [1, 2]}
    return case | {
        "domain": {"x": [0, 8 * h], "y": [(shift - 4) * h - 1, (shift + 4) * h + 1], "h": h},
        "obstacles": {name: {"shape": {"type": "rectangle", "x": [-1, 2], "y": y}} for name, y in spans.items()},
    }


def channel_checks(ds: xr.Dataset) -> Iterator[Check]:
    yield relative("channel, centre speed", ds.probe_u[-1, 0], Reference(1.17511, EXACT), 1)
    yield relative("channel, flow", ds.side_flux.sel(side="right")[-1], Reference(1.69063, EXACT), 1)


def couette_cell(cells: int, shift: float = 0.0) -> Table:
    """A power law between cylinders of radii 0.5 and 1. The inner turns at one radian in unit time."""
    h, bore = 1 / cells, {"type": "circle", "center": [0, 0], "radius": 1}
    x, y = ([(share * shift - 4) * h - 1, (share * shift + 4) * h + 1] for share in (1, 0.5))
    cup = {"type": "difference", "shapes": [{"type": "rectangle", "x": [-2, 2], "y": [-2, 2]}, bore]}
    return {
        "domain": {"x": x, "y": y, "h": h},
        "fluid": {"density": 1, "viscosity": "shear_rate^-0.5"},
        "obstacles": {"bob": {"shape": bore | {"radius": 0.5}, "motion": {"angle": "t*180/pi"}}, "cup": {"shape": cup}},
        "time": {"end": 4},
    }


def couette_checks(ds: xr.Dataset) -> Iterator[Check]:
    for body in ("bob", "cup"):
        yield relative(
            f"Couette cell, torque on the {body}", abs(ds.torque.sel(body=body)[-1]), Reference(3.24462, EXACT), 1
        )


def shear_thinning(runs: Runs) -> Iterator[Check]:
    """A Carreau fluid in a channel, and a power law in a Couette cell"""
    channels = [runs.result(thinning_channel(24, shift), name="thinning-channel") for shift in (None, *_SHIFTS)]
    yield from worst(channels, channel_checks)
    yield from worst([runs.result(couette_cell(48, shift), name="couette-cell") for shift in _SHIFTS], couette_checks)


def fibred_layer(angle: float, cells: int = 32) -> Table:
    material = {"shear_modulus": 1, "viscosity": 0.2, "fibres": [FIBRE | {"angle": angle}]}
    return sheared_layer(material, 0.25, cells) | {"time": {"end": 12}}


def layer_checks(angle: int, ds: xr.Dataset) -> Iterator[Check]:
    yield relative(f"shear, fibres at {angle}°", 2 * ds.marker_dx[-1, 0], Reference(SHEARS[angle], EXACT), 2)


def fibres(runs: Runs) -> Iterator[Check]:
    """A sheared layer with fibres at three angles, and a tube with fibres round it"""
    for angle in SHEARS:
        yield from worst(runs.placed(fibred_layer(angle), count=3, name="fibred-layer"), partial(layer_checks, angle))
    hoop = [FIBRE | {"direction": [0, 0, 1]}]
    tubes = [runs.result(inflated_tube(0.46298, shift=shift, fibres=hoop), name="fibred-tube") for shift in _SHIFTS]
    yield from worst(tubes, partial(inflation_checks, "tube", 0.46298, 2, (2, 1), 2))


def bedded_layer(stiffness: float, damping: float = 0.0, cells: int = 32) -> Table:
    """The same layer without fibres, in a bed of springs."""
    bed = {"shape": {"type": "rectangle", "x": [-1, 2], "y": [-1, 2]}, "stiffness": stiffness, "damping": damping}
    return sheared_layer({"shear_modulus": 1, "viscosity": 0.2, "pins": {"bed": bed}}, 0.05, cells)


def bed_checks(stiffness: float, ds: xr.Dataset) -> Iterator[Check]:
    """The displacement falls off from the surface as sinh(√(k/μs) y)."""
    decay = math.sqrt(stiffness)
    yield relative("displacement", ds.marker_dx[-1, 0], Reference(0.1 * math.tanh(decay / 2) / decay, EXACT), 2)
    held = 0.1 * (1 - 1 / math.cosh(decay / 2)) * float(ds.x_face[-1])
    yield relative("force of the pin", -ds.pin_force_x[-1, 0], Reference(held, EXACT), 2)


def soft_pins(runs: Runs) -> Iterator[Check]:
    """A sheared layer in a bed of springs"""
    yield from worst(runs.placed(bedded_layer(16, 2), count=3, name="bedded-layer"), partial(bed_checks, 16))
