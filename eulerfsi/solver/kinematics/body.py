"""Where a solid is, how it is deformed and how it moves, on a window that follows it."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence

import numpy as np

from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats, Grid
from eulerfsi.shapes import measures
from eulerfsi.solver.fluid.moving_frame import MovingFrame
from eulerfsi.solver.geometry.distance_table import DistanceTable
from eulerfsi.solver.geometry.surface import Surface
from eulerfsi.solver.geometry.window import Window
from eulerfsi.solver.kinematics.clamp import Clamp
from eulerfsi.solver.kinematics.history import History
from eulerfsi.solver.kinematics.quadrature import CutCellQuadrature
from eulerfsi.solver.state import State, nested, part
from eulerfsi_kernels import cut_cells, extrapolation, reference_map
from eulerfsi_kernels.distance import UNKNOWN
from eulerfsi_kernels.jit import Flags, Ints

_MARGIN = 6  # cells of window round the solid's own: a rim, and room to grow into
_RING_MARGIN = 16  # periodic images: as many as an extrapolation and its transpose can reach
_RESTORING = 2.5  # how often the errors of advection are taken back, for each cell travelled
_SLIVER_LEAD = 2.0  # times the travel of the solid's bulk: the most that a sliver's counts
_ROOT = 8  # cells from a clamp
NO_DILATIONS = np.zeros(0)


class Body:
    """The reference map is ξ = x - `displacement`. `velocity` is the solid's own, on the window's faces.

    The cells carry an `own_displacement` and a `cell_velocity`. `displacement` and `extended_velocity` blend these
    into a fit across the surface. A compressible solid's cells also carry a `dilation`, ln J, which is otherwise None.

    `displacement` is replaced and never changed, so that a `Surface` can keep the one that it was measured from.
    It is counted on the grid, which may be a moving `frame`.
    """

    is_carried = False  # by a given flow, whose velocity holds on every face

    def __init__(
        self, name: str, shape: DistanceTable, clamp: Clamp, grid: Grid, halo: float = 0.0, compressible: bool = False
    ) -> None:
        """With a `halo`, the distance is a phase field's, which is kept to that depth of fluid."""
        self.name, self.shape, self.clamp, self.grid, self.halo = name, shape, clamp, grid, halo
        self._margin = _MARGIN + max(math.ceil(halo / shape.h) - 2, 0)
        self.volume = shape.volume
        margin = max(self._margin + 2, _RING_MARGIN * any(shape.rings + shape.mirrors))
        self.window = window = Window.covering(grid, measures.extent(shape.material), margin, shape.rings)
        self.displacement, self.own_displacement, self.velocity = window.vectors(), window.vectors(), window.vectors()
        self.cell_velocity = self.extended_velocity = window.vectors()
        self.dilation = np.zeros(window.shape) if compressible else None
        self.history, self.frame = History(), MovingFrame((), grid.dimensions)
        # The part of its mean velocity that no force has caused, at the last step's start and end; see `solids.mass`.
        self.mean_velocity_drift = np.zeros((2, grid.dimensions))
        self.cfl_rate = self._bulk_cfl_rate = 0.0  # cells in unit time; the latter leaves out slivers
        self.drift = 0.0  # the largest |ln J det ∇ξ|
        psi = window.with_images(shape.distance(*window.centres))
        self._measure(window.away_from_rim(2) & (psi > -3.5 * shape.widest), psi if halo else None)
        if self.gone:
            raise CaseError(f"solids.{name}.shape covers too few cells. Make it larger, or domain.h smaller.")
        self.locate(self.phase_field)
        self.interpolate_velocity()

    @property
    def psi(self) -> Floats:
        """The signed distance from the interface, positive inside."""
        return self.surface.psi

    @property
    def phase_field(self) -> Floats | None:
        """`psi`, unless it follows from the reference map."""
        return self.psi if self.halo else None

    def reaches(self, sides: Sequence[bool]) -> bool:
        """Whether the solid has come near one of the flagged sides."""
        if not self.window.overhangs:
            return False
        ends = zip(self.window.spans, cut_cells.bounds(self.surface.cells).tolist(), strict=True)
        past = [near for s, (low, high) in ends for near in (s.start + low < 0, s.start + high >= s.axis.size)]
        return any(near and flagged for near, flagged in zip(past, sides, strict=True))

    def at_centres(self, faces: Floats) -> tuple[Floats, tuple[float, float]]:
        """A velocity of the solid at the cells that it fills, and the CFL rates of `cell_velocity`."""
        centres = np.zeros(faces.shape)
        aperture = np.zeros(faces.shape) if self.is_carried else self.surface.aperture
        return centres, reference_map.cell_velocity(
            faces, aperture, self.quadrature.cells, self.window.metrics, centres
        )

    def interpolate_velocity(self) -> None:
        """Find the velocity at the solid's cells, and extend it smoothly to those around."""
        self.cell_velocity, (self.cfl_rate, self._bulk_cfl_rate) = self.at_centres(self.velocity)
        self.extended_velocity = self.extended(self.cell_velocity, self.clamp.velocity)
        if self.frame:
            self.cfl_rate, self._bulk_cfl_rate = self.at_centres(self._on_grid(self.velocity))[1]

    def mean_motion(self) -> tuple[Floats, Floats]:
        """Its mean displacement and velocity."""
        cells = self.quadrature.cells
        weights = self.quadrature.volume_fraction[*cells.T] * self.window.wet_volumes[*cells.T]
        weights /= weights.sum()
        return weights @ self.displacement[*cells.T], weights @ self.at_centres(self.velocity)[0][*cells.T]

    def stepped(self, start: Floats, field: Floats, velocity: Floats, dt: float) -> Floats:
        """start + dt (v - v·∇field) at the solid's cells."""
        quadrature, metrics, out = self.quadrature, self.window.metrics, start.copy()
        field, velocity = self.mirrored(field), self._on_grid(velocity)
        reference_map.convect(
            start, field, velocity, quadrature.cells, quadrature.slope_trust, metrics, 1.0, 1.0, dt, out
        )
        return out

    def convective_acceleration(self, faces: Floats, upwind: bool) -> Floats:
        """v·∇v at the solid's cells, for this velocity on its faces."""
        quadrature, metrics, out = self.quadrature, self.window.metrics, np.zeros(faces.shape)
        v = self.extended(self.at_centres(faces)[0], self.clamp.velocity)
        reference_map.convect(
            out, v, self._on_grid(v), quadrature.cells, quadrature.slope_trust, metrics, 0.0, float(upwind), -1.0, out
        )
        return out

    def advected(self, velocity: Floats, dt: float) -> Floats:
        """The displacement after ∂ξ/∂t + v·∇ξ = 0 has acted for `dt`, by the midpoint rule."""
        start = self.own_displacement
        return self.stepped(start, self.stepped(start, start, velocity, dt / 2), velocity, dt)

    def displace(self, own: Floats, slid: Floats | None = None) -> None:
        """Take a new displacement of the solid's cells, when the clamping walls have `slid` so far."""
        self.own_displacement = self.window.with_images(own)
        self.displacement = self.extended(self.own_displacement, self.clamp.slid if slid is None else slid)

    def dilation_stepped(self, start: Floats, field: Floats, velocity: Floats, dt: float) -> Floats:
        """start + dt (Dz/Dt - v·∇field), for the dilation z and its remembered rate."""
        quadrature, change = self.quadrature, self.window.vectors()
        rest = quadrature.cells, quadrature.slope_trust, self.window.metrics, 0.0, 1.0, dt, change
        reference_map.convect(change, self._as_vector(self.mirrored(field)), self._on_grid(velocity), *rest)
        rate = self.history.dilation_rate
        return (start if rate is None else start + dt * rate) + change[..., 0]

    def dilation_after(self, velocity: Floats, dt: float) -> Floats | None:
        """As `advected`."""
        if (start := self.dilation) is None:
            return None
        return self.dilation_stepped(start, self.dilation_stepped(start, start, velocity, dt / 2), velocity, dt)

    def dilate(self, own: Floats | None) -> None:
        """Take a new dilation of the solid's cells, and extend it to those around."""
        if own is not None:
            own = self.mirrored(self.window.with_images(own))
            fitted = extrapolation.extrapolate(self._as_vector(own), *self.quadrature.fit)[..., 0]
            self.dilation = self.mirrored(np.where(self.quadrature.dilates, own, fitted))

    def node_dilations(self) -> Floats:
        return NO_DILATIONS if self.dilation is None else self.quadrature.node_means @ self.dilation.ravel()

    def mean_jacobian(self, dilation: Floats | None) -> float:
        """The solid's volume over that which it had at the start, for this `dilation`."""
        if dilation is None:
            return 1.0
        volumes = self.volumes(self.psi) + 1e-300
        return float(volumes.sum() / (volumes @ np.exp(-dilation[*self.surface.cells.T])))

    def correct_map(self, dt: float, root_load: float = 0.0) -> None:
        """Take back the errors that advection has made in `dt`: in det ∇ξ, and in the outermost cells' own labels.

        The corners of a clamp would creep as they are corrected, so under a `root_load` of 1 they are left alone.
        """
        # A loaded sliver creeps as fast as its label is taken back, so it would run away if it set that rate itself.
        cfl_rate = min(self.cfl_rate, _SLIVER_LEAD * self._bulk_cfl_rate)
        quadrature, window, rate = self.quadrature, self.window, min(_RESTORING * cfl_rate * dt, 1.0)
        own = self.own_displacement + rate * (self.displacement - self.own_displacement)
        self.drift = reference_map.restore_volume(
            self.displacement,
            quadrature.nodes,
            quadrature.mirrored_fraction,
            window.metrics,
            self.node_dilations(),
            rate,
            own,
        )
        if root_load:
            near = np.clip(1.5 - self.surroundings.clamp_room / (_ROOT * self.shape.h), 0, 1)[..., None]
            own += root_load * near * (self.own_displacement - own)
        self.displace(own)

    def extended(self, own: Floats, at_walls: Floats) -> Floats:
        """A field of the solid's cells, blended and extended, given its value at each clamping wall."""
        if any(self.shape.mirrors):
            own[:] = self.mirrored(own)
        field = extrapolation.extrapolate(own, *self.quadrature.fit)
        if self.clamp.slides:
            # The fit mirrors a field about zero at a clamp.
            mirrored = extrapolation.extrapolate(np.ones(own.shape), *self.quadrature.fit)
            held = (self.surroundings.held > 0) & self.quadrature.reach
            field[held] += (1 - mirrored[held]) * at_walls[self.surroundings.side[held]]
        return self.mirrored(field)

    def mirrored(self, values: np.ndarray) -> np.ndarray:
        """A field of the cells, with its image beyond each plane of symmetry that cuts the solid."""
        return self.window.mirrored(values, self.shape.mirrors) if any(self.shape.mirrors) else values

    def gather(self, load: Floats, force: Floats) -> None:
        """The transpose of `extended`: add to the `force` on the solid's cells a `load` on those around."""
        self.window.fold(load, self.shape.mirrors, 0.0)  # the nodes on a mirror have loaded the images too
        extrapolation.extrapolation_transpose(load, force, *self.quadrature.fit)
        self.window.fold(force, self.shape.mirrors)

    def locate(self, psi: Floats | None = None) -> None:
        """Find the surface and the solid's shares anew, from the reference map or from a phase field's `psi`."""
        old, reach = self.window, self.quadrature.reach
        window = self.window = old.around(self.quadrature.bounds, self._margin)
        if window is not old:
            for name in ("displacement", "own_displacement", "velocity", "cell_velocity", "extended_velocity"):
                setattr(self, name, window.adopt(getattr(self, name), old))
            self.dilation = None if self.dilation is None else window.adopt(self.dilation, old)
            self.history = self.history.mapped(lambda values: window.adopt(values, old))
            reach, psi = window.adopt(reach, old), None if psi is None else window.adopt(psi, old, UNKNOWN)
        self._measure(reach, psi)

    def moved_to(
        self,
        own: Floats,
        velocity: Floats,
        psi: Floats | None,
        slid: Floats | None = None,
        dilation: Floats | None = None,
    ) -> Body:
        """A copy at another instant of the last step, to look at."""
        other = copy.copy(self)
        other.displace(own, slid)
        other.dilate(dilation)
        other.velocity = velocity
        other.interpolate_velocity()
        other._measure(self.quadrature.reach, psi)
        return other

    def gradient(self, cells: Ints) -> Floats:
        """∇ξ at some of the surface's cells."""
        return reference_map.map_gradient(self.displacement, self.surface.known, cells, self.window.metrics)

    def gradient_in_space(self, cells: Ints) -> Floats:
        """The same, with a third row and column for the hoop if there is one."""
        if not self.grid.axisymmetric:
            return self.gradient(cells)
        gradient = np.zeros((len(cells), 3, 3))
        gradient[:, :2, :2] = self.gradient(cells)
        gradient[:, 2, 2] = 1 - self.displacement[*cells.T, 1] * self.window.spans[1].curvatures[cells[:, 1]]
        return gradient

    def volumes(self, psi: Floats) -> Floats:
        """The volume of solid in each of the surface's cells, for this distance."""
        window, at = self.window, np.flatnonzero(self.surface.known)
        spacing = self.surface.traits.reshape(psi.size, -1)[at, cut_cells.SPACING]
        share = (0.5 + psi.take(at) / spacing).clip(0, 1)
        room = (0.5 + self.surroundings.clamp_room.take(at) / window.narrowest.take(at)).clip(0, 1)
        return share * room * window.wet_volumes.take(at)

    def state(self) -> State:
        state = {
            "window": np.array(self.window.limits),
            "displacement": self.displacement,
            "own_displacement": self.own_displacement,
            "velocity": self.velocity,
            "surface_displacement": self.surface.displacement,
            "surface_known": self.surface.known.astype(np.int8),
            "clamp_displacement": self.clamp.slid,
            "clamp_velocity": self.clamp.velocity,
            "unearned_velocity": self.mean_velocity_drift,
            "crossing": np.array(self.cfl_rate),
        }
        if self.dilation is not None and self.surface_dilation is not None:
            state |= {"dilation": self.dilation, "surface_dilation": self.surface_dilation}
        return state | nested("memory", self.history.state()) | ({"psi": self.psi} if self.halo else {})

    def restore(self, state: State) -> None:
        self.window = Window.from_limits(self.grid, state["window"].tolist(), self.shape.rings)
        self.clamp.slid[:], self.clamp.velocity[:] = state["clamp_displacement"], state["clamp_velocity"]
        self.displacement, self.dilation = state["surface_displacement"], state.get("surface_dilation")
        self._measure(state["surface_known"].astype(bool), state["psi"] if self.halo else None)
        self.displacement, self.velocity = state["displacement"], state["velocity"]
        self.history = History(**part(state, "memory"))
        self.own_displacement, self.dilation = state["own_displacement"], state.get("dilation")
        self.interpolate_velocity()
        self.cfl_rate, self.mean_velocity_drift = float(state["crossing"]), state["unearned_velocity"]

    def _on_grid(self, velocity: Floats) -> Floats:
        return velocity - self.frame.velocity if self.frame else velocity

    def _as_vector(self, values: Floats) -> Floats:
        """The kernels move vector fields."""
        return np.repeat(values[..., None], values.ndim, axis=-1)

    def _measure(self, known: Flags, psi: Floats | None) -> None:
        self.surroundings, self.surface_dilation = self.clamp.on(self.window), self.dilation
        exits = () if self.is_carried else self.clamp.open_sides
        self.surface = Surface(self.shape, self.window, self.displacement, known, psi, exits)
        self.surface.wet_sides(self.clamp.clear_walls)
        self.quadrature = CutCellQuadrature(self.surface, self.surroundings)
        self.gone = (
            len(self.quadrature.cells) < 10 * 2**self.grid.dimensions and self.quadrature.volume_fraction.sum() < 1
        )  # out of the domain
