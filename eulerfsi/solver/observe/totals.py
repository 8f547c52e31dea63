"""Sums over a body or the domain: forces, momentum and energy."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.instant import Instant
from eulerfsi.solver.system import System
from eulerfsi_kernels import flow as kernels
from eulerfsi_kernels.cut_cells import MOVABLE


def fluid_loads(system: System, now: Instant, shapes: Floats) -> Floats:
    """Each body's force (x, y), and torque about its centroid. `shapes` are the solids' centroids and areas.

    Buoyancy counts in full, as on a body that is wet all round.
    """
    assert now.loads is not None
    rigid = [(*obstacle.centre(now.time), obstacle.shape.material.area) for obstacle in system.obstacles]
    x, y, area = np.nan_to_num(np.concatenate([shapes, np.reshape(rigid, (-1, 3))])).T
    loads = now.loads * (area > 0)[:, None]
    loads[:, 2] -= x * loads[:, 1] - y * loads[:, 0]
    loads[:, :2] -= system.flow.fluid.density * np.outer(area, system.flow.carried_gravity)
    return loads


def energy_and_momentum(system: System, now: Instant) -> tuple[float, float, float]:
    """The flow's as if all were fluid, and what the bodies' excess mass and the slip along solids add."""
    flow, density = system.flow, system.flow.fluid.density
    energy, *momentum = (density * total for total in kernels.energy_and_momentum(now.velocity, flow.x, flow.y))
    for solid, body in zip(system.solids, now.bodies, strict=True):
        if body.gone:
            continue
        window, aperture = body.window, body.surface.aperture
        i, j, c = np.nonzero((aperture < 1) & (body.surroundings.kinds == MOVABLE) & window.own[..., None])
        excess = solid.face_densities(body, np.stack([i, j, c], axis=1)) - density
        a, own = aperture[i, j, c], body.velocity[i, j, c]
        filled = (1 - a) * np.where(c, window.x.widths[i] / window.y.gaps[j], window.y.widths[j] / window.x.gaps[i])
        slip = now.velocity[c, window.x.to_grid[i], window.y.to_grid[j]] - own
        # Between the ends of a step the slip need not vanish with the aperture.
        energy += float(filled @ (excess * own**2 + density * a * (slip / np.maximum(a, 0.1)) ** 2)) / 2
        carried = solid.excess_momentum(body)
        momentum = list(momentum + (np.bincount(c, excess * filled * own, 2) if carried is None else carried))
    for motion in (free.motion for free in system.free_bodies):
        rate = motion.rate(now.time)
        momenta = (1 - motion.lightness) * motion.inertia(motion.pose(now.time)) @ rate
        energy, momentum = energy + float(rate @ momenta) / 2, list(momentum + momenta[:2])
    return energy, momentum[0], momentum[1]


def strain_energy(system: System, now: Instant) -> float:
    solids = zip(system.solids, now.bodies, strict=True)
    elastic = sum(solid.strain_energy(body, now.time) for solid, body in solids if not body.gone)
    springs = sum(float(free.motion.stiffness @ free.motion.pose(now.time) ** 2) / 2 for free in system.free_bodies)
    return elastic + system.contact.energy(now.bodies) + springs
