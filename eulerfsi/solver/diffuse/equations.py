"""The paper's "Summary for the Eulerian FSI formulation", with one function for each equation.

    ρ(φ) (∂v/∂t + v·∇v) = ∇·σ(φ) + b(φ),   ∇·v = 0                       momentum
    α (w - v) + ℓ (1 - α) (-ε ∇φ·∇w - ε/(2√2) Δw) = 0                    gradient_minimizing_velocity
    ∂φ/∂t + w·∇φ = -γ (F'(φ) - ε² Δφ - β √F(φ))                          allen_cahn, mobility
    ∂ξ/∂t + w·∇ξ = 0                                                     reference_map

As printed they do not let a solid turn, so `turning` and `Model.stress_share` depart from them.

Two changes of variable belong to the discretisation: φ = tanh(ψ / (√2 ε)) is stored as ψ, and ξ as x - ξ.
Generalized-α makes each time derivative (value - start) / τ, where `start` is known from the last step.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse.bodies import Obstacles, touched_sides
from eulerfsi.solver.diffuse.mesh import (
    Mesh,
    mean_after,
    mean_before,
    to_faces,
    to_nodes,
    vector_at_centres,
    vector_at_faces,
)
from eulerfsi_kernels import diffuse_stress as stresses
from eulerfsi_kernels.diffuse_stress import CENTRE, NODE, XX, XY, YY
from eulerfsi_kernels.diffuse_transport import (
    FIFTH_ORDER,
    THIRD_ORDER,
    centred_rows,
    convection,
    relax,
    slope_and_laplacian,
)

if TYPE_CHECKING:
    from eulerfsi.case import Case

ROOT_2 = math.sqrt(2)
BAND = 0.9  # the paper's δ: the interface is where |φ| < δ
REACH = 20  # in ε, at which ψ is cut off; φ is then ±1 to twelve digits
STRESS_REACH = 3  # in ε, over which the stress is blended to each side: one ε beyond the interface
WEST, SOUTH, HERE, NORTH, EAST = range(5)  # in a row of the GMV's matrix


class Model:
    """The constants of the equations, and the places where they hold."""

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self.mesh, self.obstacles = mesh, Obstacles(case, mesh)
        self.touched, self.clamped = touched_sides(case, mesh)
        self.epsilon = case.interface.epsilon or case.domain.h
        self.eta = case.interface.eta
        self.length = case.interface.gmv_length or 1.0
        self.preserves_geometry = case.interface.method == "igp"
        if case.fluid is not None:
            self.fluid, self.gravity = case.fluid, np.array(case.forces.gravity)
            solid = next(iter(case.solids.values()), None)  # the case's checks leave one at most, and uniform
            self.solid_density = cast(float, solid.density) if solid else self.fluid.density
            self.shear_modulus = cast(float, solid.shear_modulus) if solid else 0.0

    def phi(self, psi: Floats) -> Floats:
        return 2 * self.alpha(psi) - 1

    def alpha(self, psi: Floats) -> Floats:
        """(1 + φ)/2, without the rounding of that form where it is small."""
        return 1 / (1 + np.exp(psi * (-ROOT_2 / self.epsilon)))

    def stress_share(self, psi: Floats) -> Floats:
        """α, stretched by 3% so that it reaches 0 and 1. Its tail would make the fluid stiff for many ε."""
        return np.clip((1 + self.phi(psi) / math.tanh(STRESS_REACH / ROOT_2)) / 2, 0, 1)

    def density(self, psi: Floats) -> Floats:
        """ρ(φ) on the faces."""
        excess = self.solid_density - self.fluid.density
        return self.fluid.density + (excess * self.alpha(to_faces(psi)) if excess else np.zeros((2, *psi.shape)))


def left_cauchy_green(model: Model, displacement: Floats) -> Floats:
    """B = F Fᵀ with F = (∇ξ)⁻¹, at the centres and at the nodes."""
    B = stresses.left_cauchy_green(displacement, *model.mesh.face_spacings)
    model.mesh.centres.fill(B[CENTRE])
    model.mesh.nodes.fill(B[NODE])
    return B


def as_stress(B: Floats) -> Floats:
    """The components of B that lie where those of a stress do."""
    return np.array([B[CENTRE, XX], B[CENTRE, YY], B[NODE, XY]])


@dataclass(frozen=True)
class Momentum:
    """The momentum equation for given φ, ξ and convecting velocity: it is linear in v."""

    mesh: Mesh
    density: Floats
    resistance: Floats  # the factor of v itself
    carriers: tuple[Floats, Floats]
    viscosity: Floats  # (1 - α) μf
    modulus: Floats  # α μs τ, the factor of the rate of B
    B: Floats
    known_stress: Floats
    known_force: Floats

    def stress(self, velocity: Floats) -> Floats:
        """σ(φ) + p I."""
        return self.known_stress + self._stress_of(velocity)

    def residual(self, velocity: Floats) -> Floats:
        """ρ (∂v/∂t + v·∇v) - ∇·(σ + p I) - b, which should be -∇p."""
        return self._imbalance(velocity, self.stress(velocity)) - self.known_force

    def response(self, change: Floats) -> Floats:
        """How the residual changes with the velocity."""
        return self._imbalance(change, self._stress_of(change))

    def _stress_of(self, velocity: Floats) -> Floats:
        return stresses.stress_of_velocity(velocity, self.viscosity, self.modulus, self.B, self.mesh.x, self.mesh.y)

    def _imbalance(self, velocity: Floats, stress: Floats) -> Floats:
        mesh = self.mesh
        u, v = (
            convection(velocity[c], self.carriers[c], x, y, THIRD_ORDER) for c, (x, y) in enumerate(mesh.ghost_spacings)
        )
        return stresses.imbalance(velocity, (u, v), self.density, self.resistance, stress, *mesh.stress_spacings)


def momentum(
    model: Model, velocity: Floats, psi: Floats, B: Floats, start: Floats, start_B: Floats, tau: float, body: Floats
) -> Momentum:
    """ρ, σ and b, blended by α.

    The solid's stress μs (B - I) is linearised as in the paper: B = start_B + τ (-v·∇B + ∇v B + B ∇vᵀ).
    The fluid's own weight is left to the pressure.
    """
    mesh, fluid = model.mesh, model.fluid
    alpha = model.stress_share(np.array([psi, to_nodes(psi)]))
    solid = model.shear_modulus * alpha
    solid[CENTRE] *= mesh.centres.areas > 0
    density, carrier = model.density(psi), velocity * fluid.convection
    # Where the flow comes in by an open side, a traction ρ u²/2 keeps it from bringing energy.
    backflow = density * np.maximum(carrier * mesh.inward, 0) / 2
    strain, factors = start_B.copy(), solid[[CENTRE, CENTRE, NODE]]
    strain[[XX, YY]] -= 1
    return Momentum(
        mesh,
        density,
        resistance=density / tau + fluid.viscosity * model.obstacles.drag + backflow,
        carriers=vector_at_faces(carrier),
        viscosity=(1 - alpha) * fluid.viscosity,
        modulus=solid * tau,
        B=B,
        known_stress=np.where(factors > 0, factors * strain, 0),  # ξ may fold over out in the fluid
        known_force=density * start / tau + (density - fluid.density) * model.gravity[:, None, None] + body,
    )


def gradient_minimizing_velocity(model: Model, psi: Floats) -> tuple[Floats, Floats]:
    """The matrix's rows, and the factor of v on the right, of α/(ℓ (1 - α)) (w - v) - ε ∇φ·∇w - ε/(2√2) Δw = 0.

    w has no gradient across the sides. On a wall that holds the solid it is v instead, or the solid would slide.
    """
    epsilon, psi = model.epsilon, to_faces(psi)
    odds = np.exp(psi * (ROOT_2 / epsilon))  # α / (1 - α)
    dirichlet, phi, diffusion = odds / model.length, (odds - 1) / (odds + 1), epsilon / (2 * ROOT_2)
    dirichlet[model.clamped] = math.exp(ROOT_2 * REACH) / model.length
    rows = np.empty((*psi.shape, 5))
    for c, lattice in enumerate(model.mesh.faces):
        centred_rows(epsilon * phi[c], diffusion, dirichlet[c], *lattice.spacings, rows[c])
        dirichlet[c] *= lattice.areas
    return rows, dirichlet


def spin(model: Model, velocity: Floats) -> Floats:
    """Half the vorticity, at the points of the faces. A wall that holds the solid does not turn."""
    at_nodes = model.mesh.curl(velocity) / 2
    model.mesh.nodes.fill(at_nodes)
    return np.array([mean_after(at_nodes, 1), mean_after(at_nodes, 0)]) * ~model.clamped


def turning(model: Model, rows: Floats, spin: Floats) -> Floats:
    """What the GMV's right-hand side gains when ∇w gives way to ∇w - Ω, where Ω turns at the rate `spin`.

    As printed, w is constant along the normals, so every turn shears the solid's outer layer. A side that cuts the
    solid keeps the printed condition, or it would tilt a sheared layer.
    """
    y, x = model.mesh.faces[0].y.positions, model.mesh.faces[1].x.positions
    # What the turn adds to each component of w, from the point before to this one.
    u = -mean_before(spin[0], 1) * np.diff(y, prepend=y[0])
    v = mean_before(spin[1], 0) * np.diff(x, prepend=x[0])[:, None]
    along_y = rows[0, ..., NORTH] * np.roll(u, -1, 1) - rows[0, ..., SOUTH] * u
    along_x = rows[1, ..., EAST] * np.roll(v, -1, 0) - rows[1, ..., WEST] * v
    return np.array([along_y, along_x]) * ~model.touched


def mobility(model: Model, psi: Floats, carrier: Floats) -> float:
    """γ: the root mean square of ∇φ·∇w·∇φ / |∇φ|² over the interface, divided by η."""
    mesh, areas = model.mesh, model.obstacles.wet_areas
    i, j = np.nonzero((np.abs(psi) < ROOT_2 * model.epsilon * math.atanh(BAND)) & (areas > 0))
    if not i.size:
        return 0.0
    normal = slope_and_laplacian(psi, *mesh.centres.spacings)[0]
    distortion = stresses.normal_stretching(carrier, normal, i, j, *mesh.face_spacings)
    return math.sqrt(np.average(distortion**2, weights=areas[i, j])) / model.eta


def allen_cahn(model: Model, psi: Floats, start: Floats, tau: float, carrier: Floats, gamma: float) -> Floats:
    """A better ψ for ∂ψ/∂t + w·∇ψ = γ (ε² Δψ + √2 ε φ (1 - |∇ψ|²) + β ε/√2), which is Allen-Cahn over dφ/dψ.

    β is the multiplier with which the bracket leaves ∫φ alone.
    """
    epsilon, spacings, phi = model.epsilon, model.mesh.centres.spacings, model.phi(psi)
    w = vector_at_centres(carrier)
    slope, laplacian = slope_and_laplacian(psi, *spacings)
    # φ |∇ψ|² carries ψ away from the interface, so it takes upwind differences too.
    outward = ROOT_2 * epsilon * phi * slope
    energy = epsilon**2 * laplacian + ROOT_2 * epsilon * phi - convection(psi, outward, *spacings, FIFTH_ORDER)
    root_F = (1 - phi**2) / 2
    weights = root_F * model.obstacles.wet_areas
    beta = -ROOT_2 / epsilon * np.vdot(weights, energy) / weights.sum()
    rate = gamma * (energy + beta * epsilon / ROOT_2) - convection(psi, w, *spacings, FIFTH_ORDER)

    reaction = 2 * gamma * root_F * np.maximum(slope[0] ** 2 + slope[1] ** 2 - 1, 0)
    residual = (rate - (psi - start) / tau) * (weights > 0)
    change = relax(residual, 1 / tau + reaction, w + 2 * gamma * outward, gamma * epsilon**2, *spacings)
    better = np.clip(psi + change, -REACH * epsilon, REACH * epsilon)
    model.obstacles.extend(better)
    return better


def reference_map(model: Model, displacement: Floats, start: Floats, tau: float, gmv: Floats) -> Floats:
    """A better d = x - ξ for ∂d/∂t + w·∇d = w, which says that w carries ξ."""
    better, rate = displacement.copy(), np.full(model.mesh.shape, 1 / tau)
    for c, (lattice, w) in enumerate(zip(model.mesh.faces, vector_at_faces(gmv), strict=True)):
        d = displacement[c]
        residual = gmv[c] - convection(d, w, *lattice.spacings, FIFTH_ORDER) - (d - start[c]) / tau
        better[c] += relax(residual, rate, w, 0.0, *lattice.spacings)
    model.mesh.fill(better)
    return better
