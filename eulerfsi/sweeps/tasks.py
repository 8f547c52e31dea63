"""What a worker does with a member. The solver is imported here, and so only by the workers."""

from __future__ import annotations

import time
from pathlib import Path
from typing import TYPE_CHECKING

from eulerfsi.errors import CaseError

if TYPE_CHECKING:
    from eulerfsi.case import Case

_HANDOVER = 60  # seconds to wait for a dying worker to let go of a result
_compiled = False


def check(case: Case) -> None:
    """Raise CaseError if the solver refuses the case. The first call also compiles the kernels."""
    from eulerfsi.simulation import Simulation

    global _compiled
    sim = Simulation(case)
    if not _compiled:
        _compiled = True
        sim.step(case.time.end)
        sim.fields()
        sim.series()


def compute(case: Case, path: Path) -> None:
    """Run the member, or carry it on from its checkpoint. Dask may repeat a task, and that does no harm."""
    from eulerfsi.runner import write_result

    if not path.parent.is_dir():
        raise CaseError(f"output: a worker cannot see {path.parent}. Choose a folder that all workers share.")
    _wait_until_free(path)
    write_result(case, path, resume=True, progress=False)


def _wait_until_free(path: Path) -> None:
    """After a kill, the process that had this member may still be writing its checkpoint."""
    from eulerfsi.output.claim import claimed

    deadline = time.monotonic() + _HANDOVER
    while time.monotonic() < deadline:
        try:
            with claimed(path):
                return
        except CaseError:
            time.sleep(0.2)
