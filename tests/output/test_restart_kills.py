"""Real processes, ended by real signals and by a disk that fills up."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import eulerfsi

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and POSIX signals")

# Loading the kernels takes longer than a small run. So one process loads them, and forks a child for each
# order that it reads. Of Numba's threading layers, workqueue is the one that always survives a fork.
LAUNCHER = """
import os, pickle, resource, signal, sys, threading, time
from pathlib import Path
from eulerfsi import Case, SimulationError
from eulerfsi.dataset.netcdf import GrowingFile
from eulerfsi.runner import write_result

def kill_in_write(number):
    write, calls = GrowingFile.write, iter(range(10**9))
    def cut_short(file, offset, data):
        if next(calls) == number:
            if offset > 0:  # the header's one page goes in whole or not at all
                write(file, offset, data[: len(data) // 2])
            os.kill(os.getpid(), signal.SIGKILL)
        write(file, offset, data)
    GrowingFile.write = cut_short

def perform(case, path, how, when):
    callback = None
    if how == "write":
        kill_in_write(when)
    elif how == "disk":
        resource.setrlimit(resource.RLIMIT_FSIZE, (when, when))
    elif how == "clock":
        threading.Timer(when * duration, os.kill, (os.getpid(), signal.SIGKILL)).start()
    else:
        callback = lambda sim: sim.time >= when and os.kill(os.getpid(), getattr(signal, how))
    try:
        write_result(case, path, resume=True, callback=callback)
    except SimulationError:
        return 1
    except KeyboardInterrupt:
        return 130
    return 0

signal.signal(signal.SIGINT, signal.default_int_handler)
duration = None
while sys.stdin.buffer.peek():
    case, path, how, when = pickle.load(sys.stdin.buffer)
    case = Case.load(case)
    for _ in range(2 * (duration is None)):
        start = time.perf_counter()
        write_result(case, Path("warm-up.nc"), overwrite=True)
        duration = time.perf_counter() - start
    if (child := os.fork()) == 0:
        os._exit(perform(case, path, how, when))
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


@pytest.fixture(scope="module")
def broken_run(tmp_path_factory):
    """A function that starts or resumes a run in another process, breaks it, and gives its exit status."""
    with subprocess.Popen(
        [sys.executable, "-c", LAUNCHER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=tmp_path_factory.mktemp("launcher"),
        env={**os.environ, "NUMBA_THREADING_LAYER": "workqueue", "NUMBA_NUM_THREADS": "1"},
    ) as launcher:

        def order(*arguments):
            pickle.dump(arguments, launcher.stdin)
            launcher.stdin.flush()
            return int(launcher.stdout.readline())

        yield order


@pytest.fixture
def case(small_case):
    small_case["output"]["checkpoint_every"] = 0  # at every step, so that many kills hit a checkpoint
    return small_case


def assert_start_of(path, unbroken):
    """The file opens, and shows nothing but the first records of the unbroken run."""
    ds = xr.load_dataset(path, drop_variables="checkpoints")
    start = {axis: slice(ds.sizes[axis]) for axis in ["time", "series_time"]}
    xr.testing.assert_equal(ds, unbroken.isel(start))
    return ds


def assert_resumes(case, path, unbroken):
    with eulerfsi.run(case, output=path, resume=True) as resumed:
        xr.testing.assert_equal(resumed, unbroken)
        assert (resumed.status, resumed.steps) == ("complete", unbroken.steps)


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", -15)])
def test_a_polite_signal_saves_the_last_step(broken_run, small_case, tmp_path, name, status, unbroken):
    path = tmp_path / "result.nc"
    assert broken_run(small_case, path, name, 0.3) == status
    ds = assert_start_of(path, unbroken)
    assert (ds.status, ds.reason) == ("interrupted", f"stopped by {name} at t = 0.32")
    first_times = []
    eulerfsi.run(small_case, output=path, resume=True, callback=lambda sim: not first_times.append(sim.time))
    assert first_times == [0.36]
    assert_resumes(small_case, path, unbroken)


@pytest.mark.slow
def test_kill_9_at_moments_spread_over_the_run(broken_run, case, tmp_path, unbroken):
    killed = 0
    for index, moment in enumerate(np.linspace(0, 1, 10)):
        path = tmp_path / f"{index}.nc"
        killed += broken_run(case, path, "clock", moment) == -9
        if path.exists():
            assert_start_of(path, unbroken)
        assert_resumes(case, path, unbroken)
    assert killed


@pytest.mark.slow
@pytest.mark.parametrize(("extending", "stride"), [(False, 5), (True, 13)])
def test_kill_9_in_the_middle_of_a_write_again_and_again(broken_run, case, tmp_path, extending, stride, unbroken):
    path = tmp_path / "result.nc"
    if extending:
        eulerfsi.run(case, {"time.end": 0.2}, output=path).close()
    kills = 0
    # Each attempt gets a few writes further than the last before it dies.
    while (status := broken_run(case, path, "write", stride * kills)) == -9:
        kills += 1
        if extending or path.exists():
            assert_start_of(path, unbroken)
    assert status == 0
    assert kills > 10
    assert assert_start_of(path, unbroken).sizes == unbroken.sizes
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.slow
def test_a_full_disk_keeps_what_was_saved(broken_run, case, tmp_path):
    unbroken = eulerfsi.run(case, output=tmp_path / "unbroken.nc")
    path, size = tmp_path / "result.nc", (tmp_path / "unbroken.nc").stat().st_size

    assert broken_run(case, path, "disk", 5000) == 1
    assert [file.name for file in tmp_path.iterdir()] == ["unbroken.nc"]
    for missing in [70_000, 30_000, 1]:
        assert broken_run(case, path, "disk", size - missing) == 1
        ds = assert_start_of(path, unbroken)
        assert ds.status == "failed"
        assert "--resume" in ds.reason
    assert ds.sizes["time"] == unbroken.sizes["time"] - 1
    assert_resumes(case, path, unbroken)
