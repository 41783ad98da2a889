"""The `path` keys that say where a path is, and how its file is read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from robot_tracking.io.path_files.gcode_words import IGNORABLE
from robot_tracking.io.path_files.units import LENGTH_NAMES
from robot_tracking.io.path_files.waypoint_columns import require_named_columns
from robot_tracking.io.path_files.waypoints import MOST_WAYPOINTS
from robot_tracking.settings.keys import key
from robot_tracking.settings.sections.robot import POSE
from robot_tracking.settings.value_types import (
    FILE,
    TEXT,
    Matrix,
    Numbers,
    ValueType,
    choice,
    list_of,
    number,
    shown,
    words,
)


def _frame(value: Any) -> str | Numbers:
    return TEXT.check(value) if isinstance(value, str) else POSE.check(value)


def _points(value: Any) -> Matrix:
    try:
        rows = np.asarray(value)
    except ValueError:
        raise ValueError("its rows differ in length. Give rows of one length.") from None
    if rows.dtype.kind not in "iuf" or rows.ndim != 2 or min(rows.shape) < 2:
        raise ValueError(
            f"{shown(value)} is not two or more rows of numbers. Give a row for each waypoint, as "
            "in [[0.4, 0, 0.3], [0.5, 0, 0.3]]."
        )
    if len(rows) > MOST_WAYPOINTS:
        raise ValueError(f"it has more rows than the limit of {MOST_WAYPOINTS}. Thin them out.")
    for row in np.flatnonzero(~np.isfinite(rows).all(axis=1)):
        raise ValueError(
            f"row {row + 1} has a number that is not finite. Mend it, or leave it out."
        )
    return tuple(map(tuple, rows.astype(float).tolist()))


def _columns(value: Any) -> tuple[str, ...]:
    listed = value.replace(",", " ").split() if isinstance(value, str) else value
    names = tuple(name.lower() for name in list_of(TEXT, "a list of columns").check(listed))
    require_named_columns(names)
    return names


@dataclass(frozen=True)
class PathSource:
    """A part of `PathSettings`."""

    file: str | None = key(
        FILE, "A table, G-code, an SVG, a bag, or ROS poses in YAML. It implies `path.shape:=file`."
    )
    points: Matrix | None = key(
        ValueType("a list of rows", _points),
        "Waypoints in place of `path.file`, as a list or a NumPy array. `path.columns` names the "
        "columns; three are `x y z`, and seven `x y z qx qy qz qw`.",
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
