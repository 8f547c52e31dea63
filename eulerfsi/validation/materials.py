"""Benchmarks of a solid's law, and of properties that vary within it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import xarray as xr
from scipy.optimize import brentq

from eulerfsi.validation.checks import Check, relative, worst
from eulerfsi.validation.references import EXACT, Reference
from eulerfsi.validation.runs import Runs

Layer = tuple[dict[str, Any], Callable[[xr.Dataset], Iterator[Check]]]  # a case and its checks


def sheared_layer(material: dict[str, Any], lid: float, cells: int = 32) -> dict[str, Any]:
    """A layer that fills half a channel. Once it rests, the lid puts a shear stress of twice its speed on it."""
    return {
        "domain": {"x": [0, 12 / cells], "y": [0, 1], "h": 1 / cells},
        "fluid": {"density": 1, "viscosity": 1},
        "boundaries": {"left": "periodic", "right": "periodic", "top": {"type": "wall", "u": f"{lid}*ramp(t, 1)"}},
        "solids": {
            "layer": {"shape": {"type": "rectangle", "x": [0, 12 / cells], "y": [0, 0.5]}, "density": 1} | material
        },
        "markers": {"top": [0.1, 0.5]},
        "time": {"end": 6},
        "output": {"every": 6},
    }


def compressed_layer(law: str, poisson_ratio: float, cells: int = 32) -> dict[str, Any]:
    """A layer under an open top, whose pressure rises to 0.4 of its shear modulus. Viscosity stops its ringing."""
    shape = {"type": "rectangle", "x": [0, 12 / cells], "y": [0, 0.51]}
    material = {"shape": shape, "shear_modulus": 10, "poisson_ratio": poisson_ratio, "law": law, "viscosity": 0.5}
    case = sheared_layer(material | ({"limit": 1} if law == "gent" else {}), 0, cells)
    case["boundaries"]["top"] = {"type": "pressure", "p": "4*ramp(t, 5)"}
    return case | {"fluid": {"density": 1, "viscosity": 0.5}, "markers": {"top": [0.1, 0.51]}}


def confined_stretch(law: str, poisson_ratio: float) -> float:
    """That of `compressed_layer` across its thickness."""
    lame = 2 * poisson_ratio / (1 - 2 * poisson_ratio)

    def stress(stretch: float) -> float:
        if law == "st-venant-kirchhoff":
            return (lame + 2) * stretch * (stretch**2 - 1) / 2
        stiffening = 1 / (2 - stretch**2) if law == "gent" else 1
        return (stiffening * stretch**2 - 1 + lame * math.log(stretch)) / stretch

    return float(brentq(lambda stretch: stress(stretch) + 0.4, 0.6, 1))


def bilayer_beam(shift: float) -> tuple[dict[str, Any], float]:
    """A cantilever under its own weight, ten times as stiff in its upper third; and how far its tip sinks."""
    length, thickness, h, moduli, weight = 1.0, 0.04, 0.005, (1e5, 1e6), 0.01
    case = {
        "domain": {"x": [0, 1.2], "y": [-0.1, 0.1], "h": h, "fine": {"y": [(shift - 10) * h, (shift + 14) * h]}},
        "fluid": {"density": 1, "viscosity": 0.001, "convection": False},
        "forces": {"gravity": [0, -weight]},
        "solids": {
            "beam": {
                "shape": {"type": "rectangle", "x": [0, length], "y": [0, thickness]},
                "density": 2,
                "shear_modulus": f"where(y < {2 * thickness / 3}, {moduli[0]}, {moduli[1]})",
            }
        },
        "markers": {"tip": [length, thickness / 2]},
        "time": {"end": 16, "scheme": "implicit", "step": 1},
        "output": {"every": 16, "series_every": 1},
    }
    # In plane strain a fibre's modulus is 4 μs. The beam bends about the centroid of that.
    edges = (0, 2 * thickness / 3, thickness)
    area, first, second = (
        sum(4 * modulus * (edges[k + 1] ** n - edges[k] ** n) / n for k, modulus in enumerate(moduli))
        for n in (1, 2, 3)
    )
    return case, weight * thickness * length**4 / (8 * (second - first**2 / area))


def layers_with_checks() -> dict[str, Layer]:
    return _sheared_laws() | _pressed_laws() | {"layers": _two_layers()}


def _sheared_laws() -> dict[str, Layer]:
    shear, limit, modulus = 0.6, 1.0, 10.0
    laws = {"gent": ({"limit": limit}, 1 / (1 - shear**2 / limit)), "st-venant-kirchhoff": ({}, 1 + shear**2)}
    return {
        law: (
            sheared_layer({"youngs_modulus": 3 * modulus, "law": law} | keys, modulus * shear * stiffening / 2),
            partial(_top_checks, "marker_dx", f"{law}: shift of the surface", shear / 2),
        )
        for law, (keys, stiffening) in laws.items()
    }


def _pressed_laws() -> dict[str, Layer]:
    return {
        f"pressed-{law}": (
            compressed_layer(law, 0.3),
            partial(
                _top_checks, "marker_dy", f"{law}: sinking of the surface", 0.51 * (confined_stretch(law, 0.3) - 1)
            ),
        )
        for law in ("neo-hookean", "gent", "st-venant-kirchhoff")
    }


def _two_layers() -> Layer:
    case = sheared_layer({"shear_modulus": "where(y < 0.25, 20, 10)"}, 0.5)
    return case, partial(_top_checks, "marker_dx", "sheared: shift of the surface", 0.0375)


def solid_laws(runs: Runs) -> Iterator[Check]:
    """A layer sheared by 0.6 under each stiffening law, against the closed form"""
    for law, (case, checks) in _sheared_laws().items():
        yield from worst(runs.placed(case, count=3, name=law), checks)


def compressible_laws(runs: Runs) -> Iterator[Check]:
    """A layer pressed thinner under each law, at a Poisson's ratio of 0.3, against the closed form"""
    for name, (case, checks) in _pressed_laws().items():
        explicit, implicit = (runs.placed(case, {"time.scheme": way}, name=name) for way in ("explicit", "implicit"))
        yield from worst(explicit + implicit, checks)


def layered_solids(runs: Runs) -> Iterator[Check]:
    """One solid of two layers, sheared and bent"""
    case, checks = _two_layers()
    yield from worst(runs.placed(case, count=3, name="layers"), checks)
    beams = [bilayer_beam(shift) for shift in (0, 0.25, 0.5, 0.75)]
    sag = Reference(1e6 * beams[0][1], "beam theory")
    results = [runs.result(case, name="bilayer") for case, _ in beams]
    yield from worst(results, lambda ds: [relative("bent: sag of the tip × 1e6", -1e6 * ds.marker_dy[-1, 0], sag, 3)])


def _top_checks(series: str, quantity: str, exact: float, ds: xr.Dataset) -> Iterator[Check]:
    yield relative(quantity, ds[series][-1, 0], Reference(exact, EXACT), 2)
