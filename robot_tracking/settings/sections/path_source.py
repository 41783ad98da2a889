"""The `path` keys that say where a path is, and how its file is read."""

from dataclasses import dataclass
from typing import Any

from robot_tracking.settings.keys import key
from robot_tracking.settings.sections.robot import POSE
from robot_tracking.settings.value_types import FILE, TEXT, Numbers, ValueType


def _frame(value: Any) -> str | Numbers:
    return TEXT.check(value) if isinstance(value, str) else POSE.check(value)


@dataclass(frozen=True)
class PathSource:
    """A part of `PathSettings`."""

    file: str | None = key(FILE, "The waypoints, for `path.shape:=file`.")
    frame: str | Numbers | None = key(
        ValueType(f"a link, or {POSE.description}", _frame),
        "The frame that the path is given in: a pose in the root frame, or a link that is fixed "
        "to the root. `path.center`, `plane`, `orientation` and `turn` are in it too.",
        unit="m, rad",
    )
