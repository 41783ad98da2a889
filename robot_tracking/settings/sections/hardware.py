"""The `hardware` keys."""

from dataclasses import dataclass

from robot_tracking.settings.keys import key
from robot_tracking.settings.value_types import (
    BOOLEAN,
    NOT_NEGATIVE_EACH,
    ROS_NAME,
    TEXT,
    OneOrEach,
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
        choice("robot", "controller"),
        "Who adds gravity torque. On hardware, required for `effort` and for feed-forward efforts.",
    )
    interface: str | None = key(
        choice("position", "velocity", "effort"),
        "What the trajectory controller commands; under `effort` it closes a PID loop. On hardware "
        "it is read from the controller. In simulation, `position` when absent.",
    )
    feedforward: bool | None = key(
        BOOLEAN,
        "Under `trajectory`, send the inverse dynamics as each point's effort. When absent, if the "
        "controller takes efforts.",
    )
    pid_p: OneOrEach | None = key(
        NOT_NEGATIVE_EACH,
        "The trajectory controller's P gains, under `hardware.interface:=effort`. On hardware they "
        "are read from it. In simulation they suit the model when absent.",
        unit="N·m/rad",
    )
    pid_i: OneOrEach | None = key(NOT_NEGATIVE_EACH, "Its I gains, likewise.", unit="N·m/(rad·s)")
    pid_d: OneOrEach | None = key(NOT_NEGATIVE_EACH, "Its D gains, likewise.", unit="N·m·s/rad")
    joints: tuple[str, ...] | None = key(
        words(TEXT, "a list of joint names"),
        "The order of a command's entries, for a controller that can't be asked.",
    )
    joint_states: str = key(
        ROS_NAME,
        "The topic of the arm's joint states, in the namespace unless it begins with `/`.",
        default="joint_states",
    )
    speed_scaling: str = key(
        ROS_NAME,
        "The topic of the driver's speed scaling, in percent. If it is published, the path "
        "obeys it.",
        default="speed_scaling_state_broadcaster/speed_scaling",
    )
    scaling: str | None = key(
        choice("none", "slider", "input", "state"),
        "By what the trajectory controller slows its own clock: the driver's `slider`, its topic "
        "`speed_scaling_input`, or a `state` interface. When absent, it is asked.",
    )
    timeout: float = key(
        number(0.02, 60),
        "A silence of the joint states or of a node pauses the path after this long.",
        default=0.15,
        unit="s",
    )
    max_pause: float = key(
        number(0, 5),
        "The path resumes if the silence ends within this much more. Otherwise it is a fault.",
        default=0.5,
        unit="s",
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

    @property
    def pid_loop(self) -> bool:
        """Whether a trajectory controller turns our horizons into torque."""
        return self.command == "trajectory" and self.interface == "effort"

    @property
    def sends_efforts(self) -> bool:
        """Whether our horizons carry the inverse dynamics."""
        if self.feedforward is None:
            return self.pid_loop
        return self.command == "trajectory" and self.feedforward
