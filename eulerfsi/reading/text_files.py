"""The one place where a user's file becomes text."""

from __future__ import annotations

import os
from pathlib import Path

import chardet

from eulerfsi.reading.messages import Problem, shown

UNREADABLE = "\ufffd"

# A file of numbers has too few letters to tell more code pages apart: µm would pass for Chinese.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def find_file(folder: Path, name: str) -> Path:
    if not name.isprintable():
        raise Problem(f"{shown(name)} holds a control character; write a path with / or in single quotes")
    path = folder / os.path.expanduser(name)
    if not os.path.exists(path):  # the case may have been written on Windows
        path = folder / os.path.expanduser(name.replace("\\", "/"))
    if not os.path.exists(path):
        raise Problem(f"there is no file {path}; a path is relative to the case file's folder")
    return path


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
    """The text of a file of at most `limit` bytes, in Unicode or Windows-1252, with plain line ends."""
    text = decode(read_bytes(path, limit))
    if "\0" in text:
        raise Problem(f"{path} is not a text file; save it as plain text")
    return text


def tidy_lines(text: str) -> str:
    """Without byte-order marks, carriage returns and the end-of-file mark of DOS."""
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def decode(data: bytes) -> str:
    # chardet names no encoding for what starts like a binary format, as the title "BM 12" does.
    encoding = chardet.detect(data, include_encodings=_ENCODINGS)["encoding"] or "utf-8"
    return tidy_lines(data.decode(encoding, errors="replace"))
