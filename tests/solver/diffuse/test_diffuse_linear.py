"""The diffuse coupling's own linear solvers, against dense algebra."""

from functools import partial

import numpy as np
import pytest

from eulerfsi.solver.diffuse.iteration import gmres
from eulerfsi_kernels import diffuse_envelope
from eulerfsi_kernels.diffuse_lines import EAST, NORTH, SINK, SOUTH, WEST, left_hand_side
from eulerfsi_kernels.diffuse_multigrid import cycle, hierarchy


def test_the_envelopes_factors_solve_a_band_with_one_wide_row():
    random, size = np.random.default_rng(0), 40
    rows, columns = np.nonzero(np.abs(np.subtract.outer(range(size), range(size))) <= 2)
    rows, columns = np.append(rows, [30, 4]).astype(np.int32), np.append(columns, [4, 17]).astype(np.int32)
    values, source = random.uniform(-1, 1, len(rows)) + 6 * (rows == columns), random.normal(size=size)
    matrix = np.zeros((size, size))
    matrix[rows, columns] = values
    envelope = diffuse_envelope.envelope(rows, columns, size)
    factors = diffuse_envelope.factorise(envelope, rows, columns, values)
    np.testing.assert_allclose(matrix @ diffuse_envelope.solve(envelope, factors, source), source, atol=1e-12)


@pytest.mark.parametrize("shape", [(34, 21), (67, 66)])
def test_multigrid_needs_few_cycles_however_the_sink_jumps(shape):
    links = np.zeros((5, *shape))
    links[WEST, 2:-1, 1:-1] = links[EAST, 1:-2, 1:-1] = links[SOUTH, 1:-1, 2:-1] = links[NORTH, 1:-1, 1:-2] = 1
    links[SINK] = 1e-9
    links[SINK, 10:16, 5:12] = 1e9
    exact = np.pad(np.random.default_rng(0).normal(size=np.subtract(shape, 2)), 1)
    inverse, cycles = partial(cycle, *hierarchy(links)), []

    def corrected(trial):
        cycles.append(1)
        return inverse(left_hand_side(links, trial))

    np.testing.assert_allclose(gmres(corrected, corrected(exact), 1e-8, 0.0), exact, atol=1e-5)
    assert len(cycles) <= 15
