"""Finds the header, the delimiter and the rows in a table as people and spreadsheets save it."""

import csv
import re
from dataclasses import dataclass
from decimal import Decimal

from robot_tracking.model.text_file import excerpt
from robot_tracking.paths.files.waypoint_columns import (
    POSITION,
    Column,
    is_unit,
    quantity_of,
    read_header,
)
from robot_tracking.paths.files.waypoint_numbers import LineError, is_number, read_numbers

MOST_WAYPOINTS = 100_000
MOST_LINE_LENGTH = 2000
MOST_TITLE_LINES = 200

_DELIMITERS = (";", "\t", ",", "|", " ")
_COMMENT_MARKS = ("#", "%", "//")
_BLANK = ' \t\xa0,;|"'
_ROW_WITH_BREAKS = re.compile(
    r'(?<![^\n,;\t])"[^"\n,;\t][^"\n]{0,500}\n[^"]{0,500}(?<![,;\t\n ])"(?![^\n,;\t])[^\n]*'
)
_UNIT_IN_TITLE = re.compile(
    r"(?:\bin |\bunits?\W+|[\[(])(mm|cm|millimet\w+|centimet\w+|inch\w*|deg\w*)\b", re.IGNORECASE
)

_Line = tuple[int, str]


@dataclass(frozen=True)
class Table:
    """Each quantity's numbers exactly as written, and the line that each row came from."""

    lines: list[int]
    columns: dict[str, Column]
    numbers: dict[str, list[Decimal]]


def read_table(text: str) -> Table:
    """The table in a file's text, or a LineError."""
    lines = _filled_lines(text)
    first = _first_row(lines)
    delimiter = _delimiter(lines[first][1])
    rows = [(n, _cells(line, delimiter)) for n, line in lines[first:] if not _is_comment(line)]
    if len(rows) > MOST_WAYPOINTS:
        raise _too_many(rows[MOST_WAYPOINTS][0])
    columns, width = _columns(lines[:first], rows[0], delimiter)
    for number, cells in rows:
        if len(cells) > width:
            raise LineError(
                number,
                f"{len(cells)} values stand under {width} columns. Name every column, "
                "and with decimal commas, separate the values by semicolons.",
            )
    return Table([number for number, _ in rows], columns, read_numbers(rows, columns, delimiter))


def _filled_lines(text: str) -> list[_Line]:
    lines: list[_Line] = []
    # A cell's line breaks move behind its row, which keeps the numbers of the lines below.
    text = _ROW_WITH_BREAKS.sub(
        lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text
    )
    for number, line in enumerate(text.split("\n"), start=1):
        if len(line) > MOST_LINE_LENGTH:
            raise LineError(
                number,
                f"it is longer than the limit of {MOST_LINE_LENGTH} characters. "
                "Put one waypoint on each line.",
            )
        if line.strip(_BLANK):
            lines.append((number, line.replace("\u2212", "-").lstrip("\ufeff")))
        if len(lines) > 2 * MOST_WAYPOINTS:
            raise _too_many(number)
    return lines


def _too_many(line: int) -> LineError:
    return LineError(line, f"more rows than the limit of {MOST_WAYPOINTS}. Thin the waypoints out.")


def _is_comment(line: str) -> bool:
    # A spreadsheet's #N/A or #REF! is a broken value, and its row must not vanish.
    line = line.lstrip(' \t"')
    return line.startswith(_COMMENT_MARKS) and not re.match(r"#(N/A|NV|[A-Z/0]+[!?])", line)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = re.sub(r"\s+(?=[\[(])", "", line).split()
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip().strip("\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _count_numbers(line: str, delimiter: str) -> int:
    return sum(map(is_number, _cells(line, delimiter)))


def _delimiter(row: str) -> str:
    return max(_DELIMITERS, key=lambda delimiter: _count_numbers(row, delimiter))


def _headings(line: str) -> list[str] | None:
    """The line's cells, if it names two of x, y and z or more."""
    line = re.sub(r"^\s*(#+|%+|//)(?!\s*[,;\t|])\s*", "", line)

    def named(cells: list[str]) -> int:
        return len({quantity_of(cell) for cell in cells} & set(POSITION))

    cells = max((_cells(line, delimiter) for delimiter in _DELIMITERS), key=named)
    return cells if named(cells) >= 2 else None


def _first_row(lines: list[_Line]) -> int:
    """Where the numbers begin: under the header if there is one, so that no bad row is skipped."""
    head = lines[:MOST_TITLE_LINES]
    header = numeric = None
    for index, (_, line) in enumerate(head):
        if _headings(line):
            # A comment that speaks of x and y does not displace the real header.
            if header is None or not _is_comment(line) or _is_comment(head[header][1]):
                header = index
        elif not _is_comment(line):
            cells = _cells(line, _delimiter(line))
            count = sum(map(is_number, cells))
            # A title may hold numbers too, but among several words.
            if count >= 2 and (header is not None or len(cells) - count <= (count > 2)):
                numeric = index
                break
    if header is not None:
        for index in range(header + 1, len(head)):
            if not _is_comment(head[index][1]) and not _units(head[index][1]):
                return index
    if numeric is None:
        raise LineError(
            head[-1][0] if head else 1,
            "no waypoints up to here. Write a header such as x,y,z and a row for each waypoint.",
        )
    return numeric


def _units(line: str) -> list[str] | None:
    for delimiter in _DELIMITERS:
        cells = _cells(line, delimiter)
        filled = [cell for cell in cells if cell]
        if len(filled) >= 3 and all(map(is_unit, filled)) and not all(map(is_number, filled)):
            return cells
    return None


def _columns(
    above: list[_Line], row: tuple[int, list[str]], delimiter: str
) -> tuple[dict[str, Column], int]:
    """The columns that the lines above the first row name, and how many cells a row may have."""
    named = [(n, line, headings) for n, line in above if (headings := _headings(line))]
    if named:
        number, _, headings = max(named, key=lambda it: (not _is_comment(it[1]), it[0]))
        for units in (_units(line) or [] for n, line in above if n > number):
            for index, unit in enumerate(units[: len(headings)]):
                if unit.strip("[]()-") and not headings[index].endswith(("]", ")")):
                    headings[index] += f" [{unit.strip('[]()')}]"
        try:
            columns = read_header(headings, [is_number(cell) for cell in row[1]])
        except ValueError as error:
            raise LineError(number, str(error)) from None
        width = len(headings)
    else:
        _check_headerless(above, row, delimiter)
        number, columns, width = row[0], {name: Column(i) for i, name in enumerate(POSITION)}, 3
    for title, line in (it for it in above if it[0] < number):
        said = _UNIT_IN_TITLE.search(line)
        column = columns.get("yaw" if said and said[1].lower().startswith("deg") else "x")
        if said and column and column.factor is None:
            finding = f"it speaks of {said[1]}, and the columns have no unit."
            raise LineError(title, f"{finding} Put units in a header, as in 'x [mm]'.")
    return columns, width


def _check_headerless(above: list[_Line], row: tuple[int, list[str]], delimiter: str) -> None:
    for number, line in above:
        cells = _cells(line, delimiter)
        is_title = len(cells) != len(row[1]) and not any(map(is_number, cells[:1]))
        if not _is_comment(line) and not is_title:
            raise LineError(
                number,
                f"{excerpt(line)} is neither a waypoint nor a header that names x, y and z. "
                "Mend it, or begin it with # if it is a title.",
            )
    if len(row[1]) != 3:
        raise LineError(
            row[0],
            f"{len(row[1])} columns have no header, so their meaning is unclear. Add a first line "
            "such as x,y,z or t,x,y,z or x,y,z,qx,qy,qz,qw or x,y,z,roll,pitch,yaw.",
        )
