"""Runs under the ways in which people share out work: multiprocessing, joblib and threads."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import multiprocessing, sys
from concurrent.futures import ThreadPoolExecutor

import joblib, numpy as np, threadpoolctl
import eulerfsi

def solve(viscosity):
    changes = {"domain.h": 1 / 200, "time.end": 0.01, "output.every": 0.01, "fluid.viscosity": viscosity}
    ds = eulerfsi.run("lid-cavity", {**changes, "time.scheme": "explicit", "solver.threads": 2})
    return ds.u.values

def blas_threads():
    return [pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]

if __name__ == "__main__":
    values = [0.01, 0.02, 0.03, 0.04]
    expected, before = [solve(value) for value in values], blas_threads()
    for way in sys.argv[1:]:
        if way == "threads":
            with ThreadPoolExecutor(4) as pool:
                results = list(pool.map(solve, values))
        elif way == "joblib":
            results = joblib.Parallel(2)(map(joblib.delayed(solve), values))
        else:
            with multiprocessing.get_context(way).Pool(1) as pool:
                results = pool.map_async(solve, values).get(300)
        np.testing.assert_allclose(results, expected, rtol=0, atol=1e-12, err_msg=way)
        assert blas_threads() == before
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
@pytest.mark.parametrize(("layer", "ways"), [("default", "threads fork spawn joblib"), ("workqueue", "threads fork")])
def test_runs_side_by_side_equal_runs_in_turn(tmp_path, layer, ways):
    (tmp_path / "study.py").write_text(SCRIPT)
    limits = {"NUMBA_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2", "OMP_WAIT_POLICY": "passive"}
    done = subprocess.run(
        [sys.executable, "study.py", *ways.split()],
        cwd=tmp_path,
        env=os.environ | limits | {"NUMBA_THREADING_LAYER": layer},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
