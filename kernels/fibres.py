"""Fibres that bear tension only (Holzapfel, Gasser and Ogden 2000), in any dimension.

A family along the material direction a has the energy k1 (exp(k2 e²) - 1) / 2 k2, for the strain e = |F a|² - 1 > 0.
`fibres[node, family]` is (a, k1 / μs, k2). If all nodes are alike there is one, and without fibres none.
"""

from typing import Any

import numpy as np

from eulerfsi_kernels.jit import Floats, Index, inlined
from eulerfsi_kernels.lattice import ZERO, Columns, cross, dot, plus, times

DIRECTION, STIFFNESS, HARDENING = 0, 3, 4
STEEPEST = 12.0  # k2 e², beyond which a fibre hardens no further: a cell's error must not overflow


@inlined
def fibre_stress(g: Columns, normal: Columns, grown: float, fibres: Floats, k: Index) -> tuple[Columns, float, float]:
    """The stress at node k, its energy, and the isotropic tension that is left out of it; all over μs.

    `g` is ∇ξ without the dilation, which multiplies squared lengths by `grown`. As in the solid's own law, the stress
    has no part along n ⊗ n, the present `normal` of the nearest surface. That is so because any error in det ∇ξ is
    taken for one of the thickness, and left out of the strain.
    """
    first, second, third = cross(g[1], g[2]), cross(g[2], g[0]), cross(g[0], g[1])
    det = max(dot(g[0], first), 0.1)
    node: Any = min(np.int64(k), len(fibres) - 1)
    x = y = z = ZERO
    energy = tension = 0.0
    for family in range(fibres.shape[1]):
        a = fibres[node, family, DIRECTION], fibres[node, family, DIRECTION + 1], fibres[node, family, DIRECTION + 2]
        m = times(1.0 / det, (dot(first, a), dot(second, a), dot(third, a)))
        across = dot(m, (dot(normal[0], m), dot(normal[1], m), dot(normal[2], m)))
        strain = grown * (dot(m, m) + (det * det - 1.0) * across) - 1.0
        if strain > 0.0:
            stiffness, steepness = det * fibres[node, family, STIFFNESS], fibres[node, family, HARDENING] * strain**2
            exponent = min(steepness, STEEPEST) + 1e-300
            rise = np.expm1(exponent)
            pull = 2.0 * stiffness * strain * (1.0 + rise) * grown
            energy += (
                0.5
                * stiffness
                * strain**2
                * (rise + (1.0 + rise) * max(steepness - STEEPEST, 0.0))
                / (steepness + 1e-300)
            )
            x, y, z = plus(x, pull * m[0], m), plus(y, pull * m[1], m), plus(z, pull * m[2], m)
            tension += pull * across
    return ((x[0] - tension, x[1], x[2]), (y[0], y[1] - tension, y[2]), (z[0], z[1], z[2] - tension)), energy, tension
