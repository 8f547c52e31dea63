"""A change that is not meant to alter results does not. tests/data/make_trajectories.py stores them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from trajectory_cases import CASES, STORED, trajectory


@pytest.mark.parametrize("name", CASES)
def test_a_short_run_gives_its_stored_series(name):
    with np.load(STORED) as stored:
        expected = {key.partition("/")[2]: stored[key] for key in stored if key.startswith(f"{name}/")}
    found = trajectory(name)
    assert set(found) == set(expected)
    for key, values in expected.items():
        # A component that should vanish is rounding, on the scale of its fellows.
        fellows = [np.nan_to_num(other) for fellow, other in expected.items() if fellow[:-1] == key[:-1]]
        assert_allclose(found[key], values, rtol=0, atol=1e-7 * np.abs(fellows).max() + 1e-12, err_msg=key)
