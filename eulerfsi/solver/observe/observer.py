"""Fields and series, as the dataset holds them. Observing changes nothing."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from eulerfsi.grid import Floats, Grid, along, resultant
from eulerfsi.solver.budget.account import Account
from eulerfsi.solver.budget.flow_meter import unpowered_series
from eulerfsi.solver.budget.meter import Meter
from eulerfsi.solver.budget.totals import energy_and_momentum, strain_energy
from eulerfsi.solver.fluid.flow import Faces
from eulerfsi.solver.geometry.labels import at_cells
from eulerfsi.solver.geometry.traits import upper_triangle
from eulerfsi.solver.geometry.window import Cells, Window
from eulerfsi.solver.instant import Instant
from eulerfsi.solver.interface.base import Interface
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.observe.lazy_fields import LazyFields
from eulerfsi.solver.observe.probes import Probes, pressure_into_obstacles
from eulerfsi.solver.observe.still_loads import StillLoads
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.sheets.readings import SheetObserver
from eulerfsi.solver.system import System
from eulerfsi_kernels import reference_map
from eulerfsi_kernels.jit import Flags
from eulerfsi_kernels.lattice import AT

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
        self._still = StillLoads(system) if system else None
        self.meter = Meter(system) if system else None
        self._probes = Probes(list(case.probes.values()), flow.grid) if case.probes else None
        self._sheets = SheetObserver(case, system.sheets, system.flow) if system and system.sheets else None
        self._markers = [at for name, at in case.markers.items() if not (self._sheets and name in self._sheets.markers)]
        self._marker_owners = [
            int(np.argmax([body.shape.distance(*np.array(label)) for body, _ in bodies])) for label in self._markers
        ]
        dimensions = flow.grid.dimensions
        self._axes, self._speeds = "xyz"[:dimensions], "uvw"[:dimensions]
        self._turns = [""] if dimensions == 2 else ["_x", "_y", "_z"]  # the suffixes of what turns about an axis
        self._pairs = upper_triangle(flow.grid.space_dimensions)
        self._diagonal = np.array([a == b for a, b in self._pairs])

    def fields(self, now: Instant) -> LazyFields:
        system, extra, axes, fields = self._system, self._case.output.extra, self._axes, LazyFields()
        for c, name in enumerate(self._speeds):
            fields.add([name], partial(self._velocity, now, c))
        fields.add(["p"], lambda: self._pressure(now)[:1])
        for suffix, plane in zip(self._turns, ((1, 2), (2, 0), (0, 1))[-len(self._turns) :], strict=True):
            fields.add([f"vorticity{suffix}"], partial(self._vorticity, now, *plane))
        fields.add(["phi"], lambda: [self._phase_field(now)])
        fields.add([*(f"xi_{axis}" for axis in axes), "solid_index"], lambda: self._labels(now))
        if system and system.obstacles:
            fields.add(["obstacle"], lambda: [self._obstacle_shares(system, now.time)])
        if "gmv" in extra:
            fields.add((f"gmv_{axis}" for axis in axes), lambda: self._gmv(now))
        if "stress" in extra:
            pairs = {row: "xyz"[a] + "xyz"[b] for row, (a, b) in enumerate(self._pairs) if a == b or b < len(axes)}
            fields.add(
                (f"stress_{pair}" for pair in pairs.values()), lambda: list(map(self._stress(now).__getitem__, pairs))
            )
        if "faces" in extra:
            fields.add((f"{name}_face" for name in self._speeds), lambda: self._flow.components(now.velocity))
        if self._sheets:
            fields.add(self._sheets.field_names, partial(self._sheets.fields, now.time))
        return fields

    def series(self, now: Instant, account: Account | None) -> dict[str, np.ndarray | float]:
        system, axes, dimensions = self._system, self._axes, self._grid.dimensions
        shapes = np.array([_centroid_and_volume(body) for body in now.bodies]).reshape(-1, dimensions + 1)
        places = zip(self._marker_owners, self._markers, strict=True)
        markers = np.array([_marker(now.bodies[owner], label) for owner, label in places]).reshape(-1, dimensions)
        frame = self._flow.frame
        offset = frame.offset(now.time)
        probes = self._probes.read(now.velocity, self._pressure(now)[0], offset) if self._probes else shapes[:0]
        loads = np.zeros((len(now.bodies) + len(self._case.obstacles), poses.FREEDOMS[dimensions]))
        loads, still = _fluid_loads(system, now, shapes, self._still) if system and self._still else (loads, loads)
        series = _named("marker_d", axes, (markers + offset).T) | _named("force_", axes, loads.T)
        series |= _named("frame_", axes * bool(frame), offset.tolist())
        series |= _named("torque", self._turns, loads.T[dimensions:]) | _named(
            "centroid_", axes, (shapes[:, :-1] + offset).T
        )
        series["area" if self._grid.space_dimensions == 2 else "volume"] = shapes[:, -1]
        series |= _named("probe_", self._speeds + "p", probes.T)
        if system and system.moving_obstacles:
            moved = [_mean_displacement(body, offset) for body in now.bodies]
            moved += [obstacle.motion.pose(now.time) for obstacle in system.obstacles]
            series |= _named("body_d", axes, np.transpose(moved))
            series |= _named("body_angle", self._turns, np.degrees(np.transpose(moved)[dimensions:]))
        if self._sheets:
            self._sheets.extend(series, now.time)
        kinetic, momentum = energy_and_momentum(system, now) if system else (0.0, np.zeros(dimensions))
        mobilities = (interface.mobility(body, now.velocity) for _, body, interface in self._present(now))
        series["mobility"], series["kinetic_energy"] = max(mobilities, default=0.0), kinetic
        series["strain_energy"] = strain = strain_energy(system, now) if system else 0.0
        series |= _named("momentum_", axes, momentum.tolist())
        if not (self.meter and account):
            return series | unpowered_series(self._case, self._flow, now.velocity)
        powers, budget = self.meter.series(now, still)
        pins = now.efforts["pin_loads"].T
        series |= _named("pin_force_", axes, pins) | _named("pin_torque", self._turns, pins[dimensions:])
        series |= _named("contact_force_", axes, now.efforts["contact"].T)
        return series | budget | {"energy_imbalance": account.imbalance(now.time, powers, kinetic + strain)}

    def _present(self, now: Instant) -> list[tuple[int, Body, Interface]]:
        return [(index, body, self._interfaces[index]) for index, body in enumerate(now.bodies) if not body.gone]

    def _velocity(self, now: Instant, *components: int) -> list[Floats]:
        """At the cell centres."""
        faces = self._flow.components(now.velocity)
        return [_between_faces(faces[c], c) for c in components]

    def _slope(self, now: Instant, component: int, direction: int) -> Floats:
        return _derivative(self._velocity(now, component)[0], self._grid, direction)

    def _vorticity(self, now: Instant, first: int, second: int) -> list[Floats]:
        """In the plane of two axes."""
        vorticity = self._slope(now, second, first)
        vorticity -= self._slope(now, first, second)
        return [vorticity]

    def _pressure(self, now: Instant) -> tuple[Floats, list[tuple[Floats, Cells, Floats]]]:
        """Minus the mean normal stress; and for each solid, its cells on the grid and their elastic deviator.

        It includes the fluid's own weight, counted from the top of the domain, and is continued into obstacles.
        """
        system, grid = self._system, self._grid
        if system is None or now.pressure is None:
            return np.zeros(grid.shape), []
        total, elastic = now.pressure[system.flow.inner].copy(), []
        pressure_into_obstacles(total, system.obstacles, grid, now.time)
        for index, body, _ in self._present(now):
            stress = np.zeros((len(self._pairs), *body.window.shape))
            stress[:, *body.surface.cells.T] = system.solids[index].stress.cell_stress(body, now.time)
            here, there = body.window.to_domain(body.surface.known & (body.psi > 0) & ~body.surroundings.clamped)
            stress = stress[:, *here]
            mean = stress[self._diagonal].mean(axis=0)
            total[there] -= mean
            started = at_cells(body.window, body.displacement, np.transpose(here))
            viscosity = system.solids[index].material.viscosity.at(started)
            elastic.append((viscosity, there, stress - np.outer(self._diagonal, mean)))
        return total + system.flow.hydrostatic(*grid.centres) + system.flow.ambient(now.time), elastic

    def _phase_field(self, now: Instant) -> Floats:
        phi = np.full(self._grid.shape, -1.0)
        for _, body, interface in self._present(now):
            window, psi = interface.profile(body)
            here, there = window.to_domain(np.ones(window.shape, bool))
            np.maximum.at(phi, there, np.tanh(psi[here] / (math.sqrt(2) * interface.epsilon)))
        return phi

    def _labels(self, now: Instant) -> list[np.ndarray]:
        """The reference map, and the index of the solid."""
        shape = self._grid.shape
        labels, index = [np.full(shape, np.nan) for _ in shape], np.full(shape, -1, np.int16)
        nearest = np.full(shape, -np.inf)
        for number, body, _ in self._present(now):
            window = body.window
            here, there = _claim(window, body.surface.known & body.quadrature.reach, body.psi, nearest)
            for label, values in zip(labels, at_cells(window, body.displacement, np.transpose(here)), strict=True):
                label[there] = values
            index[there] = np.where(body.psi[here] > 0, number, -1)
        return [*labels, index]

    def _obstacle_shares(self, system: System, time: float) -> Floats:
        shares = np.zeros(self._grid.shape)
        for obstacle in system.obstacles:
            window = obstacle.surface.window
            size = reduce(np.multiply.outer, [span.widths for span in window.spans]) ** (1 / window.dimensions)
            share = np.clip(0.5 + obstacle.distance(window.centres, time) / size, 0, 1)
            here, there = window.to_domain(share > 0)
            np.maximum.at(shares, there, share[here])
        return shares

    def _gmv(self, now: Instant) -> Floats:
        """The GMV round each solid, and the flow's own velocity far from all."""
        w, nearest = (
            np.stack(self._velocity(now, *range(self._grid.dimensions)), axis=-1),
            np.full(self._grid.shape, -np.inf),
        )
        for _, body, interface in self._present(now):
            window, psi = interface.profile(body)
            extended = interface.gmv(body, window, psi, interface.velocity(body, window, now.velocity))
            here, there = _claim(window, psi > -8 * interface.epsilon, psi, nearest)
            w[there] = extended[here]
        return np.moveaxis(w, -1, 0)

    def _stress(self, now: Instant) -> Floats:
        """The upper triangle of the Cauchy stress of the phase at each cell centre."""
        system, grid = self._system, self._grid
        if system is None:
            return np.zeros((len(self._pairs), *grid.shape))
        faces, straining = self._flow.components(now.velocity), np.empty((len(self._pairs), *grid.shape))
        for rate, (a, b) in zip(straining, self._pairs, strict=True):
            if b == grid.dimensions:  # the hoop
                rate[:] = 2 * (a == b) * _between_faces(faces[1], 1) * grid.y.curvatures
            elif a == b:
                rate[:] = 2 * np.diff(faces[a], axis=a) / along(grid.axes[a].widths, a, grid.dimensions)
            else:
                rate[:] = self._slope(now, b, a) + self._slope(now, a, b)
        flow, (pressure, elastic) = system.flow, self._pressure(now)
        stress = straining * (flow.rheology.viscosity[0][flow.inner] if flow.rheology else flow.fluid.viscosity)
        for viscosity, cells, deviator in elastic:
            stress[:, *cells] = deviator + viscosity * straining[:, *cells]
        stress[self._diagonal] -= pressure
        return stress


def _fluid_loads(system: System, now: Instant, shapes: Floats, still: StillLoads) -> tuple[Floats, Floats]:
    """Each body's force, and torque about its centroid; and the `still` part of that, about the origin.

    `shapes` are the solids' centroids and volumes.
    """
    assert now.loads is not None
    rigid, dimensions = [(*body.centre(now.time), body.volume) for body in system.obstacles], system.grid.dimensions
    shapes = np.concatenate([shapes, np.reshape(rigid, (-1, dimensions + 1))])
    shapes[np.isnan(shapes)] = 0.0
    centroids, volumes = shapes[:, :-1], shapes[:, -1:]
    still_loads = still.at(now.time, centroids, volumes[:, 0])
    loads = (now.loads + still_loads) * (volumes > 0)
    loads[:, dimensions:] -= poses.moments(centroids, loads[:, :dimensions])
    return resultant(loads, system.grid), resultant(still_loads, system.grid)


def _named(prefix: str, suffixes: Iterable[str], values: Iterable[Any]) -> dict[str, Any]:
    """The first of the values, by their names."""
    return {prefix + suffix: value for suffix, value in zip(suffixes, values, strict=False)}


def _marker(body: Body, label: tuple[float, ...]) -> Floats:
    if body.gone:
        return np.full(len(label), math.nan)
    window, nodes = body.window, body.quadrature.nodes
    nodes = nodes[window.own[*nodes.T]] if window.has_images else nodes
    periods = np.array([span.axis.length * span.ring for span in window.spans])
    return reference_map.locate(body.displacement, nodes, window.metrics, np.array(label), periods)


def _between_faces(values: Floats, direction: int) -> Floats:
    before = (slice(None),) * direction
    return (values[*before, 1:] + values[*before, :-1]) / 2


def _derivative(values: Floats, grid: Grid, direction: int) -> Floats:
    """Of a field at the cell centres."""
    axis = grid.axes[direction]
    if not axis.periodic:
        return np.gradient(values, axis.centres, axis=direction, edge_order=2)
    wrapped = values.take(np.arange(-1, axis.size + 1), direction, mode="wrap")
    return np.gradient(wrapped, axis.padded(1).centres, axis=direction).take(np.arange(1, axis.size + 1), direction)


def _claim(window: Window, mask: Flags, psi: Floats, nearest: Floats) -> tuple[Cells, Cells]:
    """The cells of `mask` to which this solid is the nearest so far, on its window and on the grid."""
    here, there = window.to_domain(mask)
    nearer = psi[here] > nearest[there]
    here, there = tuple(i[nearer] for i in here), tuple(i[nearer] for i in there)
    nearest[there] = psi[here]
    return here, there


def _centroid_and_volume(body: Body) -> Floats:
    """The centroid runs on past a periodic side, so that its path has no jumps."""
    volumes = body.volumes(body.psi)
    if body.gone or not volumes.any():
        return np.append(np.full(body.window.dimensions, math.nan), 0.0)
    return np.append(body.window.measure(AT, body.surface.cells) @ volumes / volumes.sum(), volumes.sum())


def _mean_displacement(body: Body, offset: Floats) -> Floats:
    """That of a solid's material, as a pose. It has no one angle."""
    volumes, pose = body.volumes(body.psi), np.full(poses.FREEDOMS[body.window.dimensions], math.nan)
    if not body.gone and volumes.any():
        pose[: body.window.dimensions] = offset + volumes @ body.displacement[*body.surface.cells.T] / volumes.sum()
    return pose
