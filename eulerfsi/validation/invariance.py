"""Benchmarks of what must not matter: a rigid motion, the units, and which way the axes point."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
import xarray as xr

import eulerfsi
from eulerfsi.validation import measures
from eulerfsi.validation.checks import Check, at_most, relative
from eulerfsi.validation.references import EXACT, Reference
from eulerfsi.validation.runs import Runs

_TURNS, _WIDTHS = 3, 10
_CORNERS = np.array([0.5 + 0.5j, -0.5 + 0.5j, -0.5 - 0.5j, 0.5 - 0.5j])
_NORMALS = {"left": (-1, 0), "right": (1, 0), "bottom": (0, -1), "top": (0, 1)}


def spinning_square(runs: Runs) -> Iterator[Check]:
    """A stiff square that spins for three turns while it is carried 10 widths"""
    ds = runs.result(_spinning_case(), name="spinning-square")
    corner = _CORNERS[0] + (ds.marker_dx + 1j * ds.marker_dy).sel(marker="corner")
    arm = corner - (ds.centroid_x + 1j * ds.centroid_y).sel(solid="square")
    turns = np.unwrap(np.angle(arm.values / _CORNERS[0])) / (2 * math.pi)
    yield relative("turns", turns[-1], Reference(_TURNS, EXACT), 1)
    gaps = []
    for time in ds.time.values:
        exact = _WIDTHS / _TURNS * time + _CORNERS * np.exp(2j * math.pi * time)
        gaps.append(shapely.distance(measures.outline(ds, time), shapely.points(exact.real, exact.imag)))
    yield at_most("corners' error (cells)", np.max(gaps) / eulerfsi.Case.stored(ds).domain.h, 1, EXACT)


def _spinning_case() -> dict[str, Any]:
    """The fluid turns and travels with the square. That solves the equations exactly, with no stress."""
    rigid = {"u": "speed - 2*pi*y", "v": "2*pi*(x - speed*t)"}
    return {
        "parameters": {"speed": _WIDTHS / _TURNS},
        "domain": {"x": [-1.5, _WIDTHS + 1.5], "y": [-1.5, 1.5], "h": 1 / 16},
        "fluid": {"density": 1, "viscosity": 0.01},
        "boundaries": {side: {"type": "inflow", **rigid} for side in _NORMALS},
        "initial": rigid,
        "solids": {
            "square": {
                "shape": {"type": "rectangle", "x": [-0.5, 0.5], "y": [-0.5, 0.5]},
                "density": 1,
                "shear_modulus": 2500,  # its waves are ten times as fast as its corners turn
            }
        },
        "markers": {"corner": [0.5, 0.5]},
        "time": {"end": _TURNS},
        "output": {"every": 0.15, "series_every": 0.05},
    }


def similarity(runs: Runs) -> Iterator[Check]:
    """One case in other units, mirrored, and turned by 90°"""
    plain = runs.result(_channel(np.eye(2)), name="similarity")
    tolerance = eulerfsi.Case.stored(plain).solver.tolerance
    maps = {"lengths × 1e-6": 1e-6 * np.eye(2), "mirrored": np.diag([-1, 1]), "turned": [[0, -1], [1, 0]]}
    for name, entries in maps.items():
        matrix = np.array(entries, float)
        other = runs.result(_channel(matrix), name="similarity")
        yield at_most(f"{name}: difference in u, v, φ", _difference(plain, other, matrix), tolerance)


def _channel(matrix: np.ndarray) -> dict[str, Any]:
    """A post, a clamped flap and a free disc in a channel, with every length and velocity times `matrix`."""
    scale = float(np.abs(matrix).max())

    def box(low: tuple[float, float], high: tuple[float, float]) -> dict[str, Any]:
        x, y = np.sort(matrix @ np.transpose([low, high])).tolist()
        return {"x": x, "y": y}

    def circle(centre: tuple[float, float], radius: float) -> dict[str, Any]:
        return {"type": "circle", "center": (matrix @ centre).tolist(), "radius": scale * radius}

    def side(name: str) -> str:
        return max(_NORMALS, key=lambda other: matrix @ _NORMALS[name] @ _NORMALS[other])

    u, v = (f"{part} * ramp(t, 0.3)" for part in matrix[:, 0])
    material = {"density": 1, "shear_modulus": 60 * scale**2}
    return {
        "domain": box((0, 0), (2.5, 1)) | {"h": scale / 32},
        "fluid": {"density": 1, "viscosity": 0.02 * scale**2},
        "boundaries": {side("left"): {"type": "inflow", "u": u, "v": v}, side("right"): "outflow"},
        "obstacles": {"post": {"shape": circle((0.41, 0.43), 0.11)}},
        "solids": {
            "flap": {"shape": {"type": "rectangle", **box((0.91, 0), (1.07, 0.41))}, **material},
            "disc": {"shape": circle((0.83, 0.73), 0.13), **material},
        },
        "time": {"end": 0.6},
        "output": {"every": 0.6, "series_every": 0.05},
    }


def _difference(plain: xr.Dataset, other: xr.Dataset, matrix: np.ndarray) -> float:
    """The largest difference in the last fields, once `other` is mapped back. All three are of order 1."""
    first = plain.isel(time=-1)
    x, y = (row[0] * first.x + row[1] * first.y for row in matrix)
    second = other[["u", "v", "phi"]].isel(time=-1).load().rename(x="X", y="Y")
    second = second.sel(X=x, Y=y, method="nearest")
    u, v = (row[0] * second.u + row[1] * second.v for row in np.linalg.inv(matrix))
    return float(np.max([np.abs(gap.values).max() for gap in (u - first.u, v - first.v, second.phi - first.phi)]))
