"""The `plant` keys."""

from dataclasses import dataclass

from robot_tracking.settings.keys import key
from robot_tracking.settings.value_types import (
    BOOLEAN,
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
