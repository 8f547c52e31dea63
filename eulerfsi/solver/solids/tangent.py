"""A solid's linearised forces, as a band matrix on the faces that it fills.

The true forces act through the fit across the surface, which couples cells that are eight apart. This matrix uses each
cell's own velocity instead, which makes it three times narrower. A little more stiffness against hourglassing and at
clamps then keeps the true one under 1.5 times this, in every mode.

An element couples *measures* of the velocity. With n the flat index of a cell and component on the window, measure n
is the mean of the cell's two faces, by mass. The next as many measures are the faces themselves.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.solids import fibres
from eulerfsi.solver.solids.band_matrix import BandMatrix, Elements
from eulerfsi.solver.solids.contact import Contact
from eulerfsi.solver.solids.numbering import Numbering, Places
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.solids.stress import GHOST_PENALTY
from eulerfsi_kernels import tangent as kernels
from eulerfsi_kernels.faces import BEHIND, CELL, COMPONENT
from eulerfsi_kernels.jit import Ints

# In units of μs/h². The stress cannot see one: with less the pressure takes more iterations, and more damps a ringing.
_CHECKERBOARD = 1.0
_IN_CONTACT = 2.0  # times a spring's stiffness, at a cell inside
_AT_SURFACE = 4.0  # and against the difference across that cell; see `_contacts`
_HOURGLASS = 2.0  # times the true control
_AT_CLAMP = 4.0  # times a node's stiffness: the mirror image that is left out doubles its strain


class Weights(NamedTuple):
    """Of each kind of force in the matrix."""

    elastic: float
    viscous: float
    checkerboard: float  # of its damping


def tangent(numbering: Numbering, contact: Contact, time: float, weights: Weights, convex: bool) -> BandMatrix:
    """That of the solids as they stood when their surfaces were found.

    If `convex`, it leaves out whatever would buckle.
    """
    firsts, parts, tables, count = {}, [], [], 0
    for solid, places in numbering.places.items():
        own = _stress(solid, time, weights, convex), _checkerboard(solid, weights), _springs(solid, weights)
        parts += [Elements((count + measures).astype(np.int32), blocks) for measures, blocks in own]
        tables.append(_measures(solid.body, places))
        firsts[solid], count = count, count + len(tables[-1][0])
    parts += _contacts(contact, firsts, weights.elastic)
    faces, shares = map(np.concatenate, zip(*tables, strict=True))
    return BandMatrix(numbering.size, parts, faces, shares)


def _measures(body: Body, places: Places) -> tuple[Ints, Floats]:
    window, shape = body.window, body.velocity.shape
    numbers = np.full(shape, -1, np.int32)
    numbers.ravel()[places.on_window] = places.numbers
    # Beyond a side a cell follows the last within, or its mirror image; and in a clamp none moves.
    originals = np.arange(1, numbers.size + 1, dtype=np.int32).reshape(shape)
    for axis, span in enumerate(window.spans if window.overhangs else ()):
        if not span.axis.periodic:
            originals = originals.take(span.indices.clip(0, span.axis.size - 1) - span.start, axis)
    if body.clamp:
        originals[body.surroundings.clamped] = 0
    return kernels.measure_table(
        window.with_images(numbers), body.mirrored(originals), body.surface.aperture, body.quadrature.reach
    )


def _stress(solid: Solid, time: float, weights: Weights, convex: bool) -> Elements:
    body, stress = solid.body, solid.stress
    surface, nodes, metrics = body.surface, body.quadrature.nodes, body.window.metrics
    gradients, traits = kernels.nudged_gradients(surface.displacement, surface.traits, nodes, metrics)
    traits = stress.in_space(traits)
    moduli = kernels.tangent_moduli(stress.at_nodes(time, gradients, traits), body.window.shape)
    if stress.fibres:
        moduli += fibres.tangent_moduli(stress.node_fibres, gradients[-1], traits, body.grid.dimensions)
    if convex:
        values, vectors = np.linalg.eigh(moduli)
        moduli = vectors * np.maximum(values, 0)[:, None] @ vectors.swapaxes(1, 2)
    scales = np.outer(stress.counted_volumes(), (weights.elastic * solid.modulus, weights.viscous))
    scales[:, 1] *= stress.viscous_volumes / body.quadrature.volumes if stress.excess_viscosity else 0.0
    factors = np.array([_HOURGLASS, _AT_CLAMP])
    return Elements(
        *kernels.node_elements(moduli, gradients[-1], scales, nodes, body.surroundings.held, metrics, factors)
    )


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


def _springs(solid: Solid, weights: Weights) -> Elements:
    """Those of the pins, and the ghost penalty where it ties a cell to a clamp."""
    body, dim = solid.body, solid.body.grid.dimensions
    stiffness = GHOST_PENALTY * solid.modulus * body.shape.h ** (dim - 2) * solid.stress.ghost_shares
    stiffness *= weights.elastic * body.surroundings.held
    for pin in solid.pins:
        bed = pin.bed(body, body.surface.displacement)
        stiffness[*bed.cells.T] += weights.elastic * bed.springs + weights.viscous * bed.dampers
    tied = np.flatnonzero(stiffness * body.window.own)
    measures = (dim * tied[:, None] + np.arange(dim)).reshape(-1, 1)
    return _squares(measures, (1,), stiffness.take(tied).repeat(dim))


def _contacts(contact: Contact, firsts: dict[Solid, int], weight: float) -> Iterator[Elements]:
    """The springs that may push within a step. `firsts` are the numbers of the solids' first measures.

    A spring ends on two surfaces. With u the relative motion of the cells inside them, and d and e about the difference
    across each, it stretches by u + d + e, whose square is at most 2u² + 4d² + 4e². A thin tip is too soft to stand
    for the last two.
    """
    for springs, directions, stiffness in contact.beds(bounding=True):
        near, ends, shares = springs.may_push(), [], []
        stiffness = weight * stiffness[near]
        for anchor in springs.anchors if near.any() else ():
            if (solid := contact.solids[anchor.solid]) in firsts:
                cells = _inside(solid.body, anchor.cells[near], anchor.along(springs.normals)[near])
                dim = solid.body.grid.dimensions
                inner, deeper = (firsts[solid] + dim * cell[:, None] + np.arange(dim) for cell in cells)
                across = np.hstack([directions[near], -directions[near]])
                at_surface = _AT_SURFACE * np.abs(anchor.shares[near]) * stiffness
                yield _squares(np.hstack([inner, deeper]), across, at_surface)
                ends.append(inner)
                shares.append(anchor.along(directions)[near])
        if ends:
            yield _squares(np.hstack(ends), np.hstack(shares), _IN_CONTACT * stiffness)


def _inside(body: Body, cells: Ints, normals: Floats) -> tuple[np.ndarray, np.ndarray]:
    """From each of these cells, the first along its normal that is well filled; and the next, if that is too."""

    def is_filled(cells: np.ndarray) -> np.ndarray:
        return body.quadrature.volume_fraction.take(cells, mode="clip") >= 0.25

    inward = np.rint(normals / (np.abs(normals).max(axis=1, keepdims=True) + 1e-300)).astype(int) @ body.window.strides
    for _ in range(3):
        cells = cells + inward * ~is_filled(cells)
    return cells, cells + inward * is_filled(cells + inward)


def _squares(measures: np.ndarray, combination: Floats | tuple[float, ...], stiffness: Floats) -> Elements:
    """Springs that each resist one combination of their measures: the same for all, or a row for each."""
    rows = np.atleast_2d(combination)
    return Elements(measures.astype(np.int32), stiffness[:, None, None] * rows[:, :, None] * rows[:, None, :])
