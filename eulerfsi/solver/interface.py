"""The three ways to move the interface: `anchored`, and the paper's `igp` and `ip`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from eulerfsi_kernels import band, phase_field, reference_map
from eulerfsi_kernels.distance import UNKNOWN, anchored_distance, sweep_outward
from eulerfsi_kernels.jit import Flags

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.body import Body
from eulerfsi.solver.boundaries import SIDES
from eulerfsi.solver.window import Strip, Window

if TYPE_CHECKING:
    from eulerfsi.case import Case

_BAND = math.sqrt(2) * math.atanh(0.9)  # in units of ε: the paper's diffuse region, |φ| < 0.9
_MOST_SUBSTEPS = 200


class Interface:
    """What the methods share: the gradient-minimizing velocity (GMV), the mobility and the profile."""

    follows_map = False  # whether the reference map alone fixes the interface
    halo = 0.0  # the depth of fluid in which the method needs ψ

    def __init__(self, case: Case, grid: Grid) -> None:
        self.epsilon = case.interface.epsilon or case.domain.h
        self.reach = 10 * self.epsilon  # beyond it φ is ±1 to six digits
        self._eta = case.interface.eta
        self._uses_gmv = case.interface.method != "ip"
        # The paper's equation for the GMV holds a length of 1, about the size of its domains.
        self._length = math.sqrt(grid.x.length * grid.y.length)

    def gather(self, body: Body, faces: Floats, dt: float) -> None:
        """Note that the flow `faces` has acted for `dt`."""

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
        labels = np.stack(np.indices(body.window.shape, float), axis=-1)
        return body.psi, np.array([[0.0, 1.0, 0.0, 0.0]] * 2), labels

    def state(self) -> dict[str, np.ndarray]:
        return {}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Take back what `state` gave."""

    def gmv(self, body: Body, window: Window, psi: Floats, velocity: Floats) -> Floats:
        """The solid's velocity, extended along the normals."""
        cells = band.listed(_away_from_rim(psi > UNKNOWN, 1))
        cells = cells[np.argsort(-psi[cells[:, 0], cells[:, 1]], kind="stable")]
        solid = window.adopt(body.band.firm, body.window)
        x, y = window.x.centres, window.y.centres
        return _continued(
            window,
            phase_field.gradient_minimizing_velocity(
                psi, velocity, solid, cells, x, y, self.epsilon, self._length
            ),
        )

    def carrier(self, body: Body, psi: Floats, velocity: Floats) -> tuple[Floats, float]:
        """The velocity that carries φ, and the time-dependent mobility γ that its distortion calls for."""
        window = body.window
        w = self.gmv(body, window, psi, velocity) if self._uses_gmv else velocity
        known = psi > UNKNOWN
        diffuse = (np.abs(psi) < _BAND * self.epsilon) & (body.band.surroundings.room > 0) & window.own
        diffuse[1:-1, 1:-1] &= known[2:, 1:-1] & known[:-2, 1:-1] & known[1:-1, 2:] & known[1:-1, :-2]
        cells = band.listed(_away_from_rim(diffuse, 1))
        return w, phase_field.convective_distortion(
            psi, w, cells, window.x.centres, window.y.centres
        ) / self._eta

    def mobility(self, body: Body, psi: Floats, faces: Floats) -> float:
        return self.carrier(body, psi, window_velocity(body.window, faces))[1]

    def profile(self, body: Body, psi: Floats) -> tuple[Window, Floats]:
        """ψ on a window so wide that φ is -1 at its rim."""
        old = body.window
        extra = math.ceil(self.reach / body.shape.h)
        window = Window(*(strip if strip.ring else _widened(strip, extra) for strip in (old.x, old.y)))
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

    follows_map = True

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


class PhaseField(Interface):
    """The convective Allen-Cahn equation, carried by the GMV (`igp`) or by the flow itself (`ip`)."""

    def __init__(self, case: Case, grid: Grid) -> None:
        super().__init__(case, grid)
        self.halo = 4 * self.epsilon + 2 * case.domain.h
        self._shift = np.zeros(0)  # ∫ v dt since the last reset
        self._elapsed = 0.0
        sides = [getattr(case.boundaries, side).type for side in SIDES]
        self._exits = [bool(case.prescribed) or side == "outflow" for side in sides]
        self._inflows = [index for index, side in enumerate(sides) if side == "inflow"]

    def gather(self, body: Body, faces: Floats, dt: float) -> None:
        shift = dt * window_velocity(body.window, faces)
        self._shift = self._shift + shift if self._elapsed else shift
        self._elapsed += dt

    def reset(self) -> None:
        self._elapsed = 0.0

    def is_overdue(self, body: Body, after_output: bool) -> bool:
        return bool(self._elapsed) and (after_output or np.abs(self._shift).max() > body.shape.h)

    def distance(self, body: Body) -> Floats:
        window, psi = body.window, body.psi.copy()
        x, y = window.x.centres, window.y.centres
        sweep_outward(psi, psi > -self.halo, x, y)
        if not self._elapsed:
            return psi
        area = self._area(body, psi)
        free = window.in_domain & window.own & ~body.band.surroundings.clamped
        cells = band.listed(_away_from_rim(free & (psi > -self.halo - body.shape.h), 2))
        velocity = self._shift / self._elapsed
        remaining = self._elapsed
        for substep in range(_MOST_SUBSTEPS):
            w, mobility = self.carrier(body, psi, velocity)
            dt = remaining / min(
                math.ceil(remaining * self._stiffness(window, w, mobility) + 1e-9), _MOST_SUBSTEPS - substep
            )
            psi = self._allen_cahn_step(window, psi, w, mobility, cells, dt)
            remaining -= dt
            if remaining <= 0 or not np.isfinite(remaining):
                break
        if not body.reaches(self._exits):
            # β conserves area only under a carrier free of divergence, which the GMV is not.
            step = 0.01 * body.shape.h
            now = self._area(body, psi)
            psi[free] += step * (area - now) / max(self._area(body, psi + step) - now, step**2)
        psi = self._beyond_sides(window, psi)
        sweep_outward(psi, psi > -self.halo, x, y)
        return psi

    def state(self) -> dict[str, np.ndarray]:
        return {"shift": self._shift, "elapsed": np.array(self._elapsed)}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self._shift, self._elapsed = state["shift"], float(state["elapsed"])

    def _allen_cahn_step(
        self, window: Window, psi: Floats, w: Floats, mobility: float, cells: np.ndarray, dt: float
    ) -> Floats:
        at = cells[:, 0], cells[:, 1]
        start = psi[at]
        for fraction in (1 / 3, 1 / 2, 1):
            rate = phase_field.allen_cahn_rate(
                psi, w, cells, window.x.gaps, window.y.gaps, self.epsilon, mobility
            )
            psi[at] = start + fraction * dt * rate
            psi = self._beyond_sides(window, psi)
        return psi

    def _beyond_sides(self, window: Window, psi: Floats) -> Floats:
        """ψ has no gradient across a side, but for an inflow, which brings in fluid."""
        psi = _continued(window, psi)
        for side in self._inflows:
            direction, end = divmod(side, 2)
            strip = (window.x, window.y)[direction]
            beyond = np.maximum((2 * end - 1) * (strip.centres - strip.axis.centres[-end]), 0)
            psi = psi - np.expand_dims(beyond, 1 - direction)
        return psi

    def _stiffness(self, window: Window, w: Floats, mobility: float) -> float:
        """One over the stable step."""
        h = min(window.x.widths.min(), window.y.widths.min())
        ratio = self.epsilon / h
        return float(np.abs(w).sum(axis=2).max() / h + 5 * mobility * max(ratio**2, 1.5 * ratio))

    @staticmethod
    def _area(body: Body, psi: Floats) -> float:
        return float(body.band.areas_within(psi).sum())


def interface_for(case: Case, grid: Grid) -> Interface:
    return Anchored(case, grid) if case.interface.method == "anchored" else PhaseField(case, grid)


def window_velocity(window: Window, faces: Floats) -> Floats:
    """The velocity at every cell of a window."""
    velocity = np.zeros((*window.shape, 2))
    cells = band.listed(_away_from_rim(window.in_domain, 1))
    x, y = window.x, window.y
    reference_map.cell_velocity(faces, cells, x.to_grid, y.to_grid, x.gaps, y.gaps, velocity)
    return _continued(window, velocity)


def _continued(window: Window, values: Floats) -> Floats:
    """`values` with no gradient across the sides of the domain, and with images set to their originals."""
    for direction, strip in enumerate((window.x, window.y)):
        if strip.ring:
            values = values.take(strip.original, direction)
        elif not strip.in_domain.all():
            values = values.take(np.clip(strip.indices, 0, strip.axis.size - 1) - strip.start, direction)
    return values


def _away_from_rim(mask: Flags, cells: int) -> Flags:
    inner = np.zeros_like(mask)
    inner[cells:-cells, cells:-cells] = mask[cells:-cells, cells:-cells]
    return inner


def _widened(strip: Strip, cells: int) -> Strip:
    return Strip(strip.axis, strip.start - cells, strip.stop + cells)
