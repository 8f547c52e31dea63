"""The forces between two surfaces, given their gap, their normal and how they move against each other.

A normal points into the first of the two, a force acts on the first, and a velocity is the first's less the second's.
Between two rigid bodies the normal force and the friction are constraints instead; see `rigid.constraints`.
"""

from __future__ import annotations

import numpy as np

from eulerfsi.grid import Floats

# The gap, in cells, at which an elastic surface begins to bear load. A light load is then spread over a few cells,
# and does not jump from one to the next.
ONSET = 0.2
SHEAR_STIFFNESS = 2.0  # of a surface that sticks, in units of μs/h: about a cell's own
ROUGHNESS = 0.05  # cells: the least gap of a film. Perfectly smooth surfaces would never touch
_HARDNESS = 6.0  # in units of μs. A pressure of 2 μs leaves an overlap of a quarter of a cell
_CLOSED_CONDUCTANCE = 0.5  # cells³: see `missing_resistance`


def pressure(indentation: Floats) -> Floats:
    """In units of the shear modulus, where the gap is so many cells below the `ONSET`."""
    depth = np.maximum(indentation, 0)
    return _HARDNESS * depth**2 * (1 + depth)


def pressure_slope(indentation: Floats | float) -> Floats:
    depth = np.maximum(indentation, 0)
    return _HARDNESS * depth * (2 + 3 * depth)


def pressure_work(indentation: Floats) -> Floats:
    """Its integral."""
    depth = np.maximum(indentation, 0)
    return _HARDNESS * depth**3 * (1 / 3 + depth / 4)


def within_cone(shear: Floats, limit: Floats) -> Floats:
    """The share of each tangential force that Coulomb's `limit` lets it keep: 1 where it sticks."""
    return np.minimum(limit / (np.linalg.norm(shear, axis=-1) + 1e-300), 1)


def missing_resistance(gap: Floats) -> Floats:
    """What the grid leaves out of a film's resistance to flow along it, 12/gap³, in cells.

    Centred differences let gap³ + 2 gap through a slit, and smoothing keeps a face a little open at no gap at all.
    """
    gap = np.maximum(gap, ROUGHNESS)
    return 12 / gap**3 - 12 / (gap**3 + 2 * gap + _CLOSED_CONDUCTANCE)


def squeeze_resistance(moments: Floats) -> float:
    """Reynolds's lubrication for one patch of film that closes evenly: its force for unit viscosity and speed.

    `moments` is ∫ r r dA about its middle, weighted by its resistance to flow along it. The fluid leaves with a flux
    that is linear in r, shared between the principal directions so that it dissipates least.
    """
    if len(moments) == 2:
        return float(moments.trace())
    _, narrow, wide = np.linalg.eigvalsh(moments)
    return float(narrow * wide / (narrow + wide + 1e-300))


def frames(normals: Floats) -> Floats:
    """[point, direction, axis]: each normal, and then unit tangents to it."""
    if normals.shape[1] == 2:
        return np.stack([normals, normals[:, ::-1] * (-1, 1)], axis=1)
    first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True) + 1e-300
    return np.stack([normals, first, np.cross(normals, first)], axis=1)
