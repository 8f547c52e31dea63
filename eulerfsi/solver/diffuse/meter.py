"""The diffuse coupling's energy, and the powers that change it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.budget.flow_meter import FlowMeter
from eulerfsi.solver.budget.ledger import Powers
from eulerfsi.solver.diffuse import equations
from eulerfsi.solver.diffuse.flow import sampled
from eulerfsi.solver.diffuse.model import Model
from eulerfsi.solver.diffuse.moment import Moment
from eulerfsi.solver.fluid.boundaries import Boundaries
from eulerfsi.solver.fluid.side_pressures import hydrostatic
from eulerfsi_kernels.diffuse_stress import CENTRE

if TYPE_CHECKING:
    from eulerfsi.case import Case

_FAINT_STRAIN = 1e-4


class DiffuseMeter:
    def __init__(self, case: Case, model: Model) -> None:
        self._case, self._mesh = case, model.whole
        self._plain = FlowMeter(case, model.whole, Boundaries(case, model.whole.grid))
        self.noise = _FAINT_STRAIN**2 * model.shear_modulus * float(model.whole_obstacles.wet_areas.sum())
        drag = model.fluid.viscosity * model.whole_obstacles.drag * model.whole.face_areas
        self._dragged = np.flatnonzero(drag)
        self._drag = drag.take(self._dragged)

    def kinetic_energy_and_momentum(self, now: Moment) -> tuple[float, Floats]:
        velocity = now["velocity"]
        momentum = now.model.density(now["psi"]) * self._mesh.face_areas * velocity
        return float(np.vdot(momentum, velocity)) / 2, momentum.sum(axis=(1, 2))

    def strain_energy(self, now: Moment) -> float:
        """∫ α μs (tr B - 2 - ln det B)/2, of which the stress is μs (B - I) even where w has changed det B."""
        solid = now.model.stress_share(now["psi"])[CENTRE] * now.model.obstacles.wet_areas
        counted = solid > 0
        xx, yy, xy = equations.left_cauchy_green(now.model, now["displacement"])[CENTRE][:, counted]
        with np.errstate(all="ignore"):
            return float(now.model.shear_modulus * solid[counted] @ (xx + yy - 2 - np.log(xx * yy - xy**2))) / 2

    def energy(self, now: Moment) -> float:
        return self.kinetic_energy_and_momentum(now)[0] + self.strain_energy(now)

    def departed_energy(self, time: float) -> float:
        return 0.0

    def powers(self, now: Moment) -> Powers:
        """Without the work of the fluid's weight."""
        model, plain, psi, velocity = now.model, self._plain, now["psi"], now["velocity"]
        viscosity, forces = model.viscosity(model.stress_share(psi)), 0.0
        if model.gravity.any():
            forces += plain.work((model.density(psi) - model.fluid.density) * model.gravity[:, None, None], velocity)
        if body := self._case.forces.body:
            forces += plain.work(sampled(model, body, now.time, "forces.body"), velocity)
        sides = plain.side_power(now.time, velocity, now["pressure"], viscosity)
        drag = float(self._drag @ velocity.take(self._dragged) ** 2)
        return Powers(-plain.dissipation(velocity, viscosity) - drag, sides, forces, 0.0)

    def series(self, now: Moment) -> tuple[Powers, dict[str, np.ndarray | float]]:
        powers, sides = self.powers(now), self._plain.sides
        outflows = [side.outflow(now["velocity"]) for side in sides]
        still = [hydrostatic(self._case, self._mesh.grid, *side.points) for side in sides]
        lifted = sum(map(np.vdot, still, outflows))
        pressures = (
            np.average(self._plain.side_pressure(side, now.time, now["pressure"]) + level, weights=side.areas)
            for side, level in zip(sides, still, strict=True)
        )
        return powers, {
            "dissipation": -powers.loss,
            "side_power": powers.sides - lifted,
            "force_power": powers.forces + lifted,
            "side_pressure": np.array(list(pressures)),
        }
