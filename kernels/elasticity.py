"""The forces inside one solid, on its window (see `reference_map` for the layout).

Stress lives at the nodes, each between four cell centres, and counts with the solid's `volumes` there:

    d[i-1,j] ------ d[i,j]
       |    node[i,j]  |
    d[i-1,j-1] ---- d[i,j-1]

The force is the virtual work of the stress, so it conserves momentum and angular momentum.
"""

import numpy as np
from numba import prange

from eulerfsi_kernels.jit import Floats, Index, Ints, inlined, serial, threaded_if_many


@inlined
def _deformation(
    d: Floats, i: Index, j: Index, sx: float, sy: float
) -> tuple[float, float, float, float, float, float]:
    """∇ξ at a node (xx, xy, yx, yy), and the twist of d that this gradient does not see."""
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
def _relative_to(rest: Floats, k: int, xx: float, xy: float, yx: float, yy: float) -> tuple[float, float, float, float]:
    """The elastic part of ∇ξ, where an active stretch rest[k] (xx, xy, yy) has changed the stress-free shape."""
    a, b, c = rest[k, 0], rest[k, 1], rest[k, 2]
    return a * xx + b * yx, a * xy + b * yy, b * xx + c * yx, b * xy + c * yy


@inlined
def _stress(xx: float, xy: float, yx: float, yy: float, nx: float, ny: float) -> tuple[float, float, float, float]:
    """The stress (xx, xy, yy) and twice the energy, both over μs, from ∇ξ.

    Inside, the stress is dev(B), which is -dev(∇ξᵀ∇ξ) where det ∇ξ = 1, and the projection adds the pressure.
    On the surface, with normal n, the projection does not hold the volume. There the thickness follows from
    the stretch along the surface, and the solid's own pressure from n·σ·n = 0.
    """
    if nx == 0.0 and ny == 0.0:
        tension = 0.5 * (xy * xy + yy * yy - xx * xx - yx * yx)
        return tension, -(xx * xy + yx * yy), -tension, (xx - yy) ** 2 + (xy + yx) ** 2
    along_x, along_y = xy * nx - xx * ny, yy * nx - yx * ny
    squared = along_x**2 + along_y**2
    shear = -(along_x * (xx * nx + xy * ny) + along_y * (yx * nx + yy * ny))
    # Where the extrapolation has lost half of the volume, it no longer says how thin the surface is.
    thickness = max(squared, min(0.25 / ((xx * nx + xy * ny) ** 2 + (yx * nx + yy * ny) ** 2), 1.0))
    stretched = (1.0 + shear**2) / thickness
    tension = stretched - squared
    return (
        (tension * ny - 2.0 * shear * nx) * ny,
        shear * (nx * nx - ny * ny) - tension * nx * ny,
        (tension * nx + 2.0 * shear * ny) * nx,
        ((1.0 - squared) ** 2 + shear**2) / thickness,
    )


@inlined
def _pairs_of_blocks(count: int, columns: int) -> int:
    """Threads share a list of cells in blocks, first the even ones and then the odd.

    A block spans two rows of the window or more, so it touches only what its two neighbours touch.
    """
    return max(count // (4 * columns), 1)


@inlined
def _block(pair: Index, parity: int, pairs: int, count: int) -> tuple[np.uint32, np.uint32]:
    index = 2 * pair + parity
    return np.uint32(index * count // (2 * pairs)), np.uint32((index + 1) * count // (2 * pairs))


@threaded_if_many("nodes")
def neo_hookean_force(
    d: Floats,
    nodes: Ints,
    volumes: Floats,
    normals: Floats,
    x_gap: Floats,
    y_gap: Floats,
    modulus: float,
    rest: Floats,
    out: Floats,
) -> None:
    """Add the force of the elastic stress to `out`. `rest` is empty unless the solid is actuated."""
    flat, row = out.reshape(-1), 2 * out.shape[1]
    pairs = _pairs_of_blocks(len(nodes), out.shape[1])
    for parity in range(2):
        for pair in prange(pairs):
            for k in range(*_block(np.int64(pair), parity, pairs, len(nodes))):
                i, j = np.int64(np.uint32(nodes[k, 0])), np.int64(np.uint32(nodes[k, 1]))
                sx, sy = 0.5 * x_gap[i], 0.5 * y_gap[j]
                xx, xy, yx, yy, twist_x, twist_y = _deformation(d, i, j, sx, sy)
                weight = modulus * volumes[k]
                # Stiffness against the twist; this much makes pure bending exact.
                bend = weight * sx * sy * (4.0 / 3.0)
                bend_x, bend_y = bend * (xx * twist_x + yx * twist_y), bend * (xy * twist_x + yy * twist_y)
                if len(rest):
                    xx, xy, yx, yy = _relative_to(rest, k, xx, xy, yx, yy)
                stress_xx, stress_xy, stress_yy, _ = _stress(xx, xy, yx, yy, normals[k, 0], normals[k, 1])
                sx, sy = weight * sx, weight * sy
                rising_x, falling_x = stress_xx * sx + stress_xy * sy, stress_xx * sx - stress_xy * sy
                rising_y, falling_y = stress_xy * sx + stress_yy * sy, stress_xy * sx - stress_yy * sy
                ne = i * row + 2 * j
                flat[np.uint64(ne)] -= rising_x + bend_x
                flat[np.uint64(ne + 1)] -= rising_y + bend_y
                flat[np.uint64(ne - 2)] -= falling_x - bend_x
                flat[np.uint64(ne - 1)] -= falling_y - bend_y
                flat[np.uint64(ne - row)] += falling_x + bend_x
                flat[np.uint64(ne - row + 1)] += falling_y + bend_y
                flat[np.uint64(ne - row - 2)] += rising_x - bend_x
                flat[np.uint64(ne - row - 1)] += rising_y - bend_y


@serial
def node_stiffness(
    d: Floats, nodes: Ints, volumes: Floats, normals: Floats, x_gap: Floats, y_gap: Floats, modulus: float, rest: Floats
) -> Floats:
    """For each node, the 8 × 8 change of minus the force on its cells as they move: the linearised stress.

    Cells are in the order (i-1,j-1), (i-1,j), (i,j-1), (i,j), each with two components. A motion w changes
    ∇ξ by -∇ξ ∇w, which is the paper's δB = ∇w B + B ∇wᵀ.
    """
    stiffness = np.zeros((len(nodes), 8, 8))
    nudge = 1e-5
    change = np.empty((2, 2, 3))
    for k in range(len(nodes)):
        i, j = np.int64(nodes[k, 0]), np.int64(nodes[k, 1])
        sx, sy = 0.5 * x_gap[i], 0.5 * y_gap[j]
        xx, xy, yx, yy, _, _ = _deformation(d, i, j, sx, sy)
        metric = ((xx * xx + yx * yx, xx * xy + yx * yy), (xx * xy + yx * yy, xy * xy + yy * yy))
        if len(rest):
            xx, xy, yx, yy = _relative_to(rest, k, xx, xy, yx, yy)
        change[:] = 0.0
        for c in range(2):
            for direction in range(2):
                for step in (-nudge, nudge):
                    first, second = step * (xy if c else xx), step * (yy if c else yx)
                    along = 1 - direction
                    stress = _stress(
                        xx - along * first,
                        xy - direction * first,
                        yx - along * second,
                        yy - direction * second,
                        normals[k, 0],
                        normals[k, 1],
                    )
                    for n in range(3):
                        change[c, direction, n] += stress[n] / (2.0 * step)
        for moved in range(8):
            c, moved_x, moved_y = moved % 2, (moved // 4 * 2 - 1) * sx, (moved // 2 % 2 * 2 - 1) * sy
            for pushed in range(8):
                e, pushed_x, pushed_y = pushed % 2, (pushed // 4 * 2 - 1) * sx, (pushed // 2 % 2 * 2 - 1) * sy
                value = pushed_x * (change[c, 0, e] * moved_x + change[c, 1, e] * moved_y)
                value += pushed_y * (change[c, 0, e + 1] * moved_x + change[c, 1, e + 1] * moved_y)
                value += (4.0 / 3.0) * metric[e][c] * moved_x * moved_y * pushed_x * pushed_y / (sx * sy)
                stiffness[k, pushed, moved] = modulus * volumes[k] * value
    return stiffness


@serial
def strain_energy(
    d: Floats, nodes: Ints, volumes: Floats, normals: Floats, x_gap: Floats, y_gap: Floats, modulus: float, rest: Floats
) -> float:
    """∫ μs (tr B - 2) / 2, written as a sum of squares that a drift of det ∇ξ cannot make negative."""
    total = 0.0
    for k in range(len(nodes)):
        i, j = np.int64(nodes[k, 0]), np.int64(nodes[k, 1])
        sx, sy = 0.5 * x_gap[i], 0.5 * y_gap[j]
        xx, xy, yx, yy, twist_x, twist_y = _deformation(d, i, j, sx, sy)
        if len(rest):
            xx, xy, yx, yy = _relative_to(rest, k, xx, xy, yx, yy)
        energy = _stress(xx, xy, yx, yy, normals[k, 0], normals[k, 1])[3]
        total += volumes[k] * (energy + sx * sy * (4.0 / 3.0) * (twist_x**2 + twist_y**2))
    return 0.5 * modulus * total


@serial
def add_excess_force(weight: Floats, mass: Floats, acceleration: Floats, free: bool, cells: Ints, out: Floats) -> None:
    """Add weight - mass * acceleration at `cells`. A `free` solid is spared the net convective acceleration.

    That should cancel the momentum which the mass brings as it moves from cell to cell, but does so only
    roughly. Momentum is conserved by leaving out both.
    """
    total = mean_x = mean_y = 0.0
    for k in range(len(cells)):
        total += mass[k]
        mean_x += mass[k] * acceleration[k, 0]
        mean_y += mass[k] * acceleration[k, 1]
    mean_x, mean_y = free * mean_x / total, free * mean_y / total
    for k in range(len(cells)):
        i, j = np.uint32(cells[k, 0]), np.uint32(cells[k, 1])
        out[i, j, 0] += weight[k, 0] - mass[k] * (acceleration[k, 0] - mean_x)
        out[i, j, 1] += weight[k, 1] - mass[k] * (acceleration[k, 1] - mean_y)


@threaded_if_many("cells")
def push(
    force: Floats,
    cells: Ints,
    to_x: Ints,
    to_y: Ints,
    x: Floats,
    y: Floats,
    inverse_density: Floats,
    dt: float,
    faces: Floats,
) -> None:
    """Let the force on each cell act on its four faces, and clear it. `x` and `y` are as in `flow`."""
    pairs = _pairs_of_blocks(len(cells), len(to_y))
    for parity in range(2):
        for pair in prange(pairs):
            for k in range(*_block(np.int64(pair), parity, pairs, len(cells))):
                i, j = np.uint32(cells[k, 0]), np.uint32(cells[k, 1])
                a, b = np.uint32(to_x[i]), np.uint32(to_y[j])
                east, north = np.uint32(to_x[i + 1]), np.uint32(to_y[j + 1])
                along_x, along_y = 0.5 * dt * force[i, j, 0] * y[0, b], 0.5 * dt * force[i, j, 1] * x[0, a]
                force[i, j, 0] = force[i, j, 1] = 0.0
                faces[0, a, b] += along_x * x[1, a] * inverse_density[0, a, b]
                faces[0, east, b] += along_x * x[1, east] * inverse_density[0, east, b]
                faces[1, a, b] += along_y * y[1, b] * inverse_density[1, a, b]
                faces[1, a, north] += along_y * y[1, north] * inverse_density[1, a, north]


@serial
def greatest_stretch(d: Floats, nodes: Ints, fractions: Floats, x_gap: Floats, y_gap: Floats) -> float:
    """The largest principal stretch at the nodes that lie in the solid."""
    trace = 2.0
    for k in range(len(nodes)):
        if fractions[k] > 0.5:
            i, j = np.int64(nodes[k, 0]), np.int64(nodes[k, 1])
            xx, xy, yx, yy, _, _ = _deformation(d, i, j, 0.5 * x_gap[i], 0.5 * y_gap[j])
            trace = max(trace, xx * xx + xy * xy + yx * yx + yy * yy)
    return 0.5 * (np.sqrt(trace + 2.0) + np.sqrt(trace - 2.0))
