"""The constants of the paper's equations, and the mesh on which they hold."""

from __future__ import annotations

import copy
import math
from typing import TYPE_CHECKING, cast

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse.bodies import Obstacles, touched_sides
from eulerfsi.solver.diffuse.mesh import Mesh, to_faces, to_nodes
from eulerfsi.solver.diffuse.submesh import Box, Submesh, whole_box

if TYPE_CHECKING:
    from eulerfsi.case import Case

ROOT_2 = math.sqrt(2)
REACH = 20  # in ε, at which ψ is cut off; φ is then ±1 to twelve digits
_FAINT_STRESS = 10  # in ε, beyond which even the printed α is under a millionth
_TRUE_DISTANCE = 16  # in ε, up to which the cut-off has not rounded ψ
_GROWTH_LENGTH = 1.5  # in ε, of the cells far from the solid


class Model:
    """`whole` is the grid's mesh, on which the flow lies. `mesh` is the solid's, which has its cells in one box."""

    def __init__(self, case: Case, whole: Mesh) -> None:
        self.interface, self.whole = case.interface, whole
        self.epsilon = case.interface.epsilon or case.domain.h
        self.length = case.interface.gmv_length or 1.0
        self.preserves_geometry = case.interface.method == "igp"
        self.stress_reach = min(case.interface.stress_reach, REACH) * self.epsilon
        if case.fluid is not None:
            self.fluid, self.gravity = case.fluid, np.array(case.forces.gravity)
            solid = next(iter(case.solids.values()), None)  # the case's checks leave one at most, and uniform
            self.solid_density = cast(float, solid.density) if solid else self.fluid.density
            self.shear_modulus = cast(float, solid.shear_modulus) if solid else 0.0
            self._fluid_density = np.full(whole.velocity.shape, self.fluid.density)
        self.whole_obstacles = Obstacles.of(case, whole)
        self._touched, self._walls = touched_sides(case, whole.grid)
        self._place(whole_box(whole))

    def within(self, box: Box) -> Model:
        """The same, with the grid's cells in another box."""
        moved = copy.copy(self)
        moved._place(box)
        return moved

    def _place(self, box: Box) -> None:
        self.mesh = mesh = Submesh(self.whole, box, _GROWTH_LENGTH * self.epsilon)
        self.obstacles = self.whole_obstacles.on(mesh)
        lines = zip((mesh.centres.x, mesh.centres.y), self.whole.grid.axes, strict=True)
        self._cell_sizes = np.maximum.outer(
            *(np.interp(own.positions, axis.centres, axis.widths) for own, axis in lines)
        )
        # The points on the sides on which the solid starts, and on those of them that hold the GMV.
        self.touched = np.array([lattice.on_sides(self._touched) for lattice in mesh.faces])
        held = self._walls if self.interface.gmv_held else []
        self.clamped = np.array([lattice.on_sides(held) for lattice in (*mesh.faces, mesh.nodes)])

    def phi(self, psi: Floats) -> Floats:
        return 2 * self.alpha(psi) - 1

    def alpha(self, psi: Floats) -> Floats:
        """(1 + φ)/2, without the rounding of that form where it is small."""
        return 1 / (1 + np.exp(psi * (-ROOT_2 / self.epsilon)))

    def stress_share(self, psi: Floats) -> Floats:
        """At the centres and the nodes: α, stretched to reach 0 and 1. Its tail would make the fluid stiff."""
        psi = np.array([psi, to_nodes(psi)])
        share, blended = (psi > 0).astype(float), np.abs(psi) < self.stress_reach
        share[blended] = (1 + self.phi(psi[blended]) / math.tanh(self.stress_reach / (ROOT_2 * self.epsilon))) / 2
        return share.clip(0, 1)

    def enclosure(self, psi: Floats) -> Floats:
        """1 wherever the solid's stress acts and for two of the grid's cells more; then it falls to 0 over two."""
        reach = min(self.stress_reach, _FAINT_STRESS * self.epsilon)
        # It must reach 0 before ψ is cut off, or it would take in every wide cell, however far away.
        sizes = np.minimum(self._cell_sizes, (_TRUE_DISTANCE * self.epsilon - reach) / 4)
        return np.clip(2 + (psi + reach) / (2 * sizes), 0, 1)

    def viscosity(self, share: Floats) -> Floats:
        """(1 - α) μf on the whole grid, for this `stress_share`."""
        viscosity = np.full((2, *self.whole.shape), self.fluid.viscosity)
        self.mesh.under(viscosity)[:] *= 1 - self.mesh.inside(share)
        return viscosity

    def density(self, psi: Floats) -> Floats:
        """ρ(φ) on the faces of the whole grid."""
        if not (excess := self.solid_density - self.fluid.density):
            return self._fluid_density
        return self.fluid.density + excess * self.alpha(to_faces(self.whole.centres.take(psi, self.mesh.centres)))
