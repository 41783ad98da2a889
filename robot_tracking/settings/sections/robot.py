"""The `robot` keys."""

from dataclasses import dataclass

from robot_tracking.model.robot import STANDARD_GRAVITY
from robot_tracking.settings.keys import key
from robot_tracking.settings.value_types import (
    ARGUMENTS,
    FILE,
    PER_JOINT,
    POSITIVE_EACH,
    TEXT,
    VECTOR,
    Numbers,
    OneOrEach,
)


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
    tool: str | None = key(
        TEXT, "The frame that tracks the path. Joints off the chain from root to tool are locked."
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
    velocity_limits: OneOrEach | None = key(
        POSITIVE_EACH,
        "Speed limits. Where the URDF has one too, the lower holds.",
        unit="rad/s, m/s",
    )
    effort_limits: OneOrEach | None = key(
        POSITIVE_EACH, "Effort limits. Where the URDF has one too, the lower holds.", unit="N·m, N"
    )
    model: str | None = key(
        FILE,
        "A model written by `identify`, for the controller to use in place of the URDF's masses "
        "and friction.",
    )
