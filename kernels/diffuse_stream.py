"""The momentum equation written for a stream function s at the nodes, in the layout of `eulerfsi_kernels.flow`.

    u[i, j] = curl[0, i, j] (s[i, j + 1] - s[i, j]),    v[i, j] = curl[1, i, j] (s[i + 1, j] - s[i, j])

`curl` is 1/Δy and -1/Δx on the free faces, and zero on the others. A list of nodes holds their (i, j).
"""

import numpy as np

from eulerfsi_kernels.diffuse_stress import CENTRE, NODE
from eulerfsi_kernels.flow import GHOSTS, INV_GAP, INV_WIDTH
from eulerfsi_kernels.jit import Flags, Floats, inlined, scalar, serial

# The nodes that one node's equation holds, from that node.
STENCIL = tuple((a, b) for a in range(-2, 3) for b in range(-2, 3) if abs(a) + abs(b) <= 2)
_FACES = ((0, 0, 0), (0, 0, -1), (1, 0, 0), (1, -1, 0))  # that end at a node: the component, and the offsets


@serial
def circulation(forces: Floats, lengths: Floats) -> Floats:
    """Round each node: the work of the forces on its stream function. `lengths` is `curl` times the faces' areas."""
    _, rows, columns = forces.shape
    out = np.zeros((rows, columns))
    for i in range(GHOSTS, rows - GHOSTS + 1):
        for column in range(columns - 2 * GHOSTS + 1):
            j = column + GHOSTS
            along_x = lengths[0, i, j - 1] * forces[0, i, j - 1] - lengths[0, i, j] * forces[0, i, j]
            out[i, j] = along_x + lengths[1, i - 1, j] * forces[1, i - 1, j] - lengths[1, i, j] * forces[1, i, j]
    return out


@serial
def field_with_circulation(round_nodes: Floats, inverse_lengths: Floats) -> Floats:
    """One of the many, found by summing along x and then up the last side. The circulations must add up to zero."""
    rows, columns = round_nodes.shape
    out, sums = np.zeros((2, rows, columns)), np.zeros(columns)
    for i in range(GHOSTS, rows - GHOSTS + 1):
        for j in range(columns):
            sums[j] -= round_nodes[i, j]
            out[1, i, j] = sums[j] * inverse_lengths[1, i, j]
    total = 0.0
    for j in range(columns):
        total += sums[j]
        out[0, rows - GHOSTS, j] = total * inverse_lengths[0, rows - GHOSTS, j]
    return out


@serial
def stream_function(velocity: Floats, x: Floats, y: Floats) -> Floats:
    _, rows, columns = velocity.shape
    out = np.zeros((rows, columns))
    for j in range(GHOSTS, columns - GHOSTS):
        out[GHOSTS, j + 1] = out[GHOSTS, j] + velocity[0, GHOSTS, j] / y[INV_WIDTH, j]
    for i in range(GHOSTS, rows - GHOSTS):
        width = 1.0 / x[INV_WIDTH, i]
        for j in range(columns):
            out[i + 1, j] = out[i, j] - velocity[1, i, j] * width
    return out


@inlined
def _unit_flow(curl: Floats, i: int, j: int, c: int, a: int, b: int) -> float:
    """The velocity on the face (c, i + a, j + b), if s is 1 at the node (i, j) and zero elsewhere."""
    if a == 0 and b == 0:
        return -curl[c, i, j]
    return curl[c, i + a, j + b] if a == -c and b == c - 1 else 0.0


@inlined
def _add_face(row: Floats, curl: Floats, i: int, j: int, c: int, a: int, b: int, factor: float) -> None:
    """Add `factor` times the velocity on that face to the 5 × 5 weights round the node."""
    weight = factor * curl[c, i + a, j + b]
    row[2 + a + c, 3 + b - c] += weight
    row[2 + a, 2 + b] -= weight


@scalar
def simplified_rows(
    nodes: np.ndarray,
    curl: Floats,
    areas: tuple[Floats, Floats, Floats],
    coefficients: tuple[Floats, Floats, Floats],
    x: Floats,
    y: Floats,
    shear_gaps: tuple[Floats, Floats],
) -> Floats:
    """The weights on STENCIL of inertia, first-order upwind convection and an isotropic stress.

    `areas` are those of faces, centres and nodes. `shear_gaps` are 1 / the gaps, with the sides' conditions in them.
    """
    (face_areas, centre_areas, node_areas), (resistance, viscosity, flux) = areas, coefficients
    out, row = np.empty((len(nodes), len(STENCIL))), np.empty((5, 5))
    for n in range(len(nodes)):
        i, j = nodes[n, 0], nodes[n, 1]
        row[:] = 0.0
        for c, a, b in _FACES:
            p, q = i + a, j + b
            test, own = _unit_flow(curl, i, j, c, a, b) * face_areas[c, p, q], resistance[c, p, q]
            if c == 0:
                u, v = (
                    flux[0, p, q],
                    (flux[1, p, q] + flux[1, p - 1, q] + flux[1, p, q + 1] + flux[1, p - 1, q + 1]) / 4,
                )
            else:
                u, v = (
                    (flux[0, p, q] + flux[0, p, q - 1] + flux[0, p + 1, q] + flux[0, p + 1, q - 1]) / 4,
                    flux[1, p, q],
                )
            along_x, along_y = abs(u) * x[INV_GAP, p], abs(v) * y[INV_GAP, q]
            _add_face(row, curl, i, j, c, a, b, test * (own + along_x + along_y))
            _add_face(row, curl, i, j, c, a - 1 if u > 0 else a + 1, b, -test * along_x)
            _add_face(row, curl, i, j, c, a, b - 1 if v > 0 else b + 1, -test * along_y)
        for a, b in ((0, 0), (-1, 0), (0, -1), (-1, -1)):  # ∂v/∂y is -∂u/∂x, which therefore counts twice
            test = (_unit_flow(curl, i, j, 0, a + 1, b) - _unit_flow(curl, i, j, 0, a, b)) * x[INV_WIDTH, i + a] ** 2
            test *= 4.0 * viscosity[CENTRE, i + a, j + b] * centre_areas[i + a, j + b]
            _add_face(row, curl, i, j, 0, a + 1, b, test)
            _add_face(row, curl, i, j, 0, a, b, -test)
        for a, b in ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)):
            across_x, across_y = shear_gaps[0][i + a], shear_gaps[1][j + b]
            test = (_unit_flow(curl, i, j, 0, a, b) - _unit_flow(curl, i, j, 0, a, b - 1)) * across_y
            test += (_unit_flow(curl, i, j, 1, a, b) - _unit_flow(curl, i, j, 1, a - 1, b)) * across_x
            test *= viscosity[NODE, i + a, j + b] * node_areas[i + a, j + b]
            _add_face(row, curl, i, j, 0, a, b, test * across_y)
            _add_face(row, curl, i, j, 0, a, b - 1, -test * across_y)
            _add_face(row, curl, i, j, 1, a, b, test * across_x)
            _add_face(row, curl, i, j, 1, a - 1, b, -test * across_x)
        for k, (a, b) in enumerate(STENCIL):
            out[n, k] = row[2 + a, 2 + b]
    return out


@scalar
def matrix_entries(nodes: np.ndarray, weights: Floats, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Rows, columns and values among the nodes that have `numbers`. Those of the others are -1."""
    rows, columns, values = np.empty(weights.size, np.int32), np.empty(weights.size, np.int32), np.empty(weights.size)
    count = 0
    for n in range(len(nodes)):
        i, j = nodes[n, 0], nodes[n, 1]
        for k, (a, b) in enumerate(STENCIL):
            rows[count], columns[count], values[count] = numbers[i, j], numbers[i + a, j + b], weights[n, k]
            count += columns[count] >= 0
    return rows[:count], columns[:count], values[:count]


@scalar
def work_left(nodes: np.ndarray, weights: Floats, work: Floats, stream: Floats) -> Floats:
    """At each of the nodes, that which this stream function does not balance."""
    out = np.empty(len(nodes))
    for n in range(len(nodes)):
        i, j = nodes[n, 0], nodes[n, 1]
        total = work[i, j]
        for k, (a, b) in enumerate(STENCIL):
            total -= weights[n, k] * stream[np.uint64(i + a), np.uint64(j + b)]
        out[n] = total
    return out


@scalar
def add_flow(nodes: np.ndarray, stream: Floats, curl: Floats, velocity: Floats) -> None:
    """That of a stream function which is zero but at these nodes."""
    for n in range(len(nodes)):
        i, j = nodes[n, 0], nodes[n, 1]
        for c, a, b in _FACES:
            velocity[c, i + a, j + b] += stream[n] * _unit_flow(curl, i, j, c, a, b)


@serial
def has_drifted(
    old: tuple[Floats, Floats, Floats], new: tuple[Floats, Floats, Floats], areas: Floats, covered: Flags, factor: float
) -> bool:
    """Whether resistance and viscosity anywhere, or with them the flux where `covered`, differ by over `factor`."""
    for c in range(2):
        for i in range(len(areas)):
            count = 0
            for j in range(areas.shape[1]):
                was = old[0][c, i, j] * areas[i, j] + 4.0 * old[1][c, i, j]
                now = new[0][c, i, j] * areas[i, j] + 4.0 * new[1][c, i, j]
                drift = abs(new[2][c, i, j] - old[2][c, i, j]) * np.sqrt(areas[i, j]) * covered[i, j]
                count += (areas[i, j] > 0.0) & (max(was, now) + drift >= factor * min(was, now))
            if count:
                return True
    return False
