"""How long an explicit step may be. Each limit is a rate: one over a step."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from eulerfsi.solver.solids.solid import DAMPING, Solid
from eulerfsi.solver.solids.stress import BULK
from eulerfsi.solver.stepping import tally
from eulerfsi.solver.system import System

COURANT = 0.5  # cells a step; Adams-Bashforth with QUICK is stable to about 0.6
_VISCOUS_COURANT = 0.85
SAFETY = 0.9
_LONG_TRAVEL = 0.45  # cells by which a gap may close in a long step. Contact is first seen at 0.75
_LONG_DIFFUSION = 7.0  # times the explicit viscous step. The factorised solve takes a stiff surface for a free one
_STIFFEST = 5.0  # (ω h / c)² of the fastest wave, but for the surface's bulk modulus

Gains = Mapping[Solid, float]  # how many times longer than each solid's waves allow the step may be
_NO_GAINS: Gains = {}


def unlimited(solids: Iterable[Solid]) -> Gains:
    """Those of long steps."""
    return dict.fromkeys(solids, math.inf)


def elastic_frequency(solid: Solid) -> float:
    """The highest angular frequency of a solid on its cells."""
    stiffness = (
        (_STIFFEST + BULK) * solid.stress.stiffening()
        + solid.stress.bulk
        - BULK
        + _pin_stiffness(solid)
        + 4.0 * solid.contact_stiffness
    )
    return solid.wave_speed / solid.body.window.finest * math.sqrt(stiffness)


def wave_rate(solid: Solid, viscous: float = 0.0, gain: float = 1.0) -> float:
    """That of a solid's leapfrog, with a `viscous` decay besides its own, when its waves are slowed by a `gain`."""
    damping = (
        DAMPING * solid.wave_speed / solid.body.shape.widest / gain
        + 6 * solid.stress.excess_viscosity / solid.density / solid.body.window.finest**2
        + sum(pin.damping for pin in solid.pins) / solid.density
    )
    # Leapfrog with a decay λ is stable while (ω dt)² + 2 λ dt < 4, and Adams-Bashforth doubles λ.
    # The fastest wave runs along an axis, and so has half of the fastest viscous decay.
    decay = (damping + viscous) / 2
    return (decay + math.hypot(decay, elastic_frequency(solid) / gain)) / (2 * SAFETY)


def viscous_rate(system: System, at_surfaces: bool = False) -> float:
    """The fastest viscous decay on the grid, or that on the bodies."""
    grid, fluid = system.grid, system.flow.fluid
    laplacian = sum(4 / axis.finest**2 for axis in grid.axes)
    lightest = min([fluid.density] + [solid.density for solid in system.present])
    return float(
        (1 + 0.125 * bool(system.present or system.sheets))
        * laplacian
        * system.flow.greatest_viscosity(at_surfaces)
        / lightest
    )


def carrying_rate(system: System, cfl_rate: float) -> float:
    """The cells crossed in unit time, as they limit the step, when the flow's are `cfl_rate`."""
    fluid = system.flow.fluid
    # The fluid's momentum flux acts on a light solid's small mass.
    magnified = (solid.body.cfl_rate * (fluid.density / solid.density) ** fluid.convection for solid in system.present)
    return max(
        [
            cfl_rate * fluid.convection,
            *magnified,
            system.obstacle_rate(),
            *(solid.body.cfl_rate for solid in system.present),
        ]
    )


def explicit_rates(system: System, cfl_rate: float, gains: Gains = _NO_GAINS) -> tuple[float, float]:
    """Those of the projection scheme, with explicit and with implicit viscosity."""
    viscous, carried = viscous_rate(system), carrying_rate(system, cfl_rate)
    explicit, implicit = max(carried / COURANT, viscous / SAFETY + carried), carrying_rate(system, 0.0) / COURANT
    for solid in system.present:
        if (gain := gains.get(solid, 1.0)) == math.inf:
            travel = _travel_rate(solid, system)
            explicit, implicit = (
                max(explicit, travel),
                max(implicit, travel, viscous_rate(system, True) / _LONG_DIFFUSION),
            )
        else:
            explicit, implicit = (
                max(explicit, wave_rate(solid, viscous, gain)),
                max(implicit, wave_rate(solid, 0.0, gain)),
            )

    if system.sheets:
        following = sheet_rate(system, cfl_rate)
        explicit, implicit = max(explicit, following), max(implicit, following, system.sheets.coupling.diffusion_rate)
    # Implicit viscosity steadies convection too, where a cell's Reynolds number is small.
    diffusion = system.flow.fluid.viscosity / system.flow.fluid.density / system.grid.h**2
    steadied = carried / (min(max(diffusion / carried, COURANT), _VISCOUS_COURANT) if carried else 1)
    return explicit, max(implicit, steadied, _factorised_rate(system))


def sheet_rate(system: System, cfl_rate: float) -> float:
    """That which follows the sheets' motion, unless the step is fixed."""
    follows = system.sheets and not system.case.time.step
    return system.sheets.accuracy_rate(cfl_rate * system.grid.h) if system.sheets and follows else 0.0


def explicit_limit(system: System, cfl_rate: float, implicit_viscosity: bool, gains: Gains) -> str:
    """Which of the `explicit_rates` is the greatest, in words."""
    fluid = system.flow.fluid
    carried, flowing = carrying_rate(system, cfl_rate), cfl_rate * fluid.convection
    rates = {tally.BODIES if carried > 1.2 * flowing else tally.FLOW: carried / COURANT}
    rates[tally.VISCOSITY] = _factorised_rate(system) if implicit_viscosity else viscous_rate(system) / SAFETY
    rates[tally.ACCURACY] = sheet_rate(system, cfl_rate)
    rates[tally.VISCOSITY] = max(
        rates[tally.VISCOSITY], system.sheets.coupling.diffusion_rate if system.sheets else 0.0
    )
    for solid in system.present:
        if (gain := gains.get(solid, 1.0)) == math.inf:
            rates[tally.BODIES] = max(rates.get(tally.BODIES, 0.0), _travel_rate(solid, system))
            rates[tally.VISCOSITY] = max(rates[tally.VISCOSITY], viscous_rate(system, True) / _LONG_DIFFUSION)
            continue
        rate = wave_rate(solid, 0.0, gain)
        is_elastic = elastic_frequency(solid) / gain > SAFETY * rate
        rates[(tally.waves_in if is_elastic else tally.viscosity_of)(solid.body.name)] = rate
    return max(rates, key=rates.__getitem__)


def _pin_stiffness(solid: Solid) -> float:
    return max((pin.stiffness(solid.body.window.finest) for pin in solid.pins), default=0.0)


def _travel_rate(solid: Solid, system: System) -> float:
    return solid.body.cfl_rate * (1 + system.several_move) / _LONG_TRAVEL


def _factorised_rate(system: System) -> float:
    """The factorised viscous solve settles slowly once a step outlasts diffusion over √(cell × domain)."""
    fluid, grid = system.flow.fluid, system.grid
    return 8 * (fluid.viscosity / fluid.density / grid.h**2) / sorted(grid.shape)[-2]


def falling_rate(system: System) -> float:
    """One over the time in which gravity or a body force could move anything from rest across a cell."""
    flow, gravity = system.flow, math.hypot(*system.case.forces.gravity)
    push = 0.0 if flow.force is None else float(np.abs(flow.force).max()) / flow.fluid.density
    return math.sqrt((push + gravity * any(solid.excess_density for solid in system.solids)) / system.grid.h)
