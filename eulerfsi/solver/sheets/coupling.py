"""How the fluid loads the points of the sheets, and how much of it moves with them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.fluid.flow import Flow
from eulerfsi.solver.fluid.no_slip import AT_SURFACES
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.sheets.coat import Coat
from eulerfsi.solver.sheets.rows import Inertia, Mobility, Rows
from eulerfsi_kernels.faces import ACROSS, COMPONENT, GRID_BEHIND, ON_GRID, OWN, VOLUME
from eulerfsi_kernels.occupancy import APERTURE

_LONGEST_DIFFUSION = 0.5  # ν Δt/h²; see `_steadying`
_STEADYING = 3.0  # times μ Δt/h: the impulse of a sudden slip, on both faces, with a margin
_TIP = 3.0  # cells round a free tip, where the fluid shears whichever way it moves


class Drawn(NamedTuple):
    """The fluid that moves with the points."""

    shares: Floats  # of each face of the coat
    inertia: list[Inertia]


class Coupling:
    """`excess` is each point's mass, less that of the fluid which it has `displaced`. `heavy` is its positive part."""

    def __init__(self, flow: Flow, chain: Chain, coat: Coat) -> None:
        self._flow, self._chain, self._coat, density = flow, chain, coat, flow.fluid.density
        excess, layer = chain.section.mass - density * chain.section.thickness, density * coat.thickness
        self.line_masses = np.maximum(excess, 0) + layer
        self.excess, self.heavy, self.displaced, self.coat_masses = (
            chain.to_points(mass * chain.areas)
            for mass in (excess, np.maximum(excess, 0), density * chain.section.thickness, layer)
        )
        # What a light sheet lacks is taken off its coat face by face, since masses at the points could be negative.
        self._lightness = np.maximum(-excess, 0) / layer
        # The coat's rotary inertia, which is all that a zigzag of the points may have.
        sides = np.tile([[[-1.0, 0.0], [1.0, 0.0]], [[0.0, -1.0], [0.0, 1.0]]], (len(chain.lengths), 1, 1))
        weights = layer * chain.areas / chain.lengths * flow.grid.h / 12
        self._rotary = Inertia(Rows.of(chain.pairs.repeat(2, 0), sides), weights.repeat(2))

    @property
    def diffusion_rate(self) -> float:
        """One over the longest step for which the viscous force can be steadied."""
        return self._diffusion() / _LONGEST_DIFFUSION

    def set_out(self, velocity: Floats) -> tuple[Floats, Drawn]:
        """The points' velocity that fits the first flow best, which the coat then takes on in that flow."""
        wall, modes, open_shares = self._coat.no_slip, self._coat.modes, self._open_shares()
        shares = open_shares * (1 - wall.apertures)
        filled, own = shares * wall.sizes[:, VOLUME] * self._flow.fluid.density, wall.read(velocity)
        fit = Mobility([Inertia(modes, filled), self._rotary], np.outer(self.coat_masses, [1e-9, 1e-9]))
        start = fit.times(modes.spread(filled * own, self._chain.count))
        np.add.at(velocity, wall.on_grid(), shares * (modes.measure(start) - own))
        return start, self._drawn(shares, open_shares)

    def meet_fluid(self, positions: Floats, dt: float, diffused: Floats | None) -> tuple[Floats, Drawn]:
        """The fluid's impulse on the points, by the old pressure and the drag, and by any solve that `diffused` it.

        Besides the coat, they take along the fluid that the implicit drag holds. The pressure cannot move that alone.
        """
        flow, wall, open_shares = self._flow, self._coat.no_slip, self._open_shares()
        volumes, density = wall.sizes[:, VOLUME], flow.fluid.density
        shares, filled = open_shares * wall.response.flow_to_body, open_shares * (1 - wall.apertures)
        faces, inverse_density = wall.on_grid(), flow.inverse_density
        np.subtract.at(inverse_density, faces, (shares - filled) / density)
        inverse_density[faces] = np.maximum(inverse_density[faces], 0)
        flow.wrap(inverse_density)
        forces = filled * volumes * self._push() + open_shares * density * wall.response.drag_force
        drawn = self._drawn(shares, open_shares)
        if diffused is not None:
            forces += shares * volumes * self._implicit_force(diffused)
            drawn.inertia.extend(self._steadying(positions, dt))
        return self._coat.modes.spread(dt * forces, self._chain.count), drawn

    def loss(self, velocity: Floats) -> float:
        """The power of the drag, and that of the pressure on the fluid which seeps through a tip or along a film."""
        wall, speeds = self._coat.no_slip, self._coat.modes.measure(velocity)
        filled = self._open_shares() * (1 - wall.apertures) * wall.sizes[:, VOLUME]
        return wall.friction(speeds, speeds) + float(
            (filled * self._push()) @ (wall.read(self._flow.velocity) - speeds)
        )

    def sweep(self, positions: Floats, velocity: Floats, dt: float) -> Floats:
        """The coat stands half a step behind its velocity. With this added, it sweeps what the line then will."""
        chain, chords = self._chain, self._chain.chords(positions)
        first, last = velocity[chain.starts], velocity[chain.stops]
        growth = _cross(first, last)  # of the rate at which each segment sweeps
        if chain.is_round:
            mean = (first + last) / 2
            growth += _cross(mean, chords) * mean[:, 1] / positions[chain.pairs, 1].mean(axis=1)
        rates = dt / 2 * growth / (chords**2).sum(axis=1)
        return np.column_stack([chain.to_points(rates * chords[:, 1]), chain.to_points(-rates * chords[:, 0])])

    def _diffusion(self) -> float:
        """ν/h²."""
        flow = self._flow
        return flow.greatest_viscosity(at_surfaces=True) / (flow.fluid.density * flow.grid.h**2)

    def _push(self) -> Floats:
        """The body force less the pressure's gradient, on each face."""
        flow, wall = self._flow, self._coat.no_slip
        push = flow.pressure.take(wall.links[:, GRID_BEHIND]) - flow.pressure.take(wall.links[:, ON_GRID])
        push *= np.where(wall.links[:, COMPONENT], wall.sizes[:, ACROSS + 1], wall.sizes[:, ACROSS])
        return push if flow.force is None else push + wall.read(flow.force)

    def _implicit_force(self, diffused: Floats) -> Floats:
        """That which implicit viscosity has added on each face. The coat stood still for it, and gets it now."""
        flow, wall = self._flow, self._coat.no_slip
        flow.boundaries.fill(diffused)
        cells = wall.links[:, ON_GRID].astype(int)
        faces, bend = cells + flow.pressure.size * wall.links[:, COMPONENT].astype(int), np.zeros(len(cells))
        for stride, across in zip((flow.shape[1], 1), wall.sizes.T[ACROSS:], strict=False):
            around = faces + np.array([[-stride], [0], [stride]])
            bend += across**2 * ((1, -2, 1) @ (diffused.take(around) - flow.velocity.take(around)))
        steepness = flow.rheology.steepness if flow.rheology else 1.0
        return AT_SURFACES * steepness * flow.viscosity[0].take(cells) * bend / 2

    def _open_shares(self) -> Floats:
        """How far the other bodies leave each face to the coat."""
        wall = self._coat.no_slip
        return np.minimum(wall.read(self._flow.cover[APERTURE]) / wall.apertures, 1) * wall.links[:, OWN]

    def _drawn(self, shares: Floats, open_shares: Floats) -> Drawn:
        wall = self._coat.no_slip
        lacking = open_shares * (1 - wall.apertures) * self._lightness.take(self._coat.owners)
        masses = self._flow.fluid.density * wall.sizes[:, VOLUME] * (shares - lacking)
        return Drawn(shares, [Inertia(self._coat.modes, masses), self._rotary])

    def _steadying(self, positions: Floats, dt: float) -> list[Inertia]:
        """The viscous force lags by a step, and in a long one would shake a light sheet. So it counts as implicit.

        That adds the mass of up to 1.5 cells of fluid, but only to motions that shear it: along the sheet, in a
        zigzag, and at a free tip.
        """
        flow, chain, cells = self._flow, self._chain, _STEADYING * self._diffusion() * dt
        layer, chords = cells * flow.grid.h * flow.fluid.density, chain.chords(positions)
        lengths, girths = np.hypot(*chords.T), chain.girths(positions)
        masses, tips = layer * lengths * girths[chain.pairs].mean(axis=1), self._coat.free_tips.repeat(2)
        along = Rows.of(chain.pairs, np.tile(chords / (2 * lengths[:, None]), 2))
        at_tips = Rows.of(tips[:, None], np.tile(np.eye(2), (len(tips) // 2, 1)))
        return [
            Inertia(along, masses),
            Inertia(self._rotary.rows, masses.repeat(2) / 4),
            Inertia(at_tips, layer * _TIP * flow.grid.h * girths[tips]),
        ]


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
