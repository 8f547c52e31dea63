"""The error bar, on sequences whose limit is known."""

import numpy as np
import pytest

from eulerfsi.convergence.extrapolation import extrapolate

H = np.array([0.097, 0.0495, 0.025])
NO_SCATTER = np.zeros(3)


@pytest.mark.parametrize("order", [0.7, 1, 1.5, 2])
def test_a_power_law_gives_its_order_and_limit(order):
    values = 3 - 5 * H**order
    found = extrapolate(H, values, NO_SCATTER)
    assert (found.order, found.limit, found.converged) == (pytest.approx(order), pytest.approx(3), True)
    assert found.error == pytest.approx(1.25 * (3 - values[-1]))


@pytest.mark.parametrize("errors", [H + 10 * H**2, 40 * H**2 - H, H**3, H**2 + 30 * H**4, H * [1, -1, 1]])
def test_the_limit_of_a_mixture_is_within_the_bar(errors):
    found = extrapolate(H, 3 + errors, NO_SCATTER)
    assert found.converged and abs(found.limit - 3) <= found.error


def test_noisy_sequences_are_nearly_always_covered():
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(1000):
        trend = rng.normal() * H ** rng.uniform(1, 2)
        runs = 1 + trend[:, None] + 0.3 * rng.random() * H[:, None] * rng.uniform(-1, 1, (3, 3))
        runs[2, 2] = np.nan
        found = extrapolate(H, np.nanmean(runs, 1), (np.nanmax(runs, 1) - np.nanmin(runs, 1)) / 2)
        covered.append(abs(found.limit - 1) <= found.error)
    assert np.mean(covered) > 0.9


@pytest.mark.parametrize("values", [1 / H, np.log(H), H**0.2, np.array([1, 1.1, 0.9])])
def test_values_that_do_not_settle_are_said_not_to(values):
    found = extrapolate(H, values, NO_SCATTER)
    assert not found.converged and "do not converge" in found.verdict


def test_an_error_of_the_time_steps_that_all_grids_share_is_within_the_bar():
    found = extrapolate(H, 3 * (1 + 4e-4) + 0.01 * H**2, NO_SCATTER)
    assert abs(found.limit - 3) < found.error < 0.01 * 3


def test_an_exact_value_and_two_levels():
    exact = extrapolate(H, np.full(3, 2.0), NO_SCATTER)
    assert (exact.limit, exact.error, exact.converged) == (2, 0.002, True)
    two = extrapolate(H[1:], 3 + H[1:], NO_SCATTER[1:])
    assert np.isnan(two.order) and abs(two.limit - 3) < two.error
