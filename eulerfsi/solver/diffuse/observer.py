"""The diffuse coupling's fields and series, as the dataset holds them. Observing changes nothing."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.budget.account import Account
from eulerfsi.solver.budget.flow_meter import unpowered_series
from eulerfsi.solver.diffuse import equations
from eulerfsi.solver.diffuse.loads import Loads
from eulerfsi.solver.diffuse.mesh import Lattice, from_nodes, vector_at_centres
from eulerfsi.solver.diffuse.meter import DiffuseMeter
from eulerfsi.solver.diffuse.model import Model
from eulerfsi.solver.diffuse.moment import Moment
from eulerfsi.solver.fluid.flow import INNER
from eulerfsi.solver.geometry.window import IndexRange, Window
from eulerfsi.solver.observe.probes import Probes
from eulerfsi_kernels.diffuse_stress import XX, XY, YY
from eulerfsi_kernels.reference_map import locate

if TYPE_CHECKING:
    from eulerfsi.case import Case

_LABELLED = 3  # in ε: how far into the fluid ξ is reported


class DiffuseObserver:
    def __init__(self, case: Case, model: Model) -> None:
        self._case, self._mesh = case, model.whole
        self._probes = Probes(list(case.probes.values()), model.whole.grid) if case.probes else None
        self._centres = np.array(np.broadcast_arrays(*model.whole.centres.points))
        self._loads = Loads(case, model)
        self.meter = DiffuseMeter(case, model) if case.fluid else None

    def fields(self, now: Moment) -> dict[str, np.ndarray]:
        model, mesh, extra = now.model, self._mesh, self._case.output.extra
        velocity, psi = now["velocity"], mesh.centres.take(now["psi"], model.mesh.centres)
        vorticity = mesh.curl(now.velocity_at_points)
        stress = self._loads.cauchy_stress(now)
        labels = self._centres - vector_at_centres(mesh.take_vector(now["displacement"], model.mesh))
        wet = model.whole_obstacles.wet_areas > 0
        fields = dict(zip("uv", vector_at_centres(velocity), strict=True))
        fields |= {"p": -(stress[XX] + stress[YY]) / 2, "vorticity": from_nodes(vorticity), "phi": model.phi(psi)}
        fields["xi_x"], fields["xi_y"] = np.where(psi > -_LABELLED * model.epsilon, labels, np.nan)
        fields["solid_index"] = np.where((psi > 0) & wet, 0, -1).astype(np.int16)
        if self._case.obstacles:
            size = np.sqrt(np.maximum(mesh.centres.areas, mesh.grid.h**2))
            fields["obstacle"] = np.clip(0.5 + model.whole_obstacles.depth / size, 0, 1)
        if "gmv" in extra:
            fields["gmv_x"], fields["gmv_y"] = vector_at_centres(mesh.take_vector(now["gmv"], model.mesh))
        if "stress" in extra:
            fields["stress_xx"], fields["stress_xy"], fields["stress_yy"] = stress[[XX, XY, YY]]
        fields = {name: values[INNER] for name, values in fields.items()}
        if "faces" in extra:
            fields["u_face"], fields["v_face"] = mesh.components(velocity)
        return {name: values.T.copy() for name, values in fields.items()}

    def series(self, now: Moment, account: Account | None) -> dict[str, np.ndarray | float]:
        case, model, psi = self._case, now.model, now["psi"]
        alpha, velocity = model.alpha(psi), now["velocity"]
        solid = alpha * model.obstacles.wet_areas
        shapes = np.array([_centroid_and_area(model.mesh.centres, solid, psi) for _ in case.solids]).reshape(-1, 3)
        probes, loads = np.zeros((0, 3)), np.zeros((len(case.solids), 3))
        totals = unpowered_series(case, self._mesh, velocity)
        totals |= dict.fromkeys(("kinetic_energy", "strain_energy", "momentum_x", "momentum_y"), 0.0)
        if self._probes:
            stress = self._loads.cauchy_stress(now)
            probes = self._probes.read(velocity, -(stress[XX] + stress[YY])[INNER] / 2, np.zeros(2))
        if self.meter and account:
            on_solids = [self._loads.on_solid(now, alpha, shape) for shape in shapes]
            loads = np.array([*on_solids, *self._loads.on_obstacles(now)])
            (kinetic, momentum), strain = self.meter.kinetic_energy_and_momentum(now), self.meter.strain_energy(now)
            totals["momentum_x"], totals["momentum_y"] = momentum.tolist()
            powers, budget = self.meter.series(now)
            totals |= budget | {"kinetic_energy": kinetic, "strain_energy": strain}
            totals["energy_imbalance"] = account.imbalance(now.time, powers, kinetic + strain)
        columns = {
            ("marker_dx", "marker_dy"): self._markers(now),
            ("force_x", "force_y", "torque"): loads.reshape(-1, 3),
            ("centroid_x", "centroid_y", "area"): shapes,
            ("probe_u", "probe_v", "probe_p"): probes,
        }
        carrier = now["gmv"] if model.preserves_geometry else model.mesh.take_vector(now.velocity_at_points, self._mesh)
        series = {name: values[:, n] for names, values in columns.items() for n, name in enumerate(names)}
        return series | {"mobility": equations.mobility(model, psi, carrier)} | totals

    def _markers(self, now: Moment) -> Floats:
        if not self._case.markers:
            return np.zeros((0, 2))
        displacement = np.ascontiguousarray(np.moveaxis(vector_at_centres(now["displacement"]), 0, -1)[INNER])
        nodes = np.argwhere(now["psi"][INNER][1:, 1:] > -_LABELLED * now.model.epsilon).astype(np.int32) + 1
        metrics = Window(tuple(IndexRange(axis, 0, axis.size) for axis in now.model.mesh.grid.axes)).metrics
        labels = np.array(list(self._case.markers.values()))
        return np.array(
            [locate(displacement, np.ascontiguousarray(nodes), metrics, label, np.zeros(2)) for label in labels]
        )


def _centroid_and_area(centres: Lattice, solid: Floats, psi: Floats) -> tuple[float, float, float]:
    """Of α, whose integral the paper conserves."""
    if not (psi > 0).any():
        return math.nan, math.nan, 0.0
    area = float(solid.sum())
    return solid.sum(axis=1) @ centres.x.positions / area, solid.sum(axis=0) @ centres.y.positions / area, area
