"""Solve one implicit stage, u = start + τ a(u), for the velocity, the solids and the pressure together."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from eulerfsi.grid import Floats
from eulerfsi.solver.solids.no_slip import MOST_DRAG
from eulerfsi.solver.state import State
from eulerfsi.solver.stepping.implicit.jacobian import resistance
from eulerfsi.solver.stepping.implicit.solenoidal import Solenoidal
from eulerfsi.solver.system import System
from eulerfsi_kernels import boundary

_BLOCKED = 1e7  # times a face's own resistance: the drag that holds it inside an obstacle
_ROUNDING = 1e-11
_SLOW = 0.6  # iterations that shrink the change by less than this need a fresh matrix
_DRAG_CHANGE = 1.4
_FACTORING_COST = 30  # in iterations
_MAP_ITERATIONS = 40


@dataclass(frozen=True)
class Stage:
    time: float
    tau: float
    start: Floats  # of the velocity
    map_starts: list[Floats]  # of the displacement of each solid present
    slack: Floats  # of the contacts at the step's start
    elapsed: float  # since the step's start


class Newton:
    """Newton's method on the stream function, with Anderson's acceleration so that old factors serve long."""

    def __init__(self, system: System) -> None:
        self._system, self._flow = system, system.flow
        self.space = Solenoidal(system.flow)
        self._test = (self.space.basis.T @ sparse.diags_array(self.space.weights.ravel())).tocsr()
        self._trial = (self.space.ghosts @ self.space.basis).tocsr()
        self._matrix: sparse.csc_array | None = None
        self._tau = 0.0  # of the matrix
        self._waste = 0  # iterations since then that a fresh one would have saved
        self._blocked = np.zeros(self._flow.velocity.shape)
        self._drags = self._face_drags()  # those in the matrix

    def forget(self) -> None:
        """The matrix no longer fits."""
        self._matrix = None

    def check_drags(self) -> None:
        """Forget the matrix if the drag beside a solid has changed so much that iterating would not settle it.

        Such a face is too small a part of the velocity to hold up convergence, but it would spoil the forces.
        """
        if np.abs(np.log(self._face_drags() / self._drags)).max() > math.log(_DRAG_CHANGE):
            self.forget()

    def solve(self, stage: Stage, speed: float) -> bool:
        """Improve the flow's velocity until it solves the stage. `speed` is the least scale for its changes."""
        flow, limits = self._flow, self._system.case.time
        if self._matrix is not None and (not 0.8 < stage.tau / self._tau < 1.25 or self._waste > _FACTORING_COST):
            self.forget()
        tried: list[tuple[Floats, Floats]] = []
        last = math.inf
        for iteration in range(limits.max_iterations):
            if not self._carry_maps(stage):
                return False
            if self._matrix is None:
                self._factorise(stage)
                tried.clear()
            imbalance, noise = self._imbalance(stage)
            change = (self._trial @ self._factors.solve(self._test @ imbalance.ravel())).reshape(imbalance.shape)
            size = self._size(change, stage.tau, speed, noise) / limits.tolerance
            if not math.isfinite(size):
                return False
            tried.append((flow.velocity + change, change))
            flow.velocity[:] = _anderson(tried)
            if size <= 1:
                self._waste += max(iteration - 1, 0)
                return self._carry_maps(stage)
            if size > _SLOW * last and len(tried) > 3:
                self.forget()
            last = size
        return False

    def find_pressure(self, stage: Stage) -> None:
        """At the solution, all that is left of the forces is a gradient, which the pressure balances."""
        flow = self._flow
        force = self._imbalance(stage)[0] / self.space.volumes
        self.space.fill(force)
        flow.pressure[:] = self.space.remove_gradient(force)
        boundary.fill_pressure(flow.pressure, flow.boundaries.kinds)

    def state(self) -> State:
        state = {"progress": np.array([self._tau, self._waste]), "blocked": self._blocked, "drags": self._drags}
        if self._matrix is not None:
            state |= {"values": self._matrix.data, "rows": self._matrix.indices, "starts": self._matrix.indptr}
        return state

    def restore(self, state: State) -> None:
        self._tau, self._waste = float(state["progress"][0]), int(state["progress"][1])
        self._blocked, self._drags, self._matrix = state["blocked"], state["drags"], None
        if "values" in state:
            self._adopt(
                sparse.csc_array((state["values"], state["rows"], state["starts"]), shape=(self._test.shape[0],) * 2)
            )

    def _carry_maps(self, stage: Stage) -> bool:
        """Solve d = start + τ (v - v·∇d) in each solid. False if one moves too far for that to converge."""
        system = self._system
        for solid, start in zip(system.present, stage.map_starts, strict=True):
            body = solid.body
            travel = stage.tau * body.sense(self._flow.velocity)
            if not travel < 0.7:
                return False
            body.displacement[:] = start
            # Each round shrinks the error by at most 1.4 times the cells travelled.
            for _ in range(min(math.ceil(math.log(1e-9) / math.log(1.4 * travel + 1e-12)), _MAP_ITERATIONS) + 1):
                body.displace(start, body.rate(body.displacement), stage.tau, body.displacement)
        system.contact.slack = stage.slack.copy()
        system.contact.follow(stage.elapsed, system.contact.slack)
        return True

    def _imbalance(self, stage: Stage) -> tuple[Floats, float]:
        """Force less inertia on each face, but for the pressure; and the change in velocity that is mere rounding.

        The forces are those of the explicit scheme, found by letting them act for τ.
        """
        system, flow = self._system, self._flow
        flow.pressure[:] = 0
        flow.predict(stage.time, stage.tau, 1.0, 0.0, 1.0)
        system.push_solids(stage.time, stage.tau, flow.velocity, flow.other, MOST_DRAG)
        kick = (flow.other - flow.velocity) * (self.space.weights > 0)
        imbalance = (kick - flow.velocity + stage.start) * self.space.volumes / (flow.inverse_density * stage.tau)
        for at, drag, velocity in self._obstacle_drags():
            imbalance[at] -= drag * (flow.velocity[at] - velocity)
        weight = 0.0 if flow.force is None else float(np.abs(flow.force).max()) / flow.fluid.density
        return imbalance, _ROUNDING * stage.tau * weight

    def _obstacle_drags(self) -> list[tuple[tuple[np.ndarray, ...], Floats, Floats]]:
        drags = []
        for obstacle in self._system.obstacles:
            held = obstacle.footprint
            at = tuple(held.faces.T)
            viscous = self._flow.fluid.viscosity * np.minimum(held.drag, 1e300) * self.space.volumes[at]
            drags.append(
                (
                    at,
                    np.where(np.isinf(held.drag), self._blocked[at], np.minimum(viscous, self._blocked[at])),
                    held.velocity,
                )
            )
        return drags

    def _face_drags(self) -> Floats:
        """The drag on each face over the viscosity, its four links included."""
        drags = np.full(self._blocked.shape, 4.0)
        for solid in self._system.present:
            component, i, j = solid.no_slip.faces.T
            drags[component, solid.body.window.x.to_grid[i], solid.body.window.y.to_grid[j]] += solid.no_slip.drags
        return drags

    def _factorise(self, stage: Stage) -> None:
        flow = self._flow
        matrix = resistance(self._system, self.space, stage.time, stage.tau)
        diagonal = self.space.volumes / (flow.inverse_density * stage.tau)
        # Far stiffer faces, as where a solid is clamped, get less in proportion, or rounding would take over.
        self._blocked = _BLOCKED * (diagonal + 8 * flow.fluid.viscosity) + 1e3 * np.abs(matrix.diagonal()).reshape(
            diagonal.shape
        )
        for at, drag, _ in self._obstacle_drags():
            diagonal[at] += drag
        self._tau, self._waste, self._drags = stage.tau, 0, self._face_drags()
        self._adopt((self._test @ ((matrix + sparse.diags_array(diagonal.ravel())) @ self._trial)).tocsc())

    def _adopt(self, matrix: sparse.csc_array) -> None:
        matrix.sort_indices()
        self._matrix = matrix
        # The matrix is close to symmetric and positive, so it needs no pivoting, which would triple the fill.
        self._factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})

    def _size(self, change: Floats, tau: float, speed: float, noise: float) -> float:
        """The larger of the relative changes in the velocity and in each solid's displacement."""
        tolerance = self._system.case.time.tolerance
        size = rms(change) / (max(rms(self._flow.velocity + change), speed, noise / tolerance) or 1.0)
        for solid in self._system.present:
            body = solid.body
            body.spare[:] = 0
            body.sense(change, body.spare)
            floor = (_ROUNDING * body.shape.h + tau * noise) / tolerance
            size = max(size, tau * np.abs(body.spare).max() / max(np.abs(body.displacement).max(), floor))
        return size


def rms(values: Floats) -> float:
    return math.sqrt(np.vdot(values, values) / values.size)


def _anderson(tried: list[tuple[Floats, Floats]]) -> Floats:
    """The mix of the (result, change) pairs so far whose change is least."""
    result, change = tried[-1]
    if len(tried) == 1:
        return result
    differences = np.array([(earlier - change).ravel() for _, earlier in tried[:-1]])
    shares = np.linalg.lstsq(differences @ differences.T, -differences @ change.ravel(), rcond=1e-12)[0]
    return result + sum(share * (earlier - result) for share, (earlier, _) in zip(shares, tried, strict=False))
