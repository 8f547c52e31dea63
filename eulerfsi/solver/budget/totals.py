"""The momentum and the energy in the domain."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats, resultant
from eulerfsi.solver.instant import Instant
from eulerfsi.solver.sheets import readings
from eulerfsi.solver.system import System
from eulerfsi_kernels.cut_cells import MOVABLE
from eulerfsi_kernels.faces import VOLUME
from eulerfsi_kernels.no_slip import gather


def energy_and_momentum(system: System, now: Instant) -> tuple[float, Floats]:
    """The flow's as if all were fluid, and what the bodies' excess mass and the slip along solids add."""
    density = system.flow.fluid.density
    energy, momentum = system.flow.energy_and_momentum(now.velocity)
    energy, momentum = density * energy, density * momentum
    for solid, body in zip(system.solids, now.bodies, strict=True):
        if body.gone:
            continue
        window, aperture = body.window, body.surface.aperture
        at = np.flatnonzero((aperture < 1) & (body.surroundings.kinds == MOVABLE) & window.own[..., None])
        faces = np.stack(np.unravel_index(at, aperture.shape), axis=1, dtype=np.int32)
        links, sizes = window.link(faces)
        excess, a, own = solid.face_densities(body, faces) - density, aperture.take(at), body.velocity.take(at)
        filled, slip = (1 - a) * sizes[:, VOLUME], gather(links, now.velocity) - own
        # Between the ends of a step the slip need not vanish with the aperture.
        energy += float(filled @ (excess * own**2 + density * a * (slip / np.maximum(a, 0.1)) ** 2)) / 2
        carried = solid.excess_momentum(body)
        momentum += np.bincount(faces[:, -1], excess * filled * own, len(momentum)) if carried is None else carried
    for obstacle in system.driven_obstacles:  # which hold no fluid
        wall = obstacle.no_slip
        speeds = obstacle.speeds_at(now.time, now.step)
        energy -= density * float(wall.filled_volumes() @ speeds**2) / 2
    for motion in (free.motion for free in system.free_bodies):
        rate, momenta = motion.rate(now.time), motion.excess_momenta(now.time)
        energy, momentum = energy + float(rate @ momenta) / 2, momentum + momenta[: len(momentum)]
    if system.sheets:
        own_energy, own_momentum = readings.excess_motion(system.sheets, now.time)
        energy, momentum = energy + own_energy, momentum + own_momentum
    return energy, resultant(momentum, system.grid)


def strain_energy(system: System, now: Instant) -> float:
    solids = zip(system.solids, now.bodies, strict=True)
    elastic = sum(solid.stress.strain_energy(body, now.time) for solid, body in solids if not body.gone)
    springs = sum(float(free.motion.stiffness @ free.motion.pose(now.time) ** 2) / 2 for free in system.free_bodies)
    elastic += readings.strain_energy(system.sheets, now.time) if system.sheets else 0.0
    return elastic + system.contact.energy(now.bodies) + springs + float(now.efforts["pin_energy"])
