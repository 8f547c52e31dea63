"""The patch round a solid, against its matrix written out with NumPy."""

import numpy as np

from eulerfsi_kernels import local_projection as kernels


def test_the_lines_solve_a_bent_patch_with_a_closed_end():
    rng, shape, leak = np.random.default_rng(0), (30, 26), 1e-3
    i, j = np.indices(shape)
    filled = (abs(j - 12 - 5 * np.sin(i / 4)) < 1 + i / 12) & (i > 4) & (i < 24)
    numbers, starts = kernels.number_patch(filled, (i > 0) & (j > 0), 3)
    inverse_density = np.exp(3 * rng.normal(size=(2, *shape))) * np.where(i < 5, 1e-12, 1)
    place = np.arange(30, dtype=np.int32), np.arange(26, dtype=np.int32), np.ones((3, 30)), np.ones((3, 26))
    matrix, before = kernels.assemble(numbers, int(starts[-1]), 1, filled, leak, inverse_density, place)

    inside, loads = numbers >= 0, np.zeros(starts[-1])
    loads[numbers[inside]] = rng.normal(size=inside.sum())
    factors = starts, before, matrix[kernels.ACROSS], kernels.invert_blocks(starts, matrix, before)
    q = kernels.solve(factors, loads.copy())[numbers]

    outflow = leak * q * ~filled
    for axis in range(2):
        flux = inverse_density[axis] * (q - np.roll(q, 1, axis)) * (inside & np.roll(inside, 1, axis))
        outflow += flux - np.roll(flux, -1, axis)
    assert inside[filled].all() and len(set(np.diff(starts))) > 2
    np.testing.assert_allclose(outflow[inside], loads[numbers[inside]], atol=1e-6)
