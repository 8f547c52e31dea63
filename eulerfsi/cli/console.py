"""What the commands print: any character on any terminal, and warnings as plain lines."""

from __future__ import annotations

import codecs
import io
import sys
import unicodedata
import warnings
from typing import Any

import typer

_IN_ASCII = {"−": "-", "×": "x", "±": "+-", "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "√": "sqrt ", "°": " deg"}


def prepare_console() -> None:
    codecs.register_error("eulerfsi-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="eulerfsi-spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


def _spelled(letter: str) -> str:
    if letter in _IN_ASCII:
        return _IN_ASCII[letter]
    if (name := unicodedata.name(letter, "")).startswith("GREEK"):
        return name.split()[-1].lower()
    return unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode() or ascii(letter)[1:-1]


def show_warnings_plainly() -> None:
    """Our own warnings are for the user, who has no use for a line of source."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category.__module__ == "eulerfsi.errors":
            typer.echo(f"Warning: {message}", err=True)
        else:
            usual(message, category, *place, **more)

    warnings.showwarning = show
