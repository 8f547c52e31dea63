"""Choose the time scheme, check a fixed step against it, and start it."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from eulerfsi.errors import CaseError
from eulerfsi.solver.stepping import limits
from eulerfsi.solver.stepping.explicit.scheme import ExplicitScheme
from eulerfsi.solver.stepping.explicit.step_control import StepControl
from eulerfsi.solver.stepping.scheme import Scheme
from eulerfsi.solver.stepping.start import start_pressure, start_velocity
from eulerfsi.solver.system import System

# What the implicit scheme spends, in explicit steps, on each output time and each cell that the flow crosses.
# Solids that travel need new factors at nearly every step. Each cost holds up to a number of cells, beyond which
# the factors cost more for each cell; that shows much later when they are seldom made.
_COST_WHILE_STILL = (40.0, 400_000)
_COST_WHILE_MOVING = (300.0, 40_000)
_FIXED_COURANT = 2.0  # a longer fixed step is more likely a slip than a wish for the implicit scheme


def start_scheme(system: System) -> Scheme:
    start_velocity(system)
    control = StepControl(system)
    # The choice must not depend on time.end, or extending a run could change it.
    speed = expected_speed(system, system.case.output.series_every * 2.0 ** np.arange(15))
    name = _choose(system, speed)
    start_pressure(system, control.first_step)
    if name == "explicit":
        return ExplicitScheme(system, control)
    from eulerfsi.solver.stepping.implicit.scheme import ImplicitScheme

    return ImplicitScheme(system, _first_implicit_step(system), speed)


def expected_speed(system: System, times: np.ndarray) -> float:
    """A guess at the flow's greatest speed, from what drives it at `times`."""
    flow, fluid = system.flow, system.flow.fluid
    speeds = [float(np.abs(flow.velocity).max()), flow.boundaries.speed()]
    # A user's function need not be defined so far ahead; the run itself reports one that fails in time.
    with np.errstate(all="ignore"), contextlib.suppress(Exception):
        for time in times if not flow.boundaries.steady else ():
            flow.boundaries.set_time(time)
            speeds.append(flow.boundaries.speed())
    flow.boundaries.set_time(0.0)
    speeds += [obstacle.speed for obstacle in system.moving_obstacles]
    # Slower than this is rounding.
    speeds += [1e-7 * solid.wave_speed for solid in system.solids]
    gravity = math.hypot(*system.case.forces.gravity)
    pushes = [
        (abs(solid.excess_density) * gravity, math.sqrt(solid.body.shape.material.area)) for solid in system.solids
    ]
    if flow.force is not None:
        pushes.append((float(np.abs(flow.force).max()), min(axis.length for axis in system.grid.axes)))
    for force, length in pushes:
        creeping = force * length**2 / (8 * fluid.viscosity) if fluid.viscosity else math.inf
        speeds.append(min(math.sqrt(force * length / fluid.density), creeping))
    return max(speed for speed in speeds if math.isfinite(speed))


def _choose(system: System, speed: float) -> str:
    time = system.case.time
    if time.step:
        return _scheme_for_fixed_step(system, time.step)
    if time.scheme != "auto":
        return time.scheme
    crossing = speed / system.grid.h
    travels = system.moving_obstacles or any(
        solid.active or not (solid.body.clamp or solid.pins) for solid in system.solids
    )
    cost, cells = _COST_WHILE_MOVING if travels else _COST_WHILE_STILL
    cost *= max(system.grid.cells / cells, 1) ** 0.5
    implicit = cost * max(crossing, 1 / system.case.output.series_every)
    return "implicit" if implicit < min(limits.explicit_rates(system, crossing)) else "explicit"


def _scheme_for_fixed_step(system: System, step: float) -> str:
    time = system.case.time
    if time.scheme == "implicit":
        return "implicit"
    flow = system.flow
    crossing = flow.crossing_rate()
    with np.errstate(all="ignore"):
        for at in np.linspace(time.end, 0, 1 if flow.boundaries.steady else 33):
            flow.boundaries.set_time(at)
            crossing = max(crossing, np.nan_to_num(flow.boundaries.crossing_rate(), posinf=0.0))
    if not flow.fluid.convection and not system.solids:
        crossing = 0.0
    rate = min(limits.explicit_rates(system, crossing))
    if step * rate <= 1 / limits.SAFETY:
        return "explicit"
    if time.scheme == "auto" and step * crossing <= _FIXED_COURANT:
        return "implicit"
    raise CaseError(
        f"time.step: {step:g} is beyond the stable step of the explicit scheme, about {1 / rate:.3g} here. "
        'Make it smaller, leave it out to have it chosen, or set time.scheme = "implicit".'
    )


def _first_implicit_step(system: System) -> float:
    """Short enough to see a solid ring that starts with a jolt."""
    flow = system.flow
    rates = [4 / system.case.output.series_every, flow.crossing_rate(), flow.boundaries.crossing_rate()]
    for solid in system.solids:
        if system.case.solids[solid.body.name].initial or (solid.excess_density and solid.body.clamp):
            rates.append(10 * solid.wave_speed / math.sqrt(solid.body.shape.material.area))
    return 1 / max(rates)
