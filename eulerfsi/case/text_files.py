"""The one place where a user's file becomes text."""

from __future__ import annotations

import codecs
from pathlib import Path

from eulerfsi.case.messages import Problem

# UTF-32's mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, in any usual encoding, with plain line ends."""
    try:
        if not path.is_file():  # a pipe or a device might never end
            raise Problem(f"{path} is not a file" if path.exists() else f"there is no file {path}")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        if isinstance(error, Problem):
            raise
        raise Problem(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limit:
        raise Problem(f"{path} is larger than the limit of {limit / 1e6:g} MB; use fewer points")
    text = tidy_lines(_decode(data))
    if "\0" in text:
        raise Problem(f"{path} is not a text file; save it as plain text")
    return text


def tidy_lines(text: str) -> str:
    """Without byte-order marks, carriage returns and the end-of-file mark of DOS."""
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    # Unmarked UTF-16 shows in the zero byte beside every ASCII letter.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 8:
        return data.decode("utf-16-le" if odd > even else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:  # every code page agrees on the letters that keys and numbers use
        return data.decode("cp1252", errors="replace")
