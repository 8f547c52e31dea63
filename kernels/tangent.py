"""The linearised stress at a solid's nodes, in either dimension. See `solver.solids.tangent`.

The entries of ∇w are listed row by row. In an axisymmetric case the hoop strain follows them, and tensors are 3 × 3.
"""

import numpy as np

from eulerfsi_kernels.jit import Flags, Floats, Index, Ints, inlined, scalar
from eulerfsi_kernels.lattice import (
    CURVATURE,
    PER_GAP,
    corner_offset,
    flat_index,
    hoop_strain,
    index,
    is_radial,
    strides_of,
)
from eulerfsi_kernels.views import as_rows, by_cell, flat

_NUDGE = 1e-6  # of ∇w, for a finite difference


@inlined
def _side(corner: Index, axis: Index) -> float:
    """That of a node on which one of its cells lies."""
    return 1.0 - 2.0 * ((corner >> axis) & 1)


@inlined
def _entry(i: int, j: int, space: int) -> int:
    """In the upper triangle of a symmetric tensor."""
    low, high = min(i, j), max(i, j)
    return low * space - low * (low + 1) // 2 + high


@inlined
def _indices(entry: int, dim: int) -> tuple[int, int]:
    """Those of an entry of ∇w."""
    return (entry // dim, entry % dim) if entry < dim * dim else (2, 2)


@scalar
def nudged_gradients(displacement: Floats, traits: Floats, nodes: Ints, metrics: Floats) -> tuple[Floats, Floats]:
    """∇ξ at the nodes, after a nudge to each entry of ∇w in turn and then as it is; and their mean `traits`.

    A motion w changes ∇ξ by -∇ξ ∇w.
    """
    strides, d, near = strides_of(displacement.shape[:-1]), by_cell(displacement), as_rows(traits)
    dim, corners = len(strides), 1 << len(strides)
    space, size = dim + is_radial(metrics), dim * dim + is_radial(metrics)
    gradients, means = np.zeros((size + 1, len(nodes), space, space)), np.zeros((len(nodes), near.shape[1]))
    for k in range(len(nodes)):
        n, g = flat_index(nodes, k, strides), gradients[size, k]
        for corner in range(corners):
            m = n - corner_offset(strides, corner)
            for trait in range(near.shape[1]):
                means[k, trait] += near[m, trait] / corners
            for j in range(dim):
                slope = 2.0 * _side(corner, j) * metrics[PER_GAP, j, index(nodes, k, j)] / corners
                for i in range(dim):
                    g[i, j] += (i == j) / corners - slope * d[m, i]
        if space > dim:
            ring = index(nodes, k, 1)
            inner, outer = metrics[CURVATURE, 1, ring - 1], metrics[CURVATURE, 1, ring]
            g[2, 2] = 1.0 - hoop_strain(d, n, strides[0], inner, outer)
        for entry in range(size):
            p, q = _indices(entry, dim)
            for i in range(space):
                for j in range(space):
                    gradients[entry, k, i, j] = g[i, j] - (j == q) * _NUDGE * g[i, p]
    return gradients, means


@scalar
def tangent_moduli(stresses: Floats, shape: tuple[int, ...]) -> Floats:
    """The symmetric part of A = ∂σ/∂∇w + σ ⊗ I - σ ∇wᵀ, from the `stresses` of the `nudged_gradients`.

    The last two terms stretch and turn the surfaces on which the stress acts. `shape` is the window's.
    """
    dim, size = len(shape), len(stresses) - 1
    space = dim + size - dim * dim
    moduli = np.zeros((stresses.shape[2], size, size))
    for k in range(len(moduli)):
        for row in range(size):
            i, j = _indices(row, dim)
            stress = stresses[size, _entry(i, j, space), k]
            for column in range(size):
                p, q = _indices(column, dim)
                value = (stresses[column, _entry(i, j, space), k] - stress) / _NUDGE + (p == q) * stress
                value -= (j == p) * stresses[size, _entry(i, q, space), k]
                moduli[k, row, column] += 0.5 * value
                moduli[k, column, row] += 0.5 * value
    return moduli


@scalar
def node_elements(
    moduli: Floats, gradients: Floats, weights: Floats, nodes: Ints, held: Floats, metrics: Floats, factors: Floats
) -> tuple[Ints, Floats]:
    """The measures and blocks of Σ ∇w : A : ∇w with its hourglass control, and of the viscous stress 2 dev D.

    `weights` has the two for each node. `factors` are those on the hourglass control, and on a node in a clamp.
    """
    strides, holding = strides_of(held.shape), flat(held)
    dim, corners = len(strides), 1 << len(strides)
    size = dim * corners
    measures, blocks = np.empty((len(nodes), size), np.int32), np.empty((len(nodes), size, size))
    slopes, stress, metric = np.empty((corners, dim)), np.empty((dim, dim)), np.empty((dim, dim))
    radial, hoop, curvatures = is_radial(metrics), dim * dim, np.zeros(size)
    space = dim + radial
    for k in range(len(nodes)):
        n, clamped, shear = flat_index(nodes, k, strides), 0.0, 0.0
        for corner in range(corners):
            m = n - corner_offset(strides, corner)
            clamped = max(clamped, holding[m])
            curvatures[dim * corner + 1] = 0.25 * metrics[CURVATURE, 1, index(nodes, k, 1) - (corner >> 1 & 1)]
            for i in range(dim):
                measures[k, dim * corner + i] = dim * np.int64(m) + i
                slopes[corner, i] = 2.0 * _side(corner, i) * metrics[PER_GAP, i, index(nodes, k, i)] / corners
        for i in range(dim):
            for j in range(dim):
                shear, metric[i, j] = max(shear, (i != j) * moduli[k, dim * i + j, dim * i + j]), 0.0
                for p in range(dim):
                    metric[i, j] += gradients[k, p, i] * gradients[k, p, j]
        scale = 1.0 + (factors[1] - 1.0) * clamped
        elastic, viscous = scale * weights[k, 0], scale * weights[k, 1]
        for moved in range(size):
            b, c, round_hoop = moved // dim, moved % dim, 0.0
            dilation = 2.0 / space * (slopes[b, c] + curvatures[moved])
            for i in range(dim):
                for j in range(dim):
                    rate = (i == c) * slopes[b, j] + (j == c) * slopes[b, i] - (i == j) * dilation
                    stress[i, j] = viscous * rate
                    for q in range(dim):
                        stress[i, j] += elastic * moduli[k, dim * i + j, dim * c + q] * slopes[b, q]
                    if radial:
                        stress[i, j] += elastic * moduli[k, dim * i + j, hoop] * curvatures[moved]
            if radial:
                round_hoop = viscous * (2.0 * curvatures[moved] - dilation)
                round_hoop += elastic * moduli[k, hoop, hoop] * curvatures[moved]
                for q in range(dim):
                    round_hoop += elastic * moduli[k, hoop, dim * c + q] * slopes[b, q]
            for a in range(corners):
                twist = 0.0
                for p in range(dim):
                    for q in range(p):
                        twist += slopes[a, p] * slopes[a, q] * _side(b, p) * _side(b, q)
                twist *= 4.0 / 3.0 * factors[0] * elastic * shear
                for i in range(dim):
                    value = twist * metric[i, c] + round_hoop * curvatures[dim * a + i]
                    for j in range(dim):
                        value += slopes[a, j] * stress[i, j]
                    blocks[k, moved, dim * a + i] = value
    return measures, blocks


@scalar
def measure_table(numbers: Ints, originals: Ints, apertures: Floats, reach: Flags) -> tuple[Ints, Floats]:
    """The two faces of each measure, by the `numbers` of the unknowns, and their weights.

    `originals` is one more than the measure that each follows, with the sign of a reflection; or zero.
    """
    strides, size = strides_of(reach.shape), numbers.size
    dim, number, original, aperture, near = len(strides), flat(numbers), flat(originals), flat(apertures), flat(reach)
    faces, weights = np.full((2 * size, 2), -1, np.int32), np.ones((2 * size, 2))
    for n in range(size):
        faces[size + n, 0] = number[n]
        if near[n // dim] and original[n]:
            behind = abs(original[n]) - 1
            ahead = min(behind + dim * np.int64(strides[n % dim]), size - 1)
            share = np.sign(original[n]) / (2.0 - aperture[behind] - aperture[ahead] + 1e-300)
            faces[n, 0], weights[n, 0] = number[behind], share * (1.0 - aperture[behind])
            faces[n, 1], weights[n, 1] = number[ahead], share * (1.0 - aperture[ahead])
    return faces, weights
