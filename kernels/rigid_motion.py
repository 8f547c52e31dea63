"""The map and the velocity of a rigid body on its window. `centre` is where its pivot has got to."""

import numpy as np

from eulerfsi_kernels.jit import Floats, Ints, scalar


@scalar
def rigid_map(x: Floats, y: Floats, pivot: Floats, pose: Floats) -> tuple[Floats, Floats]:
    """Where the material at each (x[i], y[j]) started, as [component, i, j]; and its displacement."""
    labels, displacement = np.empty((2, len(x), len(y))), np.empty((len(x), len(y), 2))
    cos, sin = np.cos(pose[2]), np.sin(pose[2])
    for i in range(len(x)):
        for j in range(len(y)):
            dx, dy = x[i] - pose[0] - pivot[0], y[j] - pose[1] - pivot[1]
            labels[0, i, j], labels[1, i, j] = pivot[0] + cos * dx + sin * dy, pivot[1] - sin * dx + cos * dy
            displacement[i, j, 0], displacement[i, j, 1] = x[i] - labels[0, i, j], y[j] - labels[1, i, j]
    return labels, displacement


@scalar
def face_velocity(x: Floats, y: Floats, centre: Floats, rate: Floats) -> Floats:
    """On the left and bottom faces of the cells that have these centres."""
    velocity = np.empty((len(x), len(y), 2))
    for i in range(len(x)):
        for j in range(len(y)):
            velocity[i, j, 0] = rate[0] - rate[2] * (y[j] - centre[1])
            velocity[i, j, 1] = rate[1] + rate[2] * (x[i] - centre[0])
    return velocity


@scalar
def face_rates(faces: Ints, old: Floats, new: Floats, share: float, spin: float, dt: float) -> Floats:
    """Rows of the acceleration, and of u·∇u at this `share` of the step, as `no_slip.share_momentum` takes them."""
    rates = np.empty((len(faces), 2))
    for k in range(len(faces)):
        i, j, c = faces[k, 0], faces[k, 1], faces[k, 2]
        # u·∇u = ω × u, whose other component is the mean of two faces since it is linear.
        before, after = old[i, j, 1 - c] + old[i - 1 + c, j - c, 1 - c], new[i, j, 1 - c] + new[i - 1 + c, j - c, 1 - c]
        rates[k, 1] = (c - 0.5) * spin * (before + share * (after - before))
        rates[k, 0] = (new[i, j, c] - old[i, j, c]) / dt + rates[k, 1]
    return rates
