"""The pressure solvers, against the finite-volume operator written out with NumPy."""

import itertools
import subprocess
import sys
from copy import deepcopy

import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from eulerfsi.errors import SimulationError
from eulerfsi.grid import Axis, Grid
from eulerfsi.pressure import iterative, multigrid, pressure_solver

CLOSED = (False, False, False, False)
ENDS = {
    "walls": (False, False),
    "periodic": (False, False),
    "low": (True, False),
    "high": (False, True),
    "both": (True, True),
}


@pytest.fixture(autouse=True)
def one_thread():
    before = numba.get_num_threads()
    numba.set_num_threads(1)
    with threadpool_limits(1, "blas"):
        yield
    numba.set_num_threads(before)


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


def rms(field):
    return np.sqrt(np.mean(field**2))


def disc(grid, ratio, shift=0.0, radius=0.2):
    """1/rho on the faces, for a sharp disc that has moved by `shift` cells."""

    def inverse(x, y):
        x, y = x[:, None] / grid.x.length, y / grid.y.length
        distance = np.hypot(x - 0.4 - shift / grid.x.size, y - 0.45) - radius
        return 1 / (1 + (ratio - 1) * np.clip(0.5 - distance * grid.x.size, 0, 1))

    return inverse(grid.x.faces, grid.y.centres), inverse(grid.x.centres, grid.y.faces)


def solve(solver, rhs, tolerance=0.0):
    out = np.full(rhs.shape, np.nan)
    solver.solve(rhs.copy(), out, tolerance)
    return out


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(2, 3), (5, 1), (1, 4), (13, 9), (150, 37), (6, 300), (90, 290), (70, 401)])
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


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", "pyamg"])
@pytest.mark.parametrize("shape", [(2, 3), (5, 1), (1, 4), (21, 14)])
def test_any_density_with_any_sides(method, shape):
    for x_ends, y_ends in itertools.product(ENDS, ENDS):
        grid = make_grid(*shape, 1.0, (x_ends == "periodic", y_ends == "periodic"))
        sides = ENDS[x_ends] + ENDS[y_ends]
        inverse = np.pad(np.exp(noise(grid, 1)), (0, 1), "wrap")
        inverses = inverse[:, :-1], inverse[:-1]
        q = noise(grid)
        rhs = operator(grid, sides, q, *inverses)
        if not any(sides):
            q -= mean(grid, q)
            rhs += 3.0
        solver = pressure_solver(grid, sides, method, 1.0, 100.0)
        solver.set_density(*inverses)
        np.testing.assert_allclose(solve(solver, rhs), q, atol=1e-5, err_msg=f"{x_ends}, {y_ends}")


@pytest.mark.parametrize("method, ratio", [("direct", 1), ("pyamg", 1), ("direct", 3), ("pyamg", 1000)])
def test_second_order_and_free_of_units(method, ratio):
    def error(cells, unit):
        grid = make_grid(cells, cells, 0.5, unit=unit)
        x, y = grid.x.centres[:, None] / unit, grid.y.centres / unit
        solver = pressure_solver(grid, (False, True, False, False), method, 1e3, ratio)
        q = np.cos(np.pi * x / 2) * np.cos(np.pi * y)
        return rms(solve(solver, -1.25 * np.pi**2 * q / (1e3 * unit**2)) - q)

    assert error(32, 1.0) / error(64, 1.0) == pytest.approx(4, rel=0.1)
    assert error(32, 1e-6) == pytest.approx(error(32, 1.0), rel=1e-6)


@pytest.mark.parametrize(
    "method, ratio, most", [("direct", 3, 12), ("direct", 0.1, 25), ("pyamg", 0.1, 14), ("pyamg", 1000, 20)]
)
def test_a_moving_disc_meets_the_tolerance_in_few_iterations(method, ratio, most):
    grid = make_grid(72, 72, 0.0)
    solver = pressure_solver(grid, CLOSED, method, 1.0, max(ratio, 1 / ratio))
    for step in range(30):
        inverses = disc(grid, ratio, 0.3 * step)
        solver.set_density(*inverses)
        rhs = noise(grid, step)
        q = solve(solver, rhs, 1e-5)
        assert rms(operator(grid, CLOSED, q, *inverses) - rhs + rhs.mean()) <= 1.001e-5
        assert solver.iterations <= most


@pytest.mark.parametrize("ratio", [0.1, 3, 1e8])
@pytest.mark.parametrize("x_ends, y_ends", [("walls", "walls"), ("high", "periodic"), ("periodic", "low")])
def test_iterating_in_a_patch_solves_the_whole_grid(ratio, x_ends, y_ends):
    grid = make_grid(72, 64, 0.0, (x_ends == "periodic", y_ends == "periodic"))
    sides, inverses = ENDS[x_ends] + ENDS[y_ends], disc(grid, ratio, radius=0.1)
    solver, rhs = pressure_solver(grid, sides, "direct", 1.0, 3.0), operator(grid, sides, noise(grid), *inverses)
    for window, is_confined in (((16, 42, 16, 42), True), ((-1, 42, 16, 42), False), ((17, 45, 17, 41), True)):
        solver.confine([window])
        solver.set_density(*inverses)
        assert (solver.patch is not None) == is_confined
        assert rms(operator(grid, sides, solve(solver, rhs, 1e-4), *inverses) - rhs) < 1e-3


@pytest.mark.parametrize("sides", [CLOSED, (False, True, False, False)])
@pytest.mark.parametrize("shift", [-55, 0, 13, 80])
def test_a_fixed_obstacle_in_any_strip_is_solved_exactly(sides, shift):
    grid = make_grid(150, 40, 0.0)
    inverses = disc(grid, 1e12, shift, radius=0.08)
    solver, rhs = (
        pressure_solver(grid, sides, "auto", 1.0, 1.0, inverses),
        operator(grid, sides, noise(grid), *inverses),
    )
    assert solver.name == "direct"
    assert rms(operator(grid, sides, solve(solver, rhs), *inverses) - rhs) < 1e-8 * rms(rhs)


def test_a_steady_trend_is_extrapolated():
    grid = make_grid(24, 20)
    solver = pressure_solver(grid, CLOSED, "direct", 1.0, 3.0)
    solver.set_density(*disc(grid, 3.0))
    for step in range(2):
        solve(solver, noise(grid) + step * noise(grid, 1))
        assert solver.iterations > 5
    solve(solver, noise(grid) + 2 * noise(grid, 1), 1e-7)
    assert solver.iterations == 0


@pytest.mark.parametrize("method", ["direct", "pyamg"])
def test_restart_at_any_step_is_bit_for_bit(method, monkeypatch):
    monkeypatch.setattr(multigrid, "_REBUILD_COST", 5)
    grid = make_grid(30, 26)

    def step(solver, number):
        if number % 4 != 3:
            solver.set_density(*disc(grid, 50.0, 0.7 * number))
        return solve(solver, noise(grid) + np.sin(number * noise(grid, 1)), 1e-6)

    unbroken = pressure_solver(grid, CLOSED, method, 1.0, 50.0)
    states, results = zip(*[(deepcopy(unbroken.state()), step(unbroken, number)) for number in range(12)], strict=True)
    for first, state in enumerate(states):
        resumed = pressure_solver(grid, CLOSED, method, 1.0, 50.0)
        resumed.restore(state)
        for number in range(first, 12):
            np.testing.assert_array_equal(step(resumed, number), results[number])
    if method == "pyamg":
        assert 2 < len({state["built_from"].tobytes() for state in states}) < 8


@pytest.mark.slow
@pytest.mark.parametrize("method, ratio", [("direct", 1), ("direct", 3), ("pyamg", 3)])
def test_the_thread_count_changes_nothing(method, ratio):
    grid = make_grid(130, 70)
    results = []
    for threads in (1, min(2, numba.config.NUMBA_NUM_THREADS)):
        numba.set_num_threads(threads)
        solver = pressure_solver(grid, CLOSED, method, 1.0, ratio)
        if ratio != 1:
            solver.set_density(*disc(grid, ratio))
        results.append(solve(solver, noise(grid), 0.05))
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("method, ratio", [("direct", 1), ("direct", 3), ("pyamg", 3)])
def test_zero_and_non_finite_sources(method, ratio):
    grid = make_grid(12, 10)
    solver = pressure_solver(grid, CLOSED, method, 1.0, ratio)
    solve(solver, noise(grid))
    rhs = np.zeros(grid.shape)
    assert not solve(solver, rhs).any()
    for bad in (np.nan, np.inf):
        rhs[3, 4] = bad
        assert not np.isfinite(solve(solver, rhs)).all()
    assert np.isfinite(solve(solver, 1e-160 * noise(grid))).all()


def test_failure_to_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(iterative, "_MAX_ITERATIONS", 3)
    grid = make_grid(24, 20)
    solver = pressure_solver(grid, CLOSED, "direct", 1.0, 1000.0)
    solver.set_density(*disc(grid, 1000.0))
    with pytest.raises(SimulationError, match=r"solver\.pressure"):
        solve(solver, noise(grid))


def test_auto_follows_the_density_ratio():
    names = [pressure_solver(make_grid(8, 8), CLOSED, "auto", 1.0, ratio).name for ratio in (1, 3, 1000)]
    assert names == ["direct", "direct-cg", "pyamg"]


@pytest.mark.slow
def test_pyamg_is_imported_only_when_used():
    code = "import sys, eulerfsi.pressure; sys.exit('pyamg' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0
