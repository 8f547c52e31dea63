"""Solves the GMV's equation by multigrid: for the solid's spin, and then for each component of w."""

from __future__ import annotations

from functools import partial

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse import equations
from eulerfsi.solver.diffuse.iteration import gmres
from eulerfsi.solver.diffuse.mesh import Lattice
from eulerfsi.solver.diffuse.model import REACH, Model
from eulerfsi_kernels.diffuse_lines import SINK, left_hand_side
from eulerfsi_kernels.diffuse_multigrid import cycle, hierarchy


def solve_gmv(
    model: Model, psi: Floats, velocity: Floats, guesses: tuple[Floats, Floats], tolerance: float
) -> tuple[Floats, Floats]:
    """w for the velocity at the points of the faces, and the solid's spin, which the same equation extends."""
    mesh, (gmv, spin), size = model.mesh, guesses, float(np.linalg.norm(guesses[0]))
    *on_faces, on_nodes = equations.gradient_minimizing_velocity(model, psi)
    sources = np.array([links[SINK] * component for links, component in zip(on_faces, velocity, strict=True)])
    if model.interface.gmv_spin:
        # The spin acts on w over the depth of the interface, so a faint one need not be found closely.
        faint = size / (REACH * model.epsilon)
        spin = _solved(on_nodes, on_nodes[SINK] * equations.spin(model, velocity), spin, mesh.nodes, tolerance, faint)
        sources += equations.turning(model, on_faces, spin)
    parts = zip(on_faces, sources, gmv, mesh.faces, strict=True)
    return np.array([_solved(*part, tolerance, size / 2) for part in parts]), spin


def _solved(links: Floats, source: Floats, guess: Floats, lattice: Lattice, tolerance: float, floor: float) -> Floats:
    """Within `tolerance` of its own norm, or of `floor`."""
    inverse = partial(cycle, *hierarchy(links))
    change = inverse((source - left_hand_side(links, guess)) * lattice.is_own)
    enough = tolerance * max(float(np.linalg.norm(guess + change)), floor)
    values = guess + gmres(lambda trial: inverse(left_hand_side(links, trial)), change, 0.0, enough)
    lattice.fill(values)
    return values
