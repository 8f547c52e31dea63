"""A rigid body's pose is the shift of its pivot and then its turn: an angle in the plane, or a rotation vector.

A rate is likewise the pivot's velocity and then the angular velocity, and a load is a force and then a torque.
"""

from __future__ import annotations

import math

import numpy as np

from eulerfsi.grid import Floats

FREEDOMS = {2: 3, 3: 6}  # the length of a pose, by the number of dimensions


def spin(rate: Floats) -> Floats:
    """The matrix that takes an arm r to ω × r."""
    if len(rate) == 3:
        return np.array([[0.0, -rate[2]], [rate[2], 0.0]])
    x, y, z = rate[3:]
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def rotation(pose: Floats) -> Floats:
    if len(pose) == 3:
        cos, sin = math.cos(pose[2]), math.sin(pose[2])
        return np.array([[cos, -sin], [sin, cos]])
    half_turns, turn = math.hypot(*pose[3:]) / math.pi, spin(pose)
    return np.eye(3) + np.sinc(half_turns) * turn + np.sinc(half_turns / 2) ** 2 / 2 * turn @ turn


def moments(arms: Floats, forces: Floats) -> Floats:
    """r × f, along the last axis."""
    if arms.shape[-1] == 3:
        return np.cross(arms, forces)
    return arms[..., :1] * forces[..., 1:] - arms[..., 1:] * forces[..., :1]


def levers(arm: Floats) -> Floats:
    """The matrix that takes a rate to the velocity of the point at `arm` from the pivot."""
    if len(arm) == 2:
        return np.array([[1.0, 0.0, -arm[1]], [0.0, 1.0, arm[0]]])
    return np.hstack([np.eye(3), np.cross(arm, np.eye(3))])


def advanced(pose: Floats, change: Floats) -> Floats:
    """After a further shift and turn. Turns about one axis add up, and are not wrapped."""
    added = pose + change
    if len(pose) == 6 and np.cross(pose[3:], change[3:]).any():
        added[3:] = _rotation_vector(rotation(change) @ rotation(pose), added[3:])
    return added


def change_between(earlier: Floats, later: Floats) -> Floats:
    """The inverse of `advanced`, for a small turn."""
    change = later - earlier
    if len(change) == 6 and np.cross(earlier[3:], later[3:]).any():
        change[3:] = _rotation_vector(rotation(later) @ rotation(earlier).T, np.zeros(3))
    return change


def _rotation_vector(matrix: Floats, near: Floats) -> Floats:
    """Of those that differ by whole turns, the one nearest to `near`."""
    from scipy.spatial.transform import Rotation

    vector = Rotation.from_matrix(matrix).as_rotvec() if np.isfinite(matrix).all() else np.full(3, np.nan)
    angle = math.hypot(*vector) + 1e-300
    return vector + 2 * math.pi * np.rint((near @ vector / angle - angle) / (2 * math.pi)) * (vector / angle)
