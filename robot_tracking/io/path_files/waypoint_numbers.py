"""Numbers with decimal points or commas, and perhaps with marks for thousands."""

import re
from datetime import date
from decimal import Decimal

from robot_tracking.io.path_files.waypoint_columns import Column
from robot_tracking.io.path_files.waypoints import LineError
from robot_tracking.io.text_file import excerpt

_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]{1,3})?")
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}([.,' \xa0\u202f\u2019])[0-9]{3}(\1[0-9]{3})*((?!\1)[.,][0-9]+)?"
)
_DECIMAL_OR_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_CLOCK = re.compile(
    r"(?:([0-9]{4})[-/]([0-9]{2})[-/]([0-9]{2})[T /])?"
    r"([0-9]{1,2}):([0-9]{2}):([0-9]{2}(?:[.,][0-9]{1,12})?)(?:Z|[-+][0-9]{2}:?[0-9]{2})?"
)


def is_number(cell: str) -> bool:
    """Whether a cell holds a finite number, in any of the spellings that are read."""
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def clock_seconds(cell: str) -> Decimal | None:
    """The seconds since 1970 of 2024-05-17 14:03:07.25, or since midnight of 14:03:07.25."""
    if not (found := _CLOCK.fullmatch(cell)):
        return None
    try:
        day = date(*map(int, found.groups()[:3])) if found[1] else date(1970, 1, 1)
    except ValueError:
        return None
    minutes = ((day - date(1970, 1, 1)).days * 24 + int(found[4])) * 60 + int(found[5])
    return 60 * minutes + Decimal(found[6].replace(",", "."))


def read_numbers(
    rows: list[tuple[int, list[str]]], columns: dict[str, Column], delimiter: str
) -> dict[str, list[Decimal]]:
    """Each column's numbers. One such as 1,300 is read as the rest of the file shows it must be."""
    numbers: dict[str, list[Decimal]] = {name: [] for name in columns}
    decimal_marks: set[str] = set()
    thousands_marks: set[str] = set()
    doubtful: list[tuple[int, str, int, str]] = []
    for row, (line, cells) in enumerate(rows):
        for name, column in columns.items():
            cell = column.cell(cells)
            if name == "t" and (seconds := clock_seconds(cell)) is not None:
                numbers[name].append(seconds)
                continue
            if not cell and name in ("speed", "dwell"):
                numbers[name].append(Decimal("NaN"))
                continue
            if _DECIMAL_OR_THOUSANDS.fullmatch(cell):
                doubtful.append((line, name, row, cell))
            else:
                if not _NUMBER.fullmatch(cell):
                    thousands_marks.add(mark := _thousands_mark(cell, name, line))
                    cell = cell.replace(mark, "")
                decimal_marks.add("," if "," in cell else "." if "." in cell else "")
            numbers[name].append(Decimal(cell.replace(",", ".")))
    decimal_marks.discard("")
    if not decimal_marks and not thousands_marks & {".", ","}:
        commas = delimiter == ";" and all("," in cell for *_, cell in doubtful)
        decimal_marks = {"," if commas else "."}
    for line, name, row, cell in doubtful:
        mark = cell[-4]
        if mark in thousands_marks - decimal_marks:
            numbers[name][row] *= 1000
        elif decimal_marks != {mark} or mark in thousands_marks:
            raise LineError(
                line,
                f"in {cell}, '{mark}' may mark decimals or thousands. "
                "Use a decimal point throughout, and no mark for thousands.",
            )
    return numbers


def _thousands_mark(cell: str, name: str, line: int) -> str:
    if grouped := _GROUPED.fullmatch(cell):
        return grouped[1]
    found = excerpt(cell) if cell else "empty"
    raise LineError(line, f"{name} is {found}. Write a plain, finite number, or remove the row.")
