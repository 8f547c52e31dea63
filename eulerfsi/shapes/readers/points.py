"""Lists of points as spreadsheets, scripts and airfoil collections save them."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, shown
from eulerfsi.shapes.readers.point_order import rings_of
from eulerfsi.shapes.regions import Ring

_SEPARATORS = (";", "\t", "|", " ", ",")  # the comma goes last, since it may be a decimal mark
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
_SPREADSHEET_ERROR = r"#(N/A|[A-Z/0]+[!?])"
_COMMENT = re.compile(rf"(^|\s)(?!{_SPREADSHEET_ERROR})(#|%|!|//).*")
_NOT_A_VALUE = re.compile(rf"[-+]?(nan|inf|infinity|null|none|n/?a)|{_SPREADSHEET_ERROR}", re.IGNORECASE)
_COLUMN_NAME = {
    "x": re.compile(r"(.*[\W_])?x([\W_].*|coord.*|pos.*)?|points[:_]0"),
    "y": re.compile(r"(.*[\W_])?y([\W_].*|coord.*|pos.*)?|points[:_]1"),
    "upper": re.compile(r"([yz][\W_]?)?(upper|up|top)([\W_].*)?|[yz]_?u"),
    "lower": re.compile(r"([yz][\W_]?)?(lower|low|bottom)([\W_].*)?|[yz]_?l"),
}
_DATE = re.compile(r"\W*(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4})([ T,]+\d\d?:.*)?\W*")
_TOUCHING = re.compile(r"(?<=[\d.])(?=-[\d.])")  # where a minus sign fills the gap between fixed columns
_LONGEST_LINE = 2_000


class _Line(NamedTuple):
    number: int
    text: str
    cells: list[str]

    @property
    def numeric(self) -> tuple[int, ...]:
        """The columns that hold numbers."""
        return tuple(index for index, cell in enumerate(self.cells) if _NUMBER.fullmatch(cell))

    def problem(self, message: str) -> Problem:
        return Problem(f"line {self.number}, {shown(self.text.strip())}: {message}")


def read_rings(text: str) -> list[Ring]:
    """The outlines in a file. Raises `Problem`, naming a line, where there could be two readings."""
    texts = [(n, line) for n, line in enumerate(text.split("\n"), start=1) if line.strip(' \t\xa0,;|"')]
    if len(texts) > limits.POINTS:
        raise Problem(f"has {len(texts):,} lines and the limit is {limits.POINTS:,} points; use fewer")
    for number, line in texts:
        if len(line) > _LONGEST_LINE:
            raise _Line(number, line, []).problem("is too long; put one point on each line")
    separator = _separator([line for _, line in texts[:: max(1, len(texts) // 200)]])
    lines = [_Line(number, line, _cells(_COMMENT.sub("", line), separator)) for number, line in texts]
    above, rows = _find_rows(lines)
    if separator in " \t" and _is_solver_box(rows):
        rows = rows[1:]
    if surfaces := _named_surfaces(above, len(rows[0].cells), separator) or _unnamed_surfaces(above, rows):
        upper, lower = (_points(rows, columns) for columns in surfaces)
        return [upper[::-1] + lower]
    columns = _named_columns(above, rows, separator) or _unnamed_columns(rows)
    return rings_of(_points(rows, columns), [row.number for row in rows])


def _points(rows: list[_Line], columns: tuple[int, int]) -> Ring:
    _check_rows(rows, columns)
    return tuple((_value(row, columns[0]), _value(row, columns[1])) for row in rows)


def _separator(sample: list[str]) -> str:
    """The one that finds two numbers on the most lines, and leaves no semicolon between numbers."""

    def score(separator: str) -> int:
        rows = (_Line(0, line, _cells(_COMMENT.sub("", line), separator)) for line in sample)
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


def _find_rows(lines: list[_Line]) -> tuple[list[_Line], list[_Line]]:
    """The lines above the points, and the points' own: all from the first that is one to the last."""
    filled = [line for line in lines if line.cells]
    layouts = [line.numeric for line in filled]
    usual = Counter(layout for layout in layouts if len(layout) > 1).most_common(1)
    if not usual:
        if suspect := next((line for line in filled if not _is_text(line)), filled[-1] if filled else None):
            raise suspect.problem("expected two numbers, x and y, on each line, without units")
        raise Problem("holds no points; give x and y on each line")
    points = [i for i, line in enumerate(filled) if layouts[i] == usual[0][0] or not _is_text(line)]
    rows = filled[points[0] : points[-1] + 1]
    for line in filled[points[-1] + 1 : points[-1] + 2]:
        if len(line.cells) == 1 and line.numeric and _value(line, 0) != len(rows):  # no count, but half a point
            rows.append(line)
    return [line for line in lines if line.number < rows[0].number], rows


def _is_text(line: _Line) -> bool:
    """Whether a line is a title, a header, a count or a footer, and not a point with a slip in it."""
    first = line.cells[0]
    if any(_NOT_A_VALUE.fullmatch(cell) for cell in line.cells[:2]):
        return False
    if _DATE.fullmatch(line.text):
        return True
    if re.search(r"\W\d+$", first) and 1 in line.numeric:  # such as "about 0.5" and then y
        return False
    if re.match(r"[^\W\d_](?![.,]\d)", first) or (len(line.cells) == 1 and first.isdigit()):
        return True
    if _NUMBER.fullmatch(first) and re.search("[.,]", first):
        return False
    has_word = re.search(r"[^\W\d_]{3}", line.text)
    return bool(has_word) or not (line.numeric or re.search(r"\d\D+\d", line.text))


def _is_solver_box(rows: list[_Line]) -> bool:
    """ISES and MSES list the bounds of their grid before the points: left, right, bottom and top."""
    if len(rows) < 4 or len(rows[0].numeric) not in (4, 5) or len(rows[1].cells) != 2:
        return False
    left, right, bottom, top = (_value(rows[0], column) for column in rows[0].numeric[:4])
    return left < right and bottom < top


def _named_surfaces(above: list[_Line], width: int, separator: str) -> list[tuple[int, int]]:
    """The columns that a header calls x, upper and lower."""
    for line in above[-2:]:
        names = _column_names(line, separator)
        x, upper, lower = (_matching(names, key) for key in ("x", "upper", "lower"))
        if len(x) == len(upper) == len(lower) == 1 and len(names) == width:
            return [(x[0], upper[0]), (x[0], lower[0])]
    return []


def _column_names(line: _Line, separator: str) -> list[str]:
    header = re.sub(r"\s*[(\[].{0,20}?[)\]]", "", line.text.lstrip("#%!/ "))
    return [name.lower() for name in _cells(header, separator)]


def _matching(names: list[str], key: str) -> list[int]:
    return [index for index, name in enumerate(names) if _COLUMN_NAME[key].fullmatch(name)]


def _unnamed_surfaces(above: list[_Line], rows: list[_Line]) -> list[tuple[int, int]]:
    """The columns of an airfoil's two surfaces, if they stand side by side: x, y, y or x, y, x, y."""
    width = len(rows[0].cells)
    if width not in (3, 4) or len(rows) < 3 or any(row.numeric != tuple(range(width)) for row in rows):
        return []
    table = np.array([[_value(row, column) for column in range(width)] for row in rows])
    surfaces = [(0, 1), (0, 2) if width == 3 else (2, 3)]
    steps = np.diff(table[:, [x for x, _ in surfaces]], axis=0)
    thickness = table[:, 1] - table[:, -1]
    one_way = (steps[1:] > 0).all() or (steps[:-1] < 0).all()  # a cambered nose may reach forwards first
    if not (one_way and thickness.any() and (thickness.min() >= 0 or thickness.max() <= 0)):
        return []
    header = " ".join(line.text for line in above[-2:]).lower()
    if re.search(r"upper.*lower|lower.*upper|top.*bottom|y_?u.*y_?l", header):
        return surfaces
    # A running number, a z or commas between whole numbers explain the further columns as well.
    explained = (steps[:, 0] == 1).all() or not np.ptp(table[:, -1]) or (table == table.round()).all()
    meet_at_the_nose = abs(thickness[table[:, 0].argmin()]) <= 0.1 * np.abs(thickness).max()
    return surfaces if meet_at_the_nose and not explained and not re.search(r"\b[xyz]\b", header) else []


def _named_columns(above: list[_Line], rows: list[_Line], separator: str) -> tuple[int, int] | None:
    """The columns that a header calls x and y. NumPy writes its header as a comment."""
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for line in reversed(above):
        names = _column_names(line, separator)
        x, y = (_matching(names, axis) for axis in "xy")
        x, y = ([i for i in found if names[i] in "xy"] or found for found in (x, y))
        if len(x) == len(y) == 1 and x != y and max(x + y) < width <= len(names):
            return x[0], y[0]
    return None


def _unnamed_columns(rows: list[_Line]) -> tuple[int, int]:
    """The two columns of numbers, apart from a running number before them and a constant z after them."""
    layouts = [row.numeric for row in rows]
    usual = Counter(layout for layout in layouts if len(layout) > 1).most_common(1)[0][0]
    regular = [row for row, layout in zip(rows, layouts, strict=True) if layout == usual]
    columns = list(usual)
    if len(columns) > 2 and len({_value(row, columns[-1]) for row in regular}) == 1:
        columns.pop()
    if len(columns) > 2:
        first = _value(regular[0], columns[0])
        if all(_value(row, columns[0]) == first + i for i, row in enumerate(regular)):
            columns.pop(0)
    odd = [row for row, layout in zip(rows, layouts, strict=True) if len(layout) > len(usual)]
    if len(columns) > 2 or odd:
        row = odd[0] if odd else regular[0]
        raise row.problem(
            f"holds {len(row.numeric)} numbers, so x and y are ambiguous; name them in a header line, "
            "and if the commas are decimal commas, separate the columns with semicolons"
        )
    return columns[0], columns[1]


def _check_rows(rows: list[_Line], columns: tuple[int, int]) -> None:
    widest = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows:
        if not all(column < len(row.cells) and _NUMBER.fullmatch(row.cells[column]) for column in columns):
            if any(re.fullmatch(r"-?\d{1,3}([.,'\s]\d{3})+[.,]\d+", cell) for cell in row.cells):
                raise row.problem("write thousands without a separator")
            raise row.problem("expected numbers for x and y; mend the line, or start it with # to skip it")
        if len(row.cells) > widest and row.numeric[-1] >= widest:
            raise row.problem("holds more numbers than the other lines; is one comma a decimal comma?")
    cells = [(row, row.cells[column]) for row in rows for column in columns]
    marked = {mark: [(row, cell) for row, cell in cells if mark in cell] for mark in ".,"}
    if marked["."] and marked[","]:
        row, cell = min(marked.values(), key=len)[0]
        raise row.problem(f"{cell} is ambiguous in a file with both points and commas; use one decimal mark")
    decimals = marked["."] or marked[","]
    grouped = decimals and all(re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell) for _, cell in decimals)
    if grouped and any(re.fullmatch(r"-?\d{3}", cell) for _, cell in cells):
        row, cell = decimals[0]
        raise row.problem(f"{cell} is ambiguous; write thousands without a separator, or add a decimal place")
    if [cell for _, cell in cells[:2]] == ["0", "1"] and len(decimals) == len(cells) - 2:
        raise rows[0].problem("is ambiguous; write x and y if it is a header, or add decimals if it is a point")


def _value(row: _Line, column: int) -> float:
    value = float(row.cells[column].lower().replace(",", ".").replace("d", "e"))
    if abs(value) > limits.MAGNITUDE:
        raise row.problem(f"holds a number beyond the limit of ±{limits.MAGNITUDE:g}")
    return value
