"""The forces within a solid, and its strain energy."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.geometry import labels
from eulerfsi.solver.kinematics.body import NO_DILATIONS, Body
from eulerfsi.solver.solids.actuation import ActiveStretch
from eulerfsi.solver.solids.material import Material
from eulerfsi_kernels import elasticity, elasticity_3d, extrapolation
from eulerfsi_kernels.laws import Moduli

if TYPE_CHECKING:
    from eulerfsi.case import schema

GHOST_PENALTY = 2.0  # in units of μs
BULK = 3.0  # in units of μs. More would shorten the step
_CONTACT_BULK = 3.0  # times as much again in contact, whose pressure the surface has to carry itself
_EXTREME_DILATION = 5.0  # a run that gets so far has blown up, and must not overflow before it says so
_NO_REST = _NO_LAYERS = np.zeros((0, 0))


class Stress:
    """The elastic stress with its ghost penalty, and that of the viscosity which the solid has over the flow's."""

    layers: Floats  # at the nodes, if the modulus varies; see `Material`
    ghost_shares: Floats  # each cell's volume fraction, times μs over its greatest
    viscous_volumes: Floats  # the nodes' volumes times the excess viscosity

    def __init__(self, body: Body, material: Material, given: schema.Solid, flow_viscosity: float) -> None:
        self.body, self.material, self.modulus = body, material, material.modulus.greatest
        self._flow_viscosity, self.excess_viscosity = flow_viscosity, material.viscosity.greatest - flow_viscosity
        self.active = ActiveStretch(given.active, body.grid.dimensions) if given.active else None
        self.pressed = 0.0  # from 0 to 1 as the solid comes into contact
        self._elasticity: Any = elasticity if body.grid.dimensions == 2 else elasticity_3d
        # A displacement, and its `stiffening`.
        self._stiffened: tuple[Callable[[], Floats | None], float] = lambda: None, 1.0

    def follow_surface(self) -> None:
        """Take up the properties where the body's surface now stands."""
        body, quadrature = self.body, self.body.quadrature
        modulus, viscosity = self.material.modulus, self.material.viscosity
        self.layers, self.ghost_shares = _NO_LAYERS, quadrature.volume_fraction
        if modulus.varies:
            self.layers, self.ghost_shares = modulus.layers(_node_labels(body)), quadrature.volume_fraction.copy()
            started = labels.at_cells(body.window, body.surface.displacement, quadrature.cells)
            self.ghost_shares[*quadrature.cells.T] *= modulus.at(started) / self.modulus
        if self.excess_viscosity:
            own = viscosity.at(_node_labels(body)) if viscosity.varies else viscosity.greatest
            self.viscous_volumes = quadrature.volumes * (own - self._flow_viscosity)

    def force(self, time: float, velocity: Floats, load: Floats) -> tuple[Floats, Floats]:
        """∇·σ on the cells at an extended `velocity`, with a `load` on that; and any tensions at the nodes."""
        body, quadrature, metrics = self.body, self.body.quadrature, self.body.window.metrics
        springs = GHOST_PENALTY * self.modulus * body.shape.h ** (body.grid.dimensions - 2)
        force = extrapolation.ghost_penalty(
            body.own_displacement, body.displacement, quadrature.fit[0], self.ghost_shares, metrics, springs, load
        )
        tensions = self._add_elastic_force(time, quadrature.volumes, load)
        if self.excess_viscosity:
            self._elasticity.viscous_force(velocity, quadrature.nodes, self.viscous_volumes, metrics, load)
        body.gather(load, force)
        return force, tensions

    @property
    def bulk(self) -> float:
        """The bulk modulus of the smoothed surface, in units of the shear modulus."""
        return BULK * (1 + _CONTACT_BULK * self.pressed)

    def moduli(self, body: Body) -> Moduli:
        """At the nodes of the solid standing as `body`."""
        modulus = self.material.modulus
        layers = self.layers if body is self.body or not modulus.varies else modulus.layers(_node_labels(body))
        return self.modulus, self.bulk, *self.material.law, layers, self.material.lame_ratio, body.node_dilations()

    def dilation_modulus(self) -> float:
        """No less than the change of pressure with a compressible solid's dilation."""
        extreme = np.abs(self._inner_dilations()).max(initial=0.0)
        bulk = (self.material.lame_ratio + 1) * math.exp(2 * min(extreme, _EXTREME_DILATION))
        return self.modulus * (bulk + (2 + self.bulk) * self.stiffening())

    def rest_shape(self, body: Body, time: float) -> Floats:
        if not self.active:
            return _NO_REST
        return self.active.at(body, labels.at_nodes(body.window, body.displacement, body.quadrature.nodes), time)

    def stiffening(self) -> float:
        """How many times stiffer than at rest it is, where it is stretched most."""
        body, quadrature = self.body, self.body.quadrature
        if self._stiffened[0]() is not body.displacement:
            nodes, metrics, dilations = quadrature.nodes, body.window.metrics, body.node_dilations()
            stretch = self._elasticity.greatest_stretch(
                body.displacement, nodes, quadrature.node_fraction, metrics, dilations
            )
            grown = min(self._inner_dilations().max(initial=0.0), _EXTREME_DILATION) if len(dilations) else 0.0
            stiffening = self.material.stiffening(stretch, math.exp(grown / body.grid.dimensions))
            self._stiffened = weakref.ref(body.displacement), stiffening
        return self._stiffened[1]

    def cell_stress(self, body: Body, time: float) -> Floats:
        """The upper triangle of the elastic stress at the surface's cells, for the solid standing as `body`."""
        cells, modulus = body.surface.cells, self.material.modulus
        started = labels.at_cells(body.window, body.displacement, cells)
        rest = self.active.at(body, started, time) if self.active else _NO_REST
        layers = modulus.layers(started) if modulus.varies else _NO_LAYERS
        dilations = NO_DILATIONS if body.dilation is None else body.dilation[*cells.T]
        moduli = (self.modulus, 0.0, *self.material.law, layers, self.material.lame_ratio, dilations)
        traits = body.surface.traits[*cells.T]
        return self.modulus * self._elasticity.cell_stress(body.gradient(cells), traits, moduli, rest)

    def at_nodes(self, time: float, gradients: Floats, traits: Floats) -> Floats:
        """The stress over μs for several `gradients` at the nodes, as they stood when the surface was found."""
        body = self.body
        rest = self.active.at(body, _node_labels(body), time) if self.active else _NO_REST
        dilation = body.surface_dilation
        dilations = NO_DILATIONS if dilation is None else body.quadrature.node_means @ dilation.ravel()
        moduli = (self.modulus, self.bulk, *self.material.law, self.layers, self.material.lame_ratio, dilations)
        return np.array([self._elasticity.cell_stress(gradient, traits, moduli, rest) for gradient in gradients])

    def strain_energy(self, body: Body, time: float) -> float:
        quadrature, window = body.quadrature, body.window
        material = body.surface.traits, window.metrics, self.moduli(body), self.rest_shape(body, time)
        counted = quadrature.domain_volumes / quadrature.volumes * window.own[*quadrature.nodes.T]
        # The energy of a node depends on how full it is, so one on a mirror counts in part but keeps its volume.
        return sum(
            share
            * self._elasticity.strain_energy(
                body.displacement, quadrature.nodes, quadrature.volumes * (counted == share), *material
            )
            for share in (np.unique(counted).tolist() if any(body.shape.mirrors) else [1.0])
        )

    def wall_power(self, time: float) -> float:
        """That of the moving walls which hold it."""
        body, load = self.body, self.body.window.vectors()
        carried = body.extended(body.window.vectors(), body.clamp.velocity)
        self._add_elastic_force(time, self.counted_volumes(), load)
        return self.viscous_power(body.extended_velocity, carried) - float(np.vdot(load, carried))

    def counted_volumes(self) -> Floats:
        """Those of its nodes, without their images."""
        quadrature = self.body.quadrature
        return quadrature.domain_volumes * self.body.window.own[*quadrature.nodes.T]

    def _add_elastic_force(self, time: float, volumes: Floats, load: Floats) -> Floats:
        """Returns a compressible solid's tensions at the nodes."""
        body, nodes = self.body, self.body.quadrature.nodes
        tensions = np.empty(0 if body.dilation is None else len(nodes))
        material = body.surface.traits, body.window.metrics, self.moduli(body), self.rest_shape(body, time)
        self._elasticity.elastic_force(body.displacement, nodes, volumes, *material, load, tensions)
        return tensions

    def viscous_power(self, velocity: Floats, moved: Floats) -> float:
        """The work against the stress of its excess viscosity at a `velocity`, when its cells are `moved`."""
        if not self.excess_viscosity:
            return 0.0
        quadrature, window, force = self.body.quadrature, self.body.window, np.zeros(velocity.shape)
        volumes = self.viscous_volumes * self.counted_volumes() / quadrature.volumes
        self._elasticity.viscous_force(velocity, quadrature.nodes, volumes, window.metrics, force)
        return -float(np.vdot(force, moved))

    def _inner_dilations(self) -> Floats:
        assert self.body.dilation is not None
        return self.body.dilation[self.body.quadrature.volume_fraction > 0.25]


def _node_labels(body: Body) -> Floats:
    """As they were when the surface was found, since the properties stand still with it."""
    return labels.at_nodes(body.window, body.surface.displacement, body.quadrature.nodes)
