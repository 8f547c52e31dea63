"""The forces inside one solid in three dimensions. The twin of `elasticity`, to which it reduces in plane strain.

Stress lives at the nodes, each between eight cell centres. G = ∇ξ is held by its columns.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.cut_cells import NORMAL
from eulerfsi_kernels.fibres import fibre_stress
from eulerfsi_kernels.jit import Floats, Index, Ints, inlined, serial, threaded_if_many
from eulerfsi_kernels.lattice import (
    PER_GAP,
    ZERO,
    Columns,
    Flat,
    Strides,
    Vector,
    add_to,
    block,
    corner_offset,
    cross,
    dot,
    flat_index,
    metric,
    node_gradient,
    pairs_of_blocks,
    plus,
    strides_of,
    times,
    vector,
)
from eulerfsi_kernels.laws import (
    DILATIONS,
    FIBRES,
    Moduli,
    bending_share,
    bounded_distortion,
    compressible_energy,
    law_energy,
    surface_bulk,
)
from eulerfsi_kernels.views import as_rows, by_cell, flat

Symmetric = tuple[float, float, float, float, float, float]  # xx, xy, xz, yy, yz, zz

_NOTHING = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def _row(values: Floats, k: Index, first: int) -> Symmetric:
    a, b, c = np.float64(values[k, first]), np.float64(values[k, first + 1]), np.float64(values[k, first + 2])
    return a, b, c, np.float64(values[k, first + 3]), np.float64(values[k, first + 4]), np.float64(values[k, first + 5])


@inlined
def _sum(a: Symmetric, f: float, b: Symmetric) -> Symmetric:
    return a[0] + f * b[0], a[1] + f * b[1], a[2] + f * b[2], a[3] + f * b[3], a[4] + f * b[4], a[5] + f * b[5]


@inlined
def _scaled(f: float, a: Symmetric, diagonal: float) -> Symmetric:
    return f * a[0] + diagonal, f * a[1], f * a[2], f * a[3] + diagonal, f * a[4], f * a[5] + diagonal


@inlined
def _trace(a: Symmetric) -> float:
    return a[0] + a[3] + a[5]


@inlined
def _contract(a: Symmetric, b: Symmetric) -> float:
    return a[0] * b[0] + a[3] * b[3] + a[5] * b[5] + 2.0 * (a[1] * b[1] + a[2] * b[2] + a[4] * b[4])


@inlined
def _columns(a: Symmetric) -> Columns:
    return (a[0], a[1], a[2]), (a[1], a[3], a[4]), (a[2], a[4], a[5])


@inlined
def _transposed_times(g: Columns, v: Vector) -> Vector:
    return dot(g[0], v), dot(g[1], v), dot(g[2], v)


@inlined
def _product(a: Symmetric, g: Columns) -> Columns:
    rows = _columns(a)
    return _transposed_times(rows, g[0]), _transposed_times(rows, g[1]), _transposed_times(rows, g[2])


@inlined
def _gram(g: Columns, h: Columns) -> Symmetric:
    """gᵀ h, where that is symmetric."""
    return dot(g[0], h[0]), dot(g[0], h[1]), dot(g[0], h[2]), dot(g[1], h[1]), dot(g[1], h[2]), dot(g[2], h[2])


@inlined
def _cofactors(g: Columns) -> Columns:
    return cross(g[1], g[2]), cross(g[2], g[0]), cross(g[0], g[1])


@inlined
def _at_rest(normal: Symmetric, rest: Floats, k: Index) -> Symmetric:
    """A material N ⊗ N in the stress-free shape, which an active stretch rest[k] has changed."""
    if not len(rest):
        return normal
    inverse = _cofactors(_columns(_row(rest, k, 0)))
    moved = _gram(inverse, _product(normal, inverse))
    return _scaled(1.0 / _trace(moved), moved, 0.0)


@inlined
def _without_dilation(g: Columns, dilations: Floats, k: Index) -> Columns:
    grown = np.exp(dilations[k] / 3.0) if len(dilations) else 1.0
    return times(grown, g[0]), times(grown, g[1]), times(grown, g[2])


@inlined
def _matrix_stress(
    g: Columns, normal: Symmetric, share: float, moduli: Moduli, rest: Floats, k: Index
) -> tuple[Symmetric, float, float, float]:
    """The stress, twice the energy, the stiffening and the tension at node k, as in the plane.

    The neo-Hookean energy has the plane's two further terms. The stretch λ along the surface is now that of its area.
    """
    _, bulk, number, constant, layers, lame, dilations, _ = moduli
    g = _without_dilation(g, dilations, k)
    g, bulk = _product(_row(rest, k, 0), g) if len(rest) else g, surface_bulk(bulk, share)
    adjugate = _cofactors(g)
    det, left, across = (
        dot(g[0], adjugate[0]),
        _gram(adjugate, adjugate),
        _gram(g, _product(_at_rest(normal, rest, k), g)),
    )
    # `left` is det² B, and `across` is det² λ² n ⊗ n.
    excess, inverse = det - 1.0, 1.0 / (_trace(across) + 1e-12)
    shear, shortening = 0.5 * (_trace(left) - det * det) - det, det * det * inverse
    factor = 1.0 - excess + 0.5 * excess * excess
    energy = factor * shear + excess * (shortening - 1.0) + 0.5 * bulk * excess * excess
    mean = energy - factor * (2.0 * shear + det) - 2.0 * excess * shortening
    mean -= det * ((excess - 1.0) * shear + shortening - 1.0 + bulk * excess)
    stress = _sum(_scaled(factor, left, mean), 2.0 * excess * shortening * inverse, across)
    if not (number or len(layers) or len(dilations)):
        return stress, 2.0 * energy, 1.0, 0.0
    modulus = 1.0
    if len(layers):
        # Layers are sheared in series, and stretched in parallel like membranes.
        modulus, series, layer = layers[k, 0], layers[k, 1], _at_rest(_row(layers, k, 2), rest, k)
        within, upright = _sum(left, -1.0, _gram(adjugate, _product(layer, adjugate))), _gram(g, _product(layer, g))
        thinning = det * det / _trace(upright)
        membrane = _sum(_scaled(1.0 / (det * det), within, -thinning), thinning / _trace(upright), upright)
        stress = _sum(_scaled(series, stress, 0.0), (1.0 - series) * det, membrane)
        energy = series * energy + (1.0 - series) * det * 0.5 * (_trace(within) / (det * det) + thinning - 3.0)
    det = max(det, 0.1)
    w, scale, bending, asked = energy / det, det ** (-2.0 / 3.0), 1.0, 0.0
    left, right = _scaled(scale * scale, left, 0.0), _scaled(scale, _gram(g, g), 0.0)
    both, difference = _sum(left, 1.0, right), 0.5 * (_trace(left) - _trace(right))
    if len(dilations):
        w = bounded_distortion(w, 0.5 * (_trace(left) - 3.0), share)
        energy, slope, second, asked = compressible_energy(
            (number, constant), lame, (w, w - difference), dilations[k], 3
        )
        bending = bending_share(lame)
    else:
        energy, slope, second = law_energy((number, constant), w)
        energy += second * difference
    # The term in w - v is of third order in the strain, so it need only have no stress across the surface.
    both = _scaled(1.0, both, -inverse * _contract(both, across))
    stress = _sum(_scaled(modulus * slope, stress, 0.0), modulus * second, both)
    return stress, 2.0 * modulus * det * energy, bending * modulus * slope, modulus * asked - _trace(stress) / 3.0


@inlined
def node_stress(
    g: Columns, normal: Symmetric, share: float, moduli: Moduli, rest: Floats, k: Index
) -> tuple[Symmetric, float, float, float]:
    """The same with that of the fibres."""
    stress, energy, stiffening, tension = _matrix_stress(g, normal, share, moduli, rest, k)
    if not len(moduli[FIBRES]):
        return stress, energy, stiffening, tension
    z, g = moduli[DILATIONS][k] if len(moduli[DILATIONS]) else 0.0, _without_dilation(g, moduli[DILATIONS], k)
    across, density = _gram(g, _product(normal, g)), np.exp(-z)
    across = _scaled(1.0 / _trace(across), across, 0.0)
    (x, y, w), stored, pull = fibre_stress(g, _columns(across), np.exp(z * (2.0 / 3.0)), moduli[FIBRES], k)
    stress = _sum(stress, density, (x[0], x[1], x[2], y[1], y[2], w[2]))
    return stress, energy + 2.0 * density * stored, stiffening, tension + density * pull


@inlined
def _signs(corner: Index) -> Vector:
    """The side of a node on which each of its cells lies."""
    return 1.0 - 2.0 * (corner & 1), 1.0 - (corner & 2), 1.0 - 0.5 * (corner & 4)


@inlined
def _twists(d: Floats, n: Flat, strides: Strides) -> Columns:
    """The mixed differences of d across the planes yz, zx and xy, which the node's gradient does not see."""
    yz = zx = xy = ZERO
    for corner in range(8):
        value, (x, y, z) = vector(d, n - corner_offset(strides, corner), strides), _signs(corner)
        yz, zx, xy = plus(yz, 0.5 * y * z, value), plus(zx, 0.5 * z * x, value), plus(xy, 0.5 * x * y, value)
    return yz, zx, xy


@inlined
def _twist_stiffness(per_gap: Vector) -> Vector:
    """That of the plane, with which a plate bends exactly."""
    x, y, z = per_gap
    return y * z / 3.0, z * x / 3.0, x * y / 3.0


@inlined
def _mean_normal(traits: Floats, n: Flat, strides: Strides) -> Symmetric:
    normal = _NOTHING
    for corner in range(8):
        normal = _sum(normal, 1.0, _row(traits, n - corner_offset(strides, corner), NORMAL))
    return _scaled(1.0 / _trace(normal), normal, 0.0)  # or the traits' rounding would stress a solid at rest


@inlined
def _add_node_force(
    stress: Symmetric, bends: Columns, per_gap: Vector, weight: float, n: Flat, strides: Strides, out: Floats
) -> None:
    """The virtual work of a node's stress and of its hourglass control, on its eight cells."""
    across = _columns(stress)
    along_x, along_y, along_z = times(per_gap[0], across[0]), times(per_gap[1], across[1]), times(per_gap[2], across[2])
    for corner in range(8):
        x, y, z = _signs(corner)
        pull = plus(plus(times(x, along_x), y, along_y), z, along_z)
        bend = plus(plus(times(y * z, bends[0]), z * x, bends[1]), x * y, bends[2])
        add_to(out, n - corner_offset(strides, corner), strides, -0.25 * weight, plus(pull, 2.0, bend))


@threaded_if_many("nodes")
def elastic_force(
    displacement: Floats,
    nodes: Ints,
    volumes: Floats,
    surface: Floats,
    metrics: Floats,
    moduli: Moduli,
    rest: Floats,
    out: Floats,
    tensions: Floats,
) -> None:
    """Add the force of the elastic stress to `out`, and set a compressible solid's `tensions` at the nodes."""
    strides, d, traits, force = strides_of(out.shape[:-1]), by_cell(displacement), as_rows(surface), by_cell(out)
    pairs = pairs_of_blocks(len(nodes), out.shape[1] * out.shape[2])
    for parity in range(2):
        for pair in prange(pairs):
            for k in range(*block(np.int64(pair), parity, pairs, len(nodes))):
                n, per_gap = flat_index(nodes, k, strides), metric(metrics, PER_GAP, nodes, k, strides)
                g, share = node_gradient(d, n, strides, per_gap), volumes[k] * per_gap[0] * per_gap[1] * per_gap[2]
                stress, _, stiffening, tension = node_stress(
                    g, _mean_normal(traits, n, strides), share, moduli, rest, k
                )
                if len(tensions):
                    tensions[k] = moduli[0] * tension
                (yz, zx, xy), (x, y, z) = _twists(d, n, strides), times(stiffening, _twist_stiffness(per_gap))
                bends = (
                    times(x, _transposed_times(g, yz)),
                    times(y, _transposed_times(g, zx)),
                    times(z, _transposed_times(g, xy)),
                )
                _add_node_force(stress, bends, per_gap, moduli[0] * volumes[k], n, strides, force)


@serial
def strain_energy(
    displacement: Floats, nodes: Ints, volumes: Floats, surface: Floats, metrics: Floats, moduli: Moduli, rest: Floats
) -> float:
    strides, d, traits, total = strides_of(surface.shape[:-1]), by_cell(displacement), as_rows(surface), 0.0
    for k in range(len(nodes)):
        n, per_gap = flat_index(nodes, k, strides), metric(metrics, PER_GAP, nodes, k, strides)
        g, share = node_gradient(d, n, strides, per_gap), volumes[k] * per_gap[0] * per_gap[1] * per_gap[2]
        _, energy, stiffening, _ = node_stress(g, _mean_normal(traits, n, strides), share, moduli, rest, k)
        yz, zx, xy = _twists(d, n, strides)
        total += volumes[k] * (
            energy + stiffening * dot(_twist_stiffness(per_gap), (dot(yz, yz), dot(zx, zx), dot(xy, xy)))
        )
    return 0.5 * moduli[0] * total


@serial
def cell_stress(gradient: Floats, traits: Floats, moduli: Moduli, rest: Floats) -> Floats:
    """The upper triangle of the stress over μs at a list of cells, from their ∇ξ and their rows of `traits`."""
    stress = np.empty((6, len(gradient)))
    for k in range(len(gradient)):
        x = gradient[k, 0, 0], gradient[k, 1, 0], gradient[k, 2, 0]
        y = gradient[k, 0, 1], gradient[k, 1, 1], gradient[k, 2, 1]
        z = gradient[k, 0, 2], gradient[k, 1, 2], gradient[k, 2, 2]
        normal = _row(traits, k, NORMAL)
        normal = _scaled(1.0 / _trace(normal), normal, 0.0)
        for entry, value in enumerate(node_stress((x, y, z), normal, 1.0, moduli, rest, k)[0]):
            stress[entry, k] = value
    return stress


@threaded_if_many("nodes")
def viscous_force(velocity: Floats, nodes: Ints, volumes: Floats, metrics: Floats, out: Floats) -> None:
    """Add the force of the stress 2 dev D to `out`. `volumes` carry the viscosity."""
    strides, v, force = strides_of(out.shape[:-1]), by_cell(velocity), by_cell(out)
    pairs = pairs_of_blocks(len(nodes), out.shape[1] * out.shape[2])
    for parity in range(2):
        for pair in prange(pairs):
            for k in range(*block(np.int64(pair), parity, pairs, len(nodes))):
                n, per_gap = flat_index(nodes, k, strides), metric(metrics, PER_GAP, nodes, k, strides)
                x, y, z = node_gradient(v, n, strides, per_gap)  # I - ∇v
                twice = 2.0 * x[0], x[1] + y[0], x[2] + z[0], 2.0 * y[1], y[2] + z[1], 2.0 * z[2]
                stress = _scaled(-1.0, twice, _trace(twice) / 3.0)
                _add_node_force(stress, (ZERO, ZERO, ZERO), per_gap, volumes[k], n, strides, force)


@inlined
def _greatest(a: Symmetric) -> float:
    """A bound on its greatest eigenvalue, which is exact if the other two are equal."""
    mean = _trace(a) / 3.0
    return mean + np.sqrt(max(_contract(a, a) - 3.0 * mean * mean, 0.0) * (2.0 / 3.0))


@inlined
def squared_stretch(g: Columns, dilations: Floats, k: Index) -> float:
    g = _without_dilation(g, dilations, k)
    adjugate = _cofactors(g)
    return max(_greatest(_gram(g, g)), _greatest(_gram(adjugate, adjugate)))


@threaded_if_many("nodes")
def greatest_stretch(displacement: Floats, nodes: Ints, shares: Floats, metrics: Floats, dilations: Floats) -> float:
    """The largest principal stretch, or one over the smallest, as in the plane."""
    strides, d, share, squared = strides_of(shares.shape), by_cell(displacement), flat(shares), 1.0
    for k in prange(len(nodes)):
        n = flat_index(nodes, k, strides)
        if share[n] > 0.25:
            g = node_gradient(d, n, strides, metric(metrics, PER_GAP, nodes, k, strides))
            squared = max(squared, squared_stretch(g, dilations, k))
    return np.sqrt(squared)
