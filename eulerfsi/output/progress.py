"""The progress of a run, on standard error."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eulerfsi.simulation import Simulation

_BAR_SECONDS = 0.2
_LOG_SECONDS = 10.0
_PATIENCE_SECONDS = 3.0


@contextmanager
def slow_start_notice(show: bool | None) -> Iterator[None]:
    """Tell someone at a terminal why nothing seems to happen."""
    note = "Setting up. The first run after installing also compiles the kernels, for up to a minute."
    timer = threading.Timer(_PATIENCE_SECONDS, print, [note], {"file": sys.stderr})
    if show is not False and sys.stderr.isatty():
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextmanager
def progress_display(sim: Simulation, show: bool | None) -> Iterator[Callable[[], None]]:
    """Yields a function to call after each step. With `show=None`, only a terminal or notebook gets a bar."""
    from rich import progress
    from rich.console import Console

    from eulerfsi.output.bar import Bar

    console = Console(stderr=True)
    live = console.is_interactive or console.is_jupyter
    if not (live if show is None else show):
        yield lambda: None
        return

    bar = Bar(
        progress.BarColumn(bar_width=30),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}"),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        auto_refresh=False,  # its thread would compete with the solver's
    )
    task = bar.add_task("preparing the first step", total=sim.case.time.end)
    due, started, said = 0.0, perf_counter(), set()

    def draw() -> None:
        text = f"t = {sim.time:.4g} of {sim.case.time.end:g}, step {sim.steps}"
        with suppress(OSError):  # a closed terminal must not get ahead of the checkpoint
            bar.update(task, completed=sim.time, description=text, refresh=True)

    def after_step() -> None:
        nonlocal due
        if perf_counter() >= due:
            draw()
            if not live:  # a log file gets a line now and then
                console.print(bar.get_renderable())
            # A long run says at once what it will repeat at its end.
            for message in sim._settled_warnings if perf_counter() > started + _LOG_SECONDS else ():
                if message not in said:
                    said.add(message)
                    console.print(f"Warning: {message}", markup=False, highlight=False)
            due = perf_counter() + (_BAR_SECONDS if live else _LOG_SECONDS)

    with bar:
        try:
            yield after_step
        finally:
            draw()
