"""Running a case from start to end, into a netCDF file."""

from __future__ import annotations

import errno
import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eulerfsi.case import Case
from eulerfsi.case.checks.cautions import warn_of_surprises
from eulerfsi.errors import AccuracyWarning, CaseError, SimulationError
from eulerfsi.output.claim import check_output, claimed
from eulerfsi.output.progress import progress_display, slow_start_notice
from eulerfsi.output.recording import Callback, Outcome, Recording, checkpoint_of
from eulerfsi.output.resume import Resumption
from eulerfsi.output.signals import DeferredSignals
from eulerfsi.output.steadiness import Steadiness
from eulerfsi.output.stored import StoredResult
from eulerfsi.output.writer import ResultWriter
from eulerfsi.simulation import Simulation
from eulerfsi.solver.memory import require_memory

if TYPE_CHECKING:
    import xarray as xr


def run(
    case: str | os.PathLike[str] | Mapping[str, Any] | Case,
    overrides: Mapping[str, Any] | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
    callback: Callback | None = None,
) -> xr.Dataset:
    """Run a case and return its dataset.

    Args:
        case: A built-in name, the path of a case file, a dict or a Case.
        overrides: Values to change, by dotted key, such as ``{"domain.h": 0.005}``.
        output: The netCDF file to write; the dataset then reads from it lazily. Without one the
            dataset is returned in memory and nothing stays on disk.
        resume: Carry on the run in `output`, or extend it to a later ``time.end``. Starts it if there
            is no such file.
        overwrite: Replace an existing `output`.
        progress: Show a progress bar. By default, only in a terminal or a notebook.
        callback: Called with the Simulation at each series time. If it returns True the run stops.

    Raises:
        CaseError: The input is bad. No file was touched.
        SimulationError: The run could not go on. `output` keeps what was computed.
    """
    from eulerfsi.dataset.views import open_result, opened_result

    loaded = Case.load(case, overrides)
    if callback is not None and not callable(callback):
        raise CaseError("callback must be a function that takes the simulation.")
    if output is not None:
        path = Path(output).expanduser()
        write_result(loaded, path, resume=resume, overwrite=overwrite, progress=progress, callback=callback)
        return open_result(path)
    if resume:
        raise CaseError("resume=True needs the file to carry on. Name it with output=.")
    with tempfile.TemporaryDirectory(prefix="eulerfsi-") as folder:
        path = Path(folder, "result.nc")
        write_result(loaded, path, progress=progress, callback=callback)
        with opened_result(path) as dataset:
            dataset.load().encoding.pop("source", None)
    return dataset


def write_result(
    case: Case,
    path: Path,
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
    callback: Callback | None = None,
) -> Outcome:
    """`run` without opening the result, which spares the command line the import of xarray."""
    with _explaining_file_errors(path):
        check_output(path, resume, overwrite)
        target = Path(os.path.realpath(path))  # two names of one file must share its lock
    require_memory(case)
    # A new run is built before the lock is taken, so that a refused case leaves no folder behind.
    with slow_start_notice(progress):
        sim = None if resume and target.exists() else Simulation(case)
    warn_of_surprises([case])

    with DeferredSignals() as signals, ExitStack() as stack:
        with _explaining_file_errors(path):
            stack.enter_context(claimed(target))
            check_output(path, resume, overwrite)  # another run may have come and gone meanwhile
            if resume and target.exists():
                resumption = Resumption.of(StoredResult.read(target), case)
                if resumption.nothing_to_do:
                    return Outcome("complete", f"had already {resumption.stored.attrs['reason']}")
                sim = Simulation(resumption.case)
                writer, steadiness = _carry_on(sim, resumption)
            else:
                sim = sim or Simulation(case)
                writer, steadiness = _start(sim, target)
        try:
            with closing(writer), progress_display(sim, progress) as after_step:
                outcome = Recording(sim, writer, steadiness, signals, callback).run(after_step)
        except SimulationError:
            _warn(sim.warnings)  # they often say why
            raise
    _warn(sim.warnings)
    return outcome


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel=4)


def _start(sim: Simulation, path: Path) -> tuple[ResultWriter, Steadiness]:
    steadiness = Steadiness(sim)
    steadiness.observe()
    writer = ResultWriter(path, sim)
    writer.create(checkpoint_of(sim, steadiness))
    return writer, steadiness


def _carry_on(sim: Simulation, resumption: Resumption) -> tuple[ResultWriter, Steadiness]:
    steadiness = Steadiness(sim)
    resumption.restore(sim, steadiness)
    stored = resumption.stored
    writer = ResultWriter(stored.path, sim)
    writer.reopen(stored, resumption.lengths_at(sim.time), resumption.extent, resumption.only_appends())
    return writer, steadiness


@contextmanager
def _explaining_file_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        message = f"The output {path} cannot be written: {error.strerror or error}."
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise SimulationError(f"{message} Make room, or choose another output.") from error
        raise CaseError(f"{message} Choose another output.") from error
