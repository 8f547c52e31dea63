"""The implicit scheme's sparse algebra, against NumPy's dense one."""

import numpy as np
from numpy.testing import assert_allclose

from eulerfsi.solver.stepping.implicit.matrices import Matrix, matrix, scaled, stacked


def random_pair(rng, shape):
    """With repeated entries, zeros and empty rows."""
    rows, columns = (rng.integers(size, size=12) for size in shape)
    values, dense = rng.integers(-3, 4, size=12).astype(float), np.zeros(shape)
    np.add.at(dense, (rows, columns), values)
    return matrix(values, rows, columns, shape), dense


def test_each_operation_is_that_of_dense_matrices():
    rng = np.random.default_rng(0)
    (a, dense_a), (b, dense_b), (c, dense_c) = (random_pair(rng, shape) for shape in ((7, 4), (7, 4), (4, 5)))
    factors, picked = np.arange(7.0), np.array([5, 0, 5])
    for found, expected in (
        ((a + b) @ c, (dense_a + dense_b) @ dense_c),
        ((np.float64(2) * a - b / 4).T, (2 * dense_a - dense_b / 4).T),
        (scaled(factors, a)[picked], (factors[:, None] * dense_a)[picked]),
        (stacked([a[2:], Matrix.zeros((1, 4)), b[factors > 3]]), np.vstack([dense_a[2:], np.zeros(4), dense_b[4:]])),
        (Matrix.of(a.to_scipy()) @ Matrix.dense(dense_c), dense_a @ dense_c),
    ):
        assert_allclose(found.to_scipy().toarray(), expected)
