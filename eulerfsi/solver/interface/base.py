"""What the three ways to move the interface share, and the default one. The paper's two are in `allen_cahn`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.geometry.window import IndexRange, Window
from eulerfsi.solver.kinematics.body import Body
from eulerfsi_kernels import band, phase_field
from eulerfsi_kernels.distance import UNKNOWN, anchored_distance, sweep_outward
from eulerfsi_kernels.jit import Flags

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
        self._length = math.sqrt(grid.x.length * grid.y.length)

    def gather(self, body: Body, faces: Floats, dt: float) -> None:
        """Note that the flow `faces` has acted for `dt`, which is negative to take back a lead."""

    def reset(self) -> None:
        """Note that the body has taken up the last `distance`."""

    def is_overdue(self, body: Body, after_output: bool) -> bool:
        """Whether the interface must be moved even though the solid has not."""
        return False

    def distance(self, body: Body) -> Floats:
        """The distance ψ now, on the body's window."""
        raise NotImplementedError

    def surface(self, body: Body) -> tuple[Floats, Floats, Floats]:
        """A table that is positive in the solid, its frame, and where in it each cell of the window lies."""
        labels = np.indices(body.window.shape, float).transpose(1, 2, 0).copy()
        return body.psi, np.array([[0.0, 1.0, 0.0, 0.0]] * 2), labels

    def state(self) -> dict[str, np.ndarray]:
        return {}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Take back what `state` gave."""

    def gmv(self, body: Body, window: Window, psi: Floats, velocity: Floats) -> Floats:
        """The solid's velocity, extended along the normals."""
        cells = band.listed(away_from_rim(psi > UNKNOWN, 1))
        cells = cells[np.argsort(-psi[cells[:, 0], cells[:, 1]], kind="stable")]
        solid = window.adopt(body.band.firm, body.window)
        x, y = window.x.centres, window.y.centres
        return continued(
            window,
            phase_field.gradient_minimizing_velocity(psi, velocity, solid, cells, x, y, self.epsilon, self._length),
        )

    def carrier(self, body: Body, psi: Floats, velocity: Floats) -> tuple[Floats, float]:
        """The velocity that carries φ, and the time-dependent mobility γ that its distortion calls for."""
        window = body.window
        w = self.gmv(body, window, psi, velocity) if self.follows_solid else velocity
        known = psi > UNKNOWN
        diffuse = (np.abs(psi) < _BAND * self.epsilon) & (body.band.surroundings.room > 0) & window.own
        diffuse[1:-1, 1:-1] &= known[2:, 1:-1] & known[:-2, 1:-1] & known[1:-1, 2:] & known[1:-1, :-2]
        cells = band.listed(away_from_rim(diffuse, 1))
        return w, phase_field.convective_distortion(psi, w, cells, window.x.centres, window.y.centres) / self._eta

    def mobility(self, body: Body, psi: Floats, faces: Floats) -> float:
        return self.carrier(body, psi, window_velocity(body.window, faces))[1]

    def profile(self, body: Body, psi: Floats) -> tuple[Window, Floats]:
        """ψ on a window so wide that φ is -1 at its rim."""
        old = body.window
        extra = math.ceil(self.reach / body.shape.h)
        window = Window(*(span if span.ring else _widened(span, extra) for span in (old.x, old.y)))
        psi = window.adopt(psi, old, UNKNOWN)
        x, y = window.x.centres, window.y.centres
        sweep_outward(psi, psi > -self._trusted(body), x, y)
        return window, psi

    def _trusted(self, body: Body) -> float:
        return self.halo


class Anchored(Interface):
    """The interface is where the reference map puts the initial outline, so corners last.

    With φ = 0 held there, Allen-Cahn's only work is to restore the profile, and its end state is used directly.
    """

    def distance(self, body: Body) -> Floats:
        window, shape = body.window, body.shape
        psi = np.full(window.shape, UNKNOWN)
        cells, x, y = body.band.known_cells, window.x.centres, window.y.centres
        anchored_distance(shape.table, shape.frame, body.displacement, body.gradient(), cells, x, y, psi)
        return window.with_images(psi)

    def surface(self, body: Body) -> tuple[Floats, Floats, Floats]:
        labels = -body.displacement
        labels[..., 0] += body.window.x.centres[:, None]
        labels[..., 1] += body.window.y.centres
        return body.shape.table, body.shape.frame, labels

    def profile(self, body: Body, psi: Floats) -> tuple[Window, Floats]:
        window, psi = super().profile(body, psi)
        # The distance from the wetted outline only: a clamped edge is no interface.
        depth, wet = -psi, window.adopt(body.band.surroundings.room > 0, body.window, fill=False)
        sweep_outward(depth, wet & (psi < self._trusted(body)), window.x.centres, window.y.centres)
        return window, np.where(wet & (depth > UNKNOWN), -depth, psi)

    def _trusted(self, body: Body) -> float:
        return 2.4 * body.shape.widest


def window_velocity(window: Window, faces: Floats) -> Floats:
    """The velocity at every cell of a window."""
    velocity = np.zeros((*window.shape, 2))
    phase_field.add_cell_velocity(faces, window.x.to_grid, window.y.to_grid, 1.0, velocity)
    return continued(window, velocity)


def continued(window: Window, values: Floats) -> Floats:
    """`values` with no gradient across the sides of the domain, and with images set to their originals."""
    for direction, span in enumerate((window.x, window.y)):
        if span.ring:
            values = values.take(span.original, direction)
        elif not span.in_domain.all():
            values = values.take(np.clip(span.indices, 0, span.axis.size - 1) - span.start, direction)
    return values


def away_from_rim(mask: Flags, cells: int) -> Flags:
    inner = np.zeros_like(mask)
    inner[cells:-cells, cells:-cells] = mask[cells:-cells, cells:-cells]
    return inner


def _widened(span: IndexRange, cells: int) -> IndexRange:
    return IndexRange(span.axis, span.start - cells, span.stop + cells)
