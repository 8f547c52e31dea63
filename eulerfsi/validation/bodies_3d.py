"""Benchmarks of obstacles and solids in three dimensions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from eulerfsi.validation import measures, references
from eulerfsi.validation.checks import Check, at_most, relative, worst
from eulerfsi.validation.references import Reference
from eulerfsi.validation.runs import Runs

_SIDES = {"x": ("left", "right"), "y": ("bottom", "top"), "z": ("back", "front")}


def slab_case(axes: str, cells: int, end: float) -> dict[str, Any]:
    """`soft-disc`, with its x and y along the first two `axes`, extruded through a periodic slab along the third."""
    (along, up, through), depth = list(axes), 4 / cells
    ends = [dict(zip(axes, (0.6, 0.5, level), strict=True)) for level in (0, depth)]
    shape = {"type": "cylinder", "ends": [[at[name] for name in "xyz"] for at in ends], "radius": 0.2}
    lid = {_SIDES[up][1]: {"type": "wall", "uvw"["xyz".index(along)]: 1}}
    return {
        "domain": {along: [0, 1], up: [0, 1], through: [0, depth], "h": 1 / cells},
        "fluid": {"density": 1, "viscosity": 0.01},
        "boundaries": lid | dict.fromkeys(_SIDES[through], "periodic"),
        "solids": {"disc": {"shape": shape, "density": 1, "shear_modulus": 0.1, "viscosity": 0.01}},
        "time": {"end": end},
        "output": {"every": end, "series_every": 0.1},
    }


def extruded_disc(runs: Runs) -> Iterator[Check]:
    """The soft disc on 64² cells to t = 8, through a periodic slab along each axis"""
    plane = runs.result("soft-disc", {"domain.h": 1 / 64, "time.end": 8, "output.series_every": 0.1})
    slabs = {axes: runs.result(slab_case(axes, 64, 8), name="slab") for axes in ("xyz", "yzx", "zxy")}
    for quantity, own, scale in (
        ("centroid's x", "centroid_{0}", 1),
        ("centroid's y", "centroid_{1}", 1),
        ("kinetic energy", "kinetic_energy", 64 / 4),
    ):
        expected = plane[own.format(*"xy")].values
        off = max(np.abs(scale * ds[own.format(*axes)].values - expected).max() for axes, ds in slabs.items())
        yield at_most(f"{quantity}: off the plane's (% of its greatest)", 100 * off / expected.max(), 0.5, "plane")


CHANNEL_CYLINDER: dict[str, Any] = {
    "domain": {
        "x": [0, 2.5],
        "y": [0, 0.41],
        "z": [0, 0.41],
        "h": 0.1 / 16,
        "fine": {"x": [0.43, 0.6], "y": [0.13, 0.27]},
    },
    "fluid": {"density": 1, "viscosity": 0.001},
    "boundaries": {
        "left": {"type": "inflow", "u": "7.2 * y*z*(0.41 - y)*(0.41 - z) / 0.41^4"},
        "right": "outflow",
    },
    "initial": {"u": "7.2 * y*z*(0.41 - y)*(0.41 - z) / 0.41^4"},
    "obstacles": {
        "cylinder": {"shape": {"type": "cylinder", "ends": [[0.5, 0.2, 0], [0.5, 0.2, 0.41]], "radius": 0.05}}
    },
    "probes": {"front": [0.45, 0.2, 0.205], "back": [0.55, 0.2, 0.205]},
    "time": {"end": 5},
    "output": {"every": 5, "series_every": 0.25},
}


def channel_cylinder(runs: Runs) -> Iterator[Check]:
    """Steady flow past a cylinder, 16 cells across, that spans a square channel"""
    yield from worst(runs.placed(CHANNEL_CYLINDER, name="channel-cylinder"), cylinder_checks)


def cylinder_checks(ds: xr.Dataset) -> Iterator[Check]:
    drag = 2 * ds.force_x[:, 0] / (0.2**2 * 0.1 * 0.41)
    yield relative("drag coefficient", drag[-1], references.CHANNEL_CYLINDER_DRAG, 2)
    yield relative("pressure drop", ds.probe_p[-1, 0] - ds.probe_p[-1, 1], references.CHANNEL_CYLINDER_DROP, 5)
    yield at_most("range of the drag in the last second (%)", measures.spread(measures.during(drag, 4).values), 0.2)


def falling_sphere(runs: Runs) -> Iterator[Check]:
    """A rigid sphere, 12 cells across, that falls through two oils in a box"""
    for (density, viscosity), speed in references.FALLING_SPHERE_SPEEDS.items():
        case = falling_sphere_case(density, viscosity, speed)
        yield from worst(runs.placed(case, name="falling-sphere"), partial(fall_checks, viscosity, speed))


def falling_sphere_case(density: float, viscosity: float, speed: Reference) -> dict[str, Any]:
    return {
        "domain": {
            "x": [-0.05, 0.05],
            "y": [0, 0.16],
            "z": [-0.05, 0.05],
            "h": 0.015 / 12,
            "fine": {"x": [-0.0125, 0.0125], "z": [-0.0125, 0.0125]},
        },
        "fluid": {"density": density, "viscosity": viscosity},
        "boundaries": {"top": "slip"},
        "forces": {"gravity": [0, -9.81, 0]},
        "obstacles": {
            "sphere": {
                "shape": {"type": "sphere", "center": [0, 0.1275, 0], "radius": 0.0075},
                "free": {"density": 1120},
            }
        },
        "time": {"end": 0.125 / speed.value},  # by which it feels the floor
        "output": {"every": 10, "series_every": 0.02},
    }


def fall_checks(viscosity: float, speed: Reference, ds: xr.Dataset) -> Iterator[Check]:
    fastest = -ds.body_dy[:, 0].differentiate("series_time").min()
    yield relative(f"viscosity {viscosity}: greatest speed", fastest, speed, 5)


def sheared_sphere(runs: Runs) -> Iterator[Check]:
    """A soft sphere, 20 cells across, in a Stokes shear flow whose sides are six radii away"""
    yield from worst(runs.placed(sheared_sphere_case(), name="sheared-sphere"), shear_checks)


def sheared_sphere_case() -> dict[str, Any]:
    moving = {"type": "inflow", "u": "y"}
    return {
        "domain": dict.fromkeys("xyz", (-6, 6)) | {"h": 0.1, "fine": dict.fromkeys("xyz", (-1.5, 1.5))},
        "fluid": {"density": 1, "viscosity": 1, "convection": False},
        "boundaries": dict.fromkeys(("left", "right", "bottom", "top"), moving) | dict.fromkeys(_SIDES["z"], "slip"),
        "initial": {"u": "y"},
        "solids": {
            "ball": {"shape": {"type": "sphere", "center": [0, 0, 0], "radius": 1}, "density": 1, "shear_modulus": 5}
        },
        "time": {"end": 8},
        "output": {"every": 8, "series_every": 0.25},
    }


def shear_checks(ds: xr.Dataset) -> Iterator[Check]:
    # The ellipsoid with the same second moments. The solid lies where the cells are equal.
    distance = math.sqrt(2) * np.arctanh(ds.phi[-1].values.clip(-0.99, 0.99))
    _, y, x = np.meshgrid(ds.z, ds.y, ds.x, indexing="ij")
    moments = np.cov([x.ravel(), y.ravel()], aweights=np.clip(0.5 + distance, 0, 1).ravel(), ddof=0)
    squares, axes = np.linalg.eigh(moments)
    short, long = np.sqrt(squares)
    yield relative("deformation", (long - short) / (long + short), references.SHEARED_SPHERE_DEFORMATION, 5)
    yield relative("angle (°)", math.degrees(math.atan(axes[1, 1] / axes[0, 1])), references.SHEARED_SPHERE_ANGLE, 5)
    yield at_most("change in volume (%)", 100 * np.abs(ds.volume / ds.volume[0] - 1).max(), 0.5)


RICHTER_BLOCK: dict[str, Any] = {
    "domain": {
        "x": [0, 1.5],
        "y": [0, 0.4],
        "z": [-0.4, 0.4],
        "h": 0.1 / 6,
        "fine": {"x": [0.35, 0.55], "y": [0, 0.25], "z": [-0.25, 0.25]},
    },
    "fluid": {"density": 1000, "viscosity": 1},
    "boundaries": {
        "left": {"type": "inflow", "u": "0.2 * y*(0.4 - y)*(0.16 - z^2) / 0.0064 * ramp(t, 1)"},
        "right": "outflow",
    },
    "solids": {
        "block": {
            "shape": {"type": "box", "x": [0.4, 0.5], "y": [0, 0.2], "z": [-0.2, 0.2]},
            "density": 1000,
            "shear_modulus": 5e5,
            "poisson_ratio": 0.4,
            "law": "st-venant-kirchhoff",
        }
    },
    "markers": {"inside": [0.45, 0.15, 0.15]},
    "time": {"end": 7},
    "output": {"every": 7, "series_every": 0.1},
}


def richter_block(runs: Runs) -> Iterator[Check]:
    """A block on a channel's floor, six cells thick, bent by the flow"""
    yield from worst(runs.placed(RICHTER_BLOCK, name="richter-block"), block_checks)


def block_checks(ds: xr.Dataset) -> Iterator[Check]:
    yield relative("dx × 1e5", 1e5 * ds.marker_dx[-1, 0], references.RICHTER_DX, 10)
    yield relative("drag on half the block", ds.force_x[-1, 0] / 2, references.RICHTER_DRAG, 5)
    yield at_most("range of dx in the last second (%)", measures.spread(measures.during(ds.marker_dx, 6).values), 1)
