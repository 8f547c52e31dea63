"""The parts of Numba's private API that `numba_internals` leans on."""

import re
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import caching, ir_utils

import eulerfsi
from eulerfsi_kernels import jit


def plain(x):
    return x


@pytest.mark.parametrize(
    ("owner", "path"),
    [
        (numba.njit(plain), "_cache.load_overload"),
        (numba.njit(plain), "stats.cache_path"),
        (caching.FunctionCache(plain), "_cache_file.load"),
        (caching.FunctionCache(plain), "_impl.filename_base"),
        (caching.FunctionCache(plain), "_impl.locator.get_source_stamp"),
        (ir_utils, "_add_alias"),
        (ir_utils, "alias_func_extensions"),
    ],
)
def test_numba_still_has(owner, path):
    for name in path.split("."):
        assert hasattr(owner, name), f"Numba {numba.__version__} has no {path}: mend kernels/numba_internals.py"
        owner = getattr(owner, name)


def test_no_other_file_imports_them():
    files = [path for module in (eulerfsi, jit) for path in Path(module.__file__).parent.rglob("*.py")]
    users = [path.name for path in files if re.search(r"numba\.(core|np)\b", path.read_text(encoding="utf-8"))]
    assert users == ["numba_internals.py"]


def test_a_long_tuple_of_arrays_reaches_the_code_for_its_own_dimensions():
    """Numba 0.60 could not tell these apart, and so ran a kernel's plane version on a body in space."""
    kernel = numba.njit(lambda fields: fields[1].ndim)
    plane, space = (tuple(np.zeros((2,) * ndim) for ndim in (1, n, n, n, n + 1)) for n in (2, 3))
    assert {(kernel(plane), kernel(space)) for _ in range(1000)} == {(2, 3)}
