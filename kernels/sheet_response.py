"""What the sheets add to the pressure's operator. It is one kernel, since every iteration calls it."""

import numpy as np

from eulerfsi_kernels.banded import add_to_cells, face_loads
from eulerfsi_kernels.envelope import Matrix, SparseRows, measure, solve, spread
from eulerfsi_kernels.jit import Floats, Ints, scalar


@scalar
def respond(faces: tuple[Ints, Floats, Floats], modes: SparseRows, factor: Matrix, q: Floats, out: Floats) -> float:
    """Add -S W A⁻¹ Wᵀ Sᵀ q to `out`, and return its work on q.

    `faces` is (the two cells beside each, its fluxes S out of them, and those for each unit of their volumes).
    """
    cells, fluxes, sources = faces
    loads = face_loads(cells, fluxes, q)
    speeds = -measure(modes, solve(factor, spread(modes, loads, len(factor[0]) // 2)))
    add_to_cells(cells, sources, speeds, out)
    return float(np.sum(loads * speeds))
