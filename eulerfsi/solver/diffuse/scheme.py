"""The paper's time steps: generalized-α, with a staggered iteration over v, w, φ and ξ."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Floats, Grid
from eulerfsi.pressure import PressureSolver
from eulerfsi.solver.diffuse import equations
from eulerfsi.solver.diffuse.bodies import initial_shape, signed_distance
from eulerfsi.solver.diffuse.equations import as_stress
from eulerfsi.solver.diffuse.flow import SolvedFlow, sampled
from eulerfsi.solver.diffuse.gmv_solver import solve_gmv
from eulerfsi.solver.diffuse.mesh import Mesh, mean_before
from eulerfsi.solver.diffuse.model import REACH, Model
from eulerfsi.solver.diffuse.moment import Fields, Moment
from eulerfsi.solver.diffuse.momentum_solver import MomentumSolver
from eulerfsi.solver.diffuse.remeshing import fitted, moved
from eulerfsi.solver.diffuse.submesh import whole_box
from eulerfsi.solver.solids.failures import unstable
from eulerfsi.solver.state import State, nested, part
from eulerfsi.solver.stepping.drives import DriveWatch
from eulerfsi.solver.stepping.implicit.generalized_alpha import GeneralizedAlpha
from eulerfsi.solver.stepping.scheme import Scheme, negligible_speed
from eulerfsi_kernels.diffuse_stress import CENTRE
from eulerfsi_kernels.flow import max_cfl_rate

if TYPE_CHECKING:
    from eulerfsi.case import Case

_STEPPED = ("velocity", "psi", "displacement")  # known at the ends of a step; the other fields, at its stage
_BENDS = {"velocity": "velocity_bend", "psi": "psi_bend"}  # their second divided differences in time
_NOISE = 1e-3  # of time.tolerance: the error that the momentum solve may leave; more would make a stiff solid ring
_AFTERTHOUGHT = 0.2  # likewise: a later iteration's change that is small enough to need no more than an estimate
_FLOW_COURANT, _INTERFACE_COURANT = 2.0, 0.5  # cells a step, if time.step is not given
_FORECAST_ERROR = 0.01  # of the velocity, likewise
_GROWTH = 1.25
_RUNAWAY = 1e3  # cells that the solid crosses in a step
_FOLDED = 1e3  # α tr B: a stretch of over 30, which only a map that is turning singular has


class DiffuseScheme(Scheme):
    def __init__(self, case: Case, grid: Grid) -> None:
        super().__init__(DriveWatch(case, grid), case.time.step)
        self.name = "prescribed" if case.prescribed else "implicit"
        self._case, self.model = case, Model(case, Mesh(grid))
        self._model = self.model  # as it follows the solid
        self._flow = None if case.prescribed else SolvedFlow(case, self._model)
        self._size_of_map = float(np.linalg.norm(self._model.whole.positions))
        self._now = self._initial_fields()
        self._before = self._now
        self._rates = {name: np.zeros_like(self._now[name]) for name in (*_STEPPED, "B") if name in self._now}
        self._peak_speed = 0.0
        self._longest = self.fixed_step or self._first_step()

    def stable_step(self) -> float:
        return self._longest

    def step(self) -> None:
        end = self._next_time(self._longest)
        self._follow_solid(end)
        dt, now = end - self.time, self._now
        method = GeneralizedAlpha.of(self._case.time.spectral_radius, first=not self.dt)
        start = {name: method.start(now[name], rate, dt) for name, rate in self._rates.items()}
        straight = {name: self._at(name, end) for name in _BENDS}
        forecast = self._forecast(straight, end, method.alpha)
        with np.errstate(all="ignore"):
            stage = self._iterate(forecast, start, method.tau(dt), self.time + method.alpha * dt)
        self._require_sound(stage, dt)
        for name, rate in self._rates.items():
            stage[name], self._rates[name] = method.finish(now[name], rate, stage[name], dt)
        for name, bend in _BENDS.items():
            stage[bend] = (stage[name] - straight[name]) * (bool(self.dt) / (dt * (dt + self.dt)))
        self._before, self._now = now, stage
        self._tick(end)
        if not self.fixed_step:
            self._choose_step(self._flow.admissible(straight["velocity"], end) if self._flow else stage["velocity"])

    def _iterate(self, stage: Fields, start: Fields, tau: float, time: float) -> Fields:
        """The paper's nonlinear iteration, on the fields at n + α."""
        model, flow, tolerance = self._model, self._flow, self._case.time.tolerance
        v, w, spin, psi, d = (stage[name] for name in ("velocity", "gmv", "spin", "psi", "displacement"))
        body, phi = flow.body_force(time) if flow else None, model.phi(psi)
        for iteration in range(self._case.time.max_iterations):
            changes: list[tuple[Floats, float]] = []  # each with the norm of its field
            if flow:
                B, starts = equations.left_cauchy_green(model, d), (start["velocity"], start["B"])
                slip = w - self._near_solid(v) if model.interface.strain_rate == "gmv" else None
                momentum = equations.momentum(model, v, psi, B, starts, tau, body, slip)
                enough = (_AFTERTHOUGHT if iteration else _NOISE) * tolerance * float(np.linalg.norm(v))
                change = flow.solver.solve(momentum, v, tau, enough)
                v = v + change
                changes.append((change, float(np.linalg.norm(v))))
            if self._case.solids:
                near, last_phi, last_d = self._near_solid(v), phi, d
                w, spin = solve_gmv(model, psi, near, (w, spin), tolerance)
                carrier = w if model.preserves_geometry else near
                gamma = equations.mobility(model, psi, carrier)
                psi = equations.allen_cahn(model, psi, start["psi"], tau, carrier, gamma)
                d, phi = equations.reference_map(model, d, start["displacement"], tau, w), model.phi(psi)
                # The norms of φ and ξ are those over the whole grid, where φ is nearly ±1.
                changes.append((phi - last_phi, math.sqrt(model.whole.grid.cells)))
                changes.append((d - last_d, self._size_of_map))
            if all(np.linalg.norm(change) <= tolerance * size for change, size in changes):
                break
        stage = {"velocity": v, "gmv": w, "spin": spin, "psi": psi, "displacement": d}
        if flow:
            stage |= flow.loads(momentum, v) | {"B": as_stress(equations.left_cauchy_green(model, d))}
        return stage

    def velocity(self, time: float) -> Floats:
        return self._prescribed(time) if self._case.prescribed else self._at("velocity", time)

    def instant(self, time: float) -> Moment:  # type: ignore[override]
        makers = {
            name: partial(_along, self._now[name], self._before[name], self._lead(name, time)) for name in self._now
        }
        if not self._flow:
            makers["velocity"] = partial(self._prescribed, time)
        return Moment(time, self._model, makers, has_ghosts=bool(self._flow))

    def at_stage(self) -> Moment:
        return self.instant(self.time - self.dt / 2)

    def state(self) -> State:
        state = super().state() | {"control": np.array([self._longest, self._peak_speed])}
        state |= nested("now", self._now | {"box": self._model.mesh.box})
        state |= nested("before", self._before) | nested("rates", self._rates)
        for name, solver in self._solvers().items():
            state |= nested(f"solvers/{name}", solver.state())
        return state

    def restore(self, state: State) -> None:
        super().restore(state)
        self._longest, self._peak_speed = state["control"].tolist()
        self._now, self._before, self._rates = (part(state, name) for name in ("now", "before", "rates"))
        if "box" not in self._now:  # format 2 had every field on the whole grid, the spin on the faces, and no bends
            self._now["box"] = whole_box(self._model.whole)
            for fields in (self._now, self._before):
                fields["spin"] = mean_before(fields["spin"][0], 1)
                fields |= {bend: np.zeros_like(fields[name]) for name, bend in _BENDS.items()}
        self._model = self._model.within(self._now.pop("box"))
        for name, solver in self._solvers().items():
            solver.restore(part(state, f"solvers/{name}"))

    def _solvers(self) -> dict[str, MomentumSolver | PressureSolver]:
        """What they have learnt steers their later solves, so a checkpoint holds it."""
        return {"momentum": self._flow.solver, "pressure": self._flow.projection.solver} if self._flow else {}

    def _initial_fields(self) -> Fields:
        case, whole = self._case, self._model
        psi = signed_distance(*initial_shape(case), *whole.mesh.centres.points, REACH * whole.epsilon)
        whole.obstacles.extend(psi)
        self._model = model = fitted(whole, psi)
        psi, still = moved({"psi": psi}, whole, model)["psi"], np.zeros_like(model.mesh.velocity)
        fields = {"psi": psi, "displacement": still, "gmv": still, "spin": still[0]}
        if self._flow:
            fields |= self._flow.start(model, psi) | {"B": as_stress(equations.left_cauchy_green(model, still))}
        else:
            fields["velocity"] = self._prescribed(0.0)
        if case.solids:
            velocity = self._near_solid(fields["velocity"])
            fields["gmv"], fields["spin"] = solve_gmv(model, psi, velocity, (still, still[0]), case.time.tolerance)
        return fields | {bend: np.zeros_like(fields[name]) for name, bend in _BENDS.items()}

    def _follow_solid(self, end: float) -> None:
        """Keep the grid's own cells round the solid until the end of this step."""
        old = self._model
        self._model = new = fitted(old, np.maximum(self._now["psi"], self._at("psi", end)))
        if new is not old:
            self._now, self._before, self._rates = (moved(f, old, new) for f in (self._now, self._before, self._rates))

    def _forecast(self, straight: Fields, end: float, alpha: float) -> Fields:
        """The fields at n + α, if they went on as in the last steps. A good forecast saves a second iteration."""
        dt = end - self.time
        time = self.time + alpha * dt
        fields = {name: self._at(name, time) for name in ("gmv", "spin", "displacement")}
        for name, bend in _BENDS.items():
            if name == "velocity" and not self._flow:
                fields[name] = self._prescribed(time)
                continue
            # A bend counts as far as the last one followed the one before, which noise and ringing do not.
            last, older = self._now[bend], self._before[bend]
            trust = min(max(float(np.vdot(last, older)) / (float(np.vdot(older, older)) or math.inf), 0), 1)
            at_end = straight[name] + trust * dt * (dt + self.dt) * last
            if name == "velocity" and self._flow:
                at_end = self._flow.admissible(at_end, end)
            fields[name] = _along(at_end, self._now[name], alpha - 1)
        return fields

    def _at(self, name: str, time: float) -> Floats:
        """On the straight line through a field's last two values."""
        return _along(self._now[name], self._before[name], self._lead(name, time))

    def _lead(self, name: str, time: float) -> float:
        if not self.dt:
            return 0.0
        lag = 0.0 if name in _STEPPED else 1 - 1 / (1 + self._case.time.spectral_radius)
        return (time - self.time + lag * self.dt) / (self.dt + lag * (self.previous_dt - self.dt))

    def _prescribed(self, time: float) -> Floats:
        assert self._case.prescribed is not None
        return sampled(self._model, (self._case.prescribed.u, self._case.prescribed.v), time, "prescribed")

    def _near_solid(self, velocity: Floats) -> Floats:
        """At the points of the faces of the solid's mesh."""
        whole = self._model.whole
        return self._model.mesh.take_vector(whole.with_sides(velocity) if self._flow else velocity, whole)

    def _crossing(self, velocity: Floats) -> float:
        return max_cfl_rate(velocity, self._model.whole.x, self._model.whole.y)

    def _interface_crossing(self, gmv: Floats) -> float:
        return max_cfl_rate(gmv, self._model.mesh.x, self._model.mesh.y)

    def _first_step(self) -> float:
        """Short enough for the flow and for the fastest wave, since nothing is known yet of how the flow changes."""
        model, h = self._model, self._model.whole.grid.h
        rates = [self._crossing(self._now["velocity"]) / _INTERFACE_COURANT]
        if self._flow:
            rates += [self._flow.sides.max_cfl_rate(), math.sqrt(model.shear_modulus / model.solid_density) / h]
            rates += [model.fluid.viscosity / model.fluid.density / h**2, math.sqrt(math.hypot(*model.gravity) / h)]
        return 1 / (max(rates) or 1e9)

    def _choose_step(self, forecast: Floats) -> None:
        velocity = self._now["velocity"]
        carried = (
            self._interface_crossing(self._now["gmv"]) if self._model.preserves_geometry else self._crossing(velocity)
        )
        self._peak_speed = max(self._peak_speed, float(np.linalg.norm(velocity)))
        least = negligible_speed(self._model.whole.grid.h, self.time) * math.sqrt(velocity.size)
        error = float(np.linalg.norm(velocity - forecast)) / (_FORECAST_ERROR * max(self._peak_speed, least))
        self._longest = 1 / max(
            1 / (_GROWTH * self.dt),
            min(math.sqrt(error), _GROWTH) / self.dt,
            self._crossing(velocity) / _FLOW_COURANT,
            carried / _INTERFACE_COURANT * bool(self._case.solids),
        )

    def _require_sound(self, stage: Fields, dt: float) -> None:
        finite = all(np.isfinite(stage[name]).all() for name in _STEPPED)
        if not (finite and self._interface_crossing(stage["gmv"]) * dt < _RUNAWAY):
            speed = np.abs(self._now["velocity"]).sum(axis=0)
            raise self._failure(speed, self._model.whole, "the velocity grows without bound")
        if self._flow:
            strain = self._model.stress_share(stage["psi"])[CENTRE] * stage["B"][:2].sum(axis=0)
            if strain.max() > _FOLDED:
                raise self._failure(strain, self._model.mesh, "the reference map folds over")

    def _failure(self, severity: Floats, mesh: Mesh, what: str) -> SimulationError:
        (i, j), centres = np.unravel_index(np.argmax(severity), severity.shape), mesh.centres
        advice = 'Try a smaller domain.h, or interface.coupling = "sharp".'
        return unstable(self.time, (centres.x.positions[i], centres.y.positions[j]), what, advice)


def _along(now: Floats, before: Floats, lead: float) -> Floats:
    """So many times the way from `before` to `now` further on."""
    if not lead:
        return now
    result = now - before
    result *= lead
    result += now
    return result
