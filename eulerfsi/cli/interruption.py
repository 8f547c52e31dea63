"""Ctrl-C and SIGTERM during a command that can be run again."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer


@contextmanager
def resumable(advice: str) -> Iterator[None]:
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        typer.echo(f"Interrupted. {advice}", err=True)
        raise
    finally:
        signal.signal(signal.SIGTERM, before)
