"""What the names and units in a waypoint file's header mean."""

import math
import re
from dataclasses import dataclass

from robot_tracking.model.text_file import UNREADABLE, excerpt

POSITION = ("x", "y", "z")
QUATERNION = ("qx", "qy", "qz", "qw")
ANGLES = ("roll", "pitch", "yaw")
QUANTITIES = ("t", *POSITION, *QUATERNION, *ANGLES)


def _spelled(factors: dict[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in factors.items() for word in words.split()}


_LENGTHS = _spelled(
    {
        "m meter meters metre metres": 1.0,
        "cm centimeters centimetres": 1e-2,
        "mm millimeter millimeters millimetre millimetres": 1e-3,
        f"um µm μm {UNREADABLE}m": 1e-6,
        "in inch inches": 0.0254,
        "ft feet": 0.3048,
    }
)
_TIMES = _spelled(
    {
        "s sec secs second seconds": 1.0,
        "ms msec milliseconds": 1e-3,
        f"us µs μs {UNREADABLE}s": 1e-6,
        "ns nsec nanoseconds": 1e-9,
        "min minutes": 60.0,
    }
)
# The degree sign is the one unit of angle that a legacy code page spells with a single odd byte.
_TURNS = _spelled(
    {"rad radian radians": 1.0, f"deg degree degrees ° º {UNREADABLE}": math.pi / 180}
)
_UNITS = {
    "t": _TIMES,
    **dict.fromkeys(POSITION, _LENGTHS),
    **dict.fromkeys(QUATERNION, {"-": 1.0, "1": 1.0}),
    **dict.fromkeys(ANGLES, _TURNS),
}
_NAMES = (
    (r"(?:t|time|timestamp|stamp|secs?|seconds|timefromstart)()", "t"),
    (r"(?:pose|tool|tcp)?(?:p|pos|position)?([xyz])(?:pos|position)?", ""),
    (r"(?:pose|tool|tcp)?(?:q|quat|quaternion|ori|orientation)([xyzw])", "q"),
    (r"(w)", "q"),
    (r"(?:tool|tcp)?(roll|pitch|yaw)", ""),
)
_ASIDE = re.compile(
    r"|i|n|no|nr|num|number|id|idx|index|row|seq|step|unnamed0|(way)?point(id|no)?|name|label"
    r"|comments?|notes?|speed|feed|(v|vel|velocity|acc|acceleration)[xyz]?|a[xyz]"
)


@dataclass(frozen=True)
class Column:
    """Where a quantity stands in a row, and its factor to SI units if the header gives a unit."""

    index: int
    factor: float | None = None


def quantity_of(heading: str) -> str | None:
    """Which of `QUANTITIES` a column's heading names, if any."""
    return _name_and_unit(heading)[0]


def is_unit(cell: str) -> bool:
    """Whether a cell holds only a unit, as in a row of units under the names."""
    return any(cell.lower().strip("[]() ") in units for units in _UNITS.values())


def read_header(headings: list[str], first_numbers: list[bool]) -> dict[str, Column]:
    """Each quantity's column, or a ValueError. `first_numbers` marks the first row's numbers."""
    columns: dict[str, Column] = {}
    for index, heading in enumerate(headings):
        quantity, unit = _name_and_unit(heading)
        if quantity is None:
            aside = heading.startswith("#") or _ASIDE.fullmatch(_letters(_split_unit(heading)[0]))
            # Passing over it could silently lose a misspelt time or an orientation.
            if not aside and any(first_numbers[index : index + 1]):
                raise ValueError(
                    f"the column {excerpt(heading)} is not known. Name it one of "
                    f"{', '.join(QUANTITIES)}, or begin its name with # to leave it out."
                )
        elif quantity in columns:
            raise ValueError(f"two columns give {quantity}. Keep one.")
        elif unit and unit not in _UNITS[quantity]:
            known = [word for word in _UNITS[quantity] if len(word) <= 3 and word.isascii()]
            raise ValueError(
                f"{excerpt(unit)} is not a known unit of {quantity}. Use one of {', '.join(known)}."
            )
        else:
            columns[quantity] = Column(index, _UNITS[quantity].get(unit))
    _check_groups(columns)
    return columns


def _check_groups(columns: dict[str, Column]) -> None:
    for group in (POSITION, QUATERNION, ANGLES):
        missing = [name for name in group if name not in columns]
        if missing and (group is POSITION or len(missing) < len(group)):
            raise ValueError(f"there is no column {missing[0]}. Give all of {', '.join(group)}.")
        factors = {columns[name].factor for name in group if name in columns}
        if None in factors and factors - {None, 1.0}:
            raise ValueError(f"only some of {', '.join(group)} have a unit. Give each its own.")
    if "qw" in columns and "yaw" in columns:
        raise ValueError("there is both a quaternion and roll, pitch, yaw. Keep one of the two.")


def _name_and_unit(heading: str) -> tuple[str | None, str]:
    if heading.startswith("#"):
        return None, ""
    for name, unit in (_split_unit(heading), _split_last_word(heading)):
        for pattern, prefix in _NAMES:
            if found := re.fullmatch(pattern, _letters(name)):
                return prefix + found[1], unit
    return None, ""


def _split_unit(heading: str) -> tuple[str, str]:
    name, *unit = re.split(r"[\[(]", heading.lower(), maxsplit=1)
    return name, "".join(unit).strip("]) ")


def _split_last_word(heading: str) -> tuple[str, str]:
    *name, unit = re.split(r" in |[ _/,-]+", heading.lower())
    return ("".join(name), unit) if is_unit(unit) else ("", "")


def _letters(name: str) -> str:
    return re.sub(r"[\s_.:/'\"-]", "", name)
