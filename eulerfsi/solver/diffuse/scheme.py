"""The paper's time steps: generalized-α, with a staggered iteration over v, w, φ and ξ."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure import PressureSolver
from eulerfsi.solver.diffuse import equations
from eulerfsi.solver.diffuse.bodies import initial_shape, signed_distance
from eulerfsi.solver.diffuse.equations import REACH, Model, as_stress
from eulerfsi.solver.diffuse.flow import SolvedFlow, sampled
from eulerfsi.solver.diffuse.gmv_solver import GmvSolver
from eulerfsi.solver.diffuse.mesh import Mesh
from eulerfsi.solver.diffuse.momentum_solver import MomentumSolver
from eulerfsi.solver.solids.failures import unstable
from eulerfsi.solver.state import State, nested, part
from eulerfsi.solver.stepping.drives import DriveWatch
from eulerfsi.solver.stepping.implicit.generalized_alpha import GeneralizedAlpha
from eulerfsi.solver.stepping.scheme import Scheme, negligible_speed
from eulerfsi_kernels.flow import max_cfl_rate

if TYPE_CHECKING:
    from eulerfsi.case import Case

Fields = dict[str, Floats]

_STEPPED = ("velocity", "psi", "displacement")  # known at the ends of a step; the other fields, at its stage
_NOISE = 1e-3  # of time.tolerance: the error that the momentum solve may leave; more would make a stiff solid ring
_SWEEPS, _SWEPT = 20, 0.01  # the most for one transport equation, and their last change over the step's
_FLOW_COURANT, _INTERFACE_COURANT = 2.0, 0.5  # cells a step, if time.step is not given
_FORECAST_ERROR = 0.01  # of the velocity, likewise
_GROWTH = 1.25
_RUNAWAY = 1e3  # cells that the solid crosses in a step
_FOLDED = 1e3  # α tr B: a stretch of over 30, which only a map that is turning singular has


@dataclass(frozen=True)
class Moment:
    """The solution at a time within the last step."""

    time: float
    fields: Fields


class DiffuseScheme(Scheme):
    def __init__(self, case: Case, grid: Grid) -> None:
        super().__init__(DriveWatch(case, grid), case.time.step)
        self.name = "prescribed" if case.prescribed else "implicit"
        self._case, self.model = case, Model(case, Mesh(grid))
        self._flow = None if case.prescribed else SolvedFlow(case, self.model)
        self._gmv = GmvSolver(self.model)
        self._now = self._initial_fields()
        self._before = self._now
        self._rates = {name: np.zeros_like(self._now[name]) for name in (*_STEPPED, "B") if name in self._now}
        self._peak_speed = 0.0
        self._longest = self.fixed_step or self._first_step()

    def stable_step(self) -> float:
        return self._longest

    def step(self) -> None:
        end = self._next_time(self._longest)
        dt, now = end - self.time, self._now
        method = GeneralizedAlpha.of(self._case.time.spectral_radius, first=not self.dt)
        start = {name: method.start(now[name], rate, dt) for name, rate in self._rates.items()}
        forecast = self._forecast(end, method.alpha)
        with np.errstate(all="ignore"):
            stage = self._iterate(forecast, start, method.tau(dt), self.time + method.alpha * dt)
        self._require_sound(stage, dt)
        for name, rate in self._rates.items():
            stage[name], self._rates[name] = method.finish(now[name], rate, stage[name], dt)
        self._before, self._now = now, stage
        self._tick(end)
        if not self.fixed_step:
            self._choose_step(now["velocity"] + (forecast["velocity"] - now["velocity"]) / method.alpha)

    def _iterate(self, stage: Fields, start: Fields, tau: float, time: float) -> Fields:
        """The paper's nonlinear iteration, on the fields at n + α."""
        model, flow, tolerance = self.model, self._flow, self._case.time.tolerance
        v, w, spin, psi, d = (stage[name] for name in ("velocity", "gmv", "spin", "psi", "displacement"))
        for _ in range(self._case.time.max_iterations):
            last = v, model.phi(psi), model.mesh.positions - d
            if flow:
                B, body = equations.left_cauchy_green(model, d), flow.body_force(time)
                momentum = equations.momentum(model, v, psi, B, start["velocity"], start["B"], tau, body)
                v = v + flow.solver.solve(momentum, v, tau, _NOISE * tolerance * float(np.linalg.norm(v)))
            if self._case.solids:
                w, spin = self._gmv.solve(psi, self._at_points(v), (w, spin), tolerance)
                carrier = w if model.preserves_geometry else self._at_points(v)
                gamma = equations.mobility(model, psi, carrier)
                allen_cahn = partial(equations.allen_cahn, model, tau=tau, carrier=carrier, gamma=gamma)
                psi = _swept(allen_cahn, psi, start["psi"])
                d = _swept(partial(equations.reference_map, model, tau=tau, gmv=w), d, start["displacement"])
            changes = zip((v, model.phi(psi), model.mesh.positions - d), last, strict=True)
            if all(np.linalg.norm(new - old) <= tolerance * np.linalg.norm(new) for new, old in changes):
                break
        stage = {"velocity": v, "gmv": w, "spin": spin, "psi": psi, "displacement": d}
        if flow:
            stage |= flow.loads(momentum, v) | {"B": as_stress(equations.left_cauchy_green(model, d))}
        return stage

    def velocity(self, time: float) -> Floats:
        return self._prescribed(time) if self._case.prescribed else self._at("velocity", time)

    def instant(self, time: float) -> Moment:  # type: ignore[override]
        fields = {name: self._at(name, time) for name in self._now if name not in ("B", "velocity")}
        velocity = self.velocity(time)
        return Moment(time, fields | {"velocity": velocity, "velocity_at_points": self._at_points(velocity)})

    def at_stage(self) -> Moment:
        return self.instant(self.time - self.dt / 2)

    def state(self) -> State:
        state = super().state() | {"control": np.array([self._longest, self._peak_speed])}
        state |= nested("now", self._now) | nested("before", self._before) | nested("rates", self._rates)
        for name, solver in self._solvers().items():
            state |= nested(f"solvers/{name}", solver.state())
        return state

    def restore(self, state: State) -> None:
        super().restore(state)
        self._longest, self._peak_speed = state["control"].tolist()
        self._now, self._before, self._rates = (part(state, name) for name in ("now", "before", "rates"))
        for name, solver in self._solvers().items():
            solver.restore(part(state, f"solvers/{name}"))

    def _solvers(self) -> dict[str, GmvSolver | MomentumSolver | PressureSolver]:
        """What they have learnt steers their later solves, so a checkpoint holds it."""
        if not self._flow:
            return {"gmv": self._gmv}
        return {"gmv": self._gmv, "momentum": self._flow.solver, "pressure": self._flow.projection.solver}

    def _initial_fields(self) -> Fields:
        case, model = self._case, self.model
        psi = signed_distance(*initial_shape(case), *model.mesh.centres.points, REACH * model.epsilon)
        model.obstacles.extend(psi)
        still = np.zeros_like(model.mesh.velocity)
        fields = {"psi": psi, "displacement": still, "gmv": still, "spin": still}
        if self._flow:
            fields |= self._flow.start(psi) | {"B": as_stress(equations.left_cauchy_green(model, still))}
        else:
            fields["velocity"] = self._prescribed(0.0)
        if case.solids:
            velocity = self._at_points(fields["velocity"])
            fields["gmv"], fields["spin"] = self._gmv.solve(psi, velocity, (still, still), case.time.tolerance)
        return fields

    def _forecast(self, end: float, alpha: float) -> Fields:
        """The fields at n + α, if they went on as in the last step."""
        time = self.time + alpha * (end - self.time)
        fields = {name: self._at(name, time) for name in ("gmv", "spin", "psi", "displacement")}
        if not self._flow:
            return fields | {"velocity": self._prescribed(time)}
        now = self._now["velocity"]
        return fields | {"velocity": now + alpha * (self._flow.admissible(self._at("velocity", end), end) - now)}

    def _at(self, name: str, time: float) -> Floats:
        """On the straight line through a field's last two values."""
        if not self.dt:
            return self._now[name]
        lag = 0.0 if name in _STEPPED else 1 - 1 / (1 + self._case.time.spectral_radius)
        lead = (time - self.time + lag * self.dt) / (self.dt + lag * (self.previous_dt - self.dt))
        return self._now[name] + lead * (self._now[name] - self._before[name])

    def _prescribed(self, time: float) -> Floats:
        assert self._case.prescribed is not None
        return sampled(self.model, (self._case.prescribed.u, self._case.prescribed.v), time, "prescribed")

    def _at_points(self, velocity: Floats) -> Floats:
        return self.model.mesh.with_sides(velocity) if self._flow else velocity

    def _crossing(self, velocity: Floats) -> float:
        return max_cfl_rate(velocity, self.model.mesh.x, self.model.mesh.y)

    def _first_step(self) -> float:
        """Short enough for the flow and for the fastest wave, since nothing is known yet of how the flow changes."""
        model, h = self.model, self.model.mesh.grid.h
        rates = [self._crossing(self._now["velocity"]) / _INTERFACE_COURANT]
        if self._flow:
            rates += [self._flow.sides.max_cfl_rate(), math.sqrt(model.shear_modulus / model.solid_density) / h]
            rates += [model.fluid.viscosity / model.fluid.density / h**2, math.sqrt(math.hypot(*model.gravity) / h)]
        return 1 / (max(rates) or 1e9)

    def _choose_step(self, forecast: Floats) -> None:
        velocity, carrier = self._now["velocity"], self._now["gmv" if self.model.preserves_geometry else "velocity"]
        self._peak_speed = max(self._peak_speed, float(np.linalg.norm(velocity)))
        least = negligible_speed(self.model.mesh.grid.h, self.time) * math.sqrt(velocity.size)
        error = float(np.linalg.norm(velocity - forecast)) / (_FORECAST_ERROR * max(self._peak_speed, least))
        self._longest = 1 / max(
            1 / (_GROWTH * self.dt),
            min(math.sqrt(error), _GROWTH) / self.dt,
            self._crossing(velocity) / _FLOW_COURANT,
            self._crossing(carrier) / _INTERFACE_COURANT * bool(self._case.solids),
        )

    def _require_sound(self, stage: Fields, dt: float) -> None:
        finite = all(np.isfinite(stage[name]).all() for name in _STEPPED)
        if not (finite and self._crossing(stage["gmv"]) * dt < _RUNAWAY):
            raise self._failure(np.abs(self._now["velocity"]).sum(axis=0), "the velocity grows without bound")
        if self._flow:
            strain = self.model.stress_share(stage["psi"]) * stage["B"][:2].sum(axis=0)
            if strain.max() > _FOLDED:
                raise self._failure(strain, "the reference map folds over")

    def _failure(self, severity: Floats, what: str) -> SimulationError:
        (i, j), centres = np.unravel_index(np.argmax(severity), severity.shape), self.model.mesh.centres
        advice = 'Try a smaller domain.h, or interface.coupling = "sharp".'
        return unstable(self.time, (centres.x.positions[i], centres.y.positions[j]), what, advice)


def _swept(improve: Callable[..., Floats], value: Floats, start: Floats) -> Floats:
    """Repeat the approximate solve of a transport equation until it has settled."""
    for _ in range(_SWEEPS):
        last, value = value, improve(value, start)
        if not np.abs(value - last).max() > _SWEPT * np.abs(value - start).max():
            break
    return value
