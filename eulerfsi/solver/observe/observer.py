"""Fields and series, as the dataset holds them. Observing changes nothing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.fluid.flow import INNER, Faces
from eulerfsi.solver.fluid.side_pressures import hydrostatic
from eulerfsi.solver.geometry.labels import at_cells
from eulerfsi.solver.geometry.window import Cells, Window
from eulerfsi.solver.instant import Instant
from eulerfsi.solver.interface.base import Interface
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.observe.probes import Probes, pressure_into_obstacles
from eulerfsi.solver.observe.totals import energy_and_momentum, fluid_loads, strain_energy
from eulerfsi.solver.system import System
from eulerfsi_kernels import reference_map
from eulerfsi_kernels.jit import Flags

if TYPE_CHECKING:
    from eulerfsi.case import Case


class Observer:
    """`system` is None in a prescribed flow, which has no pressure, forces or energies."""

    def __init__(
        self, case: Case, flow: Faces, bodies: Sequence[tuple[Body, Interface]], system: System | None
    ) -> None:
        self._case, self._flow, self._system = case, flow, system
        self._interfaces = [interface for _, interface in bodies]
        self._grid = flow.grid
        self._probes = Probes(list(case.probes.values()), flow.grid) if case.probes else None
        self._marker_owners = [
            int(np.argmax([body.shape.distance(np.array(x), np.array(y)) for body, _ in bodies]))
            for x, y in case.markers.values()
        ]

    def fields(self, now: Instant) -> dict[str, np.ndarray]:
        grid, system, extra = self._grid, self._system, self._case.output.extra
        u, v = self._flow.components(now.velocity)
        fields: dict[str, np.ndarray] = {"u": (u[1:] + u[:-1]) / 2, "v": (v[:, 1:] + v[:, :-1]) / 2}
        fields["p"], elastic = self._pressure(now)
        fields["vorticity"] = _derivative(fields["v"], grid, 0) - _derivative(fields["u"], grid, 1)
        fields |= self._phases(now)
        if system and system.obstacles:
            x, y = grid.x.centres[:, None], grid.y.centres[None, :]
            depth = np.max([obstacle.distance(x, y, now.time) for obstacle in system.obstacles], axis=0)
            fields["obstacle"] = np.clip(0.5 + depth / np.sqrt(grid.x.widths[:, None] * grid.y.widths), 0, 1)
        if "gmv" in extra:
            fields["gmv_x"], fields["gmv_y"] = self._gmv(fields["u"], fields["v"], now)
        if "stress" in extra:
            fields["stress_xx"], fields["stress_xy"], fields["stress_yy"] = self._stress(fields, now, elastic)
        if "faces" in extra:
            fields["u_face"], fields["v_face"] = u, v
        return {name: fields.pop(name).T.copy() for name in list(fields)}

    def series(self, now: Instant) -> dict[str, np.ndarray | float]:
        system = self._system
        shapes = np.array([_centroid_and_area(body) for body in now.bodies]).reshape(-1, 3)
        places = zip(self._marker_owners, self._case.markers.values(), strict=True)
        markers = np.array([_marker(now.bodies[owner], label) for owner, label in places])
        probes = self._probes.read(now.velocity, self._pressure(now)[0]) if self._probes else np.zeros((0, 3))
        columns = {
            ("marker_dx", "marker_dy"): markers.reshape(-1, 2),
            ("force_x", "force_y", "torque"): fluid_loads(system, now, shapes)
            if system
            else np.zeros((len(now.bodies) + len(self._case.obstacles), 3)),
            ("centroid_x", "centroid_y", "area"): shapes,
            ("probe_u", "probe_v", "probe_p"): probes,
        }
        if system and system.moving_obstacles:
            poses = [_mean_displacement(body) for body in now.bodies]
            poses += [obstacle.motion.pose(now.time) * (1, 1, 180 / math.pi) for obstacle in system.obstacles]
            columns["body_dx", "body_dy", "body_angle"] = np.array(poses)
        kinetic, momentum_x, momentum_y = energy_and_momentum(system, now) if system else (0.0, 0.0, 0.0)
        return {name: values[:, n] for names, values in columns.items() for n, name in enumerate(names)} | {
            "mobility": max(
                (interface.mobility(body, now.velocity) for _, body, interface in self._present(now)), default=0.0
            ),
            "kinetic_energy": kinetic,
            "strain_energy": strain_energy(system, now) if system else 0.0,
            "momentum_x": momentum_x,
            "momentum_y": momentum_y,
        }

    def _present(self, now: Instant) -> list[tuple[int, Body, Interface]]:
        return [(index, body, self._interfaces[index]) for index, body in enumerate(now.bodies) if not body.gone]

    def _pressure(self, now: Instant) -> tuple[Floats, list[tuple[Floats, Cells, Floats]]]:
        """Minus the mean normal stress; and for each solid, its cells on the grid and their elastic deviator.

        It includes the fluid's own weight, counted from the top of the domain, and is continued into obstacles.
        """
        system, grid = self._system, self._grid
        if system is None or now.pressure is None:
            return np.zeros(grid.shape), []
        total, elastic = now.pressure[INNER].copy(), []
        pressure_into_obstacles(total, system.obstacles, grid, now.time)
        for index, body, _ in self._present(now):
            stress = np.zeros((3, *body.window.shape))
            stress[:, *body.surface.cells.T] = system.solids[index].cell_stress(body, now.time)
            here, there = body.window.to_domain(body.surface.known & (body.psi > 0) & ~body.surroundings.clamped)
            stress = stress[:, *here]
            mean = (stress[0] + stress[2]) / 2
            total[there] -= mean
            started = at_cells(body.window, body.displacement, np.transpose(here))
            viscosity = system.solids[index].material.viscosity.at(started)
            elastic.append((viscosity, there, stress - np.outer([1, 0, 1], mean)))
        return total + hydrostatic(self._case, grid, grid.x.centres[:, None], grid.y.centres), elastic

    def _phases(self, now: Instant) -> dict[str, np.ndarray]:
        shape = self._grid.shape
        phi, labels, index = np.full(shape, -1.0), np.full((2, *shape), np.nan), np.full(shape, -1, np.int16)
        nearest = np.full(shape, -np.inf)
        for number, body, interface in self._present(now):
            window, wide = interface.profile(body)
            here, there = window.to_domain(np.ones(window.shape, bool))
            np.maximum.at(phi, there, np.tanh(wide[here] / (math.sqrt(2) * interface.epsilon)))
            window = body.window
            here, there = _claim(window, body.surface.known & body.filling.reach, body.psi, nearest)
            labels[0][there] = window.x.centres[here[0]] - body.displacement[here][:, 0]
            labels[1][there] = window.y.centres[here[1]] - body.displacement[here][:, 1]
            index[there] = np.where(body.psi[here] > 0, number, -1)
        return {"phi": phi, "xi_x": labels[0], "xi_y": labels[1], "solid_index": index}

    def _gmv(self, u: Floats, v: Floats, now: Instant) -> tuple[Floats, Floats]:
        """The GMV round each solid, and the flow's own velocity far from all."""
        w, nearest = np.stack([u, v], axis=-1), np.full(u.shape, -np.inf)
        for _, body, interface in self._present(now):
            window, psi = interface.profile(body)
            extended = interface.gmv(body, window, psi, interface.velocity(body, window, now.velocity))
            here, there = _claim(window, psi > -8 * interface.epsilon, psi, nearest)
            w[there] = extended[here]
        return w[..., 0], w[..., 1]

    def _stress(
        self, fields: dict[str, np.ndarray], now: Instant, elastic: list[tuple[Floats, Cells, Floats]]
    ) -> Floats:
        """The Cauchy stress (xx, xy, yy) of the phase at each cell centre."""
        system, grid, pressure = self._system, self._grid, fields["p"]
        if system is None:
            return np.zeros((3, *pressure.shape))
        u, v = self._flow.components(now.velocity)
        shearing = _derivative(fields["v"], grid, 0) + _derivative(fields["u"], grid, 1)
        straining = np.array(
            [2 * np.diff(u, axis=0) / grid.x.widths[:, None], shearing, 2 * np.diff(v, axis=1) / grid.y.widths]
        )
        stress = system.flow.fluid.viscosity * straining
        for viscosity, cells, deviator in elastic:
            stress[:, *cells] = deviator + viscosity * straining[:, *cells]
        stress[[0, 2]] -= pressure
        return stress


def _marker(body: Body, label: tuple[float, float]) -> tuple[float, float]:
    if body.gone:
        return math.nan, math.nan
    x, y, nodes = body.window.x, body.window.y, body.filling.nodes
    periods = (x.axis.length * x.ring, y.axis.length * y.ring)
    return reference_map.locate(
        body.displacement, nodes[body.window.own[*nodes.T]], x.centres, y.centres, label, periods
    )


def _derivative(values: Floats, grid: Grid, direction: int) -> Floats:
    """Of a field at the cell centres."""
    axis = grid.axes[direction]
    if not axis.periodic:
        return np.gradient(values, axis.centres, axis=direction, edge_order=2)
    wrapped = values.take(np.arange(-1, axis.size + 1), direction, mode="wrap")
    return np.gradient(wrapped, axis.padded(1).centres, axis=direction).take(np.arange(1, axis.size + 1), direction)


def _claim(window: Window, mask: Flags, psi: Floats, nearest: Floats) -> tuple[Cells, Cells]:
    """The cells of `mask` to which this solid is the nearest so far, on its window and on the grid."""
    (i, j), (p, q) = window.to_domain(mask)
    nearer = psi[i, j] > nearest[p, q]
    here, there = (i[nearer], j[nearer]), (p[nearer], q[nearer])
    nearest[there] = psi[here]
    return here, there


def _centroid_and_area(body: Body) -> tuple[float, float, float]:
    """The centroid runs on past a periodic side, so that its path has no jumps."""
    areas, (i, j) = body.areas(body.psi), body.surface.cells.T
    area = float(areas.sum())
    if body.gone or not area:
        return math.nan, math.nan, 0.0
    return areas @ body.window.x.centres[i] / area, areas @ body.window.y.centres[j] / area, area


def _mean_displacement(body: Body) -> Floats:
    """That of a solid's material. It has no one angle."""
    areas = body.areas(body.psi)
    if body.gone or not areas.any():
        return np.full(3, math.nan)
    return np.append(areas @ body.displacement[*body.surface.cells.T] / areas.sum(), math.nan)
