"""Spare cores compile what a first step will need."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from eulerfsi_kernels import ahead

ROOT = Path(__file__).parents[2]

_COLD_START = """
import sys, time
from pathlib import Path
import numpy as np
from eulerfsi_kernels import boundary, flow
from eulerfsi_kernels.ahead import helpers
from eulerfsi_kernels.jit import KERNELS
from eulerfsi_kernels.thread_pool import pool

pool.wanted.set(False)
helpers.expect(["flow-2d"], cores=2)
boundary.fill_pressure(np.zeros((12, 12)), np.zeros(4, np.int32))
deadline = time.monotonic() + 300
while not list(Path(sys.argv[1]).rglob("*add_inner*.nbc")) and time.monotonic() < deadline:
    time.sleep(0.05)
flow.add_inner(np.zeros((6, 6)), 1.0, np.zeros((12, 12)))
print(KERNELS["flow.add_inner_alone"].stats.cache_hits.total())
"""


@pytest.mark.slow
def test_a_helper_compiles_the_last_kernel_for_the_run_and_ends_with_it(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", _COLD_START, tmp_path], env=environment).strip() == b"1"
    assert not list(tmp_path.rglob("*fill_velocity*.nbc"))


@pytest.mark.slow
def test_the_list_is_what_the_first_steps_need():
    needed = json.loads(subprocess.check_output([sys.executable, ROOT / "scripts" / "list_kernels.py", "--plane"]))
    listed = json.loads(ahead.LIST.read_text())
    assert needed == {group: listed[group] for group in needed}, "run scripts/list_kernels.py"
    for _, *arguments in (entry for group in listed.values() for entry in group):
        assert [ahead.written(ahead._read(kind)) for kind in arguments] == arguments
