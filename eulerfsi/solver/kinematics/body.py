"""Where a solid is and how it is deformed: its reference map and its distance, on a window that follows it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.geometry.distance_table import Shape
from eulerfsi.solver.geometry.window import IndexRange, Window
from eulerfsi.solver.kinematics.band import Band
from eulerfsi.solver.kinematics.clamp import Clamp
from eulerfsi_kernels import band as band_kernels
from eulerfsi_kernels import reference_map
from eulerfsi_kernels.distance import UNKNOWN
from eulerfsi_kernels.jit import Flags, Ints

MARGIN = 4  # cells of window round the solid: two that are extrapolated, and two to grow into
_RING_MARGIN = 6  # the image cells that a fit can reach
_HYSTERESIS = 0.05  # cells
_TIE = 1e-6  # cells; a centre right at the limit is left out, whatever the rounding


class Body:
    """The reference map is ξ = x - `displacement`, and `psi` is the signed distance at the last `relocate`."""

    def __init__(self, name: str, shape: Shape, clamp: Clamp, grid: Grid, halo: float = 0.0) -> None:
        """`halo` is the depth of fluid in which `psi` is kept too."""
        self.name, self.shape, self.clamp, self.grid, self.halo = name, shape, clamp, grid, halo
        bounds = np.add(shape.material.bounds, [-halo, -halo, halo, halo])
        window = Window.covering(grid, tuple(bounds), _RING_MARGIN, shape.rings)
        psi = window.with_images(shape.distance(*window.centres))
        inside = self._select(window, psi, np.zeros(window.shape, bool), np.ones(window.shape, bool), _TIE)
        if not inside.any():
            raise CaseError(f"solids.{name}.shape covers too few cells. Make it larger, or domain.h smaller.")
        self.crossing = 0.0  # cells in unit time
        self.gone = False  # it has left the domain
        self._settle(window, inside, psi, np.zeros((*window.shape, 2)))
        self.relocate(psi, _TIE)

    @property
    def psi(self) -> Floats:
        return self.band.psi

    def reaches(self, sides: Sequence[bool]) -> bool:
        """Whether the known cells reach past one of the flagged sides: left, right, bottom, top."""
        if not any(sides):
            return False
        x, y = self.window.x, self.window.y
        (left, bottom), (right, top) = (
            ends + np.array([x.start, y.start]) for ends in (self.band.known_cells.min(0), self.band.known_cells.max(0))
        )
        past = (left < 0, right >= x.axis.size, bottom < 0, top >= y.axis.size)
        return any(near and flagged for near, flagged in zip(past, sides, strict=True))

    def sense(self, faces: Floats, out: Floats | None = None) -> float:
        """Read the velocity of the solid's cells from the faces. Returns the cells crossed in unit time."""
        x, y = self.window.x, self.window.y
        out = self.velocity if out is None else out
        return reference_map.cell_velocity(faces, self.band.cells, x.to_grid, y.to_grid, x.gaps, y.gaps, out)

    def follow(self, faces: Floats, dt: float) -> None:
        """Sense the velocity, and count the cells that it covers in `dt`."""
        self.crossing = self.sense(faces)
        self.travel += dt * self.crossing

    def rate(self, displacement: Floats) -> Floats:
        """∂d/∂t at the solid's cells, from ∂ξ/∂t + v·∇ξ = 0. The array is reused."""
        window = self.window
        reference_map.convect(
            displacement, self.velocity, self.band.cells, window.x.gaps, window.y.gaps, 1.0, self._rate
        )
        return self._rate

    def advect(self, dt: float) -> None:
        """Carry the reference map with the velocity last sensed, by the midpoint rule."""
        self.displace(self.displacement, self.rate(self.displacement), dt / 2, self.spare)
        self.displace(self.displacement, self.rate(self.spare), dt, self.displacement)

    def lead(self, time: float) -> Floats:
        """How much the displacement will change in a short `time`, with the velocity last sensed."""
        lead = np.zeros_like(self.displacement)
        if time:
            self.displace(self.displacement, self.rate(self.displacement), time, lead)
            lead -= self.displacement
        return lead

    def displace(self, start: Floats, rate: Floats, dt: float, out: Floats) -> None:
        """Set `out` to start + dt * rate in the solid, and extrapolate it."""
        reference_map.add_rate(start, rate, dt, self.band.cells, out)
        self.extend(out)

    def extend(self, displacement: Floats, clamp_at: Floats | None = None) -> None:
        """Extrapolate a displacement, which at the clamp is that of the walls; or any field, given `clamp_at`."""
        self.band.extrapolate(displacement)
        if self.clamp.slides:
            surroundings = self.band.surroundings
            missing = np.zeros_like(displacement)
            missing[self.band.inside] = 1.0
            self.band.extrapolate(missing)
            held = surroundings.clamped & self.band.known
            at_walls = self.clamp.slid if clamp_at is None else clamp_at
            displacement[held] += (1 - missing[held]) * at_walls[surroundings.side[held]]

    def extended_velocity(self, faces: Floats) -> Floats:
        """The solid's velocity at its known cells. The array is reused."""
        self.sense(faces, self.spare)
        self.extend(self.spare, self.clamp.velocity)
        return self.spare

    def convective_acceleration(self, faces: Floats) -> Floats:
        """v·∇v at the solid's cells."""
        cells, velocity = self.band.cells, self.extended_velocity(faces)
        out = np.empty((len(cells), 2))
        reference_map.convect(velocity, velocity, cells, self.window.x.gaps, self.window.y.gaps, 0.0, out)
        return np.negative(out, out=out)

    def gradient(self, cells: Ints | None = None) -> Floats:
        """∇ξ at `cells`, by default all that are known."""
        band, window = self.band, self.window
        return reference_map.map_gradient(
            self.displacement,
            band.known,
            band.known_cells if cells is None else cells,
            window.x.centres,
            window.y.centres,
        )

    def restore_volume(self) -> float:
        """Pull det ∇ξ back towards one, and return the largest |ln det ∇ξ| found."""
        band, window = self.band, self.window
        change = np.zeros_like(self.displacement)
        drift = reference_map.restore_volume(
            self.displacement, band.nodes, band.inside, window.x.gaps, window.y.gaps, change
        )
        if window.has_images:
            band.hand_back(change)
        self.displacement += change
        self.extend(self.displacement)
        return drift

    def relocate(self, psi: Floats, margin: float = _HYSTERESIS) -> None:
        """Take the cells where the new distance `psi` is positive as the solid's, and move the window after them."""
        old = self.window
        inside = self._select(old, psi, self.band.inside, self.band.known, margin)
        self.travel = 0.0  # cells, since now
        if not inside.any():
            self.gone = True
            return
        used = inside | ((psi > -self.halo) & old.in_domain) if self.halo else inside
        window = old.around(used, MARGIN)
        self._settle(
            window, window.adopt(inside, old), window.adopt(psi, old, UNKNOWN), window.adopt(self.displacement, old)
        )
        self.extend(self.displacement)

    def state(self) -> dict[str, np.ndarray]:
        x, y = self.window.x, self.window.y
        return {
            "window": np.array([x.start, x.stop, y.start, y.stop]),
            "inside": self.band.inside.astype(np.int8),
            "psi": self.psi,
            "displacement": self.displacement,
            "slid": self.clamp.slid,
            "sliding": self.clamp.velocity,
            "progress": np.array([self.travel, self.gone, self.crossing]),
        }

    def restore(self, state: dict[str, np.ndarray]) -> None:
        left, right, bottom, top = state["window"].tolist()
        rings = self.shape.rings
        window = Window(IndexRange(self.grid.x, left, right, rings[0]), IndexRange(self.grid.y, bottom, top, rings[1]))
        self.crossing = float(state["progress"][2])
        self.clamp.slid[:], self.clamp.velocity[:] = state["slid"], state["sliding"]
        self.travel, self.gone = float(state["progress"][0]), bool(state["progress"][1])
        self._settle(window, state["inside"].astype(bool), state["psi"], state["displacement"])

    def _select(self, window: Window, psi: Floats, before: Flags, known: Flags, margin: float) -> Flags:
        allowed = known & window.in_domain
        if self.clamp:
            allowed &= ~self.clamp.on(window).clamped
        inside = band_kernels.select_inside(psi, before, allowed, window.x.centres, window.y.centres, margin)
        return window.with_images(inside)

    def _settle(self, window: Window, inside: Flags, psi: Floats, displacement: Floats) -> None:
        self.window, self.displacement = window, displacement
        self.band = Band(window, inside, psi, self.clamp.on(window))
        self.velocity, self.spare = np.zeros((2, *displacement.shape))
        self._rate = np.empty((len(self.band.cells), 2))
