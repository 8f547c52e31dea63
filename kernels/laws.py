"""The elastic laws, for both dimensions.

An isotropic solid has three invariants: w = (tr B - 3) / 2, v = (tr cof B - 3) / 2, and the dilation z = ln det F.
A law's energy over μs is f(w) + m (w - v) if it is incompressible, and in the plane v is then w.
"""

from typing import Final

import numpy as np

from eulerfsi_kernels.jit import Floats, inlined, serial

Law = tuple[int, float]  # its number, and its constant
# μs; the bulk modulus of the surface in units of μs; the law; and `layers`, which is empty unless μs varies. Then each
# node has a row: its mean μs over the first, its harmonic mean over that, and the upper triangle of its layers' N ⊗ N.
# Then come Lamé's λ over μs and each node's dilation, which are zero and empty unless the solid is compressible; and
# last its `fibres`. It is flat, since a threaded loop cannot take a tuple within a tuple.
Moduli = tuple[float, float, int, float, Floats, float, Floats, Floats]
DILATIONS: Final = 6
FIBRES: Final = 7
_ST_VENANT_KIRCHHOFF = 1

_SURFACE_RELIEF = 3.75  # μs; 4 would leave no resistance to a change of thickness
_GENT_ROOM = 0.02  # of the limit


@inlined
def law_energy(law: Law, w: float) -> tuple[float, float, float]:
    """f(w), its slope, and m."""
    number, limit = law
    if number == _ST_VENANT_KIRCHHOFF:  # tr E²
        return w * (1.0 + w), 1.0 + 2.0 * w, 1.0
    if number == 2:  # Gent. A cell's error can pass the limit, so just short of it the slope goes on straight
        room = max(1.0 - 2.0 * w / limit, _GENT_ROOM)
        beyond = (room - 1.0 + 2.0 * w / limit) / room
        return 0.5 * limit * (beyond + 0.5 * beyond * beyond - np.log(room)), (1.0 + beyond) / room, 0.0
    return w, 1.0, 0.0


@inlined
def bounded_distortion(w: float, of_shape: float, share: float) -> float:
    """Distortion makes a compressible solid shrink. At a corner that would feed on the errors of its outermost nodes.

    `w` counts those errors, and `of_shape` does not. The node has this `share` of solid.
    """
    return min(w, of_shape + 0.05, 1.0 + 8.0 * share)


@inlined
def compressible_energy(
    law: Law, lame: float, shape: tuple[float, float], z: float, dimensions: int
) -> tuple[float, float, float, float]:
    """The law's energy, less (1 - m) z so that it is free of stress at rest, plus λ z² / 2; or for tr E², λ w² / 2.

    `shape` is (w, v) of the deformation without its dilation. Returns the energy, and its derivatives by that w at a
    fixed w - v, by that w - v, and by z; all for a unit of the present volume.
    """
    (w, v), grown = shape, np.expm1(2.0 * z / dimensions)
    squared = 1.0 + grown  # the stretch that the dilation gives
    w += grown * (w + 0.5 * dimensions)
    if dimensions == 2:
        v, v_by_z, v_by_shape = w + 0.5 * grown * (grown + 2.0), w + 1.0 + squared * squared, squared
    else:
        v += grown * (grown + 2.0) * (v + 1.5)
        v_by_z, v_by_shape = (4.0 / 3.0) * v + 2.0, squared * squared
    energy, slope, m = law_energy(law, w)
    of_w, of_z = (lame * w, 0.0) if law[0] == _ST_VENANT_KIRCHHOFF else (0.0, lame * z)
    energy += m * (w - v) - (1.0 - m) * z + 0.5 * (of_w * w + of_z * z)
    by_w, density = slope + m + of_w, np.exp(-z)
    by_z = by_w * (1.0 + 2.0 * w / dimensions) - m * v_by_z - (1.0 - m) + of_z
    return density * energy, density * (by_w * squared - m * v_by_shape), density * m * v_by_shape, density * by_z


@inlined
def bending_share(lame: float) -> float:
    """A compressible plate's stiffness, over that of an incompressible one."""
    return (lame + 1.0) / (lame + 2.0)


@serial
def law_slopes(law: Law, w: Floats) -> Floats:
    slopes = np.empty(len(w))
    for k in range(len(w)):
        slopes[k] = law_energy(law, w[k])[1]
    return slopes


@inlined
def surface_bulk(bulk: float, share: float) -> float:
    """At a node with this `share` of solid. The outermost ones hang on a fit, whose errors would stiffen them."""
    return bulk - _SURFACE_RELIEF * (1.0 - min(share, 1.0) ** 2)
