"""The local worker processes, on small tasks that need no solver."""

import os
import signal

import cloudpickle
import pytest

from eulerfsi.machine import usable_cores
from eulerfsi.sweeps.pool import local_workers

KERNEL = """
from eulerfsi_kernels.jit import serial

@serial
def double(x):
    return 2 * x
"""


def test_a_worker_is_reused_and_a_dead_one_replaced(tmp_path):
    def note():
        print("this must not be taken for a reply")
        with (tmp_path / "notes").open("a") as notes:
            print(os.getpid(), os.environ["NUMBA_NUM_THREADS"], os.environ["OMP_NUM_THREADS"], file=notes)

    tasks = [note, lambda: 1 / 0, note, lambda: os.kill(os.getpid(), signal.SIGKILL), note]
    with local_workers(jobs=1, threads=1) as submit:
        outcomes = [submit(cloudpickle.dumps(task)).result() for task in tasks]
    assert [outcome.kind for outcome in outcomes] == ["done", "crashed", "done", "crashed", "done"]
    assert "ZeroDivisionError" in outcomes[1].reason
    assert "signal 9" in outcomes[3].reason
    first, second, third = (line.split() for line in (tmp_path / "notes").read_text().splitlines())
    assert first == second and first[0] not in (third[0], str(os.getpid()))
    assert first[1:] == ["1", "1"]


@pytest.mark.slow
def test_workers_that_start_together_compile_a_kernel_once(tmp_path, monkeypatch):
    (tmp_path / "cold_kernel.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)

    def call():
        import time

        from cold_kernel import double

        report = tmp_path / f"{os.getpid()}.compiled"
        report.touch()
        deadline = time.monotonic() + 120
        while len(list(tmp_path.glob("*.compiled"))) < 2 and time.monotonic() < deadline:
            time.sleep(0.005)
        double(1.0)
        report.write_text(str(sum(double.stats.cache_misses.values())))

    with local_workers(jobs=2, threads=1) as submit:
        futures = [submit(cloudpickle.dumps(call)) for _ in range(2)]
        assert [future.result().kind for future in futures] == ["done", "done"]
    assert sorted(path.read_text() for path in tmp_path.glob("*.compiled")) == ["0", "1"]


def test_workers_of_many_threads_do_not_oversubscribe_the_cores(tmp_path):
    task = cloudpickle.dumps(lambda: (tmp_path / str(os.getpid())).touch())
    with local_workers(jobs=None, threads=usable_cores()) as submit:
        for future in [submit(task) for _ in range(4)]:
            future.result()
    assert len(list(tmp_path.iterdir())) == 1


def test_a_task_finds_standard_input_empty_and_nobody_reading_it():
    def read():
        assert os.path.samestat(os.fstat(0), os.stat(os.devnull))

    with local_workers(jobs=1, threads=1) as submit:
        assert submit(cloudpickle.dumps(read)).result().kind == "done"
