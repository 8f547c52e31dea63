"""The result file of a run in progress: frames, rows, status and checkpoints, all in one file.

Checkpoints lie in slots in the file's spare bytes. A new one goes into a slot not in
use, so the previous one is whole until the header points past it. A file that needs another layout is built
beside the old one and renamed over it, which leaves a reader of the old one undisturbed.
"""

from __future__ import annotations

import errno
import os
from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from io import FileIO
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

from eulerfsi.dataset.netcdf import FRAMES, ROWS, Attributes, GrowingFile, as_stored
from eulerfsi.dataset.variables import dataset_attributes, dataset_layout
from eulerfsi.errors import SimulationError
from eulerfsi.output.additions import Additions
from eulerfsi.output.checkpoint import Checkpoint
from eulerfsi.output.schedule import Stop, most_records
from eulerfsi.output.stored import Extent, Room, StoredResult, storage_attribute

if TYPE_CHECKING:
    from eulerfsi.simulation import Simulation

_STATUS_BYTES = 12
_PHRASE_BYTES = 256
_TEXT_BYTES = 1024
_FIRST_ROWS = 100_000  # a run that may stop early, at steady state, should not reserve more
_GROWTH = 2
_COPIED_BYTES = 1 << 22


class ResultWriter:
    """Call `create` or `reopen` first. From then on the file at `path` always opens, and always resumes."""

    def __init__(self, path: Path, sim: Simulation) -> None:
        self.path = path
        self._partial = path.with_name(f".{path.name}.partial")
        self._sim = sim
        self._variables = {name: as_stored(variable) for name, variable in dataset_layout(sim).items()}
        self._added = Additions()
        self._status, self._reason = "running", ""
        self._started = perf_counter()
        self._latest = self._regular = Extent()
        self._room: Room
        self._file: GrowingFile
        self._is_told_apart = False  # from another file at its path; not every file system numbers its files

    def create(self, checkpoint: Checkpoint) -> None:
        """Start a file with the state at time 0. It replaces an existing one only once it is whole."""
        rows = min(most_records(self._sim.case)[1], _FIRST_ROWS)
        with self._new_file(Room(rows, slots=2, slot_bytes=checkpoint.most_bytes * 3 // 2)):
            self._append_frame(self._sim.time)
            self._append(ROWS, self._sim.time, self._sim.series())
            self._latest = self._regular = self._write_slot(0, checkpoint)

    def reopen(self, stored: StoredResult, lengths: Mapping[str, int], latest: Extent, in_place: bool) -> None:
        """Go on from the checkpoint at `latest`, keeping the first `lengths` of the frames and the rows."""
        self._started -= float(stored.attrs["wall_time"])
        self._room, self._latest, self._regular = stored.room, latest, stored.regular
        own_attrs = {*dataset_attributes(self._sim.case), *self._live_attributes()}
        self._added = Additions.read(self.path, self._variables, own_attrs)
        self._variables = self._added.joined_to(self._variables)
        self._partial.unlink(missing_ok=True)  # left by a kill
        if in_place:
            self._file = self._lay_out(FileIO(self.path, "r+"))
            if self._file.has_this_layout():
                self._file.lengths.update(lengths)
                self._is_told_apart = not self._is_replaced()
                self._publish()
                return
            self.close()
        rows = max(stored.room.rows, min(most_records(self._sim.case)[1], _FIRST_ROWS))
        self._copy(stored, lengths, replace(stored.room, rows=rows))

    def record(self, stop: Stop) -> None:
        """Write what is due at this stop, and show it to readers."""
        self._require_untouched()
        if stop.row is not None:
            if self._file.lengths[ROWS] == self._room.rows:
                self._enlarge(replace(self._room, rows=_GROWTH * self._room.rows))
            self._append(ROWS, stop.row, self._sim.series())
        if stop.frame is not None:
            self._append_frame(stop.frame)
        self._publish()

    def save_checkpoint(self, checkpoint: Checkpoint, regular: bool) -> None:
        """`regular` says that a run with a later end would pass through this state too."""
        self._require_untouched()
        if checkpoint.most_bytes > self._room.slot_bytes:
            self._enlarge(replace(self._room, slot_bytes=_GROWTH * checkpoint.most_bytes))
        if self._free_slot() == self._room.slots:
            self._enlarge(replace(self._room, slots=self._room.slots + 1))
        extent = self._write_slot(self._free_slot(), checkpoint)
        self._file.sync()  # after a power cut, too, the header must not point at what was never written
        self._latest = extent
        if regular:
            self._regular = extent
        self._publish()
        self._file.sync()

    def finish(self, status: str, reason: str) -> None:
        self._require_untouched()
        self._status, self._reason = status, reason
        self._publish()
        self._file.sync()

    def close(self) -> None:
        self._file.stream.close()

    def _require_untouched(self) -> None:
        """Our next write would ruin a file whose header another program has changed, or go to one that is gone."""
        if not self._file.has_this_layout() or (self._is_told_apart and self._is_replaced()):
            raise SimulationError(
                f"Another program changed {self.path} during the run, which stopped at t = {self._sim.time:g} to keep "
                "the file whole. Let that program finish, then carry on with --resume."
            ) from OSError(errno.ESTALE, "the file has changed")

    def _is_replaced(self) -> bool:
        try:
            return not os.path.samestat(os.fstat(self._file.stream.fileno()), self.path.stat())
        except OSError:  # only moved
            return False

    def _append_frame(self, time: float) -> None:
        with self._sim._fields_in_turn() as fields:
            self._append(FRAMES, time, fields)

    def _append(self, dimension: str, time: float, values: Any) -> None:
        """Each of the `values` is asked for once, when it is written, so they need not all be in memory."""
        self._file.append(dimension, ChainMap(values, {dimension: time, **self._added.blanks()}))

    def _publish(self) -> None:
        self._file.publish(self._live_attributes())

    def _live_attributes(self) -> Attributes:
        """Each keeps its length, and together they stay within the header's first 4096 bytes."""
        return {
            "status": _fixed_text(self._status, _STATUS_BYTES),
            "steps": int(self._sim.steps),
            "wall_time": perf_counter() - self._started,
            "threads": int(self._sim.threads),
            "storage": storage_attribute(self._room, self._latest, self._regular),
            "reason": _fixed_text(self._reason),
            "step_limit": _fixed_text(self._sim.step_limit, _PHRASE_BYTES),
            "warnings": _fixed_text("\n".join(self._sim.warnings)),
        }

    def _slot_start(self, slot: int) -> int:
        return slot * self._room.slot_bytes

    def _free_slot(self) -> int:
        in_use = (self._latest.offset, self._regular.offset)
        return next(slot for slot in range(len(in_use) + 1) if self._slot_start(slot) not in in_use)

    def _write_spare(self, offset: int, data: bytes) -> None:
        self._file.write(self._file.spare_start + offset, data)

    def _write_slot(self, slot: int, checkpoint: Checkpoint) -> Extent:
        start = self._slot_start(slot)
        return Extent(start, checkpoint.write(lambda offset, piece: self._write_spare(start + offset, piece)))

    def _copy_slot(self, slot: int, stored: StoredResult, extent: Extent) -> Extent:
        start = self._slot_start(slot)
        with stored.open_checkpoint(extent) as stream:
            for offset in range(0, extent.size, _COPIED_BYTES):
                self._write_spare(start + offset, stream.read(_COPIED_BYTES))
        return Extent(start, extent.size)

    def _lay_out(self, stream: FileIO) -> GrowingFile:
        attrs, room = dataset_attributes(self._sim.case) | self._added.attrs, self._room
        return GrowingFile(
            stream, self._variables, attrs, self._live_attributes(), room.rows, room.slots * room.slot_bytes
        )

    def _enlarge(self, room: Room) -> None:
        """Rare, since room grows by a factor: the copying stays in proportion to the size of the file."""
        self.close()  # Windows cannot rename over an open file
        old_file, before = self._file, (self._room, self._latest, self._regular)
        try:
            self._copy(StoredResult.read(self.path), old_file.lengths, room)
        except BaseException:
            self._file, (self._room, self._latest, self._regular) = old_file, before
            old_file.stream = FileIO(self.path, "r+")
            raise

    def _copy(self, stored: StoredResult, lengths: Mapping[str, int], room: Room) -> None:
        with self._new_file(room):
            for dimension, count in lengths.items():
                variables = {name: self._variables[name] for name in self._file.names(dimension)}
                for record in stored.records(dimension, count, variables):
                    self._file.append(dimension, record)
            moved = {
                extent: self._copy_slot(slot, stored, extent)
                for slot, extent in enumerate(sorted({self._latest, self._regular}))
            }
            self._latest, self._regular = moved[self._latest], moved[self._regular]

    @contextmanager
    def _new_file(self, room: Room) -> Iterator[None]:
        """Fill a file beside `path`, which takes its place at the end."""
        try:
            with FileIO(self._partial, "w+") as stream:
                self._room = room
                self._file = self._lay_out(stream)
                self._file.write_fixed_part()
                yield
                self._publish()
                self._file.sync()
            os.replace(self._partial, self.path)
        finally:
            self._partial.unlink(missing_ok=True)
        self._file.stream = FileIO(self.path, "r+")
        self._is_told_apart = not self._is_replaced()


def _fixed_text(text: str, size: int = _TEXT_BYTES) -> bytes:
    """Readers drop the zero bytes that keep it at one length."""
    return text.encode(errors="replace")[:size].decode(errors="ignore").encode().ljust(size, b"\0")
