"""The `plant` keys."""

from dataclasses import dataclass

from robot_tracking.settings.keys import key
from robot_tracking.settings.value_types import (
    BOOLEAN,
    FILE,
    choice,
    number,
    whole,
)


@dataclass(frozen=True)
class PlantSettings:
    """The simulated arm."""

    engine: str = key(
        choice("pinocchio", "mujoco", "direct_drive"),
        "What simulates the arm.",
        default="pinocchio",
    )
    model: str | None = key(
        FILE, "A model written by `identify`, as the simulated arm's true masses and friction."
    )
    payload: float = key(
        number(0, 1e4),
        "A point mass at the tool that the controller doesn't know of.",
        default=0.0,
        unit="kg",
    )
    encoder_counts: int = key(
        whole(0, 2**32),
        "Encoder counts per turn, or per metre. With any, no velocity is published; 0 is exact.",
        default=0,
        unit="1/turn",
    )
    noise: float = key(
        number(0, 0.01),
        "The standard deviation of seeded noise on the joint positions. With any, no velocity is "
        "published.",
        default=0.0,
        unit="rad, m",
    )
    stiction: float = key(
        number(0, 10),
        "Breakaway friction over Coulomb's: 1.4 is 40 % more, and so is 0.4, since a value below 1 "
        "can only be the excess. With any, a joint at rest sticks.",
        default=0.0,
    )
    servo_bandwidth: float | None = key(
        number(1, 1e4),
        "Of the critically damped second-order servo that follows position, velocity and "
        "trajectory commands. Ideal when absent.",
        unit="rad/s",
    )
    delay: float = key(
        number(0, 1),
        "The time from a command to its effect. On hardware, the delay to allow for.",
        default=0.0,
        unit="s",
    )
    lockstep: bool = key(
        BOOLEAN,
        "The simulator node waits for each command. With false it runs free, as hardware does.",
        default=True,
    )

    @property
    def inexact_sensors(self) -> bool:
        """Whether the reported positions differ from the true ones."""
        return bool(self.encoder_counts or self.noise)
