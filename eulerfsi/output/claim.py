"""Taking an output path for one run alone."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

from eulerfsi.errors import CaseError
from eulerfsi_kernels.locks import has_locks


def check_output(path: Path, resume: bool, overwrite: bool) -> None:
    """Refuse, without touching anything, an output that must not be written."""
    if resume and overwrite:
        raise CaseError("--resume and --overwrite contradict each other. Give one of them.")
    if not path.exists():
        return
    if not path.is_file():
        raise CaseError(f"The output {path} is not a file. Give a file name, such as result.nc.")
    if not (resume or overwrite):
        raise CaseError(
            f"{path} already exists. Carry it on with --resume, replace it with --overwrite "
            "(in Python: resume=True, overwrite=True), or choose another output."
        )


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Keep other runs away from `path`. The system lifts the lock when its process dies."""
    lock_path = path.with_name(f".{path.name}.lock")
    path.parent.mkdir(parents=True, exist_ok=True)
    is_marker = not has_locks(path.parent)  # then a file that names its process stands in
    lock = SoftFileLock(lock_path.with_suffix(".claim")) if is_marker else FileLock(lock_path)
    try:
        lock.acquire(timeout=0.3 * is_marker)  # a first try only clears the marker of a dead process
    except Timeout:
        stale = f" If none is, delete {lock.lock_file}." if is_marker else ""
        raise CaseError(f"Another run is writing {path}. Wait for it, or choose another output.{stale}") from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows refuses while it is held, and there filelock removes it
            lock_path.unlink()
        lock.release()
