"""A solid's linearised forces, as a band matrix on the faces that it fills.

The true forces act through the fit across the surface, which couples cells that are eight apart. This matrix uses each
cell's own velocity instead, which makes it three times narrower. A little more stiffness against hourglassing and at
clamps then keeps the true one under 1.5 times this, in every mode.

An element couples *measures* of the velocity. With n the flat index of a cell and component on the window, measure n
is the mean of the cell's two faces, by mass. The next as many measures are the faces themselves.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.geometry.labels import node_cells
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.solids.contact import Contact
from eulerfsi.solver.solids.numbering import Numbering, Places
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.solids.stress import GHOST_PENALTY, NodeStress
from eulerfsi_kernels import banded
from eulerfsi_kernels.faces import BEHIND, CELL, COMPONENT
from eulerfsi_kernels.jit import Ints
from eulerfsi_kernels.lattice import PER_GAP

_NUDGE = 1e-6  # of ∇w, for a finite difference
_CHECKERBOARD = 6.0  # in units of μs/h². The stress cannot see one, and the pressure's iterations would be slowed
_IN_CONTACT = 2.0  # times a spring's stiffness, since it is moved to a cell inside
_HOURGLASS = 2.0  # times the true control
_AT_CLAMP = 4.0  # times a node's stiffness: the mirror image that is left out doubles its strain


class Weights(NamedTuple):
    """Of each kind of force in the matrix."""

    elastic: float
    viscous: float
    checkerboard: float  # of its damping


class Elements(NamedTuple):
    """Each couples its `measures` by one of the square `blocks`."""

    measures: np.ndarray
    blocks: Floats


def tangent(numbering: Numbering, contact: Contact, time: float, weights: Weights, convex: bool) -> Floats:
    """The band of `banded.add_elements`, for the solids as they stood when their surfaces were found.

    If `convex`, it leaves out whatever would buckle.
    """
    firsts, parts, tables, count = {}, [], [], 0
    for solid, places in numbering.places.items():
        own = _stress(solid, time, weights, convex), _checkerboard(solid, weights), _springs(solid, weights.elastic)
        parts += [Elements(count + measures, blocks) for measures, blocks in own]
        tables.append(_measures(solid.body, places))
        firsts[solid], count = count, count + len(tables[-1][0])
    parts += _contacts(contact, firsts, weights.elastic)
    faces, shares = map(np.concatenate, zip(*tables, strict=True))
    band = np.zeros((numbering.size, max(banded.band_width(part.measures, faces) for part in parts)))
    for part in parts:
        banded.add_elements(*part, faces, shares, band)
    return band


def _measures(body: Body, places: Places) -> tuple[Ints, Floats]:
    """The two faces of each, as numbers of unknowns, and their weights."""
    window, shape, size = body.window, body.velocity.shape, body.velocity.size
    numbers = np.full(shape, -1, np.int32)
    numbers.ravel()[places.on_window] = places.numbers
    numbers, filled = window.with_images(numbers).ravel(), 1 - body.surface.aperture.ravel()
    # Beyond a side a cell follows the last within, or its mirror image; and in a clamp none moves.
    original = np.arange(1, size + 1).reshape(shape)
    if window.overhangs:
        within = (np.clip(np.arange(len(s.indices)), *np.flatnonzero(s.in_domain)[[0, -1]]) for s in window.spans)
        original = original[np.ix_(*within)]
    original = body.mirrored(original * ~body.surroundings.clamped[..., None]).ravel()
    moving = np.flatnonzero(original * body.quadrature.reach.repeat(window.dimensions))
    behind = np.abs(original[moving]) - 1
    ends = np.column_stack([behind, behind + window.dimensions * window.strides[behind % window.dimensions]])
    faces, shares = np.full((2 * size, 2), -1, np.int32), np.ones((2 * size, 2))
    masses = filled.take(ends, mode="clip")
    faces[moving], faces[size:, 0] = numbers.take(ends, mode="clip"), numbers
    shares[moving] = masses * (np.sign(original[moving]) / (masses.sum(axis=1) + 1e-300))[:, None]
    return faces, shares


def _stress(solid: Solid, time: float, weights: Weights, convex: bool) -> Elements:
    """∫ ∇w : A : ∇w over the nodes, with their hourglass control."""
    body, stress = solid.body, solid.stress
    window, nodes, dim = body.window, body.quadrature.nodes, body.grid.dimensions
    cells, per_gap, unit = node_cells(window, nodes).T, window.measure(PER_GAP, nodes).T, np.eye(dim)
    signs, twists, pairs = _corners(dim)
    slopes = signs * per_gap[:, None, :] / 2 ** (dim - 1)  # [node, corner, axis]
    gradient = unit - body.surface.displacement.reshape(-1, dim)[cells].swapaxes(1, 2) @ slopes
    traits = body.surface.traits.reshape(body.psi.size, -1)[cells].mean(axis=1)
    moduli, shear = _moduli(stress.at_nodes(time, traits), gradient)
    if convex:
        values, vectors = np.linalg.eigh(moduli)
        moduli = vectors * np.maximum(values, 0)[:, None] @ vectors.swapaxes(1, 2)
    held = body.surroundings.held.take(cells).max(axis=1)
    volumes = stress.counted_volumes() * (1 + (_AT_CLAMP - 1) * held)
    moduli *= (weights.elastic * volumes)[:, None, None]
    if stress.excess_viscosity:
        viscous = stress.viscous_volumes * volumes / body.quadrature.volumes
        moduli += (weights.viscous * viscous)[:, None, None] * _deviator(dim)
    to_gradient = np.einsum("naj,ic->nijac", slopes, unit).reshape(len(nodes), dim * dim, -1)
    blocks = to_gradient.swapaxes(1, 2) @ moduli @ to_gradient

    stiffness = (weights.elastic * _HOURGLASS * volumes * shear / 3)[:, None] * per_gap[:, pairs].prod(axis=2)
    hourglass = (twists * stiffness[:, None]) @ twists.T
    metric = gradient.swapaxes(1, 2) @ gradient
    blocks += (hourglass[:, :, None, :, None] * metric[:, None, :, None, :]).reshape(blocks.shape)
    return Elements((dim * cells[:, :, None] + np.arange(dim)).reshape(len(nodes), -1).copy(), blocks)


def _moduli(stress_of: NodeStress, gradient: Floats) -> tuple[Floats, Floats]:
    """The symmetric part of A = ∂σ/∂∇w + σ ⊗ I - σ ∇wᵀ at each node, and its greatest shear modulus.

    A motion w changes ∇ξ by -∇ξ ∇w. The last two terms turn and stretch the surfaces on which the stress acts.
    """
    count, dim, _ = gradient.shape
    stress, moduli = stress_of(gradient), np.empty((count, dim, dim, dim, dim))
    for k, m in itertools.product(range(dim), repeat=2):
        nudged = gradient.copy()
        nudged[:, :, m] -= _NUDGE * gradient[:, :, k]
        moduli[..., k, m] = (stress_of(nudged) - stress) / _NUDGE + (k == m) * stress
        moduli[:, :, k, k, m] -= stress[:, :, m]
    moduli = moduli.reshape(count, dim * dim, dim * dim)
    shear = moduli.diagonal(axis1=1, axis2=2)[:, ~np.eye(dim, dtype=bool).ravel()].max(axis=1)
    return (moduli + moduli.swapaxes(1, 2)) / 2, np.maximum(shear, 0)


def _checkerboard(solid: Solid, weights: Weights) -> Elements:
    """Between each face's own velocity and the mean of its cells'; see `inertia.damp_checkerboard`."""
    body, wall = solid.body, solid.no_slip
    volumes = wall.filled_volumes()
    faces = np.flatnonzero(volumes)
    links = wall.links[faces].astype(int)
    cells = links[:, [CELL, BEHIND]]
    cells = np.where(body.quadrature.volume_fraction.take(cells) > 0, cells, cells[:, ::-1])
    measures = np.column_stack([links[:, CELL], cells]) * body.grid.dimensions + links[:, [COMPONENT]]
    measures[:, 0] += body.velocity.size
    damping = weights.checkerboard * solid.damping_rate() / wall.inverse_densities[faces]
    stiffness = weights.elastic * _CHECKERBOARD * solid.material.modulus.least / body.shape.widest**2
    return _squares(measures, (1, -0.5, -0.5), (damping + stiffness) * volumes[faces])


def _springs(solid: Solid, weight: float) -> Elements:
    """Those of the pins, and the ghost penalty where it ties a cell to a clamp."""
    body, dim = solid.body, solid.body.grid.dimensions
    stiffness = GHOST_PENALTY * solid.modulus * body.shape.h ** (dim - 2) * solid.stress.ghost_shares
    stiffness *= body.surroundings.held
    for pin in solid.pins:
        cells, springs = pin.bed(body, body.surface.displacement)
        stiffness[*cells.T] += springs
    tied = np.flatnonzero(stiffness * body.window.own)
    measures = (dim * tied[:, None] + np.arange(dim)).reshape(-1, 1)
    return _squares(measures, (1,), weight * stiffness.take(tied).repeat(dim))


def _contacts(contact: Contact, firsts: dict[Solid, int], weight: float) -> Iterator[Elements]:
    """The springs that may push within a step. `firsts` are the numbers of the solids' first measures."""
    for springs in contact.springs:
        near, measures, normals = springs.may_push(), [], []
        for anchor in springs.anchors if near.any() else ():
            if (solid := contact.solids[anchor.solid]) in firsts:
                dim, cells = solid.body.grid.dimensions, _inside(solid.body, anchor.cells[near], anchor.normals[near])
                measures.append(firsts[solid] + dim * cells[:, None] + np.arange(dim))
                normals.append(anchor.normals[near])
        if measures:
            along = np.hstack(normals)
            stiffness = _IN_CONTACT * weight * (springs.stiffness * np.maximum(springs.hardening(), 1))[near]
            yield Elements(np.hstack(measures), stiffness[:, None, None] * along[:, :, None] * along[:, None, :])


def _inside(body: Body, cells: Ints, normals: Floats) -> np.ndarray:
    """From each of these cells, the first along its normal that the solid fills well."""
    inward = np.rint(normals / (np.abs(normals).max(axis=1, keepdims=True) + 1e-300)).astype(int) @ body.window.strides
    for _ in range(3):
        cells = cells + inward * (body.quadrature.volume_fraction.take(cells, mode="clip") < 0.25)
    return cells


def _squares(measures: np.ndarray, combination: tuple[float, ...], stiffness: Floats) -> Elements:
    return Elements(measures, stiffness[:, None, None] * np.outer(combination, combination))


@cache
def _corners(dim: int) -> tuple[Floats, Floats, np.ndarray]:
    """The side of a node on which each cell lies; its weight in each hourglass mode; and the axes of those modes."""
    signs = 1.0 - 2 * np.array(list(itertools.product((0, 1), repeat=dim)))
    pairs = np.array(list(itertools.combinations(range(dim), 2)))
    return signs, signs[:, pairs].prod(axis=2) / (dim - 1), pairs


@cache
def _deviator(dim: int) -> Floats:
    """From ∇v to 2 dev D."""
    unit = np.eye(dim * dim)
    transpose, trace = unit[np.arange(dim * dim).reshape(dim, dim).T.ravel()], np.eye(dim).ravel()
    return unit + transpose - 2 / dim * np.outer(trace, trace)
