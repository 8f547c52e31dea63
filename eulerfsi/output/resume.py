"""Deciding whether a stored run can be carried on, and from where."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import takewhile
from typing import TYPE_CHECKING, Any

import numpy as np

from eulerfsi.case import Case
from eulerfsi.dataset.netcdf import FRAMES, ROWS
from eulerfsi.errors import CaseError
from eulerfsi.output.checkpoint import Checkpoint, DamagedCheckpoint
from eulerfsi.output.schedule import is_multiple, stops
from eulerfsi.output.stored import Extent, StoredResult

if TYPE_CHECKING:
    from eulerfsi.output.steadiness import Steadiness
    from eulerfsi.simulation import Simulation

_ROUND_OFF = 1e-11
# The result that a run started from may move, since its fingerprint is compared.
_MAY_CHANGE = {"description", "initial.result", "time.end", "time.steady", "output.checkpoint_every", "solver.threads"}


@dataclass(frozen=True)
class Resumption:
    stored: StoredResult
    stored_case: Case
    case: Case

    @classmethod
    def of(cls, stored: StoredResult, asked: Case) -> Resumption:
        """Raises CaseError unless `asked` is the stored case, perhaps with a later end."""
        stored_case = Case.stored(stored.attrs["case"])
        case = _with_stored_intervals(asked, stored_case)
        changed = [key for key in stored_case.differences(case) if key not in _MAY_CHANGE]
        if changed:
            raise CaseError(
                f"{stored.path} cannot be resumed: it was run with another {', '.join(changed)}. "
                "Restore the stored case, choose another output, or start again with --overwrite."
            )
        if case.time.end < stored_case.time.end * (1 - _ROUND_OFF):
            raise CaseError(
                f"time.end = {case.time.end:g} is before the end that {stored.path} was run with. "
                f"Resume it with time.end = {stored_case.time.end:g} or later."
            )
        if 0 < abs(case.time.end / stored_case.time.end - 1) <= _ROUND_OFF:
            case = case.replace({"time.end": stored_case.time.end})
        return cls(stored, stored_case, case)

    @property
    def extends(self) -> bool:
        return self.case.time.end > self.stored_case.time.end

    @property
    def nothing_to_do(self) -> bool:
        same_goal = not self.extends and self.case.time.steady == self.stored_case.time.steady
        return same_goal and self.stored.attrs["status"] == "complete"

    @property
    def extent(self) -> Extent:
        """An end between two multiples bent the last steps, so a longer run takes those again."""
        return self.stored.regular if self.extends else self.stored.latest

    def restore(self, sim: Simulation, steadiness: Steadiness) -> None:
        try:
            with self.stored.open_checkpoint(self.extent) as stream:
                checkpoint = Checkpoint.read(stream)
                state: Any = checkpoint.simulation  # not a dict, so that its arrays are read one at a time
                sim.restore(state)
                steadiness.restore(checkpoint.steadiness)
        except DamagedCheckpoint as error:
            raise self._damaged() from error
        except KeyError as error:
            raise CaseError(
                f"{self.stored.path} cannot be resumed: its checkpoint, from eulerfsi "
                f"{self.stored.attrs['eulerfsi_version']}, lacks {error}. Resume it with the version "
                "that wrote it."
            ) from error

    def lengths_at(self, time: float) -> dict[str, int]:
        """How many of the stored frames and rows an unbroken run has written at `time`. Lost ones leave a gap."""
        last = {FRAMES: 0.0, ROWS: 0.0}
        for stop in takewhile(lambda stop: stop.time <= time, stops(self.case)):
            last = {FRAMES: stop.frame or last[FRAMES], ROWS: stop.row or last[ROWS]}
        lengths = {}
        for dimension, times in self.stored.times.items():
            lengths[dimension] = int(np.sum(times <= last[dimension] * (1 + _ROUND_OFF)))
            if not lengths[dimension] or np.any(np.diff(times) <= 0):
                raise CaseError(
                    f"{self.stored.path} cannot be resumed, and is left as it was: its {dimension} has been changed. "
                    "Resume a copy from before that change."
                )
        return lengths

    def only_appends(self) -> bool:
        """False if the run closed between two multiples: a reader would see that record change."""
        times, output = self.stored.times, self.case.output
        return is_multiple(times[FRAMES][-1], output.every) and is_multiple(times[ROWS][-1], output.series_every)

    def _damaged(self) -> CaseError:
        return CaseError(
            f"{self.stored.path} cannot be resumed, and is left as it was: its checkpoint is missing or damaged, as "
            "in a copy that was saved without it. Resume the original, or give this file as initial.result of a "
            "new run."
        )


def _with_stored_intervals(case: Case, stored: Case) -> Case:
    """The default intervals follow time.end, but a run that is extended keeps those it began with."""
    intervals = {"output.every": stored.output.every, "output.series_every": stored.output.series_every}
    kept = {key: interval for key, interval in intervals.items() if not case.given(key)}
    return case.replace(kept) if kept else case
