"""Steps a few times too long for a plane solid's waves: the leapfrog-Chebyshev method.

It needs no matrix, so while the solid crosses cells it costs half as much as one of the `long_steps`.

Leapfrog holds a wave only while x = (ω Δt)² < 4. Here a step's change of velocity is multiplied by a polynomial
Ψ(x) = 1 - O(x), for which x Ψ(x) stays between 0 and 4. Slow motions and steady states are left as they are, and the
shortest waves are slowed to a few steps a period. Each degree of Ψ costs one stress and one `Patch` projection.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.no_slip import NoSlip
from eulerfsi.solver.kinematics.history import kept_or
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.solids.stress import BULK, GHOST_PENALTY
from eulerfsi.solver.stepping import limits
from eulerfsi.solver.stepping.explicit.patch import MARGIN, Patch
from eulerfsi.solver.system import System
from eulerfsi_kernels import elasticity, extrapolation, inertia

_SWING = 2.0  # x Ψ(x) swings between 2 - 2/_SWING and 2 + 2/_SWING
_DAMPING = 0.2  # γ: inertia that comes a step late damps the slowed waves alone. Stability needs x Ψ < 4 (1 - γ)
_SPARE = 0.4  # of the shear modulus: with it, an isotropic stiffness bounds that of the surface's terms
_UNLOADED = 0.25  # by which that stiffness raises the highest frequency of a heavy solid, at most
_MOST_GAIN = 8.0
_CELLS_FOR_A_GAIN = 8.0  # of the solid's length, so that a wave takes a dozen steps to cross it
_TRAVEL = 0.15  # cells that a solid may move in such a step
_PLAIN_LIMIT = 1.05  # times the plain step, which keeps a tenth in hand
_FACTORING = 400  # cells of a patch, times its band squared, that cost as much as one cell of a step


def possible_gain(solid: Solid, system: System) -> float:
    """How many times longer than its waves allow the step may be."""
    body = solid.body
    if system.grid.space_dimensions > 2:
        return 1.0  # a patch's factors would cost more than the steps that they save
    if solid.stress.fibres:
        return 1.0  # an isotropic stiffness that bounded theirs would slow the soft motions too
    if system.sheets:
        return 1.0  # a patch would move fluid through them
    if solid.pins:
        return 1.0  # a pin's fastest mode moves fluid far beyond the patch, and slowing it there would feed it
    width, length = sorted(last - first + 1 for first, last in body.quadrature.bounds)
    gain = min(length / _CELLS_FOR_A_GAIN, _MOST_GAIN)
    if gain < 2 or solid.contact_stiffness or any(system.flow.periodic) or body.reaches(body.clamp.open_sides):
        return 1.0
    if (
        length * (min(width, 2 * body.quadrature.volume_fraction.sum() / length) + 2 * MARGIN) ** 3
        > _FACTORING * system.grid.cells
    ):
        return 1.0
    return max(min(gain, _TRAVEL * limits.wave_rate(solid) / (body.cfl_rate + 1e-300)), 1.0)


class ShortWaves:
    def __init__(self, system: System) -> None:
        self._system = system
        self._walls: list[NoSlip] | None = None
        self._patches: dict[Solid, Patch] = {}

    def slow(self, dt: float, velocity: Floats) -> None:
        """Mend a projected step of `dt` in each solid that is too stiff for it."""
        system = self._system
        if self._walls is not system.walls:
            self._walls, self._patches = system.walls, {}
        for solid in system.present:
            if dt * limits.wave_rate(solid) > _PLAIN_LIMIT:
                if solid not in self._patches or system.flow.helmholtz is not None:  # which changes with the step
                    self._patches[solid] = Patch(solid, system.flow)
                patch = self._patches[solid]
                patch.take_drag()
                patch.apply(_chebyshev_kick(solid, patch, dt), dt, velocity)


def _chebyshev_kick(solid: Solid, patch: Patch, dt: float) -> Floats:
    """The kick that adds (Ψ(x) - 1)(Δv + γ Δv_old) to a step's Δv, where x Ψ(x) = 2 - 2 Tp(ν - x/α) / Tp(ν)."""
    angle = math.acosh(_SWING)
    reach = 2 * math.sqrt(math.tanh(angle) / angle)  # the greatest ω Δt for each degree
    # Light fluid neither weighs on the surface's waves nor holds their volume.
    faster = 1 + _UNLOADED * min(max(solid.excess_density / solid.density, 0), 1)
    degree = max(math.ceil(dt * faster * limits.elastic_frequency(solid) / reach), 2)
    nu, alpha = math.cosh(angle / degree), 2 * degree * math.tanh(angle) / math.sinh(angle / degree)
    old = solid.body.velocity
    change = solid.new_velocity - old + _DAMPING * (old - kept_or(solid.body.history.previous_velocity, old))
    spring_back = _linear_stiffness(solid, 2 * dt**2 / alpha)
    earlier = kick = np.zeros(len(solid.no_slip.faces))
    for k in range(1, degree):
        velocity = k * math.sinh(k * angle / degree) / (alpha * math.sinh(angle / degree)) * change
        if k > 1:
            patch.push(kick, velocity)
        earlier, kick = kick, 2 * nu * kick - earlier + spring_back(velocity)
    return 2 / _SWING * kick


def _linear_stiffness(solid: Solid, scale: float) -> Callable[[Floats], Floats]:
    """From a small motion of the faces to `scale` times their acceleration, in a solid that is no softer than this.

    It is isotropic and free of stress, so a rigid motion has none.
    """
    body, wall = solid.body, solid.no_slip
    quadrature, metrics = body.quadrature, body.window.metrics
    modulus = solid.modulus * solid.stress.stiffening()
    moduli = (modulus * (1 + _SPARE), modulus * (BULK + 2 + 1 / _SPARE), modulus)
    layers, still = solid.stress.layers, np.zeros(body.clamp.velocity.shape)
    volumes, gains = (
        quadrature.volumes * layers[:, 0] if len(layers) else quadrature.volumes,
        scale * wall.inverse_densities,
    )

    def acceleration(motion: Floats) -> Floats:
        own, load = body.at_centres(motion)[0], np.zeros(motion.shape)
        w = body.extended(own, still)
        force = extrapolation.linear_ghost_penalty(
            own, w, quadrature.fit[0], solid.stress.ghost_shares, GHOST_PENALTY * modulus, load
        )
        elasticity.linear_force(w, quadrature.nodes, volumes, metrics, moduli, load)
        body.gather(load, force)
        return inertia.accelerations(force, body.surface.aperture, wall.links, wall.sizes, gains)

    return acceleration
