"""The one place where a user's file becomes text."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from eulerfsi.reading.messages import Problem

UNREADABLE = "\ufffd"

# UTF-32's mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    if not os.path.isfile(path):  # a pipe or a device might never end
        raise Problem(f"{path} is not a file; give the path of one")
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise Problem(f"cannot read {path}: {error.strerror}") from None
    if len(data) > limit:
        raise Problem(f"{path} is larger than the limit of {limit / 1e6:g} MB; use fewer points")
    return data


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, in any usual encoding, with plain line ends."""
    text = tidy_lines(decode(read_bytes(path, limit)))
    if "\0" in text:
        raise Problem(f"{path} is not a text file; save it as plain text")
    return text


def tidy_lines(text: str) -> str:
    """Without byte-order marks, carriage returns and the end-of-file mark of DOS."""
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    # Unmarked UTF-16 shows in the zero byte beside every ASCII letter.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 8:
        return data.decode("utf-16-le" if odd > even else "utf-16-be", errors="replace")
    # Word by word, since an editor may have added text in a code page to a file in UTF-8.
    return re.sub(r"[^\0-\x7f]+", _from_code_page, data.decode("utf-8", errors="surrogateescape"))


def _from_code_page(run: re.Match[str]) -> str:
    """A lone accent or two are Western. A longer run is another script, which cannot be guessed."""
    data = run[0].encode("utf-8", errors="surrogateescape")
    if data.decode("utf-8", errors="replace") == run[0]:
        return run[0]
    return data.decode("cp1252", errors="replace") if len(data) < 3 else UNREADABLE
