"""The forces within a solid, and its strain energy."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.geometry import labels
from eulerfsi.solver.geometry.traits import in_space
from eulerfsi.solver.kinematics.body import NO_DILATIONS, Body
from eulerfsi.solver.solids.actuation import ActiveStretch
from eulerfsi.solver.solids.fibres import NO_FIBRES, Fibres, Stiffness, mirrors_of, stiffness
from eulerfsi.solver.solids.material import Material
from eulerfsi_kernels import elasticity, elasticity_3d, extrapolation
from eulerfsi_kernels.laws import Moduli

if TYPE_CHECKING:
    from eulerfsi.case import schema

GHOST_PENALTY = 2.0  # in units of μs
BULK = 3.0  # in units of μs. More would shorten the step
_CONTACT_BULK = 3.0  # times as much again in contact, whose pressure the surface has to carry itself
_EXTREME_DILATION = 5.0  # a run that gets so far has blown up, and must not overflow before it says so
_OF_FIBRES = 0.75  # of their stiffness over μs: the stiffening that makes the shortest waves as fast
_NO_REST = _NO_LAYERS = np.zeros((0, 0))


class Stress:
    """The elastic stress with its ghost penalty, and that of the viscosity which the solid has over the flow's."""

    layers: Floats  # at the nodes, if the modulus varies; see `Material`
    ghost_shares: Floats  # each cell's volume fraction, times its girth and μs over its greatest
    node_fibres: Floats
    viscous_volumes: Floats  # the nodes' volumes times the excess viscosity

    def __init__(self, body: Body, material: Material, given: schema.Solid, flow_viscosity: float) -> None:
        self.body, self.material, self.modulus = body, material, material.modulus.greatest
        self._flow_viscosity, self.excess_viscosity = flow_viscosity, material.viscosity.greatest - flow_viscosity
        self.active = ActiveStretch(given.active, body.grid.space_dimensions) if given.active else None
        mirrors = mirrors_of(body.shape.mirrors, body.grid)
        self.fibres = Fibres(body.name, given.fibres, self.modulus, mirrors) if given.fibres else None
        self.pressed = 0.0  # from 0 to 1 as the solid comes into contact
        self._elasticity: Any = elasticity if body.grid.dimensions == 2 else elasticity_3d
        self._law: Any = elasticity if body.grid.space_dimensions == 2 else elasticity_3d
        # A displacement, and its `stiffening` without and with the fibres.
        self._stiffened: tuple[Callable[[], Floats | None], float, float] = lambda: None, 1.0, 1.0

    def follow_surface(self) -> None:
        """Take up the properties where the body's surface now stands."""
        body, quadrature = self.body, self.body.quadrature
        modulus, viscosity = self.material.modulus, self.material.viscosity
        self.layers, self.ghost_shares = _NO_LAYERS, quadrature.volume_fraction
        self.node_fibres = self.fibres.at(_node_labels(body)) if self.fibres else NO_FIBRES
        if body.grid.axisymmetric:
            self.ghost_shares = self.ghost_shares * body.window.spans[1].girths
        if modulus.varies:
            self.layers, self.ghost_shares = self._layers(_node_labels(body)), self.ghost_shares.copy()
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
            self._add_viscous_force(velocity, self.viscous_volumes, load)
        body.gather(load, force)
        return force, tensions

    @property
    def bulk(self) -> float:
        """The bulk modulus of the smoothed surface, in units of the shear modulus."""
        return BULK * (1 + _CONTACT_BULK * self.pressed)

    def moduli(self, body: Body) -> Moduli:
        """At the nodes of the solid standing as `body`."""
        layers, fibres = self.layers, self.node_fibres
        if body is not self.body and (len(layers) or len(fibres)):
            layers, fibres = self._properties(_node_labels(body))
        return self._moduli(self.bulk, layers, body.node_dilations(), fibres)

    def dilation_modulus(self) -> float:
        """No less than the change of pressure with a compressible solid's dilation."""
        extreme = np.abs(self._inner_dilations()).max(initial=0.0)
        bulk = (self.material.lame_ratio + 1) * math.exp(2 * min(extreme, _EXTREME_DILATION))
        return self.modulus * (bulk + (2 + self.bulk) * self.stiffening())

    def rest_shape(self, body: Body, time: float) -> Floats:
        if not self.active:
            return _NO_REST
        return self.active.at(body, labels.at_nodes(body.window, body.displacement, body.quadrature.nodes), time)

    def stiffening(self, with_fibres: bool = True) -> float:
        """How many times stiffer than μs it is, where it is stretched most."""
        body, quadrature = self.body, self.body.quadrature
        if self._stiffened[0]() is not body.displacement:
            nodes, window, dilations = quadrature.nodes, body.window, body.node_dilations()
            stretch = self._elasticity.greatest_stretch(
                body.displacement, nodes, quadrature.node_fraction, window.metrics, dilations, *window.revolution
            )
            grown = min(self._inner_dilations().max(initial=0.0), _EXTREME_DILATION) if len(dilations) else 0.0
            stiffening = self.material.stiffening(stretch, math.exp(grown / body.grid.space_dimensions))
            self._stiffened = (
                weakref.ref(body.displacement),
                stiffening,
                stiffening + _OF_FIBRES * self.fibre_stiffness().greatest,
            )
        return self._stiffened[2] if with_fibres else self._stiffened[1]

    def fibre_stiffness(self) -> Stiffness:
        if not self.fibres:
            return Stiffness(0.0, 1.0)
        body, cells = self.body, self.body.quadrature.cells
        rows = self.fibres.at(labels.at_cells(body.window, body.displacement, cells))
        return stiffness(rows, body.gradient_in_space(cells))

    def cell_stress(self, body: Body, time: float) -> Floats:
        """The upper triangle of the elastic stress at the surface's cells, for the solid standing as `body`."""
        cells = body.surface.cells
        started = labels.at_cells(body.window, body.displacement, cells)
        rest = self.active.at(body, started, time) if self.active else _NO_REST
        layers, fibres = self._properties(started)
        moduli = self._moduli(0.0, layers, NO_DILATIONS if body.dilation is None else body.dilation[*cells.T], fibres)
        traits = self.in_space(body.surface.traits[*cells.T])
        return self.modulus * self._law.cell_stress(body.gradient_in_space(cells), traits, moduli, rest)

    def at_nodes(self, time: float, gradients: Floats, traits: Floats) -> Floats:
        """The stress over μs, without the fibres', for several `gradients` at the nodes as the surface found them."""
        body = self.body
        rest = self.active.at(body, _node_labels(body), time) if self.active else _NO_REST
        dilation = body.surface_dilation
        dilations = NO_DILATIONS if dilation is None else body.quadrature.node_means @ dilation.ravel()
        moduli = self._moduli(self.bulk, self.layers, dilations, NO_FIBRES)
        return np.array([self._law.cell_stress(gradient, traits, moduli, rest) for gradient in gradients])

    def in_space(self, rows: Floats) -> Floats:
        """Rows of traits or of layers, which end in a tensor, as the law takes them."""
        return in_space(rows) if self.body.grid.axisymmetric else rows

    def strain_energy(self, body: Body, time: float) -> float:
        quadrature, window = body.quadrature, body.window
        material = body.surface.traits, window.metrics, self.moduli(body), self.rest_shape(body, time)
        counted = quadrature.domain_volumes / quadrature.volumes * window.own[*quadrature.nodes.T]
        # The energy of a node depends on how full it is, so one on a mirror counts in part but keeps its volume.
        return sum(
            share
            * self._elasticity.strain_energy(
                body.displacement,
                quadrature.nodes,
                quadrature.volumes * (counted == share),
                *material,
                *window.revolution,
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
        self._elasticity.elastic_force(
            body.displacement, nodes, volumes, *material, load, tensions, *body.window.revolution
        )
        return tensions

    def _add_viscous_force(self, velocity: Floats, volumes: Floats, load: Floats) -> None:
        nodes, window = self.body.quadrature.nodes, self.body.window
        self._elasticity.viscous_force(velocity, nodes, volumes, window.metrics, load, *window.revolution)

    def viscous_power(self, velocity: Floats, moved: Floats) -> float:
        """The work against the stress of its excess viscosity at a `velocity`, when its cells are `moved`."""
        if not self.excess_viscosity:
            return 0.0
        force = np.zeros(velocity.shape)
        self._add_viscous_force(
            velocity, self.viscous_volumes * self.counted_volumes() / self.body.quadrature.volumes, force
        )
        return -float(np.vdot(force, moved))

    def _moduli(self, bulk: float, layers: Floats, dilations: Floats, fibres: Floats) -> Moduli:
        return self.modulus, bulk, *self.material.law, layers, self.material.lame_ratio, dilations, fibres

    def _properties(self, started: Floats) -> tuple[Floats, Floats]:
        """The layers and the fibres at some material points."""
        layers = self._layers(started) if self.material.modulus.varies else _NO_LAYERS
        return layers, self.fibres.at(started) if self.fibres else NO_FIBRES

    def _layers(self, started: Floats) -> Floats:
        return self.in_space(self.material.modulus.layers(started))

    def _inner_dilations(self) -> Floats:
        assert self.body.dilation is not None
        return self.body.dilation[self.body.quadrature.volume_fraction > 0.25]


def _node_labels(body: Body) -> Floats:
    """As they were when the surface was found, since the properties stand still with it."""
    return labels.at_nodes(body.window, body.surface.displacement, body.quadrature.nodes)
