"""The `controller` keys."""

from dataclasses import dataclass

from robot_tracking.settings.keys import key
from robot_tracking.settings.value_types import (
    BOOLEAN,
    FILE,
    NOT_NEGATIVE_EACH,
    POSITIVE,
    POSITIVE_EACH,
    OneOrEach,
    choice,
    number,
    whole,
)


@dataclass(frozen=True)
class ControllerSettings:
    """The control law and its gains."""

    law: str = key(
        choice("computed_torque", "velocity_free"), "The torque law.", default="computed_torque"
    )
    error: str = key(
        choice("joint", "euler", "cross", "log"),
        "The error that `computed_torque` makes linear.",
        default="joint",
    )
    approximation: str = key(
        choice("exact", "first_order", "identity"),
        "The matrix L of `cross`: exact, to first order, or I (resolved acceleration).",
        default="exact",
    )
    bandwidth: float | None = key(
        number(0, 1e4, above=True),
        "Where the closed loop's poles lie. When absent, 40, or less to suit the rate, the delay "
        "and the encoders.",
        unit="rad/s",
    )
    integral: bool = key(BOOLEAN, "Integral action in `computed_torque`.", default=False)
    adapt: bool = key(
        BOOLEAN,
        "Under `effort`, estimate each joint's real friction and rotor inertia, and a heavy load, "
        "in the first lap, "
        "and use them. False in a scenario of format 1.",
        default=True,
    )
    learning: bool = key(BOOLEAN, "Take each lap's error out of the next.", default=False)
    learned: str | None = key(
        FILE,
        "The `learned.json` of an earlier run of the same robot, path and timing, to start from. "
        "Without `controller.learning` it is applied as it is.",
    )
    friction: str = key(
        choice("reference", "measured"),
        "The velocity at which `computed_torque` compensates friction. `measured` is exact far "
        "from the path too, but makes light links chatter.",
        default="reference",
    )
    kp: OneOrEach | None = key(
        POSITIVE_EACH,
        "Proportional gain of `computed_torque`. Overrides the bandwidth.",
        unit="1/s²",
    )
    kd: OneOrEach | None = key(
        POSITIVE_EACH, "Derivative gain of `computed_torque`. Overrides the bandwidth.", unit="1/s"
    )
    ki: OneOrEach | None = key(
        NOT_NEGATIVE_EACH,
        "Integral gain of `computed_torque`. Overrides the bandwidth and `controller.integral`.",
        unit="1/s³",
    )
    kv: OneOrEach | None = key(
        POSITIVE_EACH,
        "K_v of `velocity_free`. Twice the bandwidth times M(q) when absent.",
        unit="N·m·s/rad",
    )
    task_gain: OneOrEach | None = key(
        POSITIVE_EACH, "K of `velocity_free`. Half the bandwidth when absent.", unit="1/s"
    )
    filter_gain: OneOrEach | None = key(
        POSITIVE_EACH, "A of `velocity_free`. 25 times the bandwidth when absent.", unit="1/s"
    )
    velocity_filter: float | None = key(
        POSITIVE,
        "The cutoff of the filtered difference, where joint states carry no velocity. Ten times "
        "the bandwidth when absent.",
        unit="rad/s",
    )
    rate: float | None = key(
        number(1, 20000),
        "The control rate in simulation. When absent, 1000; or 250 for live targets with no gains "
        "given, so that the simulation keeps up with them. On hardware it is the measured rate of "
        "the joint states.",
        unit="Hz",
    )
    continuous: bool = key(
        BOOLEAN,
        "Evaluate the law inside the integrator, in a one-process run. The nodes always sample.",
        default=False,
    )
    priority: int | None = key(
        whole(1, 99),
        "Run the controller with this real-time (SCHED_FIFO) priority; on a free-running arm also "
        "the watchdog, one above it, and the ik and trajectory nodes, one below.",
    )
    cpu: int | None = key(whole(0, 4095), "Pin the controller to this CPU.")

    @property
    def gains(self) -> dict[str, OneOrEach]:
        """The laws' own gains that are given, by name."""
        names = ("kp", "kd", "ki", "kv", "task_gain", "filter_gain")
        return {name: gain for name in names if (gain := getattr(self, name)) is not None}

    @property
    def corrects(self) -> bool:
        """Whether a learned correction is applied."""
        return self.learning or self.learned is not None
