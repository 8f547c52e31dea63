"""A case being solved, step by step, in memory."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from eulerfsi.case import Case
from eulerfsi.case.definition import case_grid
from eulerfsi.errors import CaseError
from eulerfsi.grid import Floats
from eulerfsi.solver.budget.account import Account
from eulerfsi.solver.fluid.flow import Faces
from eulerfsi.solver.memory import compilers_that_fit, require_memory
from eulerfsi.solver.observe.accuracy import AccuracyMonitor
from eulerfsi.solver.observe.observer import Observer
from eulerfsi.solver.state import State, nested, part
from eulerfsi.solver.state_format import STATE_VERSION, migrate_version_1, migrate_version_2
from eulerfsi.solver.steering import Steering
from eulerfsi.solver.stepping.choice import start_scheme
from eulerfsi.solver.stepping.prescribed import PrescribedScheme
from eulerfsi.solver.stepping.scheme import Scheme
from eulerfsi.solver.stepping.tally import Tally
from eulerfsi.solver.system import System
from eulerfsi.solver.threads import Threads
from eulerfsi_kernels.ahead import helpers
from eulerfsi_kernels.occupancy import APERTURE

if TYPE_CHECKING:
    import xarray as xr

_ROUND_OFF = 1e-12


class Simulation:
    """Solve a case under your own control.

    >>> sim = Simulation("soft-disc")
    >>> sim.advance(until=1.0)
    >>> sim.snapshot()

    The solver chooses its steps from the physics alone, and interpolates within the last one to the time asked
    for. The solution therefore does not depend on the times advanced to, unless you ask for `exact` ones.
    """

    def __init__(self, case: Any) -> None:
        """`case` is a built-in name, a path, a dict or a `Case`."""
        self.case = Case.load(case)
        require_memory(self.case)
        self.grid = case_grid(self.case)
        self.time = 0.0
        self.steps = 0
        self._threads = Threads(self.case.solver.threads, self.grid.cells)
        self._system: System | None = None
        self._scheme: Scheme
        self._flow: Faces
        # Each coupling has its own kind of instant, which its scheme makes and its observer and doubts read.
        self._observer: Any
        self._accuracy: Any
        self._instant: Any = None
        self._steering = Steering(self.case)
        self._tally = Tally(self.case.solids)
        _expect_kernels(self.case, self._threads)
        with self._threads:
            if self.case.interface.coupling == "diffuse":
                self._start_diffuse(self._steering.case)
            else:
                self._start_sharp(self._steering.case)
            self._steering.attach(self._scheme, self._system)
            self._open_account()

    @property
    def scheme(self) -> str:
        """`explicit`, `implicit` or `prescribed`."""
        return self._scheme.name

    @property
    def threads(self) -> int:
        """The most that it uses."""
        return self._threads.most

    @property
    def warnings(self) -> list[str]:
        """The reasons found so far not to trust the result."""
        return self._accuracy.messages + (self._account.messages if self._account else [])

    @property
    def step_limit(self) -> str:
        """What has set most of the steps, in words."""
        with self._threads:
            return self._tally.commonest or self._scheme.limit()

    def stable_step(self) -> float:
        """The longest step that it would take now."""
        return self._scheme.stable_step()

    def step(self, until: float) -> None:
        """Take one step towards `until`. The last such step ends there exactly, by interpolation."""
        if self._is_ahead(until):
            with self._threads:
                self._step(until)

    def advance(
        self, until: float | None = None, *, pause: Callable[[], bool] | None = None, exact: bool = False
    ) -> None:
        """Step to the time `until`, by default the case's end, or until `pause()` is true after a step.

        With `exact` the last step ends at `until` and not beyond it, so that a control set then acts from then.
        """
        until = self.case.time.end if until is None else until
        with self._threads:
            while self._is_ahead(until):
                self._step(until, exact)
                if pause is not None and pause():
                    break

    def set(self, name: str, value: float, *, over: float = 0.0) -> None:
        """Change one of the case's `[controls]` from the next step on: at once, or along a line `over` so long."""
        self._steering.set(name, value, over)

    def snapshot(self) -> xr.Dataset:
        """The fields and series at this instant."""
        from eulerfsi.dataset.views import snapshot

        return snapshot(self)

    def fields(self) -> dict[str, np.ndarray]:
        """The dataset's fields at this instant, as (y, x) or (z, y, x) arrays."""
        with self._fields_in_turn() as fields:
            return {name: values.copy() for name, values in fields.items()}

    def series(self) -> dict[str, np.ndarray | float]:
        """The dataset's series at this instant."""
        with self._threads:
            series = self._observer.series(self._now(), self._account)
            self._accuracy.review(self._now(), series)
        if self.case.controls:
            series["control"] = np.array(self._steering.controls.shown(self._solved_time))
        return series | {"dt": self._scheme.dt or self.stable_step()}

    def velocity(self) -> tuple[Floats, ...]:
        """Copies of the velocity on the faces, as (y, x) or (z, y, x) arrays."""
        return tuple(values.T.copy() for values in self._flow.components(self._scheme.velocity(self._solved_time)))

    def state(self, copy: bool = True) -> State:
        """All that `restore` needs to go on from here. Without `copy`, it holds only until the next step."""
        state = {"version": np.array(STATE_VERSION), "time": np.array(self.time), "steps": np.array(self.steps)}
        state |= nested(self.scheme, self._scheme.state()) | nested("doubts", self._accuracy.state())
        state |= {"step_limits": self._tally.counts} | nested("budget", self._account.state() if self._account else {})
        if self.case.controls:
            state |= nested("controls", self._steering.state())
        if self._system:
            state |= nested("system", self._system.state())
        return {key: values.copy() for key, values in state.items()} if copy else state

    def restore(self, state: State) -> None:
        """Go back, or on, to a `state` of this simulation or of another one of the same case."""
        state = {key: np.array(values) for key, values in state.items()}
        self.time, self.steps, self._instant = float(state["time"]), int(state["steps"]), None
        if self.case.controls:
            self._steering.restore(part(state, "controls"))
        with self._threads:
            if "version" not in state:
                migrate_version_1(state, self._scheme, self._system, self._bodies)
            else:
                self._take_scheme_of(state)
                if state["version"] == 2:
                    migrate_version_2(state, self._system)
                if self._system:
                    self._system.restore(part(state, "system"), float(state[f"{self.scheme}/clock"][0]))
                self._scheme.restore(part(state, self.scheme))
                self._accuracy.restore(part(state, "doubts"))
                self._open_inlets(self._scheme.time)
            self._tally.counts = state.get("step_limits", 0 * self._tally.counts)
            if self._account and (budget := part(state, "budget")):
                self._account.restore(budget)
            else:
                self._open_account()

    @property
    def _settled_warnings(self) -> list[str]:
        """Those that the rest of the run cannot take back."""
        return self._accuracy.settled

    @contextmanager
    def _fields_in_turn(self) -> Iterator[Mapping[str, np.ndarray]]:
        """Views that are computed as they are read, for a writer that must spare memory."""
        with self._threads:
            yield self._observer.fields(self._now())

    def _start_sharp(self, case: Case) -> None:
        if case.prescribed:
            self._scheme = carried = PrescribedScheme(case, self.grid)
            self._flow, self._bodies = carried.flow, carried.bodies
        else:
            self._system = System(case, self.grid)
            self._open_inlets(0.0)
            self._scheme = start_scheme(self._system)
            self._flow, self._bodies = self._system.flow, self._system.bodies
        self._observer = Observer(case, self._flow, self._bodies, self._system)
        self._accuracy = AccuracyMonitor(case, self._system)

    def _take_scheme_of(self, state: State) -> None:
        """A run keeps the scheme that it began with, though `auto` may have chosen otherwise in another release."""
        for name in ("explicit", "implicit"):
            if self._system and name != self.scheme and f"{name}/clock" in state:
                self._scheme = start_scheme(self._system, name)
                self._steering.attach(self._scheme, self._system)

    def _open_inlets(self, time: float) -> None:
        """Once the bodies stand where they belong."""
        if self._system:
            self._system.flow.boundaries.meet_bodies(self._system.flow.cover[APERTURE], time)

    def _open_account(self) -> None:
        """Count the energy from now on."""
        meter = self._observer.meter
        self._account = Account(meter, self._scheme.instant(self._solved_time)) if meter else None

    def _start_diffuse(self, case: Case) -> None:
        # Imported late, since other runs do not need these kernels.
        from eulerfsi.solver.diffuse.accuracy import DiffuseAccuracyMonitor
        from eulerfsi.solver.diffuse.observer import DiffuseObserver
        from eulerfsi.solver.diffuse.scheme import DiffuseScheme

        self._scheme = scheme = DiffuseScheme(case, self.grid)
        self._flow = scheme.model.mesh
        self._observer, self._accuracy = (
            DiffuseObserver(case, scheme.model),
            DiffuseAccuracyMonitor(case, scheme.model),
        )

    def _step(self, until: float, exact: bool = False) -> None:
        scheme, self._instant = self._scheme, None
        if scheme.time < until * (1 - _ROUND_OFF):
            if (self._steering.wants_sample() or self._is_near_kink()) and self._account:
                self._account.sample(scheme)
            scheme.drives.stop = float(until) if exact else None
            self._threads.begin_step()
            scheme.step()
            self._threads.end_step()
            self.steps += 1
            if self._account:
                self._account.record(scheme, self.steps)
            self._tally.record(self.steps, scheme.limit)
        self.time = scheme.time if scheme.time < until * (1 - _ROUND_OFF) else float(until)

    def _is_near_kink(self) -> bool:
        """The powers jump where a drive does, and at a table's kinks, so the budget must skip no step there."""
        scheme = self._scheme
        if not scheme.drives:
            return False
        is_even = 0.8 * scheme.dt <= scheme.previous_dt <= 1.25 * scheme.dt
        return not is_even or bool(self.case.tables and (scheme.fixed_step or scheme.drives.bends))

    @property
    def _solved_time(self) -> float:
        return self._scheme.time if abs(self.time - self._scheme.time) <= _ROUND_OFF * self.time else self.time

    def _now(self) -> Any:
        if self._instant is None:
            self._instant = self._scheme.instant(self._solved_time)
        return self._instant

    def _is_ahead(self, until: float) -> bool:
        if not self.time * (1 - 1e-12) <= until < math.inf:
            raise CaseError(
                f"Cannot advance to t = {until}: the simulation is at t = {self.time:g}. Give a later, finite time."
            )
        return until > self.time * (1 + 1e-12)


def _expect_kernels(case: Case, threads: Threads) -> None:
    is_usual = case.interface.coupling == "sharp" and not case.prescribed
    parts = ["threaded-flow" if threads.is_large else "flow", "solids"][: 1 + bool(case.solids)] if is_usual else []
    helpers.expect([f"{part}-{case.dimensions}d" for part in parts], min(threads.cores, compilers_that_fit(case)))
