"""Runs and sweeps keep to what a container or a scheduler grants. The files are as the kernel documents them."""

import os
from types import SimpleNamespace

import cloudpickle
import pytest

from eulerfsi import Case, machine
from eulerfsi.solver import memory, threads
from eulerfsi.sweeps import driver

GB = 10**9


@pytest.fixture
def node(tmp_path, monkeypatch):
    """A machine of 64 cores and 100 GB. Call it with the process's groups, and their files."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=100 * GB))
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    for name in (*machine._GRANTED_CORES, "SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU"):
        monkeypatch.delenv(name, raising=False)

    def place(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return place


@pytest.mark.parametrize(
    ("membership", "files", "cores", "gigabytes"),
    [
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, 64, 100),
        ("0::/", {"cpu.max": "250000 100000", "memory.max": 4 * GB}, 2, 4),
        (
            "0::/a.slice/job",
            {"a.slice/cpu.max": "50000 100000", "a.slice/job/cpu.max": "max 100000", "a.slice/memory.max": GB},
            1,
            1,
        ),
        (
            "4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f\n0::/",
            {"cpu/cpu.cfs_quota_us": 300000, "cpu/cpu.cfs_period_us": 100000, "memory/memory.limit_in_bytes": 2 * GB},
            3,
            2,
        ),
        (
            "4:memory:/\n3:cpu:/",
            {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000, "memory/memory.limit_in_bytes": 2**63},
            64,
            100,
        ),
    ],
    ids=["v2 without limits", "container on v2", "systemd slice", "container on v1", "v1 without limits"],
)
def test_control_groups(node, membership, files, cores, gigabytes):
    node(membership, files)
    assert (machine.usable_cores(), machine.usable_memory()) == (cores, gigabytes * GB)


def test_a_scheduler_that_enforces_nothing(node, monkeypatch):
    assert (machine.usable_cores(), machine.usable_memory()) == (64, 100 * GB)
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "512")
    assert (machine.usable_cores(), machine.usable_memory()) == (4, 2**31)


def test_a_run_keeps_to_the_quota_and_starts_no_helper_without_memory(node, small_case, monkeypatch):
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 64)
    node("0::/", {"cpu.max": "200000 100000", "memory.max": 6 * GB // 10})
    assert threads.Threads(None, 10**7).most == threads.Threads(8, 10**7).most == 2
    assert memory.compilers_that_fit(Case.load(small_case)) == 1


def test_a_sweep_starts_no_more_workers_than_fit_in_memory(node, small_case, tmp_path):
    case = Case.load(small_case, {"domain.h": 1 / 1600})
    node("0::/", {"memory.max": int(1.9 * memory.memory_needed(case))})
    task = cloudpickle.dumps(lambda: (tmp_path / f"{os.getpid()}.worker").touch())
    with driver._workers([SimpleNamespace(case=case)] * 3, None, None) as submit:
        assert {future.result().kind for future in [submit(task) for _ in range(3)]} == {"done"}
    assert len(list(tmp_path.glob("*.worker"))) == 1
