"""The `robot` keys."""

import math
from dataclasses import dataclass
from typing import Any

from robot_tracking.model.robot import STANDARD_GRAVITY
from robot_tracking.settings.keys import key
from robot_tracking.settings.value_types import (
    ARGUMENTS,
    FILE,
    PER_JOINT,
    POSITIVE,
    TEXT,
    VECTOR,
    Matrix,
    Numbers,
    OneOrEach,
    ValueType,
    list_of,
    mapping,
    number,
    one_or_list,
)


def _or_infinite(finite: ValueType[float]) -> ValueType[float]:
    """`.inf` stands for no limit, and so does `-.inf` where numbers may be negative."""

    def check(value: Any) -> float:
        if value not in (math.inf, -math.inf):
            return finite.check(value)
        return finite.check(math.copysign(1.0, value)) * math.inf

    return ValueType(finite.description, check)


def _rows(item: ValueType[float], description: str, *lengths: int) -> ValueType[Matrix]:
    """Rows of one length, or a lone row."""

    def check(value: Any) -> Matrix:
        given: Any = list_of(one_or_list(item, description), description).check(value)
        nested = given and all(isinstance(row, tuple) for row in given)
        rows = given if nested else (given,)
        length = len(list_of(item, description, *lengths).check(rows[0]))
        return tuple(list_of(item, description, length).check(row) for row in rows)

    return ValueType(description, check)


POSE = list_of(number(-1e6, 1e6), "[x, y, z] or [x, y, z, roll, pitch, yaw]", 3, 6)
_LIMITS = one_or_list(_or_infinite(POSITIVE), "a number above 0, or a list of them")


@dataclass(frozen=True)
class RobotSettings:
    """The arm, its tool and its limits."""

    urdf: str | None = key(
        FILE,
        "A `.urdf` or `.xacro` file, or a bundled arm. When absent, `arm7` in simulation and "
        "`/robot_description` on hardware.",
    )
    xacro_args: dict[str, str] | None = key(
        ARGUMENTS, "Arguments for a xacro file, as in `robot.xacro_args.dof:=7`."
    )
    srdf: str | None = key(
        FILE, "An SRDF, whose `disable_collisions` name the pairs of links that may touch."
    )
    tool: str | None = key(
        TEXT, "The frame that tracks the path. Joints off the chain from root to tool are locked."
    )
    tcp: Numbers | None = key(
        POSE, "The pose of the tool's point in the frame `robot.tool`.", unit="m, rad"
    )
    locked: dict[str, float] | None = key(
        mapping(number(-1e6, 1e6), "a mapping such as {torso_joint: 0.2}"),
        "Joints that are held still, on the chain or off it, and their positions. Keys with an "
        "entry for each joint leave them out.",
        unit="rad, m",
    )
    start: Numbers | None = key(
        PER_JOINT,
        "Joint positions at the start, root to tool. When absent, chosen in simulation and "
        "measured on hardware.",
        unit="rad, m",
    )
    start_velocity: Numbers | None = key(
        PER_JOINT,
        "Joint velocities of a simulated arm at the start. At rest when absent.",
        unit="rad/s, m/s",
    )
    gravity: Numbers = key(
        VECTOR,
        "Gravity in the root frame. Change it for a wall or ceiling mount that the URDF omits.",
        default=STANDARD_GRAVITY,
        unit="m/s²",
    )
    position_limits: Matrix | None = key(
        _rows(_or_infinite(number()), "[lowest, highest] for each joint", 2),
        "Position limits. Where the URDF has them too, the narrower hold.",
        unit="rad, m",
    )
    velocity_limits: OneOrEach | None = key(
        _LIMITS, "Speed limits. Where the URDF has one too, the lower holds.", unit="rad/s, m/s"
    )
    velocity_taper: Matrix | None = key(
        _rows(number(), "[a, offset] or [a, offset, lowest, highest] for each joint", 2, 4),
        "Speed limits that fall near the position limits, or near `lowest` and `highest`: at a "
        "distance d, a joint may move towards one at √(2 a d) − offset.",
        unit="rad/s², rad/s, rad",
    )
    acceleration_limits: OneOrEach | None = key(
        _LIMITS, "Acceleration limits. `.inf` is none.", unit="rad/s², m/s²"
    )
    jerk_limits: OneOrEach | None = key(_LIMITS, "Jerk limits.", unit="rad/s³, m/s³")
    effort_limits: OneOrEach | None = key(
        _LIMITS, "Effort limits. Where the URDF has one too, the lower holds.", unit="N·m, N"
    )
    limits_file: str | None = key(
        FILE,
        "A `joint_limits.yaml` of MoveIt or ros2_control. Where the URDF or a key has a limit "
        "too, the lower holds. A run stores its limits as the keys above.",
    )
    model: str | None = key(
        FILE,
        "A model written by `identify`, for the controller to use in place of the URDF's masses "
        "and friction.",
    )
