"""The forces inside one plane solid, on its window (see `lattice`). `elasticity_3d` is its twin.

Stress lives at the nodes, each between four cell centres, and counts with the solid's `volumes` there:

    d[i-1,j] ------ d[i,j]
       |    node[i,j]  |
    d[i-1,j-1] ---- d[i,j-1]

The force is the virtual work of the stress, so it conserves momentum and angular momentum.

In an axisymmetric case `curvature` is 1/y at the cells, and ∇ξ has a third entry, the `hoop`: the radius at which a
ring started over that which it has. The law is then that of three dimensions. In the plane both are None, for which
Numba leaves out their terms.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.cut_cells import NORMAL
from eulerfsi_kernels.elasticity_3d import node_stress, squared_stretch
from eulerfsi_kernels.fibres import fibre_stress
from eulerfsi_kernels.jit import Floats, Index, Ints, inlined, scalar, serial, threaded_if_many
from eulerfsi_kernels.lattice import FACE_GIRTH, PER_GAP, ZERO, Columns, block, hoop_strain, pairs_of_blocks, unsigned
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
from eulerfsi_kernels.views import by_cell

Tensor = tuple[float, float, float, float]  # xx, xy, yx, yy
Symmetric = tuple[float, float, float]  # xx, xy, yy


@inlined
def _deformation(
    d: Floats, i: Index, j: Index, sx: float, sy: float
) -> tuple[float, float, float, float, float, float]:
    """∇ξ at a node (xx, xy, yx, yy), and the hourglass mode of d that this gradient does not see."""
    east, west, north, south = np.uint32(i), np.uint32(i - 1), np.uint32(j), np.uint32(j - 1)
    ne_x, se_x, nw_x, sw_x = d[east, north, 0], d[east, south, 0], d[west, north, 0], d[west, south, 0]
    ne_y, se_y, nw_y, sw_y = d[east, north, 1], d[east, south, 1], d[west, north, 1], d[west, south, 1]
    return (
        1.0 - sx * (ne_x - sw_x + se_x - nw_x),
        -sy * (ne_x - sw_x - se_x + nw_x),
        -sx * (ne_y - sw_y + se_y - nw_y),
        1.0 - sy * (ne_y - sw_y - se_y + nw_y),
        ne_x + sw_x - se_x - nw_x,
        ne_y + sw_y - se_y - nw_y,
    )


@inlined
def _hoop(d: Floats, i: Index, j: Index, curvature: Floats | None) -> float | None:
    if curvature is None:
        return None
    row = unsigned(d.shape[1])
    return 1.0 - hoop_strain(by_cell(d), unsigned(i) * row + unsigned(j), row, curvature[j - 1], curvature[j])


@inlined
def _in_space(gradient: Tensor, hoop: float) -> Columns:
    return (gradient[0], gradient[2], 0.0), (gradient[1], gradient[3], 0.0), (0.0, 0.0, hoop)


@inlined
def _share(volume: float, sx: float, sy: float, metrics: Floats, j: Index, curvature: Floats | None) -> float:
    """How full a node is."""
    if curvature is None:
        return 4.0 * volume * sx * sy
    return 4.0 * volume * sx * sy / metrics[FACE_GIRTH, 1, j]


@inlined
def _tangent(traits: Floats, i: Index, j: Index) -> tuple[float, float, float]:
    """T ⊗ T (xx, xy, yy) at a node, for the material direction T of the nearest surface; I/2 where there is none."""
    xx = traits[i, j, NORMAL] + traits[i - 1, j, NORMAL] + traits[i, j - 1, NORMAL] + traits[i - 1, j - 1, NORMAL]
    mixed = NORMAL + 1
    xy = traits[i, j, mixed] + traits[i - 1, j, mixed] + traits[i, j - 1, mixed] + traits[i - 1, j - 1, mixed]
    return 1.0 - 0.25 * xx, -0.25 * xy, 0.25 * xx


@inlined
def _relative_to(rest: Floats, k: Index, gradient: Tensor, tangent: Symmetric) -> tuple[Tensor, Symmetric]:
    """The elastic part of ∇ξ, and the tangent, where an active stretch rest[k] has changed the stress-free shape."""
    (xx, xy, yx, yy), (p, q, r) = gradient, tangent
    a, b, c = rest[k, 0], rest[k, 1], rest[k, 2]
    along_x, along_y = a * a * p + 2.0 * a * b * q + b * b * r, b * b * p + 2.0 * b * c * q + c * c * r
    mixed, scale = a * b * p + (a * c + b * b) * q + b * c * r, 1.0 / (along_x + along_y)
    elastic = a * xx + b * yx, a * xy + b * yy, b * xx + c * yx, b * xy + c * yy
    return elastic, (along_x * scale, mixed * scale, along_y * scale)


@inlined
def _carried(gradient: Tensor, tangent: Symmetric) -> Symmetric:
    """F (T ⊗ T) Fᵀ times det² ∇ξ: a material direction as it now lies. Its trace over det² is its stretch squared."""
    (xx, xy, yx, yy), (p, q, r) = gradient, tangent
    mixed = (xx * yy + xy * yx) * q - yy * yx * p - xy * xx * r
    return yy * yy * p - 2.0 * yy * xy * q + xy * xy * r, mixed, yx * yx * p - 2.0 * yx * xx * q + xx * xx * r


@inlined
def _neo_hookean(gradient: Tensor, tangent: Symmetric, bulk: float) -> tuple[float, float, float, float]:
    """The stress (xx, xy, yy) and twice the energy, both over μs, from ∇ξ.

    The neo-Hookean stress is dev(B), which is -dev(∇ξᵀ∇ξ) where det ∇ξ = 1, and its energy is W = (tr B - 2) / 2.
    Two more terms vanish in any motion that keeps the volume. One pressure field cannot jump at the surface, so the
    solid carries the jump itself: (det ∇ξ - 1)(1/λ² - 1 - W), with λ the stretch along the surface, makes
    n·σ·n = 0. And (det ∇ξ - 1)² (`bulk` + W) / 2 holds the volume in the smoothed surface, as the projection does not.
    """
    xx, xy, yx, yy = gradient
    det, energy = xx * yy - xy * yx, 0.5 * ((xx - yy) ** 2 + (xy + yx) ** 2)
    excess = det - 1.0
    along_x, mixed, along_y = _carried(gradient, tangent)
    inverse = 1.0 / (along_x + along_y + 1e-12)
    shortening = det * det * inverse
    factor, fibre = 1.0 - excess + 0.5 * excess * excess, 2.0 * excess * shortening * inverse
    mean = 1.0 - shortening + det * (1.0 - excess) * energy - 0.5 * bulk * excess * (det + 1.0)
    tension = 0.5 * factor * (xy * xy + yy * yy - xx * xx - yx * yx)
    return (
        mean + tension - fibre * along_x,
        -factor * (xx * xy + yx * yy) - fibre * mixed,
        mean - tension - fibre * along_y,
        2.0 * (factor * energy + excess * (shortening - 1.0)) + bulk * excess * excess,
    )


@inlined
def _matrix_stress(
    gradient: Tensor, tangent: Symmetric, share: float, moduli: Moduli, rest: Floats, k: Index
) -> tuple[Symmetric, float, float, float]:
    """The stress, twice the energy, the stiffening and the tension at node k, which has this `share` of solid.

    All are over μs. The tension is the mean stress that a compressible law asks for, beyond that which is returned.
    """
    _, bulk, number, constant, layers, lame, dilations, _ = moduli
    if len(dilations):
        grown = np.exp(0.5 * dilations[k])
        gradient = grown * gradient[0], grown * gradient[1], grown * gradient[2], grown * gradient[3]
    elastic = gradient
    if len(rest):
        elastic, tangent = _relative_to(rest, k, gradient, tangent)
    xx, xy, yy, energy = _neo_hookean(elastic, tangent, surface_bulk(bulk, share))
    if not (number or len(layers) or len(dilations)):
        return (xx, xy, yy), energy, 1.0, 0.0
    det, modulus = elastic[0] * elastic[3] - elastic[1] * elastic[2], 1.0
    if len(layers):
        # Layers are sheared in series, and stretched in parallel.
        modulus, series, along = layers[k, 0], layers[k, 1], (layers[k, 4], -layers[k, 3], layers[k, 2])
        p, q, r = _carried(elastic, _relative_to(rest, k, gradient, along)[1] if len(rest) else along)
        squared = (p + r) / (det * det)
        tension = (1.0 - series) * (1.0 - 1.0 / (squared * squared)) / det
        xx, xy, yy = series * xx + tension * p, series * xy + tension * q, series * yy + tension * r
        energy = series * energy + (1.0 - series) * det * (squared + 1.0 / squared - 2.0)
    det = max(det, 0.1)
    w, bending, tension = 0.5 * energy / det, 1.0, 0.0
    if len(dilations):
        distortion = 0.5 * ((elastic[0] - elastic[3]) ** 2 + (elastic[1] + elastic[2]) ** 2)
        w = bounded_distortion(w, distortion / det, share)
        energy, slope, _, mean = compressible_energy((number, constant), lame, (w, w), dilations[k], 2)
        bending, tension = bending_share(lame), modulus * (mean - 0.5 * slope * (xx + yy))
    else:
        energy, slope, _ = law_energy((number, constant), w)
    slope *= modulus
    return (slope * xx, slope * xy, slope * yy), 2.0 * modulus * det * energy, bending * slope, tension


@inlined
def _stress(
    gradient: Tensor, hoop: float | None, tangent: Symmetric, share: float, moduli: Moduli, rest: Floats, k: Index
) -> tuple[Symmetric, float, float, float, float]:
    """The same with that of the fibres, and with the hoop stress in second place."""
    if hoop is not None:
        normal = tangent[2], -tangent[1], 0.0, tangent[0], 0.0, 0.0
        whole, energy, stiffening, tension = node_stress(_in_space(gradient, hoop), normal, share, moduli, rest, k)
        return (whole[0], whole[1], whole[3]), whole[5], energy, stiffening, tension
    (xx, xy, yy), energy, stiffening, tension = _matrix_stress(gradient, tangent, share, moduli, rest, k)
    if len(moduli[FIBRES]):
        grown = np.exp(moduli[DILATIONS][k]) if len(moduli[DILATIONS]) else 1.0
        (p, q, r), root = _carried(gradient, tangent), np.sqrt(grown)
        across = (r / (p + r), -q / (p + r), 0.0), (-q / (p + r), p / (p + r), 0.0), ZERO
        shape = root * gradient[0], root * gradient[1], root * gradient[2], root * gradient[3]
        (x, y, _), stored, pull = fibre_stress(_in_space(shape, 1.0), across, grown, moduli[FIBRES], k)
        xx, xy, yy = xx + x[0] / grown, xy + x[1] / grown, yy + y[1] / grown
        energy, tension = energy + 2.0 * stored / grown, tension + pull / grown
    return (xx, xy, yy), 0.0, energy, stiffening, tension


@inlined
def _add_hoop_force(load: float, i: Index, j: Index, curvature: Floats | None, out: Floats) -> None:
    """The virtual work of a node's hoop stress times its volume, the `load`: the transpose of `hoop_strain`."""
    if curvature is not None:
        for row in (j - 1, j):
            out[i, row, 1] -= 0.25 * load * curvature[row]
            out[i - 1, row, 1] -= 0.25 * load * curvature[row]


@inlined
def _add_node_force(
    stress: Symmetric, sx: float, sy: float, bend_x: float, bend_y: float, i: Index, j: Index, out: Floats
) -> None:
    """The virtual work of a node's stress and of its hourglass control, on its four cells."""
    xx, xy, yy = stress
    east, west, north, south = np.uint32(i), np.uint32(i - 1), np.uint32(j), np.uint32(j - 1)
    for c, (across_x, across_y, bend) in enumerate(((xx * sx, xy * sy, bend_x), (xy * sx, yy * sy, bend_y))):
        out[east, north, c] -= across_x + across_y + bend
        out[east, south, c] -= across_x - across_y - bend
        out[west, north, c] += across_x - across_y + bend
        out[west, south, c] += across_x + across_y - bend


@threaded_if_many("nodes")
def elastic_force(
    d: Floats,
    nodes: Ints,
    volumes: Floats,
    traits: Floats,
    metrics: Floats,
    moduli: Moduli,
    rest: Floats,
    out: Floats,
    tensions: Floats,
    curvature: Floats | None = None,
) -> None:
    """Add the force of the elastic stress to `out`, and set a compressible solid's `tensions` at the nodes.

    `rest` is empty unless the solid is actuated.
    """
    pairs = pairs_of_blocks(len(nodes), out.shape[1])
    for parity in range(2):
        for pair in prange(pairs):
            for k in range(*block(np.int64(pair), parity, pairs, len(nodes))):
                i, j = np.int64(np.uint32(nodes[k, 0])), np.int64(np.uint32(nodes[k, 1]))
                sx, sy = 0.5 * metrics[PER_GAP, 0, i], 0.5 * metrics[PER_GAP, 1, j]
                xx, xy, yx, yy, hourglass_x, hourglass_y = _deformation(d, i, j, sx, sy)
                weight, share = moduli[0] * volumes[k], _share(volumes[k], sx, sy, metrics, j, curvature)
                stress, round_hoop, _, stiffening, tension = _stress(
                    (xx, xy, yx, yy),
                    _hoop(d, i, j, curvature),
                    _tangent(traits, i, j),
                    share,
                    moduli,
                    rest,
                    np.int64(k),
                )
                _add_hoop_force(weight * round_hoop, i, j, curvature, out)
                if len(tensions):
                    tensions[k] = moduli[0] * tension
                # Hourglass control; this much makes pure bending exact.
                bend = stiffening * weight * sx * sy * (4.0 / 3.0)
                bend_x, bend_y = (
                    bend * (xx * hourglass_x + yx * hourglass_y),
                    bend * (xy * hourglass_x + yy * hourglass_y),
                )
                _add_node_force(stress, weight * sx, weight * sy, bend_x, bend_y, i, j, out)


@inlined
def _corner(unknown: int, sx: float, sy: float, j: Index, curvature: Floats | None) -> tuple[int, float, float, float]:
    """The component of one of a node's eight unknowns, and its weights in the derivatives along x, y and the hoop."""
    c, north, round_hoop = unknown % 2, unknown // 2 % 2, 0.0
    if curvature is not None:
        round_hoop = 0.25 * c * curvature[j - 1 + north]
    return c, (unknown // 4 * 2 - 1) * sx, (2 * north - 1) * sy, round_hoop


@inlined
def _nudged_hoop(hoop: float | None, step: float) -> float | None:
    if hoop is None:
        return None
    return hoop * (1.0 - step)


@serial
def node_stiffness(
    d: Floats,
    nodes: Ints,
    volumes: Floats,
    traits: Floats,
    metrics: Floats,
    moduli: Moduli,
    rest: Floats,
    curvature: Floats | None = None,
) -> Floats:
    """For each node, the 8 × 8 change of minus the force on its cells as they move: the linearised stress.

    Cells are in the order (i-1,j-1), (i-1,j), (i,j-1), (i,j), each with two components. A motion w changes
    ∇ξ by -∇ξ ∇w, which is the paper's δB = ∇w B + B ∇wᵀ. A compressible solid has a ninth column for the
    dilation, and a ninth row for the tension times the volume.
    """
    dilations, nudge = moduli[DILATIONS], 1e-5
    size = 8 + (len(dilations) > 0)
    stiffness, change, grown = np.zeros((len(nodes), size, size)), np.empty((6, 5)), np.empty(5)
    for k in range(len(nodes)):
        i, j = np.int64(nodes[k, 0]), np.int64(nodes[k, 1])
        sx, sy = 0.5 * metrics[PER_GAP, 0, i], 0.5 * metrics[PER_GAP, 1, j]
        (xx, xy, yx, yy, _, _), hoop = _deformation(d, i, j, sx, sy), _hoop(d, i, j, curvature)
        metric = ((xx * xx + yx * yx, xx * xy + yx * yy), (xx * xy + yx * yy, xy * xy + yy * yy))
        tangent, share, stiffening = _tangent(traits, i, j), _share(volumes[k], sx, sy, metrics, j, curvature), 1.0
        change[:] = 0.0
        # The stress, the tension and the hoop stress: by each entry of ∇w, by the dilation, and by the hoop strain.
        for entry in range(6):
            if (entry == 4 and size == 8) or (entry == 5 and curvature is None):
                continue
            (c, direction), dilation = divmod(entry, 2), dilations[k] if size > 8 else 0.0
            for step in (-nudge, nudge):
                first, second = (step * xx, step * yx) if c == 0 else (step * xy, step * yy) if c == 1 else (0.0, 0.0)
                along = 1 - direction
                nudged = xx - along * first, xy - direction * first, yx - along * second, yy - direction * second
                if entry == 4:
                    dilations[k] = dilation + step
                stress, round_hoop, _, stiffening, tension = _stress(
                    nudged, _nudged_hoop(hoop, step * (entry == 5)), tangent, share, moduli, rest, k
                )
                for n, value in enumerate((*stress, tension, round_hoop)):
                    change[entry, n] += value / (2.0 * step)
            if entry == 4:
                dilations[k] = dilation
        for moved in range(size):
            c, moved_x, moved_y, moved_round = _corner(moved, sx, sy, j, curvature)
            for n in range(5):
                strained = change[2 * c, n] * moved_x + change[2 * c + 1, n] * moved_y + change[5, n] * moved_round
                grown[n] = change[4, n] if moved == 8 else strained
            hourglass = 0.0 if moved == 8 else (4.0 / 3.0) * stiffening * moved_x * moved_y / (sx * sy)
            for pushed in range(size):
                e, pushed_x, pushed_y, pushed_round = _corner(pushed, sx, sy, j, curvature)
                value = pushed_x * grown[e] + pushed_y * grown[e + 1] + pushed_round * grown[4]
                value += hourglass * metric[e][c] * pushed_x * pushed_y
                stiffness[k, pushed, moved] = moduli[0] * volumes[k] * (grown[3] if pushed == 8 else value)
    return stiffness


@serial
def strain_energy(
    d: Floats,
    nodes: Ints,
    volumes: Floats,
    traits: Floats,
    metrics: Floats,
    moduli: Moduli,
    rest: Floats,
    curvature: Floats | None = None,
) -> float:
    """The law's, with tr B - 2 written as a sum of squares that a drift of det ∇ξ cannot make negative."""
    total = 0.0
    for k in range(len(nodes)):
        i, j = np.int64(nodes[k, 0]), np.int64(nodes[k, 1])
        sx, sy = 0.5 * metrics[PER_GAP, 0, i], 0.5 * metrics[PER_GAP, 1, j]
        xx, xy, yx, yy, hourglass_x, hourglass_y = _deformation(d, i, j, sx, sy)
        share, hoop = _share(volumes[k], sx, sy, metrics, j, curvature), _hoop(d, i, j, curvature)
        _, _, energy, stiffening, _ = _stress((xx, xy, yx, yy), hoop, _tangent(traits, i, j), share, moduli, rest, k)
        total += volumes[k] * (energy + stiffening * sx * sy * (4.0 / 3.0) * (hourglass_x**2 + hourglass_y**2))
    return 0.5 * moduli[0] * total


@serial
def cell_stress(gradient: Floats, traits: Floats, moduli: Moduli, rest: Floats) -> Floats:
    """The stress (xx, xy, yy) over μs at a list of cells, from their ∇ξ and their rows of `traits`."""
    stress = np.empty((3, len(gradient)))
    for k in range(len(gradient)):
        slopes = gradient[k, 0, 0], gradient[k, 0, 1], gradient[k, 1, 0], gradient[k, 1, 1]
        tangent = traits[k, NORMAL + 2], -traits[k, NORMAL + 1], traits[k, NORMAL]
        stress[0, k], stress[1, k], stress[2, k] = _stress(slopes, None, tangent, 1.0, moduli, rest, k)[0]
    return stress


@scalar
def linear_force(
    w: Floats,
    nodes: Ints,
    volumes: Floats,
    metrics: Floats,
    moduli: tuple[float, float, float],
    out: Floats,
) -> None:
    """Add the force of a stress that is linear in ∇w to `out`. `moduli` resist shear, dilation and hourglassing."""
    shear, bulk, hourglass = moduli
    for k in range(len(nodes)):
        i, j = np.int64(np.uint32(nodes[k, 0])), np.int64(np.uint32(nodes[k, 1]))
        sx, sy = 0.5 * metrics[PER_GAP, 0, i], 0.5 * metrics[PER_GAP, 1, j]
        xx, xy, yx, yy, hourglass_x, hourglass_y = _deformation(w, i, j, sx, sy)
        mean, tension, bend = bulk * (2.0 - xx - yy), shear * (yy - xx), hourglass * sx * sy * (4.0 / 3.0) * volumes[k]
        stress = mean + tension, -shear * (xy + yx), mean - tension
        _add_node_force(stress, volumes[k] * sx, volumes[k] * sy, bend * hourglass_x, bend * hourglass_y, i, j, out)


@scalar
def viscous_force(
    velocity: Floats, nodes: Ints, volumes: Floats, metrics: Floats, out: Floats, curvature: Floats | None = None
) -> None:
    """Add the force of the stress 2 dev D to `out`. `volumes` carry the viscosity."""
    for k in range(len(nodes)):
        i, j = np.int64(np.uint32(nodes[k, 0])), np.int64(np.uint32(nodes[k, 1]))
        sx, sy = 0.5 * metrics[PER_GAP, 0, i], 0.5 * metrics[PER_GAP, 1, j]
        xx, xy, yx, yy, _, _ = _deformation(velocity, i, j, sx, sy)  # I - ∇v
        mean = 0.0
        if curvature is not None:
            mean = (2.0 * _hoop(velocity, i, j, curvature) - xx - yy) / 3.0  # type: ignore[operator]
            _add_hoop_force(-2.0 * mean * volumes[k], i, j, curvature, out)
        stress = mean + yy - xx, -(xy + yx), mean + xx - yy
        _add_node_force(stress, volumes[k] * sx, volumes[k] * sy, 0.0, 0.0, i, j, out)


@inlined
def _squared_stretch(gradient: Tensor, hoop: float | None, dilations: Floats, k: Index) -> float:
    if hoop is not None:
        return squared_stretch(_in_space(gradient, hoop), dilations, k)
    grown = np.exp(dilations[k]) if len(dilations) else 1.0
    half = max(0.5 * grown * (gradient[0] ** 2 + gradient[1] ** 2 + gradient[2] ** 2 + gradient[3] ** 2), 1.0)
    return half + np.sqrt(half * half - 1.0)


@serial
def greatest_stretch(
    d: Floats, nodes: Ints, share: Floats, metrics: Floats, dilations: Floats, curvature: Floats | None = None
) -> float:
    """The largest principal stretch at the nodes that lie in the solid, without that of their `dilations`, if any."""
    squared = 1.0
    for k in range(len(nodes)):
        i, j = np.int64(nodes[k, 0]), np.int64(nodes[k, 1])
        if share[i, j] > 0.25:
            xx, xy, yx, yy, _, _ = _deformation(d, i, j, 0.5 * metrics[PER_GAP, 0, i], 0.5 * metrics[PER_GAP, 1, j])
            squared = max(squared, _squared_stretch((xx, xy, yx, yy), _hoop(d, i, j, curvature), dilations, k))
    return np.sqrt(squared)
