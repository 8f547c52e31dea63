"""The paper's "Summary for the Eulerian FSI formulation", with one function for each equation.

    ρ(φ) (∂v/∂t + v·∇v) = ∇·σ(φ) + b(φ),   ∇·v = 0                       momentum
    α (w - v) + ℓ (1 - α) (-ε ∇φ·∇w - ε/(2√2) Δw) = 0                    gradient_minimizing_velocity
    ∂φ/∂t + w·∇φ = -γ (F'(φ) - ε² Δφ - β √F(φ))                          allen_cahn, mobility
    ∂ξ/∂t + w·∇ξ = 0                                                     reference_map

As printed they do not let a solid turn, so `turning`, `Model.stress_share` and `Model.clamped` depart from them.
The keys `gmv_spin`, `stress_reach` and `gmv_held` of `[interface]` switch each departure off.

Two changes of variable belong to the discretisation: φ = tanh(ψ / (√2 ε)) is stored as ψ, and ξ as x - ξ.
Generalized-α makes each time derivative (value - start) / τ, where `start` is known from the last step.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.diffuse.mesh import Lattice, from_nodes, to_faces, to_nodes, vector_at_centres, vector_at_faces
from eulerfsi.solver.diffuse.model import REACH, ROOT_2, Model
from eulerfsi_kernels import diffuse_lines as lines
from eulerfsi_kernels import diffuse_stress as stresses
from eulerfsi_kernels.diffuse_lines import EAST, NORTH, SOUTH, WEST
from eulerfsi_kernels.diffuse_momentum import fluid_imbalance
from eulerfsi_kernels.diffuse_stress import CENTRE, NODE, XX, XY, YY
from eulerfsi_kernels.diffuse_transport import convection, slope_and_laplacian

BAND = 0.9  # the paper's δ: the interface is where |φ| < δ
_SWEEPS, _SWEPT = 20, 0.01  # the most for one transport equation, and their last change over the step's


def left_cauchy_green(model: Model, displacement: Floats) -> Floats:
    """B = F Fᵀ with F = (∇ξ)⁻¹, at the centres and at the nodes."""
    if model.interface.smooth_strain:
        at_nodes = stresses.projected_cauchy_green(displacement, *model.mesh.face_spacings)
        B = np.array([[from_nodes(component) for component in at_nodes], at_nodes])
    else:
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

    model: Model
    # On the whole grid:
    density: Floats
    resistance: Floats  # the factor of v itself
    carrier: Floats
    viscosity: Floats  # (1 - α) μf
    known_force: Floats
    # On the solid's mesh:
    modulus: Floats  # α μs τ, the factor of the rate of B
    B: Floats
    known_stress: Floats

    def stress(self, velocity: Floats) -> Floats:
        """σ(φ) + p I."""
        mesh, whole = self.model.mesh, self.model.whole
        stress = stresses.viscous_stress(velocity, self.viscosity, whole.x, whole.y)
        mesh.under(stress)[:] += mesh.inside(self.known_stress + self._elastic(velocity))
        return stress

    def residual(self, velocity: Floats) -> Floats:
        """ρ (∂v/∂t + v·∇v) - ∇·(σ + p I) - b, which should be -∇p."""
        residual = self._imbalance(velocity, self.known_stress + self._elastic(velocity))
        residual -= self.known_force
        return residual

    def response(self, change: Floats) -> Floats:
        """How the residual changes with the velocity."""
        return self._imbalance(change, self._elastic(change))

    def apparent_viscosity(self) -> Floats:
        """That which resists a change of the velocity about as fluid and solid together do."""
        viscosity, mesh = self.viscosity.copy(), self.model.mesh
        stretch = np.where(self.modulus > 0, self.B[:, XX] + self.B[:, YY], 0) / 2
        mesh.under(viscosity)[:] += mesh.inside(self.modulus * stretch)
        return viscosity

    def _elastic(self, velocity: Floats) -> Floats:
        mesh, whole = self.model.mesh, self.model.whole
        return stresses.rate_of_strain(velocity, self.modulus, self.B, mesh.offset, whole.x, whole.y)

    def _imbalance(self, velocity: Floats, solid_stress: Floats) -> Floats:
        mesh, whole = self.model.mesh, self.model.whole
        factors = self.carrier, self.density, self.resistance, self.viscosity
        imbalance = fluid_imbalance(velocity, *factors, (whole.x, whole.y), *whole.stress_spacings)
        mesh.under(imbalance)[:] -= mesh.inside(stresses.divergence(solid_stress, *mesh.stress_spacings))
        return imbalance


def momentum(
    model: Model,
    velocity: Floats,
    psi: Floats,
    B: Floats,
    starts: tuple[Floats, Floats],
    tau: float,
    body: Floats | None,
    slip: Floats | None = None,
) -> Momentum:
    """ρ, σ and b, blended by α. `starts` are those of v and of B. The fluid's own weight is left to the pressure.

    The solid's stress μs (B - I) is linearised as in the paper's appendix: B = start + τ (-v·∇B + ∇v B + B ∇vᵀ).
    Its main text has w there, with the Jacobian of v: that is v plus `slip`, the last iteration's w - v.
    """
    mesh, whole, fluid = model.mesh, model.whole, model.fluid
    alpha = model.stress_share(psi)
    solid = model.shear_modulus * alpha
    solid[CENTRE] *= mesh.centres.is_own
    strain, factors = starts[1].copy(), solid[[CENTRE, CENTRE, NODE]]
    strain[[XX, YY]] -= 1
    known_stress = np.where(factors > 0, factors * strain, 0)  # ξ may fold over out in the fluid
    if slip is not None:
        known_stress += stresses.rate_of_strain(slip, solid * tau, B, (0, 0), mesh.x, mesh.y)

    density, carrier = model.density(psi), velocity if fluid.convection else np.zeros_like(velocity)
    resistance = density * (1 / tau)
    known_force = resistance * starts[0]
    if body is not None:
        known_force += body
    if model.gravity.any():
        known_force += (density - fluid.density) * model.gravity[:, None, None]
    resistance += fluid.viscosity * model.whole_obstacles.drag
    for side in whole.side_faces:  # where the flow comes in by an open one, a traction ρ u²/2 keeps its energy out
        resistance[side] += density[side] * np.maximum(carrier[side] * whole.inward[side], 0) / 2
    return Momentum(
        model, density, resistance, carrier, model.viscosity(alpha), known_force, solid * tau, B, known_stress
    )


def gradient_minimizing_velocity(model: Model, psi: Floats) -> list[Floats]:
    """The links of α/(ℓ (1 - α)) (w - v) - ε ∇φ·∇w - ε/(2√2) Δw = 0, on each kind of face and on the nodes.

    w has no gradient across the sides. On a wall that holds the solid it is v instead, or the solid would slide.
    """
    epsilon, mesh = model.epsilon, model.mesh
    odds = np.exp(np.array([*to_faces(psi), to_nodes(psi)]) * (ROOT_2 / epsilon))  # α / (1 - α)
    dirichlet, phi, diffusion = odds / model.length, (odds - 1) / (odds + 1), epsilon / (2 * ROOT_2)
    dirichlet[model.clamped] = math.exp(ROOT_2 * REACH) / model.length
    return [
        lines.centred_links(epsilon * phi[n], diffusion, dirichlet[n], *lattice.spacings)
        for n, lattice in enumerate((*mesh.faces, mesh.nodes))
    ]


def spin(model: Model, velocity: Floats) -> Floats:
    """Half the vorticity, at the nodes. A wall that holds the solid does not turn."""
    return model.mesh.curl(velocity) / 2 * ~model.clamped[-1]


def turning(model: Model, links: list[Floats], spin: Floats) -> Floats:
    """What the GMV's right-hand side gains when ∇w gives way to ∇w - Ω, where Ω turns at the rate `spin`.

    As printed, w is constant along the normals, so every turn shears the solid's outer layer. A side that cuts the
    solid keeps the printed condition, or it would tilt a sheared layer.
    """
    y, x = model.mesh.faces[0].y.positions, model.mesh.faces[1].x.positions
    # What the turn adds to each component of w, from the point before to this one.
    u, v = -spin * np.diff(y, prepend=y[0]), spin * np.diff(x, prepend=x[0])[:, None]
    along_y = links[0][SOUTH] * u - links[0][NORTH] * np.roll(u, -1, 1)
    along_x = links[1][WEST] * v - links[1][EAST] * np.roll(v, -1, 0)
    return np.array([along_y, along_x]) * ~model.touched


def mobility(model: Model, psi: Floats, carrier: Floats) -> float:
    """γ: the root mean square of ∇φ·∇w·∇φ / |∇φ|² over the interface, divided by η."""
    mesh, areas = model.mesh, model.obstacles.wet_areas
    i, j = np.nonzero((np.abs(psi) < ROOT_2 * model.epsilon * math.atanh(BAND)) & (areas > 0))
    if not i.size:
        return 0.0
    normal = slope_and_laplacian(psi, *mesh.centres.spacings)[0]
    distortion = stresses.normal_stretching(carrier, normal, i, j, *mesh.face_spacings)
    return math.sqrt(np.average(distortion**2, weights=areas[i, j])) / model.interface.eta


def allen_cahn(model: Model, psi: Floats, start: Floats, tau: float, carrier: Floats, gamma: float) -> Floats:
    """Solve ∂ψ/∂t + w·∇ψ = γ (ε² Δψ + √2 ε φ (1 - |∇ψ|²) + β ε/√2), which is Allen-Cahn over dφ/dψ, from a guess.

    β is the multiplier with which the bracket leaves ∫φ alone.
    """
    epsilon, centres, w = model.epsilon, model.mesh.centres, vector_at_centres(carrier)

    def improved(psi: Floats) -> Floats:
        phi, (slope, laplacian) = model.phi(psi), slope_and_laplacian(psi, *centres.spacings)
        # φ |∇ψ|² carries ψ away from the interface, so it takes upwind differences too.
        pull = ROOT_2 * epsilon * phi
        outward = pull * slope
        energy = epsilon**2 * laplacian + pull - convection(psi, outward, *centres.spacings)
        root_F = (1 - phi**2) / 2
        weights = root_F * model.obstacles.wet_areas
        beta = -ROOT_2 / epsilon * np.vdot(weights, energy) / weights.sum()
        rate = gamma * (energy + beta * epsilon / ROOT_2) - convection(psi, w, *centres.spacings)

        reaction = 2 * gamma * root_F * np.maximum(slope[0] ** 2 + slope[1] ** 2 - 1, 0)
        factors = _line_factors(centres, 1 / tau + reaction, w + 2 * gamma * outward, gamma * epsilon**2)
        change = lines.relax(factors, (rate - (psi - start) / tau) * (weights > 0))
        better = np.clip(psi + change, -REACH * epsilon, REACH * epsilon)
        model.obstacles.extend(better)
        return better

    return _settled(improved, psi, start)


def reference_map(model: Model, displacement: Floats, start: Floats, tau: float, gmv: Floats) -> Floats:
    """Solve ∂d/∂t + w·∇d = w for d = x - ξ, which says that w carries ξ, from a guess."""
    faces, carriers, rate = model.mesh.faces, vector_at_faces(gmv), np.full(model.mesh.shape, 1 / tau)
    factors = [_line_factors(lattice, rate, w, 0.0) for lattice, w in zip(faces, carriers, strict=True)]
    known = gmv + start / tau

    def improved(displacement: Floats) -> Floats:
        better = displacement.copy()
        for c, d in enumerate(displacement):
            residual = known[c] - d / tau - convection(d, carriers[c], *faces[c].spacings)
            better[c] += lines.relax(factors[c], residual)
        model.mesh.fill(better)
        return better

    return _settled(improved, displacement, start)


def _line_factors(lattice: Lattice, rate: Floats, carrier: Floats, diffusivity: float) -> np.ndarray:
    factors = lines.upwind_links(rate, carrier, diffusivity, *lattice.spacings)
    lines.factorise_lines(factors, 0, len(rate))
    return factors


def _settled(improved: Callable[[Floats], Floats], value: Floats, start: Floats) -> Floats:
    """Repeat the approximate solve of a transport equation until it hardly changes."""
    for _ in range(_SWEEPS):
        last, value = value, improved(value)
        if not np.abs(value - last).max() > _SWEPT * np.abs(value - start).max():
            break
    return value
