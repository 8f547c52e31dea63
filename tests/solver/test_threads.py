"""The choice between one thread and all, on a clock that the test drives."""

import numba
import numpy as np
import pytest

from eulerfsi.solver import threads

pytestmark = pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two cores")


@pytest.fixture
def counts_used(monkeypatch):
    """Takes a step for each of `costs`, pairs of the times on one thread and on two."""

    def run(costs, wanted=2, cells=50_000):
        clock, used, chooser = [0.0], [], threads.Threads(wanted, cells)
        monkeypatch.setattr(threads, "perf_counter", lambda: clock[0])
        with chooser:
            for cost in costs:
                used.append(numba.get_num_threads())
                chooser.begin_step()
                clock[0] += cost[used[-1] - 1]
                chooser.end_step()
        return np.array(used)

    return run


@pytest.mark.parametrize(("cost", "best"), [((1.4, 1), 2), ((1, 1.2), 1), ((1, 50), 1)])
def test_the_faster_count_is_kept(counts_used, cost, best):
    assert np.mean(counts_used([cost] * 3000) == best) > 0.98


def test_a_count_that_won_by_chance_is_soon_dropped(counts_used):
    costs = np.tile([1.4, 1.0], (3000, 1))
    costs[1000:1450, 1] = 3
    used = counts_used(costs)
    assert (used[1000:1450] == 1).any()
    assert np.mean(used[1450:] == 2) > 0.9


@pytest.mark.slow
def test_a_small_grid_gets_one_thread_and_a_large_one_what_was_asked(counts_used):
    assert set(counts_used([(2, 1)] * 100, cells=30_000)) == {1}
    assert set(counts_used([(1, 2)] * 100, cells=10**6)) == {2}
