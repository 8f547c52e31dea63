"""A solid's kernels as sparse matrices, on the flattened vector fields of its window."""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.solids.solid import Solid
from eulerfsi.solver.solids.stress import GHOST_PENALTY
from eulerfsi.solver.stepping.implicit.matrices import Matrix, matrix, scaled, selection
from eulerfsi_kernels import elasticity
from eulerfsi_kernels.lattice import PER_GAP

_BOTH = np.arange(2)


def cells_from_faces(body: Body) -> Matrix:
    """`Body.at_centres`."""
    row, size = 2 * body.window.shape[1], body.velocity.size
    low = (body.quadrature.cells @ [row, 2])[:, None] + _BOTH
    faces = np.array([low, low + np.array([row, 2])])
    masses = 1 - body.surface.aperture.ravel()[faces]
    return matrix(masses / (masses.sum(axis=0) + 1e-300), low, faces, (size, size))


def extension(body: Body) -> tuple[Matrix, Matrix]:
    """`Body.extended`, and `Body.gather`."""
    targets, trust, starts, sources, weights = body.quadrature.fit
    size, counts = body.velocity.size, np.diff(starts)
    own = np.ones(size // 2)
    own[targets] = trust
    rows, columns = (2 * cells[:, None] + _BOTH for cells in (np.repeat(targets, counts), sources))
    fitted = matrix((weights * np.repeat(1 - trust, counts))[:, None], rows, columns, (size, size))
    extend = fitted + selection(np.arange(size), size, np.repeat(own, 2))
    if not any(body.shape.mirrors):
        return extend, extend.T
    numbers = np.arange(1.0, size + 1)
    copied = body.mirrored(numbers.reshape(body.velocity.shape)).ravel()
    mirror = matrix(np.sign(copied), np.arange(size), np.abs(copied).astype(int) - 1, (size, size))
    extend = extend @ mirror
    return mirror @ extend, scaled(1.0 * (copied == numbers), extend).T


def stiffness(solid: Solid, time: float) -> Matrix:
    """Minus the change of the elastic force on the cells as their extended displacement changes.

    For a compressible solid it goes on with columns for each node's dilation, and rows for its tension.
    """
    body = solid.body
    quadrature, window = body.quadrature, body.window
    blocks = elasticity.node_stiffness(
        body.displacement,
        quadrature.nodes,
        quadrature.volumes,
        body.surface.traits,
        window.metrics,
        solid.stress.moduli(body),
        solid.stress.rest_shape(body, time),
        *window.revolution,
    )
    unknowns, size = _node_unknowns(body), body.velocity.size
    if solid.compression:
        unknowns, size = np.column_stack([unknowns, size + np.arange(len(blocks))]), size + len(blocks)
    return matrix(blocks, unknowns[:, :, None], unknowns[:, None, :], (size, size))


def viscous_resistance(solid: Solid) -> Matrix:
    """Minus the derivative of `elasticity.viscous_force`."""
    body = solid.body
    along_x, along_y = body.window.measure(PER_GAP, body.quadrature.nodes) / 2
    sx, sy = np.outer(along_x, [-1, -1, 1, 1]), np.outer(along_y, [-1, 1, -1, 1])
    rates = np.stack([np.stack(pair, axis=-1).reshape(-1, 8) for pair in ((sx, -sy), (sy, sx))])
    if body.grid.axisymmetric:
        round_hoop = body.window.spans[1].curvatures[np.add(body.quadrature.nodes[:, 1:], [-1, 0, -1, 0])] / 4
        flattening = np.stack([sx, sy - 2 * round_hoop], axis=-1).reshape(1, -1, 8)
        rates = np.concatenate([rates, flattening / np.sqrt(3)])
    blocks = np.einsum("k,nka,nkb->kab", solid.stress.viscous_volumes, rates, rates)
    unknowns = _node_unknowns(body)
    return matrix(blocks, unknowns[:, :, None], unknowns[:, None, :], (body.velocity.size,) * 2)


def ghost_stiffness(solid: Solid) -> Matrix:
    """That of `extrapolation.ghost_penalty`, between each outer cell's own and extended displacement."""
    share, targets = solid.stress.ghost_shares.ravel(), solid.body.quadrature.fit[0]
    return _cell_blocks(solid.body, targets, GHOST_PENALTY * solid.modulus * share[targets, None, None] * np.eye(2))


def pin_resistance(solid: Solid, tau: float) -> Matrix:
    """To a velocity that displaces the solid for a time `tau`."""
    body = solid.body
    total = Matrix.zeros((body.velocity.size, body.velocity.size))
    for pin in solid.pins:
        cells, springs, dampers = pin.bed(body, body.displacement)
        blocks = tau * springs[:, None, None] * body.gradient(cells) + dampers[:, None, None] * np.eye(2)
        total += _cell_blocks(body, cells @ [body.window.shape[1], 1], blocks)
    return total


def _cell_blocks(body: Body, cells: np.ndarray, blocks: Floats) -> Matrix:
    unknowns = 2 * cells[:, None] + _BOTH
    return matrix(blocks, unknowns[:, :, None], unknowns[:, None, :], (body.velocity.size,) * 2)


def _node_unknowns(body: Body) -> np.ndarray:
    row = body.window.shape[1]
    corners = (body.quadrature.nodes @ [row, 1])[:, None] + [-row - 1, -row, -1, 0]
    return (2 * corners[:, :, None] + _BOTH).reshape(-1, 8)
