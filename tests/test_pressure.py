"""The pressure solvers, against the finite-volume operator written out with NumPy."""

import itertools

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from eulerfsi.grid import Axis, Grid
from eulerfsi.pressure import pressure_solver

CLOSED = (False, False, False, False)
ENDS = {
    "walls": (False, False),
    "periodic": (False, False),
    "low": (True, False),
    "high": (False, True),
    "both": (True, True),
}


@pytest.fixture(autouse=True, scope="module")
def one_blas_thread():
    with threadpool_limits(1, "blas"):
        yield


def make_grid(nx, ny, stretch=1.0, periodic=(False, False), unit=1.0):
    def axis(cells, wraps):
        widths = np.exp(stretch * np.sin(np.linspace(0, 5, cells)))
        return Axis(unit * np.append(0, np.cumsum(widths)) / widths.sum(), wraps)

    return Grid(axis(nx, periodic[0]), axis(ny, periodic[1]))


def operator(grid, sides, q, inverse_x=1.0, inverse_y=1.0):
    def along(axis, ends, q, inverse):
        if axis.periodic:
            low, high = q[-1], q[0]
        else:
            low, high = (-q[0] if ends[0] else q[0]), (-q[-1] if ends[1] else q[-1])
        gradient = np.diff(np.vstack([low, q, high]), axis=0) / np.diff(axis.padded(1).centres)[:, None]
        return np.diff(inverse * gradient, axis=0) / axis.widths[:, None]

    return along(grid.x, sides[:2], q, inverse_x) + along(grid.y, sides[2:], q.T, np.transpose(inverse_y)).T


def mean(grid, field):
    return np.average(field, weights=np.outer(grid.x.widths, grid.y.widths))


def noise(grid, seed=0):
    return np.random.default_rng(seed).standard_normal(grid.shape)


def solve(solver, rhs, tolerance=0.0):
    out = np.full(rhs.shape, np.nan)
    solver.solve(rhs.copy(), out, tolerance)
    return out


@pytest.mark.parametrize("shape", [(2, 3), (5, 1), (1, 4), (13, 9), (150, 37), (6, 300)])
@pytest.mark.parametrize("stretch", [0.0, 1.0])
def test_direct_recovers_a_field_with_any_sides(shape, stretch):
    for x_ends, y_ends in itertools.product(ENDS, ENDS):
        grid = make_grid(*shape, stretch, (x_ends == "periodic", y_ends == "periodic"))
        sides = ENDS[x_ends] + ENDS[y_ends]
        q = noise(grid)
        rhs = operator(grid, sides, q) / 7.0
        if not any(sides):
            q -= mean(grid, q)
            rhs += 3.0
        found = solve(pressure_solver(grid, sides, "direct", 7.0, 1.0), rhs)
        np.testing.assert_allclose(found, q, atol=1e-9, err_msg=f"{x_ends}, {y_ends}")
