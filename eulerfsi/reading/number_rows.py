"""Rows of numbers as spreadsheets, instruments and scripts save them, under whatever title and header."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, shown

_SEPARATORS = (";", "\t", "|", " ", ",")  # the comma goes last, since it may be a decimal mark
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
_SPREADSHEET_ERROR = r"#(N/A|[A-Z/0]+[!?])"
_COMMENT = re.compile(rf"(^|\s)(?!{_SPREADSHEET_ERROR})(#|%|!|//).*")
_NOT_A_VALUE = re.compile(rf"[-+]?(nan|inf|infinity|null|none|n/?a)|{_SPREADSHEET_ERROR}", re.IGNORECASE)
_DATE = re.compile(r"\W*(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4})([ T,]+\d\d?:.*)?\W*")
_TOUCHING = re.compile(r"(?<=[\d.])(?=-[\d.])")  # where a minus sign fills the gap between fixed columns
_LONGEST_LINE = 2_000


class Line(NamedTuple):
    number: int
    text: str
    cells: list[str]

    @property
    def numeric(self) -> tuple[int, ...]:
        """The columns that hold numbers."""
        return tuple(index for index, cell in enumerate(self.cells) if _NUMBER.fullmatch(cell))

    def value(self, column: int) -> float:
        value = float(self.cells[column].lower().replace(",", ".").replace("d", "e"))
        if abs(value) > limits.MAGNITUDE:
            raise self.problem(f"holds a number beyond the limit of ±{limits.MAGNITUDE:g}")
        return value

    def problem(self, message: str) -> Problem:
        return Problem(f"line {self.number}, {shown(self.text.strip())}: {message}")


def read_rows(text: str, pair: str) -> tuple[list[Line], list[Line], str]:
    """The lines above the numbers, those of the numbers, and the separator. Messages call a row's numbers `pair`."""
    texts = [(n, line) for n, line in enumerate(text.split("\n"), start=1) if line.strip(' \t\xa0,;|"')]
    if len(texts) > limits.POINTS:
        raise Problem(f"has {len(texts):,} lines and the limit is {limits.POINTS:,} points; use fewer")
    for number, line in texts:
        if len(line) > _LONGEST_LINE:
            raise Line(number, line, []).problem("is too long; put one point on each line")
    separator = _separator([line for _, line in texts[:: max(1, len(texts) // 200)]])
    lines = [Line(number, line, _cells(_COMMENT.sub("", line), separator)) for number, line in texts]
    return *_find_rows(lines, pair), separator


def column_names(line: Line, separator: str) -> list[str]:
    header = re.sub(r"\s*[(\[].{0,20}?[)\]]", "", line.text.lstrip("#%!/ "))
    return [name.lower() for name in _cells(header, separator)]


def check_rows(rows: list[Line], columns: tuple[int, int], pair: str) -> None:
    widest = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows:
        if not all(column < len(row.cells) and _NUMBER.fullmatch(row.cells[column]) for column in columns):
            if any(re.fullmatch(r"-?\d{1,3}(([.,'\s]\d{3})+[.,]\d+|(['\s]\d{3})+)", cell) for cell in row.cells):
                raise row.problem("write thousands without a separator")
            raise row.problem(f"expected numbers for {pair}; mend the line, or start it with # to skip it")
        if len(row.cells) > widest and row.numeric[-1] >= widest:
            raise row.problem("holds more numbers than the other lines; is one comma a decimal comma?")
    cells = [(row, row.cells[column]) for row in rows for column in columns]
    marked = {mark: [(row, cell) for row, cell in cells if mark in cell] for mark in ".,"}
    if marked["."] and marked[","]:
        row, cell = min(marked.values(), key=len)[0]
        raise row.problem(f"{cell} is ambiguous in a file with both points and commas; use one decimal mark")


def check_thousands(rows: list[Line], columns: tuple[int, ...]) -> None:
    """Beside a plain 500, a 1.234 may mean more than a thousand."""
    cells = [(row, row.cells[column]) for row in rows for column in columns]
    decimals = [(row, cell) for row, cell in cells if re.search("[.,]", cell)]
    grouped = decimals and all(re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell) for _, cell in decimals)
    if grouped and any(re.fullmatch(r"-?\d{3}", cell) for _, cell in cells):
        row, cell = decimals[0]
        raise row.problem(f"{cell} is ambiguous; write thousands without a separator, or add a decimal place")


def _separator(sample: list[str]) -> str:
    """The one that finds two numbers on the most lines, and leaves no semicolon between numbers."""

    def score(separator: str) -> int:
        rows = (Line(0, line, _cells(_COMMENT.sub("", line), separator)) for line in sample)
        return sum(len(row.numeric) > 1 and not re.search(r"\d;-?\d", " ".join(row.cells)) for row in rows)

    return max(_SEPARATORS, key=score)


def _cells(line: str, separator: str) -> list[str]:
    line = re.sub("[−–]", "-", unicodedata.normalize("NFKC", line)).strip(" ")
    if bracketed := re.fullmatch(r"[(\[](.*\d\s*)[)\]][,;]?", line):
        line = bracketed[1]
    if separator == " ":
        cells = [part for cell in re.split(r"\s*,\s+|\s+,\s*|\s+", line.strip()) for part in _parted(cell)]
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip().lstrip("=").strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _parted(cell: str) -> list[str]:
    """The numbers in -2-3 or 1.0-2.5. But 2-3 may be a range, and 1.5-03 is how Fortran can write an exponent."""
    parts = _TOUCHING.split(cell)
    if len(parts) > 1 and all(map(_NUMBER.fullmatch, parts)):
        with_point = ["." in part for part in parts]
        if all(with_point) or (cell.startswith("-") and not any(with_point)):
            return parts
    return [cell]


def _find_rows(lines: list[Line], pair: str) -> tuple[list[Line], list[Line]]:
    """The lines above the points, and the points' own: all from the first that is one to the last."""
    filled = [line for line in lines if line.cells]
    layouts = [line.numeric for line in filled]
    usual = Counter(layout for layout in layouts if len(layout) > 1).most_common(1)
    if not usual:
        if suspect := next((line for line in filled if not _is_text(line)), filled[-1] if filled else None):
            raise suspect.problem(f"expected two numbers, {pair}, on each line, without units")
        raise Problem(f"holds no points; give {pair} on each line")
    points = [i for i, line in enumerate(filled) if layouts[i] == usual[0][0] or not _is_text(line)]
    rows = filled[points[0] : points[-1] + 1]
    for line in filled[points[-1] + 1 : points[-1] + 2]:
        if len(line.cells) == 1 and line.numeric and line.value(0) != len(rows):  # no count, but half a point
            rows.append(line)
    return [line for line in lines if line.number < rows[0].number], rows


def _is_text(line: Line) -> bool:
    """Whether a line is a title, a header, a count or a footer, and not a point with a slip in it."""
    first = line.cells[0]
    if any(_NOT_A_VALUE.fullmatch(cell) for cell in line.cells[:2]):
        return False
    if _DATE.fullmatch(line.text):
        return True
    if re.search(r"\W\d+$", first) and 1 in line.numeric:  # such as "about 0.5" and then y
        return False
    if 0 in line.numeric and len(line.cells) == 2 and re.fullmatch(rf"[^\W\d_]+ {_NUMBER.pattern}", line.cells[1]):
        return False  # x, and then such as "about 0.5"
    if re.match(r"[^\W\d_](?![.,]\d)", first) or (len(line.cells) == 1 and first.isdigit()):
        return True
    if _NUMBER.fullmatch(first) and re.search("[.,]", first):
        return False
    has_word = re.search(r"[^\W\d_]{3}", line.text)
    return bool(has_word) or not (line.numeric or re.search(r"\d\D+\d", line.text))
