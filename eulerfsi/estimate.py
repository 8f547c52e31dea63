"""What a case will cost to run, for `eulerfsi check`."""

from __future__ import annotations

import math
import statistics
import sys
from collections.abc import Callable, Iterator
from functools import partial, reduce
from time import perf_counter

import numpy as np

from eulerfsi.case import Case
from eulerfsi.case.checks.sides import side_lattice
from eulerfsi.case.definition import case_grid
from eulerfsi.case.sheet_lines import centre_line
from eulerfsi.case.side_parts import side_parts
from eulerfsi.dataset.netcdf import FRAMES, ROWS
from eulerfsi.dataset.variables import dataset_layout
from eulerfsi.grid import Floats
from eulerfsi.output.schedule import most_records
from eulerfsi.shapes.measures import extent
from eulerfsi.simulation import Simulation
from eulerfsi.solver.memory import memory_available, memory_needed, require_memory
from eulerfsi.solver.stepping.forecast import Forecast, forecast
from eulerfsi.solver.stepping.scheme import FlowScheme

_TRIAL_STEPS = 100
_TRIAL_SECONDS = 2.0
_COURANT = 0.5  # cells that the imposed speed crosses in a step, once the flow has started


def report(case: Case) -> Iterator[tuple[str, str]]:
    """Labelled lines. Those that need trial steps, and so perhaps compiling, come last."""
    require_memory(case)
    grid = case_grid(case)
    widest = max(axis.widths.max() for axis in grid.axes)
    sizes = f"{grid.h:.3g}" if f"{grid.h:.3g}" == f"{widest:.3g}" else f"{grid.h:.3g} to {widest:.3g}"

    # A plane case is quick to build, and is not called valid before that. In three dimensions the memory comes first.
    sim = Simulation(case) if case.dimensions == 2 else None
    yield "Case", "valid"
    yield "Grid", f"{' x '.join(map(str, grid.shape))} = {grid.cells:,} cells of size {sizes}"
    if sim is None:
        available = memory_available()
        yield (
            "Memory",
            f"about {_size(memory_needed(case))}" + (f" of {_size(available)}" if available < math.inf else ""),
        )
        sim = Simulation(case)
    speed = _imposed_speed(sim)
    yield "Reynolds number", _reynolds_number(case, speed)
    yield from (("Warning", message) for message in sim.warnings)
    yield "Output", f"about {_size(_output_bytes(sim))}"

    step_seconds, is_growing = _take_trial_steps(sim)
    record_seconds = _best_seconds(sim.fields), _best_seconds(sim.series)
    step, cost = _typical_step(sim, speed, is_growing)
    steps = sim.steps + math.ceil((case.time.end - sim.time) / step - 1e-6)
    seconds = steps * cost * step_seconds + float(np.dot(most_records(case), record_seconds))
    yield "Time step", f"about {step:.3g} ({sim.scheme}), so {steps:,} steps to t = {case.time.end:g}"
    if case.dimensions == 2:
        yield "Memory", _peak_memory()
    yield "Run time", f"roughly {_duration(seconds)} on {sim.threads} thread{'s' * (sim.threads > 1)}"


def _imposed_speed(sim: Simulation) -> float:
    """The highest speed at the start, or that a boundary or the prescribed flow has at any time."""
    case = sim.case
    lines = [np.linspace(*span, 65 if case.dimensions == 2 else 33) for span in case.domain.spans]
    flows: list = []
    for part in side_parts(case):
        flows.append((part.given, side_lattice(part, len(lines[0]))))
    if case.prescribed is not None:
        flows = [(case.prescribed, np.ix_(*lines))]
    speeds = [np.abs(component).max() for component in sim.velocity()]
    inlets = sim._system.flow.boundaries.inlets if sim._system else ()
    for t in np.linspace(0, case.time.end, 50):
        speeds += [inlet.speed(t) for inlet in inlets]
        for flow, points in flows:
            speeds.append(
                reduce(np.hypot, (field.at(points, t) for field in flow.velocity[: case.dimensions])).max(initial=0)
            )
    return float(max(speeds))


def _output_bytes(sim: Simulation) -> int:
    counts = dict(zip((FRAMES, ROWS), most_records(sim.case), strict=True))
    data = sum(v.values.nbytes * counts.get(v.grows_along or "", 1) for v in dataset_layout(sim).values())
    return data + 3 * sum(np.asarray(array).nbytes for array in sim.state(copy=False).values())  # checkpoint slots


def _typical_step(sim: Simulation, speed: float, is_growing: bool) -> Forecast:
    """A flow that starts from rest allows longer steps at first than it will later."""
    step, cost = forecast(sim._scheme, is_growing) if isinstance(sim._scheme, FlowScheme) else (sim.stable_step(), 1.0)
    if sim.case.time.step is None and speed > 0 and sim.scheme == "prescribed":
        step = min(step, _COURANT * sim.grid.h / speed)
    return Forecast(min(step, sim.case.time.end), cost)


def _reynolds_number(case: Case, speed: float) -> str:
    if case.fluid is None:
        return "none: the flow is prescribed"
    if case.fluid.viscosity == 0:
        return "infinite: the fluid is inviscid"
    if speed == 0:
        return "unknown: no boundary or initial velocity sets a speed"
    length, source = _reference_length(case)
    number = case.fluid.density * speed * length / float(case.fluid.viscosity_at(speed / length))
    return f"{number:.4g}, from the top speed {speed:.3g} and {source}, {length:.3g}"


def _reference_length(case: Case) -> tuple[float, str]:
    """The width of an opening that flow enters by, of the first body, or of the domain."""
    for part in side_parts(case):
        if part.is_opening and part.given.type == "inflow":
            return float(_widths(case, np.array(part.spans))[list(part.along)].min()), f"the width of {part.name}"
    for name, body in (case.obstacles or case.solids).items():
        spans, (left, right) = extent(body.shape.geometry()), case.domain.x
        if case.domain.axisymmetric and spans[0, 0] <= left and spans[0, 1] >= right and spans[1, 0] > 0:
            return 2 * float(spans[1, 0]), f"the bore of {name}"
        return float(_widths(case, spans).min()), f"the width of {name}"
    for name in case.sheets:
        return float(np.hypot(*np.ptp(centre_line(case, name).points, axis=0))), f"the span of {name}"
    widths = _widths(case, np.array(case.domain.spans))
    return float(widths[1] if case.domain.axisymmetric else sorted(widths)[-2]), "the width of the domain"


def _widths(case: Case, spans: Floats) -> Floats:
    """Those of a box. One that reaches the axis is a cylinder, and has its diameter."""
    widths = np.ptp(spans, axis=1)
    if case.domain.axisymmetric and spans[1, 0] <= 0:
        widths[1] = 2 * spans[1, 1]
    return widths


def _take_trial_steps(sim: Simulation) -> tuple[float, bool]:
    """The seconds that the last ones took, and whether they were still growing, as those of a cautious start do.

    The median passes over those that load or compile kernels.
    """
    durations: list[float] = []
    steps = [sim.stable_step()]
    while sim.time < sim.case.time.end and len(durations) < _TRIAL_STEPS:
        durations.append(_seconds(partial(sim.step, sim.case.time.end)))
        steps.append(sim.stable_step())
        if sum(sorted(durations)[:-2]) > _TRIAL_SECONDS and steps[-1] <= steps[-2]:
            break
    later = len(durations) * 2 // 3
    return statistics.median_low(durations[later:]), steps[-1] > 1.2 * steps[later]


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
