import numpy as np
import pytest
from numpy.testing import assert_allclose

from eulerfsi.solver.solids.band_matrix import BandMatrix, Elements


def springs(rng, size, span):
    """Between random pairs of unknowns at most `span` apart, and none across the middle. Also as a full matrix."""
    first = rng.integers(size, size=3 * size)
    ends = np.column_stack([first, np.minimum(first + rng.integers(span + 1, size=len(first)), size - 1)])
    ends = ends[(ends < size // 2).sum(axis=1) != 1].astype(np.int32)
    blocks = rng.uniform(size=(len(ends), 1, 1)) * [[1, -1], [-1, 1]]
    full = np.zeros((size, size))
    np.add.at(full, (ends[:, :, None], ends[:, None, :]), blocks)
    faces = np.column_stack([np.arange(size), np.full(size, -1)]).astype(np.int32)
    return BandMatrix(size, [Elements(ends, blocks)], faces, np.tile([1.0, 0.0], (size, 1))), full


@pytest.mark.parametrize(("size", "span"), [(1, 0), (7, 1), (64, 9), (101, 30), (1402, 500)])
def test_it_solves_as_the_full_matrix_does_unless_that_is_not_positive(size, span):
    rng = np.random.default_rng(size)
    matrix, full = springs(rng, size, span)
    matrix.diagonal += 0.1
    source = rng.normal(size=size)
    assert matrix.factorise()
    assert_allclose(matrix.solve(source), np.linalg.solve(full + 0.1 * np.eye(size), source), atol=1e-11)

    matrix, _ = springs(rng, size, span)
    matrix.diagonal -= 0.1
    assert not matrix.factorise()
