"""Choose the time scheme, check a fixed step against it, and start it."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from eulerfsi.errors import CaseError
from eulerfsi.solver.stepping import limits
from eulerfsi.solver.stepping.drives import DriveWatch
from eulerfsi.solver.stepping.explicit import long_steps
from eulerfsi.solver.stepping.explicit.scheme import ExplicitScheme
from eulerfsi.solver.stepping.explicit.step_control import first_step
from eulerfsi.solver.stepping.scheme import FlowScheme
from eulerfsi.solver.stepping.start import start_pressure, start_velocity
from eulerfsi.solver.system import System

# What the implicit scheme spends, in explicit steps, on each cell that the flow crosses.
# Solids that travel need new factors at nearly every step. Each cost holds up to a number of cells, beyond which
# the factors cost more for each cell; that shows much later when they are seldom made.
_COST_WHILE_STILL = (40.0, 400_000)
_COST_WHILE_MOVING = (300.0, 40_000)
_STILL = 5.0  # cells by which a solid may bend, and still let the implicit scheme keep its factors
_FIXED_COURANT = 2.0  # a longer fixed step is more likely a slip than a wish for the implicit scheme
_AHEAD = 1.5 ** np.arange(-10, 36)  # first steps


def start_scheme(system: System, name: str | None = None) -> FlowScheme:
    """Without a `name`, the case or the expected work decides."""
    start_velocity(system)
    system.follow_shear(0.0, starts_step=True)
    drives, step = DriveWatch(system.case, system.grid), first_step(system)
    # The choice depends on neither the output nor time.end, so it looks ahead from the grid's own scale of time.
    speed = expected_speed(system, step * _AHEAD)
    name = name or _choose(system, speed, bool(drives))
    start_pressure(system, 0.0, drives.allowed_step(0.0, step) / 10)
    if name == "explicit":
        return ExplicitScheme(system, drives, _explicit_fixed_step(system), speed)
    from eulerfsi.solver.stepping.implicit.scheme import ImplicitScheme

    return ImplicitScheme(system, drives, _first_implicit_step(system, step), speed)


def expected_speed(system: System, times: np.ndarray) -> float:
    """A guess at the flow's greatest speed, from what drives it at `times`."""
    flow, fluid = system.flow, system.flow.fluid
    speeds = [float(np.abs(flow.velocity).max()), flow.boundaries.speed()]
    push = 0.0 if flow.force is None else float(np.abs(flow.force).max())
    # A user's function need not be defined so far ahead; the run itself reports one that fails in time.
    with np.errstate(all="ignore"), contextlib.suppress(Exception):
        for time in times:
            flow.boundaries.set_time(time)
            speeds.append(flow.boundaries.speed())
            if flow.force_varies and flow.force is not None:
                flow.sample_force(time)
                push = max(push, float(np.abs(flow.force).max()))
    flow.boundaries.set_time(0.0)
    if flow.force_varies:
        flow.sample_force(0.0)
    # Slower than this is rounding.
    speeds += [1e-7 * solid.wave_speed for solid in system.solids]
    gravity = math.hypot(*system.case.forces.gravity)
    pushes = [(abs(solid.excess_density) * gravity, solid.body.shape.size) for solid in system.solids]
    pushes += [(math.hypot(*body.motion.weight) / body.volume, body.shape.size) for body in system.free_bodies]
    if push:
        pushes.append((push, min(axis.length for axis in system.grid.axes)))
    for force, length in pushes:
        creeping = force * length**2 / (8 * fluid.viscosity) if fluid.viscosity else math.inf
        speeds.append(min(math.sqrt(force * length / fluid.density), creeping))
    return max(speed for speed in speeds if math.isfinite(speed))


def _choose(system: System, speed: float, driven: bool) -> str:
    time = system.case.time
    if time.step:
        return _scheme_for_fixed_step(system, time.step)
    if time.scheme != "auto":
        return time.scheme
    given = system.case.solids.values()
    moved = any(
        solid.active or any(not (pin.dx.steady and pin.dy.steady) for pin in solid.pins.values()) for solid in given
    )
    fluid = system.flow.fluid
    creeping = 1e-9 * fluid.viscosity / fluid.density / system.grid.h  # slower than this, a drive has not yet begun
    if system.grid.dimensions > 2:
        return "explicit"  # the implicit scheme solves for a stream function
    if moved or system.moving_obstacles or system.sheets or (driven and speed <= creeping):
        return "explicit"  # how fast things will move is not known
    cfl_rate = speed / system.grid.h
    cost, cells = _COST_WHILE_MOVING if has_loose_solids(system) else _COST_WHILE_STILL
    cost *= max(system.grid.cells / cells, 1) ** 0.5
    implicit = cost * max(cfl_rate, _ringing_rate(system))
    explicit = min(limits.explicit_rates(system, cfl_rate))
    if implicit < explicit and not settles(system):
        explicit = min(explicit, _long_work(system, cfl_rate))
    return "implicit" if implicit < explicit else "explicit"


def has_loose_solids(system: System) -> bool:
    return any(not (solid.body.clamp or solid.pins) for solid in system.present)


def settles(system: System) -> bool:
    """Whether the drives become steady, and neither carry nor bend any solid far. Implicit steps then grow long."""
    if has_loose_solids(system):
        return False
    fluid, times = system.flow.fluid, first_step(system) * _AHEAD
    speed = expected_speed(system, times)
    for solid in system.solids:
        length = system.grid.h * max(last - first for first, last in solid.body.quadrature.bounds)
        thickness = solid.body.shape.size**2 / length
        load = speed * (fluid.density * speed + fluid.viscosity / thickness)
        if 0.4 * load / solid.modulus * length * (length / thickness) ** 3 > _STILL * system.grid.h:  # a cantilever's
            return False
    return all(math.isclose(expected_speed(system, np.array([time])), speed, rel_tol=1e-3) for time in times[-3:])


def _long_work(system: System, cfl_rate: float) -> float:
    """That of long explicit steps, in plain ones for unit time."""
    if not (stiff := long_steps.affordable_for(system)):
        return math.inf
    rate = max(min(limits.explicit_rates(system, cfl_rate, limits.unlimited(stiff))), _ringing_rate(system))
    return rate * long_steps.cost(system, stiff, 0.0)


def _scheme_for_fixed_step(system: System, step: float) -> str:
    time = system.case.time
    if time.scheme == "implicit":
        return "implicit"
    flow = system.flow
    cfl_rate = flow.max_cfl_rate()
    with np.errstate(all="ignore"):
        for at in np.linspace(time.end, 0, 1 if flow.boundaries.steady else 33):
            flow.boundaries.set_time(at)
            cfl_rate = max(cfl_rate, np.nan_to_num(flow.boundaries.max_cfl_rate(), posinf=0.0))
    rate = min(limits.explicit_rates(system, cfl_rate))
    if step * rate <= 1 / limits.SAFETY or (
        step * rate <= 2 / limits.SAFETY and step * cfl_rate <= 1 and _explicit_fixed_step(system) != step
    ):
        return "explicit"
    has_implicit = system.grid.dimensions == 2 and not system.sheets
    courant = step * cfl_rate * (flow.fluid.convection or bool(system.solids))
    if time.scheme == "auto" and has_implicit and courant <= _FIXED_COURANT:
        return "implicit"
    stiff = limits.unlimited(long_steps.affordable_for(system))
    if step * min(limits.explicit_rates(system, cfl_rate, stiff)) <= 1 / limits.SAFETY:
        return "explicit"
    instead = ', or set time.scheme = "implicit"' if has_implicit else ""
    raise CaseError(
        f"time.step: {step:g} is beyond the stable step of the explicit scheme, about {1 / rate:.3g} here. "
        f"Make it smaller, {'' if instead else 'or '}leave it out to have it chosen{instead}."
    )


def _explicit_fixed_step(system: System) -> float | None:
    """A step that holds a solid's shear waves, but not the faster ones on its surface, is taken in two halves."""
    step = system.case.time.step
    if not (step and system.solids):
        return step
    shear = max(solid.wave_speed / solid.body.window.finest for solid in system.solids)
    return step / 2 if step * shear <= 1 < limits.SAFETY * step * limits.explicit_rates(system, 0.0)[1] else step


def _ringing_rate(system: System) -> float:
    """The steps in unit time that follow the ringing of a solid which starts with a jolt."""
    jolted = (
        solid
        for solid in system.solids
        if system.case.solids[solid.body.name].initial
        or (solid.excess_density and solid.body.clamp and any(system.case.forces.gravity))
    )
    return max((10 * solid.wave_speed / solid.body.shape.size for solid in jolted), default=0.0)


def _first_implicit_step(system: System, explicit_step: float) -> float:
    flow = system.flow
    rates = (
        flow.max_cfl_rate(),
        flow.boundaries.max_cfl_rate(),
        10 * limits.falling_rate(system),
        _ringing_rate(system),
        *(2 * body.own_rate() for body in system.free_bodies),
    )
    diffusion = flow.fluid.viscosity / flow.fluid.density / system.grid.h**2
    return 1 / (max(*rates, diffusion) or 1 / explicit_step)
