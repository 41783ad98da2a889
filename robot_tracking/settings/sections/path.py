"""The `path` keys."""

from dataclasses import dataclass
from typing import Any

from robot_tracking.paths.shapes import OUTLINES, PLANES
from robot_tracking.settings.keys import key
from robot_tracking.settings.sections.path_source import PathSource
from robot_tracking.settings.value_types import (
    BOOLEAN,
    TEXT,
    VECTOR,
    Numbers,
    OneOrEach,
    ValueType,
    choice,
    number,
    one_or_list,
)
from robot_tracking.trajectory.stored_timing import read_timing

RAMP, SHORT_RAMP, SETTLE = 0.5, 0.1, 0.2
"""`path.ramp`, that at a set speed, and `path.settle` [s], when they are absent."""
SHORTEST_LAP, LONGEST_LAP = 0.05, 86400.0

_SPEED = number(1e-6, 100)


def _speed(value: Any) -> float | str:
    return choice("fastest").check(value) if isinstance(value, str) else _SPEED.check(value)


def _timing(value: Any) -> str:
    read_timing(TEXT.check(value))
    return str(value)


@dataclass(frozen=True)
class PathSettings(PathSource):
    """Where the tool goes, and when."""

    shape: str = key(
        choice(*OUTLINES, "file", "excite", "external"),
        "A plane shape; the waypoints of `path.file` or `path.points`; a motion of every joint, "
        "for `identify`; or whatever another node publishes.",
        default="figure_eight",
    )
    size: OneOrEach | None = key(
        one_or_list(number(1e-6, 1e3), "a size, or [width, height]", 1, 2),
        "Diameter, side or width; or width and height. For `excite`, the largest swing of a "
        "joint, in rad. Chosen to fit when absent.",
        unit="m",
    )
    period: float | None = key(
        number(SHORTEST_LAP, LONGEST_LAP),
        "The time of one lap. When absent, a file's times or speeds hold, or it is chosen well "
        "within the limits.",
        unit="s",
    )
    speed: float | str | None = key(
        ValueType(f"`fastest`, or {_SPEED.description}", _speed),
        "The tool's speed, which falls only where a limit demands it; or the quickest lap within "
        "the limits. An alternative to `path.period`.",
        unit="m/s",
    )
    timing: str | None = key(
        ValueType("text", _timing, is_text=True),
        "The timing law that a run has found and stored, so that it repeats with no search. It is "
        "found anew if anything that it depends on has changed.",
    )
    plane: str | None = key(
        choice(*PLANES),
        "The shape's plane. When absent, the first of `xy`, `xz`, `yz` that the task has.",
    )
    phase: float = key(
        number(0, 1), "The fraction of a lap at which to begin.", default=0.0, unit="laps"
    )
    center: Numbers | None = key(
        VECTOR,
        "The middle of the path. When absent, wherever puts a shape's beginning at the tool's "
        "start position; a file's waypoints stay where they are.",
        unit="m",
    )
    orientation: Numbers | None = key(
        VECTOR,
        "The tool's roll, pitch and yaw. When absent, the tool keeps its start orientation.",
        unit="rad",
    )
    turn: Numbers | None = key(
        VECTOR,
        "A rotation vector on fixed axes. The tool swings by plus and minus this once a lap.",
        unit="rad",
    )
    ramp: float | None = key(
        number(0, 600),
        "The time to reach full speed, and to stop. 0 starts and ends in motion, in simulation. "
        "When absent, 0.5, or more for a lap at the limits; and 0.1 to reach a set speed from "
        "a halt.",
        unit="s",
    )
    settle: float | None = key(
        number(0, 600),
        "The time at full speed before the first measured lap. When absent, 0.2, or none for a "
        "path at a set speed that begins at rest.",
        unit="s",
    )
    approach: bool = key(
        BOOLEAN,
        "Travel slowly from `robot.start` to the path's beginning, if they differ. With false, in "
        "simulation, the control law must recover from the difference.",
        default=True,
    )
    tolerance: float | None = key(
        number(1e-6, 10),
        "How far the tool may leave the straight lines between a file's waypoints. Corners are "
        "blended and noise is smoothed within it. When absent, 0.0001 for G-code and SVG, and "
        "other files get a spline through their waypoints.",
        unit="m",
    )
    closed: bool | None = key(
        BOOLEAN,
        "Whether a file's path returns to its first waypoint. When absent, it does if the last "
        "waypoint repeats the first. With false and one lap, a shape too goes from rest to rest.",
    )
    stop: bool = key(
        BOOLEAN,
        "Go straight between a file's waypoints and stop at each, rather than smoothly through.",
        default=False,
    )
    relative: bool = key(
        BOOLEAN,
        "Shift a file's path so that it begins at the tool's start position.",
        default=False,
    )
