"""A sweep from start to end: plan, validate, compute what is missing, gather."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, as_completed
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import cloudpickle
import xarray as xr

from eulerfsi.case.checks.cautions import warn_of_surprises
from eulerfsi.errors import CaseError, SimulationError
from eulerfsi.output.claim import claimed
from eulerfsi.sweeps import tasks
from eulerfsi.sweeps.cluster import dask_workers
from eulerfsi.sweeps.folder import Folder
from eulerfsi.sweeps.plan import Changes, Member, Plan, Vary, make_plan, refusal
from eulerfsi.sweeps.pool import Submit, local_workers
from eulerfsi.sweeps.progress import Progress
from eulerfsi.sweeps.table import gather, open_sweep
from eulerfsi.sweeps.worker import Outcome


def sweep(
    case: Any,
    vary: Vary,
    overrides: Changes | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Run variants of a case, and return their series in one dataset. `open_member` gives the fields.

    A member that fails is marked in `status` and `reason`, with a warning, and the others finish.

    Args:
        case: A built-in name, the path of a case file, a dict or a Case.
        vary: A grid, ``{"fluid.viscosity": [1, 2]}``; a list of variants, ``[{"fluid.viscosity": 1}]``;
            or named variants, ``{"thin": {"fluid.viscosity": 1}}``.
        overrides: Values to change in every member, by dotted key.
        output: The folder. Members that it already holds are not computed again. Without one, a
            temporary folder lasts until Python exits.
        jobs: How many local processes run members. By default, as many as the cores and the memory hold.
        scheduler: A Dask client, cluster or scheduler address to run on instead.
        overwrite: Compute every member afresh.
        progress: Show progress. By default, only in a terminal or a notebook.

    Raises:
        CaseError: The input is bad, for any one member. None was run, and no file was touched.
    """
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise CaseError(f"jobs: give a whole number of processes, 1 or more, not {jobs!r}.")
    if jobs is not None and scheduler is not None:
        raise CaseError("jobs and scheduler contradict each other: the cluster has its own workers. Give one.")
    plan = make_plan(case, vary, overrides)
    folder = Folder(Path(output).expanduser().resolve() if output is not None else _temporary_folder())
    folder.check_usable()
    missing = [member for member in plan.members if overwrite or not folder.is_settled(member.name)]

    with ExitStack() as afterwards, _workers(missing, jobs, scheduler) as submit:
        display = afterwards.enter_context(Progress(len(plan.members), len(missing), progress))
        _validate(missing, submit)
        warn_of_surprises(member.case for member in missing)
        afterwards.enter_context(_kept_up_to_date(folder, plan, overwrite))
        display.begin()
        _compute(missing, folder, submit, display)

    table = open_sweep(folder.path)
    if failed := int((table.status == "failed").sum()):
        message = f"{failed} of the sweep's members failed; the dataset's `status` and `reason` tell more."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return table


def _workers(members: list[Member], jobs: int | None, scheduler: Any) -> AbstractContextManager[Submit]:
    # Members scale better than threads do, and with one thread each the results do not depend on `jobs`.
    threads = max((member.case.solver.threads or 1 for member in members), default=1)
    if scheduler is not None:
        return dask_workers(scheduler, threads)
    if jobs or len(members) < 2:
        return local_workers(jobs, threads)
    from eulerfsi.solver.memory import runs_that_fit  # late, since it loads Numba

    return local_workers(None, threads, runs_that_fit(member.case for member in members))


def _validate(members: list[Member], submit: Submit) -> None:
    """Some faults, such as a fixed step beyond the stable one, show only when the solver is set up."""
    futures = [submit(_pickled(member, partial(tasks.check, member.case))) for member in members]
    for member, future in zip(members, futures, strict=True):
        outcome = _outcome(future)
        if outcome.kind == "refused":
            raise CaseError(refusal(member.title, outcome.reason))


def _compute(members: list[Member], folder: Folder, submit: Submit, display: Progress) -> None:
    futures = {}
    for member in members:
        folder.note_failure(member.name, None)
        task = partial(tasks.compute, member.case, folder.result_path(member.name))
        futures[submit(_pickled(member, task))] = member
    for future in as_completed(futures):
        member, outcome = futures[future], _outcome(future)
        if outcome.kind != "done":
            folder.note_failure(member.name, outcome)
        display.finish(member.title, outcome)


def _pickled(member: Member, task: Callable[[], None]) -> bytes:
    try:
        return bytes(cloudpickle.dumps(task))
    except Exception as error:
        message = (
            f"A Python function of the case cannot be sent to a worker ({error}). Keep open files and locks out of it."
        )
        raise CaseError(refusal(member.title, message)) from None


def _outcome(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except (Exception, CancelledError) as error:  # Dask gave up on it, or no process could be started
        return Outcome("crashed", f"{type(error).__name__}: {error}")


@contextmanager
def _kept_up_to_date(folder: Folder, plan: Plan, overwrite: bool) -> Iterator[None]:
    """Hold the folder against other sweeps, and write its table before the members run and after."""
    with ExitStack() as stack:
        try:
            stack.enter_context(claimed(folder.table_path))
            if overwrite:
                for member in plan.members:
                    folder.result_path(member.name).unlink(missing_ok=True)
            folder.write_table(gather(folder, plan.layout))
        except OSError as error:
            raise CaseError(f"output: {_unwritable(folder, error)} Choose another folder.") from None
        try:
            yield
        finally:
            try:
                folder.write_table(gather(folder, plan.layout))
            except OSError as error:
                raise SimulationError(f"{_unwritable(folder, error)} Make room, and run it again.") from None


def _unwritable(folder: Folder, error: OSError) -> str:
    return f"{folder.table_path} cannot be written: {error.strerror or error}."


def _temporary_folder() -> Path:
    path = tempfile.mkdtemp(prefix="eulerfsi-sweep-")
    atexit.register(shutil.rmtree, path, ignore_errors=True)
    return Path(path)
