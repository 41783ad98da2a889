"""The `hardware` keys."""

from dataclasses import dataclass

from robot_tracking.settings.keys import key
from robot_tracking.settings.value_types import (
    BOOLEAN,
    ROS_NAME,
    TEXT,
    choice,
    number,
    words,
)

COMMANDS = ("effort", "velocity", "position", "trajectory")


@dataclass(frozen=True)
class HardwareSettings:
    """How the arm is commanded, and what it reports."""

    command: str | None = key(
        choice(*COMMANDS),
        "What the arm is sent. Required on hardware. In simulation, `effort` when absent, or "
        "`position` for an arm without inertials.",
    )
    controller: str | None = key(
        ROS_NAME, "The name of the ros2_control controller to drive. Required on hardware."
    )
    gravity: str | None = key(
        choice("robot", "controller"), "Who adds gravity torque. Required on hardware for `effort`."
    )
    joints: tuple[str, ...] | None = key(
        words(TEXT, "a list of joint names"),
        "The order of a command's entries, for a controller that can't be asked.",
    )
    joint_states: str = key(
        ROS_NAME,
        "The topic of the arm's joint states, in the namespace unless it begins with `/`.",
        default="joint_states",
    )
    timeout: float = key(
        number(0.02, 60), "Silence for this long counts as a fault.", default=0.15, unit="s"
    )
    wait: float = key(
        number(0.1, 3600),
        "How long to wait for a topic, a node or the controller before giving up.",
        default=10.0,
        unit="s",
    )
    travel: bool | None = key(
        BOOLEAN,
        "Whether the arm may travel, slowly, to the path's beginning. When absent, only if "
        "`robot.start` is given.",
    )
    autostart: bool = key(BOOLEAN, "Start without a call to `/tracking/start`.", default=False)
