"""No state of the kernel cache stops a run or changes its answer."""

import os
import subprocess
import sys

import pytest

KERNELS = """
from eulerfsi_kernels.jit import inlined, serial

@inlined
def term(x):
    return {factor} * x

@serial
def total(count):
    value = 0.0
    for n in range(count):
        value += term(1 / (n + 1))
    return value
"""
CALL = """
from sums import total
print(total(1000).hex(), total.stats.cache_misses.total())
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
NO_LOCKS = """
import errno, fcntl
def refuse(*arguments):
    raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = refuse
"""
HELD_LOCK = """
import filelock, pathlib
from eulerfsi_kernels import turns
turns._PATIENCE = 0.01
held = [filelock.FileLock(path) for path in pathlib.Path("cache").rglob("*.lock")]
for lock in held:
    lock.acquire()
"""
NO_FOLDER = """
from numba.core import caching
caching.CacheImpl._locator_classes = []
"""
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs flock and resource limits")


@pytest.fixture
def run(tmp_path):
    """Calls the kernel in a new process. Gives the answer's bits, whether it compiled, and the lines that it said."""

    def run(before="", factor=0.1):
        source, text = tmp_path / "sums.py", KERNELS.format(factor=factor)
        if not source.exists() or source.read_text() != text:
            source.write_text(text)
        done = subprocess.run(
            [sys.executable, "-B", "-W", "error::UserWarning", "-c", before + CALL],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        bits, misses = done.stdout.split()
        return bits, misses != "0", done.stderr.splitlines()

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:999] + bytes(512) + data[1511:]],
    ids=["emptied", "half written", "a block of zeros"],
)
def test_a_damaged_file_is_compiled_again_and_mended(run, tmp_path, damage):
    clean, _, said = run()
    assert not said
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(damage(file.read_bytes()))
    bits, compiled, (note,) = run()
    assert (bits, compiled) == (clean, True) and "damaged" in note and str(tmp_path / "cache") in note
    assert run() == (clean, False, [])


@pytest.mark.slow
@posix
def test_a_failed_save_leaves_no_old_machine_code_in_use(run, tmp_path):
    old = run()[0]
    new, compiled, (note,) = run(FULL_DISK, factor=0.25)
    assert compiled and "cannot be written" in note and not list(tmp_path.rglob("*.tmp"))
    assert float.fromhex(new) == pytest.approx(2.5 * float.fromhex(old))
    assert run(factor=0.25) == (new, True, [])


@pytest.mark.slow
@posix
def test_neither_a_marker_from_another_host_nor_a_stopped_process_holds_a_run_up(run, tmp_path):
    clean = run()[0]
    for file in list(tmp_path.rglob("*.nbc")):
        (file.parent / f"{file.name.partition('-')[0]}.lock").write_text("4242\nanother-host\n")
        file.unlink()
    assert run(NO_LOCKS) == (clean, True, [])
    bits, _, (note,) = run(HELD_LOCK)
    assert bits == clean and "another process has held" in note


@pytest.mark.slow
def test_a_run_needs_no_folder_to_cache_in(run):
    bits, _, (note,) = run(NO_FOLDER)
    assert bits == run()[0] and "no folder" in note
