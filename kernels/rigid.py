"""Rigid obstacles in the flow, and the force of the fluid on any body. Faces are rows (component, i, j)."""

import numpy as np

from eulerfsi_kernels.flow import GAP, WIDTH
from eulerfsi_kernels.jit import Flags, Floats, Ints, serial

_GRIP_RATE = 0.1  # per step; slow enough for the direct drag to damp the spring


@serial
def hold(
    faces: Ints, drag: Floats, target: Floats, viscosity_step: float, inverse_density: Floats, predicted: Floats
) -> None:
    """Give blocked faces (infinite drag) the obstacle's velocity, and pull those beside it towards that."""
    for k in range(len(faces)):
        c, i, j = faces[k, 0], faces[k, 1], faces[k, 2]
        kept = 1.0 / (1.0 + viscosity_step * inverse_density[c, i, j] * drag[k]) if drag[k] < np.inf else 0.0
        predicted[c, i, j] = target[k] + kept * (predicted[c, i, j] - target[k])


@serial
def rub(
    faces: Ints,
    drags: Floats,
    viscosity: float,
    limit: tuple[float, float],
    solid_velocity: Floats,
    to_x: Ints,
    to_y: Ints,
    x: Floats,
    y: Floats,
    velocity: Floats,
    inverse_density: Floats,
    dt: float,
    grip: Floats,
    solid_force: Floats,
    predicted: Floats,
) -> Floats:
    """Let the fluid's `faces` beside a solid and the solid drag each other by their slip; return the forces.

    An explicit step bears a drag of at most limit[0] + limit[1] * the face's mass. The rest of it acts through
    `grip`, which builds up over some steps like the force in a spring and a dashpot in series.
    """
    forces = np.empty(len(faces))
    for k in range(len(faces)):
        c, i, j = faces[k, 0], faces[k, 1], faces[k, 2]
        a, b, p, q = i - 1 + c, j - c, to_x[i], to_y[j]
        response = inverse_density[c, p, q] * (x[WIDTH, p] * y[GAP, q] if c else x[GAP, p] * y[WIDTH, q])
        slip = velocity[c, p, q] - 0.5 * (solid_velocity[i, j, c] + solid_velocity[a, b, c])
        drag = viscosity * drags[k]
        direct = min(drag, limit[0] + limit[1] / response)
        spring, rest = _GRIP_RATE * direct, drag - direct
        grip[k] = (grip[k] + spring * slip) * rest / (rest + spring) if rest > 0.0 else 0.0
        forces[k] = direct * slip + grip[k]
        predicted[c, p, q] -= dt * response * forces[k]
        solid_force[i, j, c] += 0.5 * forces[k]
        solid_force[a, b, c] += 0.5 * forces[k]
    return forces


@serial
def traction(
    faces: Ints,
    velocity: Floats,
    pressure: Floats,
    viscosity: Floats,
    fluid_face: Flags,
    dry_cell: Flags,
    x: Floats,
    y: Floats,
) -> Floats:
    """For each of a body's faces, the force that reaches it from the fluid, and its moment about that face."""
    out = np.zeros((len(faces), 2))
    for k in range(len(faces)):
        c, i, j = faces[k, 0], faces[k, 1], faces[k, 2]
        a, b = 1 - c, c  # one step along the face's own direction; (b, a) is one step across it
        along, across = (x, y) if c == 0 else (y, x)
        m, n = (i, j) if c == 0 else (j, i)
        for ahead in range(2):
            sign = 2 * ahead - 1
            p, q = i + (ahead - 1) * a, j + (ahead - 1) * b
            if fluid_face[c, i + sign * a, j + sign * b] or not dry_cell[p, q]:
                stretching = (velocity[c, p + a, q + b] - velocity[c, p, q]) * along[WIDTH, m + ahead - 1]
                out[k, 0] += sign * (2.0 * viscosity[0, p, q] * stretching - pressure[p, q]) / across[WIDTH, n]
            if fluid_face[c, i + sign * b, j + sign * a]:
                p, q = i + ahead * b, j + ahead * a
                shearing = (velocity[0, p, q] - velocity[0, p, q - 1]) * y[GAP, q]
                shearing += (velocity[1, p, q] - velocity[1, p - 1, q]) * x[GAP, p]
                force = sign * viscosity[1, p, q] * shearing / along[GAP, m]
                out[k, 0] += force
                out[k, 1] += (2 * c - 1) * sign * force * 0.5 / across[WIDTH, n]
    return out


@serial
def outer_faces(
    cells: Ints, inside: Flags, blocked: Flags, to_x: Ints, to_y: Ints, x_faces: Floats, y_faces: Floats
) -> tuple[Ints, Floats]:
    """The free faces of a solid's cells that have a neighbour which is not one of them, and where they are."""
    faces, points = np.empty((4 * len(cells), 3), np.int32), np.empty((4 * len(cells), 2))
    count = 0
    for k in range(len(cells)):
        for c in range(2):
            a, b = 1 - c, c
            for high in range(2):
                i, j = cells[k, 0] + high * a, cells[k, 1] + high * b
                if (high and inside[i, j]) or blocked[c, to_x[i], to_y[j]]:
                    continue
                if inside[i, j] and inside[i - a, j - b] and inside[i + b, j + a] and inside[i - b, j - a]:
                    continue
                faces[count, 0], faces[count, 1], faces[count, 2] = c, to_x[i], to_y[j]
                points[count, 0], points[count, 1] = (
                    0.5 * (x_faces[i] + x_faces[i + b]),
                    0.5 * (y_faces[j] + y_faces[j + a]),
                )
                count += 1
    return faces[:count].copy(), points[:count].copy()
