"""A measured curve in a text file: one column of times, and one of values."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem, shown, suggestion
from eulerfsi.reading.number_rows import Line, check_rows, check_thousands, column_names, read_rows
from eulerfsi.reading.text_files import find_file, read_text

Points = tuple[tuple[float, float], ...]
Columns = tuple[int | str, int | str]  # by number from 1, or by name

_PAIR = "time and value"
_TIME = re.compile(r"(t|time|times|zeit|temps|tiempo|tempo)([\W_].*)?")
_ROW_NUMBER = re.compile(r"|#|index|idx|id|row|no\.?|nr\.?|unnamed: 0")
_WORKBOOKS = (".xlsx", ".xls", ".ods")


def read_curve(folder: Path, name: str, columns: Columns | None) -> Points:
    """Raises `Problem`, naming a line, where there could be two readings."""
    path = find_file(folder, name)
    if path.suffix.lower() in _WORKBOOKS:
        raise Problem(f"{name}: a {path.suffix.lower()} file is not read; save it as CSV")
    text = read_text(path, limits.TABLE_FILE_BYTES)
    try:
        return _points(text, columns)
    except Problem as problem:
        raise Problem(f"{name}: {problem}", problem.key) from None


def disorder(before: float, after: float) -> str | None:
    """What is wrong with two successive times, if anything."""
    if after < before:
        return f"the times go backwards, from {before:.12g} to {after:.12g}; put them in rising order"
    if after == before:
        return f"the time {after:.12g} comes twice; for a jump, make the second a little later"
    return None


def _points(text: str, given: Columns | None) -> Points:
    above, rows, separator = read_rows(text, _PAIR)
    if len(rows) > 2 and rows[0].cells == ["0", "1"] and 0 in rows[1].numeric and rows[1].value(0) <= 0:
        rows = rows[1:]  # the header that pandas gives to columns without names
    numeric = Counter(row.numeric for row in rows if len(row.numeric) > 1).most_common(1)[0][0]
    headers = [names for line in above if len(names := column_names(line, separator)) > max(numeric)]
    columns = _chosen(given, headers, numeric) if given else _evident(rows, headers, numeric)
    check_rows(rows, columns, _PAIR)
    for line in [line for line in above if line.cells][-1:]:
        is_earlier = line.numeric == columns[:1] and line.value(columns[0]) < rows[0].value(columns[0])
        if is_earlier and len(line.cells) == columns[0] + 1 and line.value(columns[0]) != len(rows):  # so no count
            raise line.problem("has a time but no value; mend the line, or start it with # to skip it")
    for column in columns:
        check_thousands(rows, (column,))
    points: list[tuple[float, float]] = []
    for row in rows:
        point = row.value(columns[0]), row.value(columns[1])
        if points and point == points[-1]:
            continue
        if points and (fault := disorder(points[-1][0], point[0])):
            raise row.problem(fault)
        points.append(point)
    if len(points) < 2:
        raise Problem("holds only one point; a curve needs two or more")
    return tuple(points)


def _chosen(given: Columns, headers: list[list[str]], numeric: tuple[int, ...]) -> tuple[int, int]:
    def index(column: int | str) -> int:
        if isinstance(column, str):
            name = next(iter(column_names(Line(0, column, []), "\t")), "")
            found = next((names for names in headers if name in names), None)
            if found is None:
                mend = suggestion(name, headers[-1]) if headers else "it has no header, so give the column's number"
                raise Problem(f"has no column {shown(column)}; {mend}", "columns")
            if found.count(name) > 1:
                raise Problem(f"has several columns named {shown(name)}; give the column's number", "columns")
            column = found.index(name) + 1
        if column - 1 not in numeric:
            listed = ", ".join(str(other + 1) for other in numeric[:20])
            raise Problem(f"has no numbers in column {column}; they are in {listed}", "columns")
        return column - 1

    time, value = map(index, given)
    if time == value:
        raise Problem(f"column {time + 1} cannot be both the time and the value", "columns")
    return time, value


def _evident(rows: list[Line], headers: list[list[str]], numeric: tuple[int, ...]) -> tuple[int, int]:
    """The only two columns of numbers, but for those of the rows. The time is first, unless a header says otherwise."""
    columns = list(numeric)
    if len(columns) == 3 and any(_ROW_NUMBER.fullmatch(names[columns[0]]) for names in headers):
        columns.pop(0)
    if len(columns) > 2:
        raise next(row for row in rows if row.numeric == numeric).problem(
            f"holds {len(numeric)} numbers; say which are the time and the value, as in columns = [1, 2], "
            "and if the commas are decimal commas, separate the columns with semicolons"
        )
    first, second = columns
    timed = [names[second] for names in headers if _TIME.fullmatch(names[second]) and not _TIME.fullmatch(names[first])]
    # A bare T may as well be a temperature, against a first column that rises.
    leading = [row.value(first) for row in rows if first in row.numeric]
    swapped = timed and (timed[-1] != "t" or leading != sorted(leading))
    return (second, first) if swapped else (first, second)
