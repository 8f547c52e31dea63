"""Keep the mass and the momentum of a heavy solid that moves freely.

Its momentum equation is written for the velocity, and its share of each face follows from the reference map.
So its excess mass and that mass's momentum are conserved only to second order, and the rest is given back here.
"""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.kinematics.body import Body
from eulerfsi_kernels.faces import CONVECTION
from eulerfsi_kernels.inertia import filled_sums
from eulerfsi_kernels.jit import Flags

_MOST_MENDED = 0.1  # of the mass; a solid that has lost more is leaving the domain, or warned of


def is_free(body: Body, pinned: bool) -> bool:
    return not (
        body.clamp
        or pinned
        or not _unmirrored(body.surface).any()
        or (any(body.clamp.open_sides) and body.reaches(body.clamp.open_sides))
    )


def mass_factor(body: Body, wall: NoSlip) -> float:
    """The solid's true volume over that which it fills, both as they were at the start."""
    ratio = body.volume / (_sums(wall, body.velocity)[0, _unmirrored(body.surface)].mean() + 1e-300)
    return min(max(ratio, 1 - _MOST_MENDED), 1 + _MOST_MENDED)


def mean_on_faces(wall: NoSlip, values: Floats) -> Floats:
    """The mean by mass of a vector field on a solid's faces."""
    volumes, totals = _sums(wall, values)
    return totals / volumes * _unmirrored(wall.surface)


def mean_convection(wall: NoSlip, rates: Floats) -> Floats:
    values = np.zeros(wall.surface.aperture.shape)
    values.reshape(-1)[wall.on_window] = rates[:, CONVECTION]
    return mean_on_faces(wall, values)


def _unmirrored(surface: Surface) -> Flags:
    """The directions in which no plane of symmetry takes up the solid's momentum, nor its own hoop stress."""
    ends = zip(surface.mirrors[::2], surface.mirrors[1::2], surface.window.spans, strict=True)
    return np.array([not (low or high or span.radial) for low, high, span in ends])


def _sums(wall: NoSlip, values: Floats) -> Floats:
    return filled_sums(values, wall.surface.aperture, wall.links, wall.initial_sizes)
