"""The `path` keys that say where a path is, and how its file is read."""

from dataclasses import dataclass
from typing import Any

from robot_tracking.io.path_files.gcode_words import IGNORABLE
from robot_tracking.io.path_files.units import LENGTH_NAMES
from robot_tracking.io.path_files.waypoint_columns import require_named_columns
from robot_tracking.settings.keys import key
from robot_tracking.settings.sections.robot import POSE
from robot_tracking.settings.value_types import (
    FILE,
    TEXT,
    Numbers,
    ValueType,
    choice,
    list_of,
    number,
    words,
)


def _frame(value: Any) -> str | Numbers:
    return TEXT.check(value) if isinstance(value, str) else POSE.check(value)


def _columns(value: Any) -> tuple[str, ...]:
    listed = value.replace(",", " ").split() if isinstance(value, str) else value
    names = tuple(name.lower() for name in list_of(TEXT, "a list of columns").check(listed))
    require_named_columns(names)
    return names


@dataclass(frozen=True)
class PathSource:
    """A part of `PathSettings`."""

    file: str | None = key(
        FILE, "For `path.shape:=file`: a table, G-code, an SVG, a bag, or ROS poses in YAML."
    )
    frame: str | Numbers | None = key(
        ValueType(f"a link, or {POSE.description}", _frame),
        "The frame that the path is given in: a pose in the root frame, or a link that is fixed "
        "to the root. `path.center`, `plane`, `orientation` and `turn` are in it too.",
        unit="m, rad",
    )
    columns: tuple[str, ...] | None = key(
        ValueType("a list of columns", _columns),
        "What each column of a table is, in order: `x y z`, `t`, `nanosec`, `qx qy qz qw`, "
        "`roll pitch yaw`, a rotation vector `rx ry rz`, the tool's z axis `i j k`, `speed`, "
        "`dwell`, `frame` or `skip`. A unit may follow, as in `t_ms`.",
    )
    unit: str | None = key(choice(*LENGTH_NAMES), "The unit of length, for a file that gives none.")
    topic: str | None = key(TEXT, "The topic to follow, in a bag with poses on several.")
    lift: float | None = key(
        number(1e-4, 1),
        "How far the tool lifts before, between and after the strokes of an SVG. When absent, "
        "5 mm, and none for a single stroke.",
        unit="m",
    )
    ignore: tuple[str, ...] | None = key(
        words(choice(*IGNORABLE), f"a list from {' '.join(IGNORABLE)}"),
        "Codes of a G-code program to pass over, with their moves, rather than refuse.",
    )
