"""Fields and series, as the dataset holds them. Observing changes nothing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats, Grid
from eulerfsi.solver.fluid.flow import INNER, Faces
from eulerfsi.solver.geometry.window import Cells, Window
from eulerfsi.solver.interface.base import Interface, window_velocity
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.observe.loads import Loads
from eulerfsi.solver.observe.probes import Probes, pressure_into_obstacles
from eulerfsi.solver.system import System
from eulerfsi_kernels import boundary, reference_map
from eulerfsi_kernels import flow as flow_kernels
from eulerfsi_kernels.jit import Flags

if TYPE_CHECKING:
    from eulerfsi.case import Case


Present = dict[int, tuple[Body, Interface, Floats]]  # the solids in the domain, each with its distance now


class Observer:
    """`system` is None in a prescribed flow, which has no pressure, forces or energies."""

    def __init__(
        self, case: Case, flow: Faces, bodies: Sequence[tuple[Body, Interface]], system: System | None
    ) -> None:
        self._case, self._flow, self._bodies, self._system = case, flow, bodies, system
        self._grid = flow.grid
        self._probes = Probes(list(case.probes.values()), flow.grid) if case.probes else None
        self._marker_owners = [
            int(np.argmax([body.shape.distance(np.array(x), np.array(y)) for body, _ in bodies]))
            for x, y in case.markers.values()
        ]

    def fields(self, time: float, pressure_lead: float) -> dict[str, np.ndarray]:
        grid, system, extra = self._grid, self._system, self._case.output.extra
        u, v = self._flow.components(self._flow.velocity)
        fields: dict[str, np.ndarray] = {"u": (u[1:] + u[:-1]) / 2, "v": (v[:, 1:] + v[:, :-1]) / 2}
        fields["p"] = self._total_pressure(self._pressure(pressure_lead)) if system else np.zeros(grid.shape)
        fields["vorticity"] = _derivative(fields["v"], grid, 0) - _derivative(fields["u"], grid, 1)
        present = self._present()
        fields |= self._phases(present)
        if system and system.obstacles:
            x, y = grid.x.centres[:, None], grid.y.centres[None, :]
            depth = np.max([obstacle.distance(x, y) for obstacle in system.obstacles], axis=0)
            fields["obstacle"] = np.clip(0.5 + depth / np.sqrt(grid.x.widths[:, None] * grid.y.widths), 0, 1)
        if "gmv" in extra:
            fields["gmv_x"], fields["gmv_y"] = self._gmv(fields["u"], fields["v"], present)
        if "stress" in extra:
            fields["stress_xx"], fields["stress_xy"], fields["stress_yy"] = self._stress(fields, time)
        if "faces" in extra:
            fields["u_face"], fields["v_face"] = u, v
        return {name: fields.pop(name).T.copy() for name in list(fields)}

    def series(self, time: float, dt: float, pressure_lead: float) -> dict[str, np.ndarray | float]:
        system = self._system
        present = self._present()
        shapes = np.tile([math.nan, math.nan, 0.0], (len(self._bodies), 1))
        for index, (body, _, psi) in present.items():
            shapes[index] = _centroid_and_area(body, psi)
        markers = np.array(
            [
                self._marker(owner, label)
                for owner, label in zip(self._marker_owners, self._case.markers.values(), strict=True)
            ]
        )
        loads = np.zeros((len(self._bodies) + len(self._case.obstacles), 3))
        totals = (0.0, 0.0, 0.0)
        pressure = self._pressure(pressure_lead) if system else None
        if system and pressure is not None:
            totals = flow_kernels.energy_and_momentum(
                system.flow.velocity, system.flow.inverse_density, system.flow.x, system.flow.y
            )
            if len(loads):
                fluid = Loads(system, pressure, dt)
                for index, (solid, shape) in enumerate(zip(system.solids, shapes, strict=True)):
                    loads[index] = 0.0 if solid.body.gone else fluid.on_solid(solid, shape[:2], shape[2])
                for index, obstacle in enumerate(system.obstacles, len(system.solids)):
                    loads[index] = fluid.on_obstacle(obstacle)
        probes = np.zeros((0, 3))
        if self._probes:
            total = np.zeros(self._grid.shape) if pressure is None else self._total_pressure(pressure)
            probes = self._probes.read(self._flow.velocity, total)
        columns = {
            ("marker_dx", "marker_dy"): markers.reshape(-1, 2),
            ("force_x", "force_y", "torque"): loads,
            ("centroid_x", "centroid_y", "area"): shapes,
            ("probe_u", "probe_v", "probe_p"): probes,
        }
        return {name: values[:, n] for names, values in columns.items() for n, name in enumerate(names)} | {
            "mobility": max(
                (interface.mobility(body, psi, self._flow.velocity) for body, interface, psi in present.values()),
                default=0.0,
            ),
            "kinetic_energy": totals[0],
            "strain_energy": sum(solid.strain_energy(time) for solid in system.present) + system.contact.energy()
            if system
            else 0.0,
            "momentum_x": totals[1],
            "momentum_y": totals[2],
        }

    def _present(self) -> Present:
        return {
            index: (body, interface, interface.distance(body))
            for index, (body, interface) in enumerate(self._bodies)
            if not body.gone
        }

    def _pressure(self, lead: float) -> Floats:
        assert self._system is not None
        flow = self._system.flow
        pressure = flow.pressure.copy()
        pressure[INNER] += lead * flow.increment
        boundary.fill_pressure(pressure, flow.boundaries.kinds)
        return pressure

    def _total_pressure(self, pressure: Floats) -> Floats:
        """With the fluid's own weight, counted from the top of the domain, and continued into obstacles."""
        assert self._system is not None
        flow, grid = self._system.flow, self._grid
        total = pressure[INNER].copy()
        pressure_into_obstacles(total, self._system.obstacles, grid)
        x, y = (
            g * (axis.centres - axis.faces[0 if g > 0 else -1])
            for g, axis in zip(flow.carried_gravity, grid.axes, strict=True)
        )
        return total + flow.fluid.density * (x[:, None] + y)

    def _phases(self, present: Present) -> dict[str, np.ndarray]:
        shape = self._grid.shape
        phi, labels, index = np.full(shape, -1.0), np.full((2, *shape), np.nan), np.full(shape, -1, np.int16)
        nearest = np.full(shape, -np.inf)
        for number, (body, interface, psi) in present.items():
            window, wide = interface.profile(body, psi)
            here, there = window.to_domain(np.ones(window.shape, bool))
            np.maximum.at(phi, there, np.tanh(wide[here] / (math.sqrt(2) * interface.epsilon)))
            window = body.window
            here, there = _claim(window, body.band.known, psi, nearest)
            labels[0][there] = window.x.centres[here[0]] - body.displacement[here][:, 0]
            labels[1][there] = window.y.centres[here[1]] - body.displacement[here][:, 1]
            index[there] = np.where(psi[here] > 0, number, -1)
        return {"phi": phi, "xi_x": labels[0], "xi_y": labels[1], "solid_index": index}

    def _gmv(self, u: Floats, v: Floats, present: Present) -> tuple[Floats, Floats]:
        """The GMV round each solid, and the flow's own velocity far from all."""
        w, nearest = np.stack([u, v], axis=-1), np.full(u.shape, -np.inf)
        for body, interface, near in present.values():
            window, psi = interface.profile(body, near)
            extended = interface.gmv(body, window, psi, window_velocity(window, self._flow.velocity))
            here, there = _claim(window, psi > -8 * interface.epsilon, psi, nearest)
            w[there] = extended[here]
        return w[..., 0], w[..., 1]

    def _stress(self, fields: dict[str, np.ndarray], time: float) -> Floats:
        """The Cauchy stress (xx, xy, yy) of the phase at each cell centre."""
        system, grid, pressure = self._system, self._grid, fields["p"]
        if system is None:
            return np.zeros((3, *pressure.shape))
        u, v = self._flow.components(self._flow.velocity)
        shearing = _derivative(fields["v"], grid, 0) + _derivative(fields["u"], grid, 1)
        straining = np.array(
            [2 * np.diff(u, axis=0) / grid.x.widths[:, None], shearing, 2 * np.diff(v, axis=1) / grid.y.widths]
        )
        stress = system.flow.fluid.viscosity * straining
        for solid in system.present:
            body = solid.body
            cells = tuple(body.band.known_cells.T)
            elastic = np.zeros((3, *body.window.shape))
            elastic[:, cells[0], cells[1]] = solid.cell_stress(time)
            here, there = body.window.to_domain(body.band.known & (solid.interface.distance(body) > 0))
            viscosity = solid.viscosity - solid.grid_viscosity
            stress[:, *there] = elastic[:, *here] + viscosity * straining[:, *there]
        stress[[0, 2]] -= pressure
        return stress

    def _marker(self, owner: int, label: tuple[float, float]) -> tuple[float, float]:
        body = self._bodies[owner][0]
        if body.gone:
            return math.nan, math.nan
        x, y = body.window.x, body.window.y
        periods = (x.axis.length * x.ring, y.axis.length * y.ring)
        return reference_map.locate(body.displacement, body.band.nodes, x.centres, y.centres, label, periods)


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


def _centroid_and_area(body: Body, psi: Floats) -> tuple[float, float, float]:
    """The centroid runs on past a periodic side, so that its path has no jumps."""
    areas, (i, j) = body.band.areas_within(psi), body.band.known_cells.T
    area = float(areas.sum())
    if not area:
        return math.nan, math.nan, 0.0
    return areas @ body.window.x.centres[i] / area, areas @ body.window.y.centres[j] / area, area
