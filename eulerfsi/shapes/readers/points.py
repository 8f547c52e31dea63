"""Lists of points as spreadsheets, scripts and airfoil collections save them."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from eulerfsi.reading.number_rows import Line, check_rows, check_thousands, column_names, read_rows
from eulerfsi.shapes.readers.point_order import rings_of
from eulerfsi.shapes.regions import Ring

_COLUMN_NAME = {
    "x": re.compile(r"(.*[\W_])?x([\W_].*|coord.*|pos.*)?|points[:_]0"),
    "y": re.compile(r"(.*[\W_])?y([\W_].*|coord.*|pos.*)?|points[:_]1"),
    "upper": re.compile(r"([yz][\W_]?)?(upper|up|top)([\W_].*)?|[yz]_?u"),
    "lower": re.compile(r"([yz][\W_]?)?(lower|low|bottom)([\W_].*)?|[yz]_?l"),
}


def read_rings(text: str) -> list[Ring]:
    """The outlines in a file. Raises `Problem`, naming a line, where there could be two readings."""
    above, rows, separator = read_rows(text, "x and y")
    if separator in " \t" and _is_solver_box(rows):
        rows = rows[1:]
    if surfaces := _named_surfaces(above, len(rows[0].cells), separator) or _unnamed_surfaces(above, rows):
        upper, lower = (_points(rows, columns) for columns in surfaces)
        return [upper[::-1] + lower]
    columns = _named_columns(above, rows, separator) or _unnamed_columns(rows)
    return rings_of(_points(rows, columns), [row.number for row in rows])


def _points(rows: list[Line], columns: tuple[int, int]) -> Ring:
    check_rows(rows, columns, "x and y")
    check_thousands(rows, columns)
    cells = [row.cells[column] for row in rows for column in columns]
    if cells[:2] == ["0", "1"] and all(re.search("[.,]", cell) for cell in cells[2:]):
        raise rows[0].problem("is ambiguous; write x and y if it is a header, or add decimals if it is a point")
    return tuple((row.value(columns[0]), row.value(columns[1])) for row in rows)


def _is_solver_box(rows: list[Line]) -> bool:
    """ISES and MSES list the bounds of their grid before the points: left, right, bottom and top."""
    if len(rows) < 4 or len(rows[0].numeric) not in (4, 5) or len(rows[1].cells) != 2:
        return False
    left, right, bottom, top = (rows[0].value(column) for column in rows[0].numeric[:4])
    return left < right and bottom < top


def _named_surfaces(above: list[Line], width: int, separator: str) -> list[tuple[int, int]]:
    """The columns that a header calls x, upper and lower."""
    for line in above[-2:]:
        names = column_names(line, separator)
        x, upper, lower = (_matching(names, key) for key in ("x", "upper", "lower"))
        if len(x) == len(upper) == len(lower) == 1 and len(names) == width:
            return [(x[0], upper[0]), (x[0], lower[0])]
    return []


def _matching(names: list[str], key: str) -> list[int]:
    return [index for index, name in enumerate(names) if _COLUMN_NAME[key].fullmatch(name)]


def _unnamed_surfaces(above: list[Line], rows: list[Line]) -> list[tuple[int, int]]:
    """The columns of an airfoil's two surfaces, if they stand side by side: x, y, y or x, y, x, y."""
    width = len(rows[0].cells)
    if width not in (3, 4) or len(rows) < 3 or any(row.numeric != tuple(range(width)) for row in rows):
        return []
    table = np.array([[row.value(column) for column in range(width)] for row in rows])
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


def _named_columns(above: list[Line], rows: list[Line], separator: str) -> tuple[int, int] | None:
    """The columns that a header calls x and y. NumPy writes its header as a comment."""
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for line in reversed(above):
        names = column_names(line, separator)
        x, y = (_matching(names, axis) for axis in "xy")
        x, y = ([i for i in found if names[i] in "xy"] or found for found in (x, y))
        if len(x) == len(y) == 1 and x != y and max(x + y) < width <= len(names):
            return x[0], y[0]
    return None


def _unnamed_columns(rows: list[Line]) -> tuple[int, int]:
    """The two columns of numbers, apart from a running number before them and a constant z after them."""
    layouts = [row.numeric for row in rows]
    usual = Counter(layout for layout in layouts if len(layout) > 1).most_common(1)[0][0]
    regular = [row for row, layout in zip(rows, layouts, strict=True) if layout == usual]
    columns = list(usual)
    if len(columns) > 2 and len({row.value(columns[-1]) for row in regular}) == 1:
        columns.pop()
    if len(columns) > 2:
        first = regular[0].value(columns[0])
        if all(row.value(columns[0]) == first + i for i, row in enumerate(regular)):
            columns.pop(0)
    odd = [row for row, layout in zip(rows, layouts, strict=True) if len(layout) > len(usual)]
    if len(columns) > 2 or odd:
        row = odd[0] if odd else regular[0]
        raise row.problem(
            f"holds {len(row.numeric)} numbers, so x and y are ambiguous; name them in a header line, "
            "and if the commas are decimal commas, separate the columns with semicolons"
        )
    return columns[0], columns[1]
