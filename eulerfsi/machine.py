"""The cores and the memory that this process and its children may use, which in a container or a job are not all."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# Not every cluster enforces what it grants. These are Slurm's, Grid Engine's, LSF's, Torque's and PBS Pro's.
_GRANTED_CORES = ("SLURM_CPUS_ON_NODE", "NSLOTS", "LSB_DJOB_NUMPROC", "PBS_NUM_PPN", "NCPUS")
_MEBIBYTE = 2**20


def usable_cores() -> int:
    """The least of those it may run on, the quotas of its control groups, and its scheduler's grant."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    limits += map(_granted, _GRANTED_CORES)
    for folder in _control_groups("cpu"):
        numbers = _numbers(folder / "cpu.max") or _numbers(folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us")
        if len(numbers) == 2 and min(numbers) > 0:
            limits.append(max(numbers[0] // numbers[1], 1))
    return min(limit for limit in limits if limit > 0)


def usable_memory() -> int:
    """In bytes: the least of the machine's, the limits of its control groups, and Slurm's grant."""
    granted = _granted("SLURM_MEM_PER_NODE") or _granted("SLURM_MEM_PER_CPU") * _granted("SLURM_CPUS_ON_NODE")
    limits = [int(psutil.virtual_memory().total), granted * _MEBIBYTE]
    for folder in _control_groups("memory"):
        limits += _numbers(folder / "memory.max") + _numbers(folder / "memory.limit_in_bytes")
    return min(limit for limit in limits if limit > 0)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of each above it, in both of Linux's layouts."""
    with suppress(OSError):
        for line in os.fsdecode(_MEMBERSHIP.read_bytes()).splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = PurePosixPath(name.lstrip("/"))
                for mount in {controllers, controller} if controllers else {""}:
                    yield from (_GROUPS / mount / folder for folder in (group, *group.parents))


def _numbers(*files: Path) -> list[int]:
    try:
        return [int(word) for file in files for word in file.read_bytes().split()]
    except (OSError, ValueError):  # no such file, or "max"
        return []


def _granted(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0
