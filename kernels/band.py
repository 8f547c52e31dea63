"""Which cells belong to a solid, and how much of each cell and node it fills, given its distance ψ."""

import numpy as np

from eulerfsi_kernels.jit import Flags, Floats, Ints, inlined, serial

# In cells. The faces of an inner cell move with the solid, so they must not stick out far into the fluid.
DEPTH = 0.25


@serial
def select_inside(psi: Floats, before: Flags, allowed: Flags, x: Floats, y: Floats, margin: float) -> Flags:
    """The cells that lie DEPTH inside, and form blocks of 2 × 2, the fewest that can fix a gradient.

    A cell changes side only when it is `margin` cells past that depth, so that it does not flicker.
    """
    rows, columns = psi.shape
    wanted, inside = np.zeros((rows, columns), np.bool_), np.zeros((rows, columns), np.bool_)
    for i in range(1, rows - 1):
        for j in range(1, columns - 1):
            level = (
                0.5 * (DEPTH + (-margin if before[i, j] else margin)) * min(x[i + 1] - x[i - 1], y[j + 1] - y[j - 1])
            )
            wanted[i, j] = allowed[i, j] and psi[i, j] > level
            if wanted[i, j] and wanted[i - 1, j] and wanted[i, j - 1] and wanted[i - 1, j - 1]:
                inside[i, j] = inside[i - 1, j] = inside[i, j - 1] = inside[i - 1, j - 1] = True
    return inside


@serial
def widen(inside: Flags) -> Flags:
    """The cells within two of one that is inside, which must keep two cells from the window's edge."""
    rows, columns = inside.shape
    along, known = np.zeros((rows, columns), np.bool_), np.zeros((rows, columns), np.bool_)
    for i in range(rows):
        for j in range(columns - 4):
            along[i, j + 2] = inside[i, j] | inside[i, j + 1] | inside[i, j + 2] | inside[i, j + 3] | inside[i, j + 4]
    for i in range(rows - 4):
        for j in range(columns):
            known[i + 2, j] = along[i, j] | along[i + 1, j] | along[i + 2, j] | along[i + 3, j] | along[i + 4, j]
    return known


@serial
def listed(mask: Flags) -> Ints:
    """The (i, j) of each cell in `mask`."""
    cells = np.empty((mask.size + 1, 2), np.int32)
    count = 0
    for i in range(mask.shape[0]):
        for j in range(mask.shape[1]):
            cells[count, 0], cells[count, 1] = i, j
            count += mask[i, j]
    return cells[:count].copy()


@inlined
def _level(value: float, slope_x: float, slope_y: float, dx: float, dy: float) -> float:
    """A distance in units of the cell's extent along the normal."""
    if dx == dy:
        return value / dx
    nx, ny = (slope_x / dx) ** 2 + 1e-12, (slope_y / dy) ** 2 + 1e-12
    return value * np.sqrt((nx + ny) / (nx * dx * dx + ny * dy * dy))


@inlined
def _node_level(f: Floats, i: int, j: int, dx: float, dy: float) -> float:
    rising, falling = f[i, j] - f[i - 1, j - 1], f[i, j - 1] - f[i - 1, j]
    mean = 0.25 * (f[i, j] + f[i - 1, j] + f[i, j - 1] + f[i - 1, j - 1])
    return _level(mean, 0.5 * (rising + falling), 0.5 * (rising - falling), dx, dy)


@inlined
def _fraction(level: float) -> float:
    return min(max(0.5 + level, 0.0), 1.0)


@serial
def cut_nodes(psi: Floats, room: Floats, known: Flags, own: Flags, x: Floats, y: Floats) -> tuple[Ints, Floats, Floats]:
    """The nodes that the solid reaches, its fraction of each, and the volume with which each counts.

    The solid part of a cut node lies inward of its middle, so some of its volume goes to the next node in.
    That makes the sum exact for a linear integrand, which a thin plate needs.
    """
    nodes = np.empty((psi.size, 2), np.int32)
    fractions, volumes = np.empty(psi.size), np.empty(psi.size)
    count = 0
    for i in range(1, psi.shape[0]):
        for j in range(1, psi.shape[1]):
            if not (own[i, j] and known[i, j] and known[i - 1, j] and known[i, j - 1] and known[i - 1, j - 1]):
                continue
            dx, dy = x[i] - x[i - 1], y[j] - y[j - 1]
            if psi[i, j] + psi[i - 1, j] + psi[i, j - 1] + psi[i - 1, j - 1] < -2.0 * max(dx, dy):
                continue
            level = _node_level(psi, i, j, dx, dy)
            cut, next_cut = _fraction(level), _fraction(level - 1.0)
            weight = cut - 0.5 * cut * (1.0 - cut) + 0.5 * next_cut * (1.0 - next_cut)
            weight *= _fraction(_node_level(room, i, j, dx, dy))
            if weight > 1e-9:
                nodes[count, 0], nodes[count, 1] = i, j
                fractions[count], volumes[count] = cut, weight * dx * dy
                count += 1
    return nodes[:count].copy(), fractions[:count].copy(), volumes[:count].copy()


@serial
def surface_normals(psi: Floats, firm: Flags, nodes: Ints, x: Floats, y: Floats) -> Floats:
    """The unit normal at each of `nodes`, or zero where all four of its cells are `firm`."""
    normals = np.zeros((len(nodes), 2))
    for k in range(len(nodes)):
        i, j = nodes[k, 0], nodes[k, 1]
        if not (firm[i, j] and firm[i - 1, j] and firm[i, j - 1] and firm[i - 1, j - 1]):
            rising, falling = psi[i, j] - psi[i - 1, j - 1], psi[i, j - 1] - psi[i - 1, j]
            nx, ny = (rising + falling) / (x[i] - x[i - 1]), (rising - falling) / (y[j] - y[j - 1])
            size = np.hypot(nx, ny)
            if size > 0.01:
                normals[k, 0], normals[k, 1] = nx / size, ny / size
    return normals


@inlined
def _cell_fraction(f: Floats, i: int, j: int, dx: float, dy: float) -> float:
    if abs(f[i, j]) >= 0.5 * max(dx, dy):
        return 1.0 if f[i, j] > 0.0 else 0.0
    # A neighbour may be unknown, and far below; no true slope is steeper than one.
    slope_x = min(0.5 * abs(f[i + 1, j] - f[i - 1, j]), dx)
    slope_y = min(0.5 * abs(f[i, j + 1] - f[i, j - 1]), dy)
    return _fraction(_level(f[i, j], slope_x, slope_y, dx, dy))


@serial
def cell_areas(psi: Floats, room: Floats, cells: Ints, widths_x: Floats, widths_y: Floats) -> Floats:
    """The area of solid in each of `cells`."""
    areas = np.empty(len(cells))
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        dx, dy = widths_x[i], widths_y[j]
        areas[k] = dx * dy * _cell_fraction(psi, i, j, dx, dy) * _cell_fraction(room, i, j, dx, dy)
    return areas


@serial
def lump(areas: Floats, cells: Ints, inside: Flags) -> Floats:
    """A window of the `areas` of `cells`, with those of the outer cells given to the nearest inner ones.

    Mass left on an outer cell would be heavy fluid, and would run off the solid.
    """
    lumped = np.zeros(inside.shape)
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        if inside[i, j]:
            lumped[i, j] += areas[k]
        elif areas[k] > 0.0:
            total = 0.0
            for a in range(-2, 3):
                for b in range(-2, 3):
                    if inside[i + a, j + b]:
                        total += 1.0 / (a * a + b * b) ** 3
            for a in range(-2, 3):
                for b in range(-2, 3):
                    if inside[i + a, j + b]:
                        lumped[i + a, j + b] += areas[k] / (total * (a * a + b * b) ** 3)
    return lumped


@serial
def blend_viscosity(inside: Flags, firm: Flags, to_x: Ints, to_y: Ints, solid: float, viscosity: Floats) -> None:
    """Write the solid's viscosity at the cells `inside`, and at their nodes that have only `firm` cells around."""
    for i in range(1, len(to_x)):
        centres, nodes = viscosity[0, to_x[i]], viscosity[1, to_x[i]]
        for south in range(len(to_y) - 1):
            j = south + 1
            if inside[i, j]:
                centres[np.uint32(to_y[j])] = solid
            touched = inside[i, j] | inside[i - 1, j] | inside[i, south] | inside[i - 1, south]
            if touched & firm[i, j] & firm[i - 1, j] & firm[i, south] & firm[i - 1, south]:
                nodes[np.uint32(to_y[j])] = solid


@serial
def raise_near_surface(
    psi: Floats, cells: Ints, to_x: Ints, to_y: Ints, x: Floats, y: Floats, least: float, viscosity: Floats
) -> None:
    """Raise `viscosity` to `least` at those of `cells` that are within three of the surface, and at their nodes."""
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        if psi[i, j] < 1.5 * max(x[i + 1] - x[i - 1], y[j + 1] - y[j - 1]):
            viscosity[0, to_x[i], to_y[j]] = max(viscosity[0, to_x[i], to_y[j]], least)
            for a in range(i, i + 2):
                for b in range(j, j + 2):
                    viscosity[1, to_x[a], to_y[b]] = max(viscosity[1, to_x[a], to_y[b]], least)


@serial
def blend_density(
    excess: Floats, cells: Ints, to_x: Ints, to_y: Ints, x: Floats, y: Floats, inverse_density: Floats
) -> None:
    """Spread the mass excess[k] that cell k has over the fluid's on its four faces."""
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        a, b = to_x[i], to_y[j]
        for n in range(2):
            face = to_x[i + n]
            added = 0.5 * excess[k] * x[1, face] * y[0, b]
            inverse_density[0, face, b] /= 1.0 + added * inverse_density[0, face, b]
            face = to_y[j + n]
            added = 0.5 * excess[k] * x[0, a] * y[1, face]
            inverse_density[1, a, face] /= 1.0 + added * inverse_density[1, a, face]


@serial
def adopt_faces(
    velocity: Floats,
    joined: Ints,
    before: Flags,
    known: Flags,
    to_x: Ints,
    to_y: Ints,
    x: Floats,
    y: Floats,
    share: float,
    faces: Floats,
) -> Floats:
    """Move the faces of cells that have just `joined` a heavy solid towards its velocity, by `share`.

    They gain the solid's mass, which must not arrive with the fluid's velocity. Returns ∫ of the change.
    """
    total = np.zeros(2)
    for k in range(len(joined)):
        i, j = joined[k, 0], joined[k, 1]
        for c in range(2):
            for n in range(2):
                a, b = i + (1 - c) * (2 * n - 1), j + c * (2 * n - 1)
                if not before[a, b]:
                    solid = 0.5 * (velocity[i, j, c] + velocity[a, b, c]) if known[a, b] else velocity[i, j, c]
                    p, q = to_x[i + (1 - c) * n], to_y[j + c * n]
                    change = share * (solid - faces[c, p, q])
                    faces[c, p, q] += change
                    total[c] += change / (x[1 - c, p] * y[c, q])
    return total


@serial
def mark(cells: Ints, to_x: Ints, to_y: Ints, centres: Flags, faces: Flags) -> None:
    """Flag `cells` and their faces on the whole grid."""
    for k in range(len(cells)):
        i, j = cells[k, 0], cells[k, 1]
        a, b = to_x[i], to_y[j]
        centres[a, b] = faces[0, a, b] = faces[1, a, b] = True
        faces[0, to_x[i + 1], b] = faces[1, a, to_y[j + 1]] = True
