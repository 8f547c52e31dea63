"""The progress of a sweep, on standard error: a bar, and a line for each member that ends."""

from __future__ import annotations

from typing import Self

from rich import progress
from rich.console import Console

from eulerfsi.output.bar import Bar
from eulerfsi.sweeps.worker import Outcome


class Progress:
    """With `show=None`, only a terminal or a notebook sees it."""

    def __init__(self, members: int, missing: int, show: bool | None) -> None:
        console = Console(stderr=True)
        live = console.is_interactive or console.is_jupyter
        self._shown = live if show is None else show
        self._members, self._done = members, members - missing
        self._bar = Bar(
            progress.BarColumn(bar_width=30),
            progress.MofNCompleteColumn(),
            progress.TextColumn("{task.description}"),
            progress.TimeElapsedColumn(),
            console=console,
            refresh_per_second=1,
            disable=not (self._shown and live),
        )
        self._task = self._bar.add_task("checking and compiling", total=members, completed=self._done)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *details: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def begin(self) -> None:
        self._bar.update(self._task, description="members", refresh=True)
        if self._done:
            self._say(f"{self._done} of {self._members} members are computed already.")

    def finish(self, title: str, outcome: Outcome) -> None:
        self._done += 1
        self._bar.update(self._task, advance=1, refresh=True)
        self._say(f"[{self._done}/{self._members}] {title}: {'complete' if outcome.kind == 'done' else 'failed'}")

    def _say(self, text: str) -> None:
        if self._shown:
            self._bar.console.print(text, markup=False, highlight=False, soft_wrap=True)
