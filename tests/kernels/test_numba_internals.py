"""The parts of Numba's private API that `numba_internals` leans on."""

import re
from pathlib import Path

import numba
import pytest
from numba.core import caching, ir_utils

import eulerfsi
import eulerfsi_kernels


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
    files = [path for package in (eulerfsi, eulerfsi_kernels) for path in Path(package.__file__).parent.rglob("*.py")]
    users = [path.name for path in files if re.search(r"numba\.(core|np)\b", path.read_text(encoding="utf-8"))]
    assert users == ["numba_internals.py"]
