"""An elastic layer under a Stokes flow that varies as sin kx. At small strain both have the same closed form."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.validation.checks import Check, at_least, at_most
from eulerfsi.validation.references import EXACT
from eulerfsi.validation.runs import Runs

_WAVENUMBER, _LID, _LID_SPEED = math.pi, 1.2, 1e-3


def wavy_layer(runs: Runs) -> Iterator[Check]:
    """A layer that a lid ripples, from 6, 12 and 24 cells deep, with its surface at four heights within a cell"""
    errors = [max(abs(_error(runs, 2 / cells, share)) for share in (0, 0.25, 0.5, 0.75)) for cells in (25, 50, 100)]
    yield at_least("order over three grids", math.log2(errors[0] / errors[-1]) / 2, 1.7, EXACT)
    yield at_most("error on the finest (%)", 100 * errors[-1], 1, EXACT)


def _error(runs: Runs, h: float, share: float) -> float:
    """That of the ripple's height, relative to it."""
    depth = 0.48 + share * h
    lid = {"type": "wall", "u": f"{_LID_SPEED} * sin({_WAVENUMBER} * x)"}
    case = {
        "domain": {"x": [0, 2], "y": [0, _LID], "h": h},
        "fluid": {"density": 1, "viscosity": 0.2, "convection": False},
        "boundaries": {"left": "periodic", "right": "periodic", "top": lid},
        "solids": {
            "layer": {"shape": {"type": "rectangle", "x": [0, 2], "y": [0, depth]}, "density": 1, "shear_modulus": 0.2}
        },
        "markers": {"crest": [0, depth], "trough": [1, depth]},
        "time": {"end": 40, "scheme": "implicit", "step": 2},
        "output": {"every": 40, "series_every": 10},
    }
    crest, trough = runs.result(case, name="wavy-layer").marker_dy[-1].values
    return float((crest - trough) / 2 / _ripple(depth) - 1)


def _ripple(depth: float) -> float:
    """The surface's rise at x = 0, where the viscosity and the modulus are equal in number.

    The fluid's velocity and the solid's displacement are both (f' sin kx, -k f cos kx), with f biharmonic.
    """
    fluid = np.linalg.solve(np.vstack([_modes(depth)[:2], _modes(_LID)[:2]]), [0, 0, 0, _LID_SPEED])
    solid = np.linalg.solve(np.vstack([_modes(0)[:2], _tractions(depth)]), [0, 0, *_tractions(depth) @ fluid])
    return float(-_WAVENUMBER * _modes(depth)[0] @ solid)


def _modes(y: float) -> Floats:
    """Rows of f and its first three derivatives, for exp(±ky) and y exp(±ky)."""
    rates, order = np.array([_WAVENUMBER, -_WAVENUMBER]), np.arange(4.0)[:, None]
    plain = rates**order * np.exp(rates * y)
    return np.hstack([plain, plain * (y + order / rates)])


def _tractions(y: float) -> Floats:
    """Rows that are proportional to the shear stress and the normal stress."""
    f = _modes(y)
    return np.array([f[2] + _WAVENUMBER**2 * f[0], f[3] - 3 * _WAVENUMBER**2 * f[1]])
