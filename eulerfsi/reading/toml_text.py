"""TOML in and out, with messages for the slips that people make in it."""

from __future__ import annotations

import re
import tomllib
from typing import Any

from eulerfsi.errors import CaseError
from eulerfsi.reading import limits
from eulerfsi.reading.messages import DECIMAL_COMMA, shown
from eulerfsi.reading.text_files import UNREADABLE

_STRING_OR_COMMENT = r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|\'[^\'\n]*\'|#.*'

_MENDS = (
    (r"[“”„‘’]", 'use straight quotes, as in "wall"'),
    (r"=\s*[-+]?\d+,\d|[\[ ][-+]?\d+,0\d", DECIMAL_COMMA),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "write a digit on each side of the decimal point, as in 0.5 and 5.0"),
    (r'"[^"]*\\', "write a path with / or in single quotes"),
    (r"=\s*$", "give it a value"),
    (
        r"=\s*[^\s\"'\[{].*[*/^(]|=\s*(?!true|false)[A-Za-z]",
        'put words and expressions in quotes, as in "2*pi"',
    ),
    (r"=\s*[\d.e+-]+\s*[A-Za-df-z]", "give the number alone, without a unit"),
    (r"^[^=\[\]]*$", "write key = value, and start a comment with #"),
)


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    if text.count(",") > 3 * limits.POINTS:  # parsing them all would take seconds
        raise CaseError(f"{origin}: holds more than the limit of {limits.POINTS:,} points; use fewer")
    if UNREADABLE in text:
        _check_readable(text, origin)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            text = _without_slips(text)
            return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise CaseError(_explain(str(error), text, origin)) from None
    except RecursionError:
        raise CaseError(f"{origin}: lists are nested deeper than the limit of {limits.NESTING}") from None
    except ValueError:  # Python refuses to convert an integer of thousands of digits
        raise CaseError(f"{origin}: a number has too many digits; write it like 2.5e6") from None


def _check_readable(text: str, origin: str) -> None:
    """Letters of an unknown code page are harmless in a comment, but would garble a name or a path."""
    lines = text.split("\n")
    for row, line in enumerate(lines, start=1):
        if UNREADABLE in line.partition("#")[0]:
            key = _key_at(lines[:row])
            raise CaseError(
                f"{key + ': ' if key else ''}has letters in an unknown encoding ({origin}, line {row}); "
                "save the file as UTF-8"
            )


def _without_slips(text: str) -> str:
    """Mend what has only one meaning: True for true, and the spaces, minus signs and fences of pasted text."""

    def mend(match: re.Match[str]) -> str:
        found = match[0]
        if found[0] in "\"'#":
            return found
        if found[0] == "`":
            return ""
        return "-" if found in "−–" else " " if found.isspace() or found == "\u200b" else found.lower()

    slips = r"(?m:^```\w*$)|=[ \t]*(?i:true|false)\b|[\u00a0\u2000-\u200b\u202f\u3000−–]"
    return re.sub(f"{_STRING_OR_COMMENT}|{slips}", mend, text)


def _explain(error: str, text: str, origin: str) -> str:
    reason, _, position = error.partition(" (at ")
    lines = text.split("\n")
    found = re.match(r"line (\d+), column (\d+)", position)
    row, column = (int(found[1]), int(found[2])) if found else (len(text.rstrip().split("\n")), None)
    line = lines[row - 1]
    code = line[:1000].partition("#")[0].strip()
    if re.search("overwrite|twice|Duplicate", reason):
        mend = "this is given twice; remove one"
    else:
        default = f"this is not valid TOML ({reason[:1].lower()}{reason[1:100]})"
        mend = next((mend for pattern, mend in _MENDS if re.search(pattern, code)), default)
    key = _key_at([*lines[: row - 1], line[:column]])
    return f"{key + ': ' if key else ''}cannot read {shown(line.strip())} ({origin}, line {row}); {mend}"


def _key_at(lines: list[str]) -> str:
    """The dotted key whose value the last of these lines belongs to."""
    key = None
    for line in reversed(lines):
        if header := re.match(r"\s*\[\s*([A-Za-z][\w.-]*)\s*\]", line[:200]):
            return f"{header[1]}.{key}" if key else header[1]
        if key is None and (assignment := re.match(r"\s*([\w.-]+)\s*=", line[:200])):
            key = assignment[1]
    return key or ""


def format_toml(data: dict[str, Any]) -> str:
    import tomli_w

    # The writer gives each number a line of its own, which makes points hard to read.
    point = r"\[\n +([-+.\de]+),\n +([-+.\de]+),\n"
    text = re.sub(point + r" *\]", r"[\1, \2]", tomli_w.dumps(data))
    return re.sub(point + r" +([-+.\de]+),\n *\]", r"[\1, \2, \3]", text)
