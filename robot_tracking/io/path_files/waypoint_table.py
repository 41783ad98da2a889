"""Finds the header, the delimiter and the rows in a table as people and spreadsheets save it."""

import csv
import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate

from robot_tracking.io.path_files.headings import POSITION, is_unit, read_heading
from robot_tracking.io.path_files.waypoint_columns import (
    SKIP,
    Column,
    given_columns,
    header_columns,
)
from robot_tracking.io.path_files.waypoint_numbers import clock_seconds, is_number, read_numbers
from robot_tracking.io.path_files.waypoints import MOST_WAYPOINTS, LineError
from robot_tracking.io.text_file import excerpt

MOST_LINE_LENGTH = 10_000
MOST_TITLE_LINES = 200
MOST_TITLE_CHARACTERS = 50_000

_DELIMITERS = (";", "\t", ",", "|", " ")
_COMMENT_MARKS = ("#", "%", "//")
_BLANK = ' \t\xa0,;|"'
_ROW_WITH_BREAKS = re.compile(
    r'(?<![^\n,;\t])"[^"\n,;\t][^"\n]{0,500}\n[^"]{0,500}(?<![,;\t\n ])"(?![^\n,;\t])[^\n]*'
)
_COMMENT_START = re.compile(r"^\s*(#+|%+|//)(?!\s*[,;\t|])\s*(?:[A-Za-z ]{1,30}:\s+)?")
_ECHOED_POSE = ("t", "nanosec", "frame", "x", "y", "z", "qx", "qy", "qz", "qw")
"""What `ros2 topic echo --csv` prints for a PoseStamped, with no header."""
_USUAL_COLUMNS = {2: "x,y", 4: "t,x,y,z", 6: "x,y,z,rx,ry,rz", 7: "x,y,z,qx,qy,qz,qw"}
_USUAL_COLUMNS[8] = "t," + _USUAL_COLUMNS[7]

_Line = tuple[int, str]
_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    """Each quantity's numbers exactly as written, and the line that each row came from."""

    lines: list[int]
    columns: dict[str, Column]
    numbers: dict[str, list[Decimal]]
    frames: list[str]
    """Each row's frame, if a column gives it."""
    titles: list[_Line]
    """The lines above the header."""
    left_out: list[str]
    """The headings of the columns that are not read, and that the user has not skipped."""


def read_table(text: str, names: tuple[str, ...] | None = None) -> Table:
    """The table in a file's text, or a LineError. `names` is `path.columns`."""
    lines = _filled_lines(text)
    first = _first_row(lines) if names is None else _first_named_row(lines, names)
    delimiter = _delimiter(lines[first][1])
    filled = [(number, line) for number, line in lines[first:] if not _is_comment(line)]
    if len(filled) > MOST_WAYPOINTS:
        raise _too_many(filled[MOST_WAYPOINTS][0])
    rows = [(number, _cells(line, delimiter)) for number, line in filled]
    above = lines[:first]
    top, headings = _header(above, rows[0], delimiter, names)
    names = names or (None if headings else _unnamed_columns(above, rows[0], delimiter))
    try:
        columns = given_columns(names, headings) if names else _by_header(headings, rows)
    except ValueError as error:
        raise LineError(top, str(error)) from None
    _check_widths(rows, names, len(headings))
    frame = columns.pop("frame", None)
    used = {column.index for column in (*columns.values(), frame) if column}
    others = [] if names else [text for i, text in enumerate(headings) if i not in used]
    return Table(
        [number for number, _ in rows],
        columns,
        read_numbers(rows, columns, delimiter),
        [frame.cell(cells) for _, cells in rows] if frame else [],
        [(number, line) for number, line in above if number < top or _is_comment(line)],
        [text for text in others if text and not text.startswith("#")],
    )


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
    line = _COMMENT_START.sub("", line)

    def named(cells: list[str]) -> int:
        return len({read_heading(cell).quantity for cell in cells} & set(POSITION))

    cells = max((_cells(line, delimiter) for delimiter in _DELIMITERS), key=named)
    return cells if named(cells) >= 2 else None


def _head(lines: list[_Line]) -> list[_Line]:
    """The lines in which the waypoints must begin."""
    sizes = accumulate(len(line) for _, line in lines[:MOST_TITLE_LINES])
    return lines[: sum(size <= MOST_TITLE_CHARACTERS for size in sizes)]


def _first_row(lines: list[_Line]) -> int:
    """Where the numbers begin: under the header if there is one, so that no bad row is skipped."""
    head = _head(lines)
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
            if count >= 2 and (header is not None or len(cells) - count <= count // 3):
                numeric = index
                break
    if header is not None:
        for index in range(header + 1, len(head)):
            if not _is_comment(head[index][1]) and not _units(head[index][1]):
                return index
    if numeric is None:
        raise _no_waypoints(head)
    return numeric


def _first_named_row(lines: list[_Line], names: tuple[str, ...]) -> int:
    """The first line with a number where `path.columns` has a position, and with enough cells."""
    places = [index for index, name in enumerate(names) if name.partition("_")[0] in POSITION]
    head = _head(lines)
    for index, (_, line) in enumerate(head):
        cells = _cells(line, _delimiter(line))
        count = sum(is_number(Column(place).cell(cells)) for place in places)
        # pandas numbers the columns that have no names.
        counting = len(cells) > 3 and re.fullmatch(",?0,1,2(,3,4.*|,3)?", ",".join(cells))
        is_row = count >= 2 or (count and len(cells) == len(names) and _delimiter(line) != " ")
        if is_row and not _is_comment(line) and not (counting and index == 0):
            return index
    return _first_row(lines)


def _no_waypoints(head: list[_Line]) -> LineError:
    return LineError(
        head[-1][0] if head else 1,
        "no waypoints up to here. Write a header such as x,y,z and a row for each waypoint.",
    )


def _units(line: str) -> list[str] | None:
    for delimiter in _DELIMITERS:
        cells = _cells(line, delimiter)
        filled = [cell for cell in cells if cell]
        if len(filled) >= 3 and all(map(is_unit, filled)) and not all(map(is_number, filled)):
            return cells
    return None


def _header(
    above: list[_Line], row: _Row, delimiter: str, names: tuple[str, ...] | None
) -> tuple[int, list[str]]:
    """The header's line, and its headings with their units. Without one, the first row's line."""
    found = []
    for number, line in above:
        headings = _headings(line)
        if headings is None and names and not _units(line):
            cells = _cells(_COMMENT_START.sub("", line), delimiter)
            headings = cells if len(cells) == len(row[1]) else None
        # A comment is the header only if it fits: in prose, x may stand over any column.
        if headings and (not _is_comment(line) or len(headings) == len(row[1]) or delimiter != " "):
            found.append((not _is_comment(line), number, headings))
    _, top, headings = max(found, default=(False, row[0], []))
    for units in (_units(line) or [] for number, line in above if number > top or not found):
        headings = headings or ([""] * len(units) if names else [])
        for index, unit in enumerate(units[: len(headings)]):
            if unit.strip("[]()-") and not headings[index].endswith(("]", ")")):
                headings[index] += f" [{unit.strip('[]()')}]"
    return top, headings


def _by_header(headings: list[str], rows: list[_Row]) -> dict[str, Column]:
    sample = [cells for _, cells in (*rows[:20], rows[len(rows) // 2], rows[-1])]
    columns = [{Column(index).cell(cells) for cells in sample} for index in range(len(headings))]
    numeric = [any(is_number(c) or clock_seconds(c) for c in cells) for cells in columns]
    varies = [number and len(cells) > 1 for number, cells in zip(numeric, columns, strict=True)]
    return header_columns(headings, numeric, varies)


def _unnamed_columns(above: list[_Line], row: _Row, delimiter: str) -> tuple[str, ...]:
    """The columns of a table with no header, where they can be but one thing."""
    number, cells = row
    usual = _USUAL_COLUMNS.get(len(cells), "x,y,z" + ",skip" * (len(cells) > 3))
    say = f"say what each column is, as in 'path.columns:=[{usual}]'"
    for place, line in above:
        words = _cells(line, delimiter)
        is_title = len(words) != len(cells) and not any(map(is_number, words[:1]))
        if not _is_comment(line) and not is_title:
            raise LineError(
                place,
                f"{excerpt(line)} is neither a waypoint nor a header that names x, y and z. "
                f"If it is a header, {say}. If it is a title, begin it with #.",
            )
    is_echo = [is_number(cell) for cell in cells] == [name != "frame" for name in _ECHOED_POSE]
    if is_echo and (cells[0] + cells[1]).isdigit():
        return _ECHOED_POSE
    if len(cells) != 3:
        raise LineError(
            number,
            f"{len(cells)} columns have no header, so their meaning is unclear. Add one, or {say}.",
        )
    return POSITION


def _check_widths(rows: list[_Row], names: tuple[str, ...] | None, headed: int) -> None:
    """A last `skip` stands for all the columns that remain."""
    width = len(names) if names else headed
    if names and names[-1] == SKIP:
        width = max(width, headed, len(rows[0][1]))
    for number, cells in rows:
        if len(cells) > width:
            raise LineError(
                number,
                f"{len(cells)} values stand under {width} columns. Name every column, in the "
                "header or in path.columns, where a last skip stands for all the rest. With "
                "decimal commas, separate the values by semicolons.",
            )
