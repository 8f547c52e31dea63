"""How much of each face, node and cell a body fills. Every share is a continuous function of its distance.

Arrays lie on the body's window. `level[i, j, place]` is the signed distance in cells, positive inside, at

    +---------------+
    |               |
  X_FACE   CENTRE   |
    |               |
   NODE---Y_FACE----+

and `traits[i, j]` describes the surface near a cell: the direction of its normal in the material, as the cosine
and sine of twice its angle; the half-width in cells over which it is smoothed; and the cell size across it.
"""

import numpy as np

from eulerfsi_kernels.jit import Flags, Floats, Index, Ints, inlined, serial

X_FACE, Y_FACE, CENTRE, NODE = 0, 1, 2, 3
COSINE, SINE, HALF_WIDTH, SPACING = 0, 1, 2, 3
FAR = -1e3  # the level of a place that the body does not reach
CLOSED = 1e-12  # the aperture of a face inside a body; not zero, so that products of apertures can be undone
BEYOND, FIXED, MOVABLE, ON_SIDE = -1, 0, 1, 2  # a face outside the domain, in a clamp, free, and on a closed side


@serial
def listed(mask: Flags) -> Ints:
    """The (i, j) of each cell in `mask`."""
    cells = np.empty((mask.size + 1, 2), np.int32)
    count = 0
    for i in range(mask.shape[0]):
        for j in range(mask.shape[1]):
            cells[count, 0], cells[count, 1] = i, j
            count += mask[i, j]
    return cells[:count]


@serial
def widen(mask: Flags) -> tuple[Flags, tuple[int, int, int, int]]:
    """The cells within √5 of those in `mask`, but for the window's rim; and the bounds of `mask`."""
    rows, columns = mask.shape
    near, far = np.zeros((rows, columns), np.bool_), np.zeros((rows, columns), np.bool_)
    left, right, bottom, top = rows, -1, columns, -1
    for i in range(rows):
        row = mask[i]
        for j in range(columns - 4):
            near[i, j + 2] = row[j + 1] | row[j + 2] | row[j + 3]
            far[i, j + 2] = row[j] | row[j + 1] | row[j + 2] | row[j + 3] | row[j + 4]
        if row.any():
            left, right = min(left, i), i
            bottom, top = min(bottom, int(row.argmax())), max(top, columns - 1 - int(row[::-1].argmax()))
    wide = np.zeros((rows, columns), np.bool_)
    for i in range(rows - 4):
        for j in range(columns):
            wide[i + 2, j] = near[i, j] | far[i + 1, j] | far[i + 2, j] | far[i + 3, j] | near[i + 4, j]
    return wide, (left, right, bottom, top)


@inlined
def _half_width(traits: Floats, i: Index, j: Index, c: int) -> float:
    return 0.5 * (traits[i, j, HALF_WIDTH] + traits[i - 1 + c, j - c, HALF_WIDTH])


@serial
def apertures(level: Floats, traits: Floats, cells: Ints) -> Floats:
    """The fluid's share of each face: 1 outside the smoothed surface, falling linearly across it."""
    aperture = np.ones((level.shape[0], level.shape[1], 2))
    for k in range(len(cells)):
        i, j = np.int64(np.uint32(cells[k, 0] - 2)) + 2, np.int64(np.uint32(cells[k, 1] - 2)) + 2
        for c in range(2):
            if level[i, j, c] > -2.0:
                share = 0.5 - 0.5 * level[i, j, c] / _half_width(traits, i, j, c)
                aperture[i, j, c] = min(share, 1.0) if share > 1e-5 else CLOSED
    return aperture


@inlined
def _height(level: float, half_width: float) -> float:
    """The distance from the wall, zero inside it, smoothed as the aperture is."""
    return -level if level < -half_width else max(half_width - level, 0.0) ** 2 / (4.0 * half_width)


@inlined
def _normal(level: Floats, i: Index, j: Index, c: int) -> tuple[float, float]:
    """The sizes of its two components, from the steeper slope along each axis."""
    here = level[i, j, c]
    west, east, south, north = level[i - 1, j, c], level[i + 1, j, c], level[i, j - 1, c], level[i, j + 1, c]
    across_x, across_y = max(west, east, here) - here, max(south, north, here) - here
    size = np.sqrt(across_x * across_x + across_y * across_y)
    return (across_x / size, across_y / size) if size > 1e-9 else (1.0, 0.0)


@serial
def wall_faces(
    level: Floats, traits: Floats, aperture: Floats, kinds: Ints, known: Flags, cells: Ints
) -> tuple[Ints, Floats]:
    """The faces (i, j, component) on which a body acts, and two coefficients of the drag on each.

    The first is K in the viscous drag μ K (slip). A linear shear flow, smoothed, is proportional to the height H,
    so K = ΔH/H, with the grid's own Laplacian, leaves it exact wherever the wall lies. The second, over the cell
    size, says how sharp a corner the smoothing has rounded off.
    """
    faces, friction = np.empty((2 * len(cells), 3), np.int32), np.empty((2 * len(cells), 3))
    count = 0
    for k in range(len(cells)):
        i, j = np.int64(np.uint32(cells[k, 0] - 2)) + 2, np.int64(np.uint32(cells[k, 1] - 2)) + 2
        for c in range(2):
            a, b, depth = i - 1 + c, j - c, level[i, j, c]
            if depth <= -2.5 or kinds[i, j, c] != MOVABLE or not (known[i, j] and known[a, b]):
                continue
            if aperture[i, j, c] <= CLOSED:
                friction[count, 0] = friction[count, 1] = friction[count, 2] = 0.0
            else:
                width, spacing = _half_width(traits, i, j, c), 0.5 * (traits[i, j, SPACING] + traits[a, b, SPACING])
                if depth <= -1.0 - width:
                    continue
                height = max(_height(depth, width), 1e-12)
                bend = -4.0 * height
                for step in _normal(level, i, j, c):
                    bend += _height(depth - step, width) + _height(depth + step, width)
                cosine, sine = traits[i, j, COSINE] + traits[a, b, COSINE], traits[i, j, SINE] + traits[a, b, SINE]
                friction[count, 0] = max(bend, 0.0) / (height * spacing * spacing)
                friction[count, 1] = 1.0 - 0.25 * (cosine * cosine + sine * sine)
                friction[count, 2] = 1.0 / spacing
            faces[count, 0], faces[count, 1], faces[count, 2] = i, j, c
            count += 1
    return faces[:count], friction[:count]


@inlined
def _fraction(level: float) -> float:
    return min(max(0.5 + level, 0.0), 1.0)


@inlined
def _node_share(level: float) -> float:
    """The solid part of a cut node lies inward of its middle, so some of its volume goes to the next two nodes in.

    That makes the sum exact for a quadratic integrand, such as the energy of a bent plate.
    """
    cut, second, third = _fraction(level), _fraction(level - 1.0), _fraction(level - 2.0)
    moved = second * (1.0 - second) * (5.0 + 2.0 * second) - third * (1.0 - third) * (1.0 + third)
    return cut + (moved - cut * (1.0 - cut) * (4.0 + cut)) / 6.0


@serial
def solid_shares(
    level: Floats, node_room: Floats, allowed: Flags, kinds: Ints, cells: Ints, x: Floats, y: Floats, aperture: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """The nodes that a solid reaches, the volume of each, and the solid's share of every node and cell.

    `aperture` is changed where it would leave a node without mass, or mass without a node.
    """
    nodes, volumes = np.empty((len(cells), 2), np.int32), np.empty(len(cells))
    at_nodes, at_cells = np.zeros(allowed.shape), np.zeros(allowed.shape)
    count = 0
    for k in range(len(cells)):
        i, j = np.int64(np.uint32(cells[k, 0] - 2)) + 2, np.int64(np.uint32(cells[k, 1] - 2)) + 2
        share = _node_share(level[i, j, NODE]) * node_room[i, j]
        if share > 1e-7:
            nodes[count, 0], nodes[count, 1] = i, j
            at_nodes[i, j], volumes[count] = share, share * (x[i] - x[i - 1]) * (y[j] - y[j - 1])
            count += 1
    for k in range(len(cells)):
        i, j = np.int64(np.uint32(cells[k, 0] - 2)) + 2, np.int64(np.uint32(cells[k, 1] - 2)) + 2
        if allowed[i, j]:
            at_cells[i, j] = 0.25 * (at_nodes[i, j] + at_nodes[i + 1, j] + at_nodes[i, j + 1] + at_nodes[i + 1, j + 1])
        for c in range(2):
            if kinds[i, j, c] == MOVABLE:
                least = 0.5 * max(at_nodes[i, j], at_nodes[i + c, j + 1 - c])
                most = 4.0 * max(at_cells[i, j], at_cells[i - 1 + c, j - c])
                aperture[i, j, c] = max(min(aperture[i, j, c], 1.0 - least), 1.0 - most)
    return nodes[:count], volumes[:count], at_nodes, at_cells
