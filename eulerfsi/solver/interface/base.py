"""What the three ways to move the interface share, and the default one. The paper's two are in `allen_cahn`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.geometry.window import Window
from eulerfsi.solver.kinematics.body import Body
from eulerfsi_kernels import cut_cells, phase_field
from eulerfsi_kernels.distance import UNKNOWN, sweep_outward

if TYPE_CHECKING:
    from eulerfsi.case import Case

_BAND = math.sqrt(2) * math.atanh(0.9)  # in units of ε: the paper's diffuse region, |φ| < 0.9


class Interface:
    """What the methods share: the gradient-minimizing velocity (GMV), the mobility and the profile."""

    halo = 0.0  # the depth of fluid in which the method needs ψ

    def __init__(self, case: Case, grid: Grid) -> None:
        self.epsilon = case.interface.epsilon or case.domain.h
        self.reach = 10 * self.epsilon  # beyond it φ is ±1 to six digits
        self._eta = case.interface.eta
        self.follows_solid = case.interface.method != "ip"  # and not the fluid too
        # The paper's equation for the GMV holds a length of 1, about the size of its domains.
        self._length = case.interface.gmv_length or math.sqrt(math.prod(sorted(axis.length for axis in grid.axes)[-2:]))

    def advance(self, body: Body, faces: Floats, dt: float) -> Floats | None:
        """The distance ψ after the flow `faces` has acted for `dt`, or None if it follows from the reference map."""
        return None

    def velocity(self, body: Body, window: Window, faces: Floats) -> Floats:
        """At each cell of a window, the velocity from which the phase field takes its own."""
        ahead = (window.on_grid + np.uint32(step // faces.itemsize) for step in faces.strides[1:])
        velocity = (window.read(faces) + np.stack(list(map(np.take, faces, ahead)), axis=-1)) / 2
        if self.follows_solid:
            solid = window.adopt(body.quadrature.reach & body.surface.known, body.window)
            velocity = np.where(solid[..., None], window.adopt(body.extended_velocity, body.window), velocity)
        return continued(window, velocity)

    def gmv(self, body: Body, window: Window, psi: Floats, velocity: Floats) -> Floats:
        """The solid's velocity, extended along the normals."""
        known = (psi > UNKNOWN) & window.away_from_rim(1)
        cells = cut_cells.listed(known).take(np.argsort(-psi[known], kind="stable"), axis=0)
        solid = window.adopt(np.clip(body.surface.depth + 0.25, 0, 1), body.window)
        w = phase_field.gradient_minimizing_velocity(
            psi, velocity, solid, cells, window.metrics, self.epsilon, self._length
        )
        return continued(window, w)

    def carrier(self, body: Body, psi: Floats, velocity: Floats) -> tuple[Floats, float]:
        """The velocity that carries φ, and the time-dependent mobility γ that its distortion calls for."""
        window = body.window
        w = self.gmv(body, window, psi, velocity) if self.follows_solid else velocity
        diffuse = (np.abs(psi) < _BAND * self.epsilon) & (body.surroundings.room > 0) & window.own
        cells = cut_cells.listed(diffuse & window.away_from_rim(1))
        return w, phase_field.convective_distortion(psi, w, cells, window.metrics) / self._eta

    def mobility(self, body: Body, faces: Floats) -> float:
        return self.carrier(body, body.psi, self.velocity(body, body.window, faces))[1]

    def profile(self, body: Body) -> tuple[Window, Floats]:
        """ψ on a window so wide that φ is -1 at its rim."""
        window = body.window.widened(math.ceil(self.reach / body.shape.h))
        psi = window.adopt(body.psi, body.window, UNKNOWN)
        sweep_outward(psi, psi > -self._trusted(body), window.metrics)
        return window, psi

    def _trusted(self, body: Body) -> float:
        return self.halo


class Anchored(Interface):
    """The interface is where the reference map puts the initial outline, so corners last.

    With φ = 0 held there, Allen-Cahn's only work is to restore the profile, and its end state is used directly.
    """

    def profile(self, body: Body) -> tuple[Window, Floats]:
        window, psi = super().profile(body)
        # The distance from the wetted outline only: a clamped edge is no interface.
        depth, wet = -psi, window.adopt(body.surroundings.room > 0, body.window, fill=False)
        sweep_outward(depth, wet & (psi < self._trusted(body)), window.metrics)
        return window, np.where(wet & (depth > UNKNOWN), -depth, psi)

    def _trusted(self, body: Body) -> float:
        return 2.4 * body.shape.widest


def continued(window: Window, values: Floats) -> Floats:
    """`values` with no gradient across the sides of the domain, and with images set to their originals."""
    for direction, span in enumerate(window.spans):
        if span.ring:
            values = values.take(span.original, direction)
        elif not span.in_domain.all():
            values = values.take(np.clip(span.indices, 0, span.axis.size - 1) - span.start, direction)
    return values
