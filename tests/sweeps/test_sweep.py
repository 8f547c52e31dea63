"""Sweeps of real runs: in local processes, from a bare script, and on a Dask cluster."""

import os
import shutil
import signal
import subprocess
import sys
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import eulerfsi
from eulerfsi import CaseError, SimulationError, open_member, open_sweep, sweep
from eulerfsi.cli import app

CASE = {
    "domain": {"x": [0, 1], "y": [0, 1], "h": 0.0625},
    "fluid": {"density": 1, "viscosity": 0.01},
    "boundaries": {"top": {"type": "wall", "u": "ramp(t, 0.1)"}},
    "solids": {
        "disc": {
            "shape": {"type": "circle", "center": [0.5, 0.55], "radius": 0.25},
            "density": 1,
            "shear_modulus": 1,
        }
    },
    "markers": {"middle": [0.5, 0.55]},
    "time": {"end": 0.4},
    "output": {"every": 0.1, "series_every": 0.05},
    "solver": {"threads": 1},
}
GRID = {"domain.h": [0.0625, 0.05], "time.end": [0.4, 0.2]}


def wait_for(condition):
    deadline = time.monotonic() + 600  # long enough for a first compilation
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "members").glob("*.nc")}


def assert_same_as_a_single_run(member, overrides):
    alone = eulerfsi.run(CASE, overrides)
    for name in ("u", "phi", "marker_dx"):
        xr.testing.assert_equal(member[name], alone[name])


def lid_that_waits_at(gate):
    """While the folder `gate` exists, a run stands still in mid-course and leaves its process id there."""

    def lid(x, y, t):
        if 0.22 < t < 0.35 and os.path.isdir(gate):
            Path(gate, f"{os.getpid()} {os.getppid()}").touch()
            while os.path.isdir(gate):
                time.sleep(0.02)
        return min(t, 0.1) * 10

    return lid


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid") / "sweep"
    return folder, sweep(CASE, GRID, output=folder, jobs=2)


@pytest.mark.slow
def test_members_on_different_grids_equal_single_runs(finished):
    _, table = finished
    assert table.marker_dx.dims == ("domain.h", "time.end", "series_time", "marker")
    assert (table.status == "complete").all()
    where = {"domain.h": 0.05, "time.end": 0.2}
    member = open_member(table, where)
    assert member.sizes["x"] == 20 and open_member(table.isel(dict.fromkeys(GRID, 0))).sizes["x"] == 16
    assert_same_as_a_single_run(member, where)
    in_table = table.marker_dx.sel(where)
    np.testing.assert_array_equal(in_table.sel(series_time=member.series_time), member.marker_dx)
    assert in_table.sel(series_time=slice(0.21, None)).isnull().all()
    with pytest.raises(CaseError, match="2 members fit"):
        open_member(table, {"domain.h": 0.05})


def test_plain_xarray_reads_the_table_and_a_moved_folder_opens(finished, tmp_path):
    folder, table = finished
    moved = shutil.copytree(folder, tmp_path / "moved")
    with xr.open_dataset(moved / "sweep.nc") as stored:
        xr.testing.assert_equal(stored.drop_vars("file"), table.drop_vars("file"))
        assert all((moved / file).is_file() for file in stored.file.values.flat)
    member = open_member(open_sweep(moved), {"domain.h": 0.05, "time.end": 0.4})
    assert Path(member.encoding["source"]).is_relative_to(moved)


@pytest.mark.slow
def test_a_second_sweep_computes_only_what_is_missing_or_changed(finished, tmp_path):
    folder = shutil.copytree(finished[0], tmp_path / "sweep")
    lost = Path(open_sweep(folder).file.values[0, 0])
    lost.unlink()
    before = stamps(folder)
    with xr.open_dataset(folder / "sweep.nc") as held_by_a_notebook:
        table = sweep(CASE, {**GRID, "domain.h": [0.0625, 0.05, 0.04]}, output=folder, jobs=1)
        assert held_by_a_notebook.marker_dx.load().sizes["domain.h"] == 2
    assert (table.status == "complete").all()
    assert before.items() < stamps(folder).items() and len(stamps(folder)) == 6

    before = stamps(folder)
    table = sweep(CASE, {"time.end": [0.2]}, output=folder, overwrite=True)
    assert [name for name, _ in before.items() - stamps(folder).items()] == [Path(table.file.item()).name]


@pytest.mark.slow
def test_the_command_draws_a_sweep(finished, tmp_path):
    for options in (["--field", "speed"], ["--series", "force_x:disc", "--statistic", "max"]):
        picture = tmp_path / f"{options[0][2:]}.png"
        app(["plot", str(finished[0]), "-o", str(picture), *options], standalone_mode=False)
        assert picture.stat().st_size > 5000


@pytest.mark.slow
def test_a_member_that_only_the_solver_refuses_stops_all(tmp_path):
    with pytest.raises(CaseError, match=r"time\.step.*member time\.step=0\.05"):
        sweep(
            CASE,
            {"time.step": [0.001, 0.05]},
            {"time.scheme": "explicit", "solids.disc.shear_modulus": 100},
            output=tmp_path / "s",
            jobs=1,
        )
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_members_that_blow_up_or_die_are_marked_and_the_others_finish(tmp_path):
    fuse = str(tmp_path / "fuse")

    def dies_once(x, y, t):
        callers = [frame.f_code.co_name for frame, _ in traceback.walk_stack(None)] if 0.22 < t < 0.35 else []
        stepping = "step" in callers and "history" not in callers  # and not looking ahead
        if stepping and os.getpid() != parent and not os.path.exists(fuse):
            Path(fuse).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return 1.0

    parent = os.getpid()
    lids = {"wild": "where(abs(t - 0.27) < 0.02, 1e59, 1)", "dying": dies_once, "sound": 1}
    variants = {name: {"boundaries.top.u": lid} for name, lid in lids.items()}
    folder = tmp_path / "sweep"
    with pytest.warns(RuntimeWarning, match="2 of the sweep's members failed"):
        table = sweep(CASE, variants, output=folder, jobs=2)
    assert table.status.values.tolist() == ["failed", "failed", "complete"]
    assert "t = 0.2" in table.reason.values[0] and "signal 9" in table.reason.values[1]
    assert table.marker_dx.sel(series_time=0.2).notnull().all()

    before = stamps(folder)
    with pytest.warns(RuntimeWarning, match="1 of"):
        table = sweep(CASE, variants, output=folder)
    assert table.status.values.tolist() == ["failed", "complete", "complete"]
    assert len(before.items() - stamps(folder).items()) == 1  # what blew up is not tried again

    (tmp_path / "case.toml").write_text(eulerfsi.Case.load(CASE).to_toml())
    (tmp_path / "lids.toml").write_text(f'[wild]\nboundaries.top.u = "{lids["wild"]}"\n')
    command = [
        "sweep",
        str(tmp_path / "case.toml"),
        "--variants",
        str(tmp_path / "lids.toml"),
        "-o",
        str(folder),
    ]
    with pytest.raises(SimulationError, match=r"variant=wild: .*t = 0\.2"):
        app(command, standalone_mode=False)


SCRIPT = f"""
import os, time, traceback, eulerfsi

def lid(x, y, t):
    callers = [frame.f_code.co_name for frame, _ in traceback.walk_stack(None)] if 0.22 < t < 0.35 else []
    if "step" in callers and "history" not in callers and os.path.exists("slow"):
        open("arrived", "w").close()
        time.sleep(0.3)
    return min(t, 0.1) * 10

print("started")
vary = {{"fluid.viscosity": [0.01, 0.02]}}
eulerfsi.sweep({CASE}, vary, {{"boundaries.top.u": lid}}, output="sweep", jobs=1)
"""


@pytest.mark.slow
def test_a_script_without_a_guard_is_interrupted_and_carries_on(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    (tmp_path / "slow").touch()
    command = [sys.executable, "study.py"]
    # A suite that runs in the background ignores SIGINT, and its children would inherit that.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    script = subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    signal.signal(signal.SIGINT, inherited)
    try:
        wait_for(lambda: (tmp_path / "arrived").exists() or script.poll() is not None)
        script.send_signal(signal.SIGINT)
        assert script.wait(120) != 0
    finally:
        script.kill()
    assert open_sweep(tmp_path / "sweep").status.values.tolist() == ["interrupted", "pending"]

    (tmp_path / "slow").unlink()
    assert subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout == b"started\n"
    table = open_sweep(tmp_path / "sweep")
    assert (table.status == "complete").all()
    lid = {"boundaries.top.u": lambda x, y, t: min(t, 0.1) * 10}
    assert_same_as_a_single_run(open_member(table, {"fluid.viscosity": 0.01}), lid)


@pytest.mark.slow
def test_a_dask_worker_killed_in_mid_run_loses_nothing(tmp_path):
    distributed = pytest.importorskip("distributed")
    gate = tmp_path / "gate"
    gate.mkdir()
    lid = {"boundaries.top.u": lid_that_waits_at(str(gate))}
    vary = {"fluid.viscosity": [0.01, 0.02, 0.03]}
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": no_dashboard}
    alone = {"boundaries.top.u": lambda x, y, t: min(t, 0.1) * 10}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(1) as background,
    ):
        workers = set(client.run(os.getpid).values())
        running = background.submit(
            sweep, CASE, vary, lid, output=tmp_path / "sweep", scheduler=cluster.scheduler_address
        )
        try:
            wait_for(lambda: any(gate.iterdir()) or running.done())
            victim = int(next(gate.iterdir()).name.split()[1])
            assert victim in workers
            os.kill(victim, signal.SIGKILL)
        finally:
            gate.rename(tmp_path / "open")
        table = running.result(600)
    assert (table.status == "complete").all()
    for viscosity in vary["fluid.viscosity"]:
        where = {"fluid.viscosity": viscosity}
        assert_same_as_a_single_run(open_member(table, where), alone | where)


@pytest.mark.slow
def test_dask_members_save_and_stop_when_the_sweep_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": no_dashboard}
    endless = {"time.end": 1e5, "output.every": 1e3, "output.series_every": 10}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        where = f"output='sweep', scheduler={cluster.scheduler_address!r}"
        program = f"import eulerfsi; eulerfsi.sweep({CASE}, {{'fluid.viscosity': [0.01, 0.02]}}, {endless}, {where})"
        with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path) as script:
            try:
                wait_for(lambda: stamps(tmp_path / "sweep") or script.poll() is not None)
            finally:
                script.kill()
        wait_for(lambda: "running" not in open_sweep(tmp_path / "sweep").status.values)
        assert sorted(open_sweep(tmp_path / "sweep").status.values) == ["interrupted", "pending"]
