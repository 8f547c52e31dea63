"""How long a step may be. Each limit is a rate: one over a step."""

from __future__ import annotations

import math

from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.system import System

COURANT = 0.5  # cells a step; Adams-Bashforth with QUICK is stable to about 0.6
_VISCOUS_COURANT = 0.85
SAFETY = 0.9


def elastic_frequency(solid: Solid, touching: bool) -> float:
    """The highest angular frequency of a solid on its cells."""
    stiffness = (2 * solid.stretch) ** 2 + 4.0 * bool(solid.pins) + 2.0 * touching
    return solid.wave_speed / solid.body.window.finest * math.sqrt(stiffness * _lightness(solid))


def viscous_rate(system: System) -> float:
    """The fastest viscous decay on the grid."""
    grid, fluid = system.grid, system.flow.fluid
    laplacian = 4 / grid.x.widths.min() ** 2 + 4 / grid.y.widths.min() ** 2
    diffusivity = fluid.viscosity / fluid.density
    for solid in system.present:
        # A cut link can be five times as viscous as the fluid, but no face has more than two.
        edge = 2 * fluid.viscosity / min(fluid.density, solid.density)
        diffusivity = max(diffusivity, edge, solid.viscosity / solid.density * _lightness(solid))
    return float(laplacian * diffusivity)


def explicit_rates(system: System, crossing: float) -> tuple[float, float]:
    """The rates that the projection scheme needs, with explicit and with implicit viscosity."""
    touching = system.contact.ends
    frequency = max(
        (
            elastic_frequency(solid, index in touching)
            for index, solid in enumerate(system.solids)
            if not solid.body.gone
        ),
        default=0.0,
    )
    viscous = viscous_rate(system)
    # Leapfrog with Adams-Bashforth damping is stable while (ω dt)² + 4 λ dt < 4. The fastest wave runs
    # along an axis, and so has half of the fastest decay.
    damped = (viscous / 2 + math.hypot(viscous / 2, frequency)) / (2 * SAFETY)
    explicit = max(damped, crossing / COURANT, viscous / SAFETY + crossing)

    # Implicit viscosity steadies convection too, where a cell's Reynolds number is small.
    diffusion = system.flow.fluid.viscosity / system.flow.fluid.density / system.grid.h**2
    carried = crossing / (min(max(diffusion / crossing, COURANT), _VISCOUS_COURANT) if crossing else 1)
    solids = max((solid.body.crossing for solid in system.present), default=0.0) / COURANT
    # The factorised viscous solve settles slowly once a step outlasts diffusion over √(cell × domain).
    factorised = viscous / min(system.grid.shape)
    return explicit, max(frequency / (2 * SAFETY), carried, solids, factorised)


def _lightness(solid: Solid) -> float:
    """The faces round a heavy solid carry only part of its density, and so respond faster."""
    return 1 + max(solid.excess_density, 0.0) / solid.density
