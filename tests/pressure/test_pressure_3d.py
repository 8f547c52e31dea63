"""The pressure solvers in three dimensions, against the finite-volume operator written out with NumPy."""

import itertools
from functools import reduce

import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from eulerfsi.grid import Axis, Grid, along
from eulerfsi.pressure import pressure_solver

ENDS = {"walls": (False, False), "periodic": (False, False), "high": (False, True), "both": (True, True)}
WIDTHS = {
    "uniform": np.ones,
    "mirrored": lambda cells: 1 + np.linspace(-1, 1, cells) ** 2,
    "skewed": lambda cells: np.exp(np.sin(np.linspace(0, 5, cells))),
}


@pytest.fixture(autouse=True)
def one_thread():
    before = numba.get_num_threads()
    numba.set_num_threads(1)
    with threadpool_limits(1, "blas"):
        yield
    numba.set_num_threads(before)


def problem(shape, spacing="skewed", ends=("walls",) * 3):
    rows = (np.append(0, np.cumsum(WIDTHS[spacing](cells))) for cells in shape)
    grid = Grid(*(Axis(faces / faces[-1], kind == "periodic") for faces, kind in zip(rows, ends, strict=True)))
    return grid, sum((ENDS[kind] for kind in ends), ())


def operator(grid, sides, q, inverses=(1.0, 1.0, 1.0)):
    total = 0.0
    for d, axis in enumerate(grid.axes):
        first, last = q.take([0], d), q.take([-1], d)
        low, high = (last, first) if axis.periodic else ((-1) ** sides[2 * d] * first, (-1) ** sides[2 * d + 1] * last)
        gradient = np.diff(q, axis=d, prepend=low, append=high) / along(np.diff(axis.padded(1).centres), d, 3)
        total = total + np.diff(inverses[d] * gradient, axis=d) / along(axis.widths, d, 3)
    return total


def noise(grid, seed=0):
    """With no mean."""
    field = np.random.default_rng(seed).standard_normal(grid.shape)
    return field - np.average(field, weights=reduce(np.multiply.outer, (axis.widths for axis in grid.axes)))


def ball(grid, inside):
    """1/rho on the faces."""
    inverses = []
    for d in range(3):
        points = np.ix_(*(axis.faces if d == e else axis.centres for e, axis in enumerate(grid.axes)))
        distance = np.sqrt(sum((row - 0.45) ** 2 for row in points)) - 0.2
        inverses.append(1 + (inside - 1) * np.clip(0.5 - distance * grid.x.size, 0, 1))
    return inverses


def solve(solver, rhs, tolerance=0.0):
    out = np.full(rhs.shape, np.nan)
    solver.solve(rhs.copy(), out, tolerance)
    return out


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(1, 2, 3), (2, 17, 1), (7, 16, 19), (5, 35, 18), (3, 2, 260)])
@pytest.mark.parametrize("spacing", WIDTHS)
def test_direct_recovers_a_field_with_any_sides(shape, spacing):
    for ends in itertools.product(ENDS, repeat=3):
        grid, sides = problem(shape, spacing, ends)
        q = noise(grid)
        rhs = operator(grid, sides, q) / 7.0 + 3.0 * (not any(sides))
        found = solve(pressure_solver(grid, sides, "direct", 7.0, 1.0), rhs)
        np.testing.assert_allclose(found, q, atol=1e-9, err_msg=str(ends))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", "pyamg"])
@pytest.mark.parametrize("shape", [(2, 1, 3), (7, 6, 5)])
def test_any_density_with_any_sides(method, shape):
    for ends in itertools.product(["walls", "periodic", "high"], repeat=3):
        grid, sides = problem(shape, "skewed", ends)
        inverse = np.pad(np.exp(noise(grid, 1)), (0, 1), "wrap")
        inverses = inverse[:, :-1, :-1], inverse[:-1, :, :-1], inverse[:-1, :-1]
        q = noise(grid)
        solver = pressure_solver(grid, sides, method, 1.0, 100.0)
        solver.set_density(*inverses)
        rhs = operator(grid, sides, q, inverses) + 3.0 * (not any(sides))
        np.testing.assert_allclose(solve(solver, rhs), q, atol=1e-5, err_msg=str(ends))


@pytest.mark.parametrize("method, ratio, most", [("direct", 3, 12), ("pyamg", 1000, 20)])
@pytest.mark.parametrize("unit", [1e-60, 1.0, 1e60])
def test_a_heavy_ball_takes_few_iterations_in_any_units(method, ratio, most, unit):
    grid, sides = problem((24, 24, 24), "uniform")
    solver, inverses = pressure_solver(grid, sides, method, 1.0, ratio), ball(grid, 1 / ratio)
    solver.set_density(*inverses)
    q = solve(solver, unit * noise(grid), unit * 1e-5) / unit
    assert np.sqrt(np.mean((operator(grid, sides, q, inverses) - noise(grid)) ** 2)) <= 1.001e-5
    assert solver.iterations <= most


def test_a_small_obstacle_is_solved_exactly():
    grid, sides = problem((14, 12, 13), "uniform", ("high", "walls", "periodic"))
    inverses = ball(grid, 0.0)
    solver = pressure_solver(grid, sides, "auto", 1.0, 1.0, tuple(inverses))
    rhs = operator(grid, sides, noise(grid), inverses)
    assert solver.name == "direct"
    np.testing.assert_allclose(operator(grid, sides, solve(solver, rhs, 1.0), inverses), rhs, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("method, ratio", [("direct", 1), ("direct", 3), ("pyamg", 3)])
def test_the_thread_count_changes_nothing(method, ratio):
    grid, sides = problem((21, 30, 17), "mirrored")
    results = []
    for threads in (1, min(2, numba.config.NUMBA_NUM_THREADS)):
        numba.set_num_threads(threads)
        solver = pressure_solver(grid, sides, method, 1.0, ratio)
        if ratio != 1:
            solver.set_density(*ball(grid, 1 / ratio))
        results.append(solve(solver, noise(grid), 0.05))
    np.testing.assert_array_equal(*results)
