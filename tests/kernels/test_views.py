"""In a kernel, each view is the reshape that its body shows."""

import numba
import numpy as np
import pytest

from eulerfsi_kernels import views
from eulerfsi_kernels.views import by_cell


@pytest.mark.parametrize(
    "name, shape, expected",
    [
        ("flat", (4, 5, 3), (60,)),
        ("by_cell", (4, 5, 2), (20, 2)),
        ("by_cell", (4, 5, 6, 3), (120, 3)),
        ("as_rows", (4, 5, 7), (20, 7)),
        ("by_component", (2, 4, 5), (2, 20)),
        ("by_component", (0, 4, 5), (0, 20)),
        ("by_layer", (3, 2, 4, 5), (3, 2, 20)),
    ],
)
def test_a_view_is_the_reshape(name, shape, expected):
    view, field = getattr(views, name), np.arange(np.prod(shape), dtype=np.float32).reshape(shape)
    for found in (view(field), numba.njit(lambda values: view(values))(field)):
        np.testing.assert_array_equal(found, field.reshape(expected), strict=True)
        assert np.shares_memory(found, field) or not field.size


def test_an_array_with_gaps_is_refused():
    with pytest.raises(numba.TypingError):
        numba.njit(lambda values: by_cell(values))(np.zeros((4, 6, 2))[:, ::2])


@pytest.mark.slow
def test_a_threaded_kernel_keeps_what_it_writes_to_a_view():
    @numba.njit(parallel=True)
    def number(field):
        cells = by_cell(field)
        for n in numba.prange(len(cells)):
            cells[n, 1] = n

    number(field := np.zeros((3, 4, 2)))
    np.testing.assert_array_equal(field[..., 1].ravel(), np.arange(12))
