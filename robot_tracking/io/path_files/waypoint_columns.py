"""Which columns of a table hold what: by its header, or by `path.columns`."""

import re
from collections import defaultdict
from dataclasses import dataclass

from robot_tracking.errors import suggest
from robot_tracking.io.path_files.headings import (
    AXIS,
    ORIENTATIONS,
    POSITION,
    QUATERNION,
    ROTATION_VECTOR,
    UNITS,
    Heading,
    letters,
    may_be_orientation,
    may_be_timing,
    of_one_body,
    plain_name,
    read_heading,
)
from robot_tracking.io.text_file import excerpt

SKIP = "skip"
_VENDORS_ANGLES = ({"a", "b", "c"}, {"o", "a"}, {"p", "r"}, {"u", "w"}, {"q1", "q2", "q3"})

_Found = dict[str, tuple[int, Heading]]


@dataclass(frozen=True)
class Column:
    """Where a quantity stands in a row, and its factor to SI units if a unit is given."""

    index: int
    factor: float | None = None

    def cell(self, cells: list[str]) -> str:
        """This column's text in a row."""
        return cells[self.index] if self.index < len(cells) else ""


def require_named_columns(names: tuple[str, ...]) -> None:
    """Raise ValueError unless these can be `path.columns`."""
    given_columns(names, [])


def _named_column(text: str) -> Heading:
    name, _, unit = text.partition("_")
    if name != SKIP and name not in UNITS:
        raise ValueError(f"{excerpt(text)} is not a column. {suggest(name, [*UNITS, SKIP], 25)}")
    return Heading(None) if name == SKIP else Heading(name, unit)


def given_columns(names: tuple[str, ...], headings: list[str]) -> dict[str, Column]:
    """The columns of `path.columns`, or a ValueError. A unit in the file's header still holds."""
    columns: dict[str, Column] = {}
    for index, given in enumerate(map(_named_column, names)):
        if given.quantity in columns:
            raise ValueError(f"{given.quantity} is there twice. Make one of them skip.")
        if given.quantity:
            unit = read_heading(headings[index]).unit if index < len(headings) else ""
            # What stands in brackets need not be a unit at all.
            known = any(unit in units for units in UNITS.values())
            unit = given.unit or (unit if known else "")
            columns[given.quantity] = _column(index, given._replace(unit=unit))
    if "x" in columns and "y" in columns and "z" not in columns:
        _check_groups({**columns, "z": columns["y"]})
    else:
        _check_groups(columns)
    return _in_nanoseconds(columns, headings)


def header_columns(
    headings: list[str], numeric: list[bool], varies: list[bool]
) -> dict[str, Column]:
    """Each quantity's column, or a ValueError. Of each, we know if it is `numeric` and `varies`."""
    read = [read_heading(heading) for heading in headings]
    found = _pick(read, POSITION, headings)
    position = found["x"][1] if "x" in found else Heading(None)
    of_the_tool = [heading if of_one_body(position, heading) else Heading(None) for heading in read]
    for group in ORIENTATIONS.values():
        found |= _pick(of_the_tool, group, headings)
    found |= _pick_time(read, varies, headings)
    # Times say more than speeds and dwells do.
    for name in ("frame",) if "t" in found else ("frame", "speed", "dwell"):
        found |= _pick(read, (name,), headings)
    # Alone, these are counters.
    if not all(name in found for name in AXIS):
        found = {name: entry for name, entry in found.items() if name not in AXIS}
    if "frame" in found and numeric[found["frame"][0]]:
        del found["frame"]
    if "speed" in found and not _sets_speed(found, headings, numeric):
        del found["speed"]
    _refuse_lookalikes(found, headings, numeric)
    columns = {name: _column(*entry) for name, entry in found.items()}
    _check_groups(columns)
    return _in_nanoseconds(columns, headings)


def _pick(read: list[Heading], group: tuple[str, ...], headings: list[str]) -> _Found:
    """The columns of a group, from the one source that has it. Bare names come first."""
    sources: dict[str, _Found] = defaultdict(dict)
    for index, heading in enumerate(read):
        if heading.quantity in group:
            if heading.quantity in sources[heading.source]:
                raise ValueError(f"two columns give {heading.quantity}. {_say_which(read)}")
            sources[heading.source][heading.quantity] = index, heading
    whole = [source for source, found in sources.items() if len(found) == len(group)]
    if "" in whole or len(whole) == 1:
        return sources[min(whole)]
    if whole:
        first, second = (excerpt(headings[sources[source][group[0]][0]]) for source in whole[:2])
        example = [h if h.source == whole[0] or h.quantity == "t" else Heading(None) for h in read]
        raise ValueError(f"both {first} and {second} may be {group[0]}. {_say_which(example)}")
    return max(sources.values(), key=len, default={})


def _pick_time(read: list[Heading], varies: list[bool], headings: list[str]) -> _Found:
    """A message's own stamp, unless it was left unset, or else the logger's."""
    sources: dict[str, _Found] = defaultdict(dict)
    for index, heading in enumerate(read):
        if heading.quantity in ("t", "nanosec"):
            source = heading.source
            if not source and re.fullmatch("(n|nano)?secs?", letters(headings[index])):
                source = "header"
            if heading.quantity in sources[source]:
                raise ValueError(f"two columns give {heading.quantity}. {_say_which(read)}")
            sources[source][heading.quantity] = index, heading

    def rank(source: str) -> tuple[bool, bool, bool]:
        return any(varies[i] for i, _ in sources[source].values()), "header" in source, not source

    for found in sources.values():
        if "t" not in found:  # Nanoseconds alone are the whole stamp.
            index, heading = found.pop("nanosec")
            found["t"] = index, heading._replace(quantity="t", unit="ns")
    ranked = sorted(sources, key=rank, reverse=True)
    if len(ranked) > 1 and rank(ranked[0]) == rank(ranked[1]):
        first, second = (excerpt(headings[sources[source]["t"][0]]) for source in ranked[:2])
        raise ValueError(f"both {first} and {second} may be the time. {_say_which(read)}")
    # A column such as `cycle_time`, alike in every row, is no clock.
    return sources[ranked[0]] if ranked and (rank(ranked[0])[0] or not ranked[0]) else {}


def _sets_speed(found: _Found, headings: list[str], numeric: list[bool]) -> bool:
    """Not in a unit such as %, nor as a feed with no unit, which may be per minute."""
    index, heading = found["speed"]
    if heading.unit:
        return heading.unit in UNITS["speed"]
    return numeric[index] and "feed" not in letters(headings[index])


def _refuse_lookalikes(found: _Found, headings: list[str], numeric: list[bool]) -> None:
    """Other columns are left out. But one that may be the orientation or the time must not be."""
    used = {index for index, _ in found.values()}
    others = [text for i, text in enumerate(headings) if numeric[i] and i not in used]
    others = [text for text in others if not text.startswith("#")]
    names = {plain_name(text) for text in others}
    if "qw" in found and not any(name in found for name in QUATERNION[:3]):
        names.add("w")
    oriented = any(all(name in found for name in group) for group in ORIENTATIONS.values())
    # A few columns named q1, q2, … are a quaternion, and more of them are joints.
    angles = {n for group in _VENDORS_ANGLES if group <= names and "q5" not in names for n in group}
    for text in others:
        if not oriented and (plain_name(text) in angles or may_be_orientation(text)):
            meaning = (
                "Vendors differ in what such names mean: rx, ry, rz is a rotation vector here, and "
                "roll, pitch, yaw are angles about fixed axes"
            )
        elif "t" not in found and "speed" not in found and may_be_timing(text):
            meaning = "It may be the time, t, or the speed"
        else:
            continue
        example = [Heading(None)] * len(headings)
        for index, heading in enumerate(headings):
            if index in used:
                example[index] = read_heading(heading)
            elif plain_name(heading) in ROTATION_VECTOR:
                example[index] = Heading(plain_name(heading))
        raise ValueError(
            f"the column {excerpt(text)} is not known. {meaning}. {_say_which(example)}"
        )


def _say_which(read: list[Heading]) -> str:
    names: list[str] = []
    for heading in read:
        names.append(SKIP if heading.quantity in (None, *names) else str(heading.quantity))
    while names[-2:] == [SKIP, SKIP]:
        names.pop()
    return f"Say what each column is, as in 'path.columns:=[{','.join(names)}]'."


def _column(index: int, heading: Heading) -> Column:
    units = UNITS.get(heading.quantity or "", {})
    if heading.unit and heading.unit not in units:
        known = [word for word in units if len(word.split("/")[0]) <= 3 and word.isascii()][:8]
        way_out = f"Use one of {', '.join(known)}" if known else "Give none"
        raise ValueError(
            f"{excerpt(heading.unit)} is not a known unit of {heading.quantity}. {way_out}, or "
            "name the columns with path.columns."
        )
    return Column(index, units.get(heading.unit))


def _in_nanoseconds(columns: dict[str, Column], headings: list[str]) -> dict[str, Column]:
    """`rostopic echo -p`, known by its `field.` names, writes every time in nanoseconds."""
    time = columns.get("t")
    if time and not time.factor and any(heading.startswith("field.") for heading in headings):
        return {**columns, "t": Column(time.index, 1e-9)}
    return columns


def _check_groups(columns: dict[str, Column]) -> None:
    for group in (POSITION, *ORIENTATIONS.values()):
        missing = [name for name in group if name not in columns]
        if missing and (group is POSITION or len(missing) < len(group)):
            raise ValueError(
                f"there is no column {missing[0]}. Give all of {', '.join(group)}, or say what "
                "each column is with path.columns."
            )
        factors = {columns[name].factor for name in group if name in columns}
        if None in factors and factors - {None, 1.0}:
            raise ValueError(f"only some of {', '.join(group)} have a unit. Give each its own.")
    given = [kind for kind, group in ORIENTATIONS.items() if group[0] in columns]
    if len(given) > 1:
        raise ValueError(
            f"there is both {given[0]} and {given[1]}. Keep one of the two, or skip one with "
            "path.columns."
        )
    if "nanosec" in columns and "t" not in columns:
        raise ValueError("nanosec adds to the seconds of t, and there is no t. Name it t_ns.")
    if "t" in columns and ("speed" in columns or "dwell" in columns):
        raise ValueError("t leaves no room for a speed or a dwell. Skip one with path.columns.")
