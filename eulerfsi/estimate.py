"""What a case will cost to run, for `eulerfsi check`."""

from __future__ import annotations

import math
import statistics
import sys
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter

import numpy as np

from eulerfsi.case import Case
from eulerfsi.dataset.netcdf import FRAMES, ROWS
from eulerfsi.dataset.variables import dataset_variables
from eulerfsi.output.schedule import most_records
from eulerfsi.simulation import Simulation

_TRIAL_STEPS = 40
_TRIAL_SECONDS = 2.0
_COURANT = 0.5  # cells that the imposed speed crosses in a step, once the flow has started


def report(case: Case) -> Iterator[tuple[str, str]]:
    """Labelled lines. Those that need trial steps, and so perhaps compiling, come last."""
    sim = Simulation(case)
    grid, speed = sim.grid, _imposed_speed(sim)
    widest = max(axis.widths.max() for axis in grid.axes)
    sizes = f"{grid.h:.3g}" if f"{grid.h:.3g}" == f"{widest:.3g}" else f"{grid.h:.3g} to {widest:.3g}"

    yield "Case", "valid"
    yield "Grid", f"{grid.x.size} x {grid.y.size} = {grid.cells:,} cells of size {sizes}"
    yield "Reynolds number", _reynolds_number(case, speed)
    yield from (("Warning", message) for message in sim.warnings)
    yield "Output", f"about {_size(_output_bytes(sim))}"

    step_seconds = _take_trial_steps(sim)
    step = _typical_step(sim, speed)
    steps = sim.steps + math.ceil((case.time.end - sim.time) / step - 1e-6)
    frames, rows = most_records(case)
    seconds = steps * step_seconds + frames * _best_seconds(sim.fields) + rows * _best_seconds(sim.series)
    yield "Time step", f"about {step:.3g} ({sim.scheme}), so {steps:,} steps to t = {case.time.end:g}"
    yield "Memory", _peak_memory()
    yield "Run time", f"roughly {_duration(seconds)} on {sim.threads} thread{'s' * (sim.threads > 1)}"


def _imposed_speed(sim: Simulation) -> float:
    """The highest speed at the start, or that a boundary or the prescribed flow has at any time."""
    case = sim.case
    x, y = (np.linspace(*span, 65) for span in (case.domain.x, case.domain.y))
    sides = case.boundaries
    flows: list = [
        (sides.left, x[0], y),
        (sides.right, x[-1], y),
        (sides.bottom, x, y[0]),
        (sides.top, x, y[-1]),
    ]
    if case.prescribed is not None:
        flows = [(case.prescribed, *np.meshgrid(x, y))]
    speeds = [np.abs(component).max() for component in sim.velocity()]
    for t in np.linspace(0, case.time.end, 50):
        speeds += [np.hypot(flow.u(at_x, at_y, t), flow.v(at_x, at_y, t)).max() for flow, at_x, at_y in flows]
    return float(max(speeds))


def _output_bytes(sim: Simulation) -> int:
    counts = dict(zip((FRAMES, ROWS), most_records(sim.case), strict=True))
    data = sum(v.values.nbytes * counts.get(v.grows_along or "", 1) for v in dataset_variables(sim).values())
    return data + 3 * sum(np.asarray(array).nbytes for array in sim.state(copy=False).values())  # checkpoint slots


def _typical_step(sim: Simulation, speed: float) -> float:
    """A flow that starts from rest allows longer steps at first than it will later."""
    step = sim.stable_step()
    if sim.case.time.step is None and speed > 0 and sim.scheme != "implicit":
        step = min(step, _COURANT * sim.grid.h / speed)
    return min(step, sim.case.time.end)


def _reynolds_number(case: Case, speed: float) -> str:
    if case.fluid is None:
        return "none: the flow is prescribed"
    if case.fluid.viscosity == 0:
        return "infinite: the fluid is inviscid"
    if speed == 0:
        return "unknown: no boundary or initial velocity sets a speed"
    length, source = _reference_length(case)
    number = case.fluid.density * speed * length / case.fluid.viscosity
    return f"{number:.4g}, from the top speed {speed:.3g} and {source}, {length:.3g}"


def _reference_length(case: Case) -> tuple[float, str]:
    """The shorter side of the first obstacle, else of the first solid, else of the domain."""
    for name, body in (case.obstacles or case.solids).items():
        left, bottom, right, top = body.shape.geometry().bounds
        return min(right - left, top - bottom), f"the width of {name}"
    return min(high - low for low, high in (case.domain.x, case.domain.y)), "the width of the domain"


def _take_trial_steps(sim: Simulation) -> float:
    """Returns the seconds a step takes. The median passes over those that load or compile kernels."""
    durations: list[float] = []
    while sim.time < sim.case.time.end and len(durations) < _TRIAL_STEPS:
        step = sim.stable_step()
        durations.append(_seconds(partial(sim.step, sim.case.time.end)))
        still_growing = sim.stable_step() > step  # a run starts with cautious steps
        if sum(durations[2:]) > _TRIAL_SECONDS and not still_growing:
            break
    return statistics.median_low(durations)


def _best_seconds(action: Callable[[], object]) -> float:
    return min(_seconds(action) for _ in range(3))


def _seconds(action: Callable[[], object]) -> float:
    start = perf_counter()
    action()
    return perf_counter() - start


def _peak_memory() -> str:
    if sys.platform == "win32":
        return "not measured on Windows"
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return f"about {_size(peak)}, with Python and its libraries"


def _size(size: float) -> str:
    unit, factor = ("GB", 1e9) if size >= 1e9 else ("MB", 1e6) if size >= 1e6 else ("kB", 1e3)
    return f"{float(f'{size / factor:.2g}'):g} {unit}"


def _duration(seconds: float) -> str:
    unit, factor = ("h", 3600) if seconds >= 7200 else ("min", 60) if seconds >= 120 else ("s", 1)
    return f"{math.ceil(seconds / factor):,} {unit}"
