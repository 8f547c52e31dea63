"""Sums over a body or the domain: forces, momentum and energy."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.instant import Instant
from eulerfsi.solver.observe.still_loads import StillLoads
from eulerfsi.solver.rigid import poses
from eulerfsi.solver.system import System
from eulerfsi_kernels.cut_cells import MOVABLE
from eulerfsi_kernels.faces import VOLUME
from eulerfsi_kernels.no_slip import gather


def fluid_loads(system: System, now: Instant, shapes: Floats, still: StillLoads) -> Floats:
    """Each body's force, and torque about its centroid. `shapes` are the solids' centroids and volumes."""
    assert now.loads is not None
    rigid, dimensions = [(*body.centre(now.time), body.volume) for body in system.obstacles], system.grid.dimensions
    shapes = np.concatenate([shapes, np.reshape(rigid, (-1, dimensions + 1))])
    shapes[np.isnan(shapes)] = 0.0
    centroids, volumes = shapes[:, :-1], shapes[:, -1:]
    loads = (now.loads + still.at(now.time, centroids, volumes[:, 0])) * (volumes > 0)
    loads[:, dimensions:] -= poses.moments(centroids, loads[:, :dimensions])
    return loads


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
    for motion in (free.motion for free in system.free_bodies):
        rate = motion.rate(now.time)
        momenta = (1 - motion.lightness) * motion.inertia(motion.pose(now.time)) @ rate
        energy, momentum = energy + float(rate @ momenta) / 2, momentum + momenta[: len(momentum)]
    return energy, momentum


def strain_energy(system: System, now: Instant) -> float:
    solids = zip(system.solids, now.bodies, strict=True)
    elastic = sum(solid.strain_energy(body, now.time) for solid, body in solids if not body.gone)
    springs = sum(float(free.motion.stiffness @ free.motion.pose(now.time) ** 2) / 2 for free in system.free_bodies)
    return elastic + system.contact.energy(now.bodies) + springs
