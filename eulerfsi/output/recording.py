"""The loop of a run: step from stop to stop, record, checkpoint, and say why it ended."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING

from eulerfsi.errors import SimulationError
from eulerfsi.output.checkpoint import Checkpoint
from eulerfsi.output.schedule import Stop, end_time, stops
from eulerfsi.output.signals import DeferredSignals
from eulerfsi.output.steadiness import Steadiness
from eulerfsi.output.writer import ResultWriter

if TYPE_CHECKING:
    from eulerfsi.simulation import Simulation

Callback = Callable[["Simulation"], object]


@dataclass(frozen=True)
class Outcome:
    status: str
    reason: str


class Recording:
    """Drives a simulation whose present state is already in the writer's file."""

    def __init__(
        self,
        sim: Simulation,
        writer: ResultWriter,
        steadiness: Steadiness,
        signals: DeferredSignals,
        callback: Callback | None,
    ) -> None:
        self._sim = sim
        self._writer = writer
        self._steadiness = steadiness
        self._signals = signals
        self._callback = callback
        self._saved_time, self._saved_at = sim.time, perf_counter()

    def run(self, after_step: Callable[[], None]) -> Outcome:
        """However it ends, short of a kill, the file gets a status and a reason."""
        try:
            outcome = self._march(after_step)
        except BaseException as error:
            status = "failed" if isinstance(error, Exception) else "interrupted"
            reason = str(error) if isinstance(error, SimulationError) else repr(error)
            with suppress(OSError):
                self._writer.finish(status, reason)
            raise
        self._writer.finish(outcome.status, outcome.reason)
        return outcome

    def _march(self, after_step: Callable[[], None]) -> Outcome:
        sim, start = self._sim, self._sim.time

        def needs_attention() -> bool:
            after_step()
            return bool(self._signals.received) or self._checkpoint_is_due()

        for stop in stops(sim.case):
            if stop.time < start:
                continue
            if not stop.regular:
                self._checkpoint(regular=True)  # where a longer run parts from this one
            while sim.time < stop.time:
                if self._signals.received:
                    self._checkpoint(stop.regular)
                    return self._outcome("interrupted", f"stopped by {self._signals.received.name}")
                if self._checkpoint_is_due():
                    self._checkpoint(stop.regular)
                sim.advance(stop.time, pause=needs_attention)
            if stop.time > start:
                self._record(stop)
            outcome = self._reason_to_end(stop, is_new=stop.time > start or start == 0)
            if outcome:
                self._checkpoint(stop.regular)
                self._close_both_axes(stop)
                return outcome
        raise AssertionError("the last stop is at the end")

    def _record(self, stop: Stop) -> None:
        try:
            self._writer.record(stop)
        except OSError as error:
            raise self._write_failure(error) from error
        if stop.row is not None:
            self._steadiness.observe()

    def _reason_to_end(self, stop: Stop, is_new: bool) -> Outcome | None:
        asked_to_stop = is_new and stop.row is not None and self._call_back(stop)
        if stop.time == end_time(self._sim.case):
            return self._outcome("complete", "reached the end")
        if self._steadiness.reached:
            return self._outcome("complete", "reached steady state")
        return self._outcome("interrupted", "stopped by the callback") if asked_to_stop else None

    def _call_back(self, stop: Stop) -> bool:
        try:
            return self._callback is not None and bool(self._callback(self._sim))
        except Exception:
            self._checkpoint(stop.regular)  # a slip in the user's function should not cost the run
            raise

    def _close_both_axes(self, stop: Stop) -> None:
        """A run that ends early records its last state on the axis where it was not due, too."""
        frame, row = (stop.time if due is None else None for due in (stop.frame, stop.row))
        self._record(Stop(stop.time, frame, row))

    def _checkpoint_is_due(self) -> bool:
        return perf_counter() - self._saved_at >= self._sim.case.output.checkpoint_every

    def _checkpoint(self, regular: bool) -> None:
        if self._sim.time != self._saved_time:
            try:
                self._writer.save_checkpoint(checkpoint_of(self._sim, self._steadiness), regular)
            except OSError as error:
                raise self._write_failure(error) from error
        self._saved_time, self._saved_at = self._sim.time, perf_counter()

    def _outcome(self, status: str, what: str) -> Outcome:
        return Outcome(status, f"{what} at t = {self._sim.time:g}")

    def _write_failure(self, error: OSError) -> SimulationError:
        return SimulationError(
            f"Writing {self._writer.path} failed at t = {self._sim.time:g}: {error.strerror or error}. "
            "What was saved is intact: make room, then carry on with --resume."
        )


def checkpoint_of(sim: Simulation, steadiness: Steadiness) -> Checkpoint:
    """It holds only until the next step."""
    return Checkpoint(sim.state(copy=False), steadiness.state())
