"""The direct solvers for partly open sides and for outlets, against the operator that the iterations apply."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eulerfsi.grid import Axis, Grid
from eulerfsi.pressure.capacitance import WoodburySolver
from eulerfsi.pressure.laplacian_1d import volumes
from eulerfsi.pressure.openings import OpeningsSolver
from eulerfsi.pressure.response import LowRankResponse
from eulerfsi.pressure.stencil import Stencil


@pytest.mark.parametrize("shape", [(9, 7), (9, 7, 4)])
@pytest.mark.parametrize("shut", [2, 5], ids=["mostly open", "mostly shut"])
def test_they_invert_it_on_a_stretched_grid(shape, shut):
    rng = np.random.default_rng(0)
    grid = Grid(*(Axis(np.cumsum(rng.uniform(1, 2, size + 1))) for size in shape))
    sides = (False, True, False, True, False, False)[: 2 * len(shape)]
    blocked = tuple(np.full(np.add(shape, step), 1 / 3) for step in np.eye(len(shape), dtype=int))
    blocked[0][-1, :shut] = blocked[1][:6, -1] = 0
    outlets, cells = LowRankResponse(), np.arange(grid.cells - 2, grid.cells)
    stencil = Stencil(grid, sides, 3.0, None, outlets.apply)
    stencil.set_density(*blocked)
    outlets.set(cells, rng.uniform(size=(2, 2)), volumes(stencil.axes)[cells], np.array([[0.3, 0.1], [0.1, 0.2]]))
    rhs, (q, image) = rng.normal(size=shape), np.empty((2, *shape))
    WoodburySolver(OpeningsSolver(grid, sides, 3.0, blocked), outlets).solve(rhs.copy(), q, 0.0)
    stencil.apply(q, image)
    assert_allclose(image, rhs, atol=1e-5)
