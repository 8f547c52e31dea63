"""The elastic laws, for both dimensions.

An incompressible isotropic solid has two invariants: w = (tr B - 3) / 2, which is the neo-Hookean energy over μs, and
v = (tr B⁻¹ - 3) / 2. A law's energy over μs is f(w) + m (w - v). In the plane v = w.
"""

import numpy as np

from eulerfsi_kernels.jit import Floats, inlined, serial

Law = tuple[int, float]  # its number, and its constant
# μs; the bulk modulus of the surface in units of μs; the law; and `layers`, which is empty unless μs varies. Then each
# node has a row: its mean μs over the first, its harmonic mean over that, and the upper triangle of its layers' N ⊗ N.
Moduli = tuple[float, float, int, float, Floats]  # a threaded loop cannot take a tuple within a tuple

_SURFACE_RELIEF = 3.75  # μs; 4 would leave no resistance to a change of thickness
_GENT_ROOM = 0.02  # of the limit


@inlined
def law_energy(law: Law, w: float) -> tuple[float, float, float]:
    """f(w), its slope, and m."""
    number, limit = law
    if number == 1:  # St. Venant-Kirchhoff: tr E²
        return w * (1.0 + w), 1.0 + 2.0 * w, 1.0
    if number == 2:  # Gent. A cell's error can pass the limit, so just short of it the slope goes on straight
        room = max(1.0 - 2.0 * w / limit, _GENT_ROOM)
        beyond = (room - 1.0 + 2.0 * w / limit) / room
        return 0.5 * limit * (beyond + 0.5 * beyond * beyond - np.log(room)), (1.0 + beyond) / room, 0.0
    return w, 1.0, 0.0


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
