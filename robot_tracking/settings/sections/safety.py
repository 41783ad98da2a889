"""The `safety` keys."""

from dataclasses import dataclass

from robot_tracking.settings.keys import key
from robot_tracking.settings.value_types import (
    BOOLEAN,
    NOT_NEGATIVE,
    POSITIVE,
    POSITIVE_EACH,
    OneOrEach,
)


@dataclass(frozen=True)
class SafetySettings:
    """What the supervisor holds every state and command to."""

    max_error: float = key(
        POSITIVE, "Stop when a joint is this far from its reference.", default=0.1, unit="rad, m"
    )
    max_step: float = key(
        POSITIVE,
        "How far a position or a trajectory may be from an arm that isn't moving with it. So this "
        "is the most that a controller's activation can step a joint.",
        default=0.02,
        unit="rad, m",
    )
    effort_rate: OneOrEach | None = key(
        POSITIVE_EACH,
        "How fast an effort command may change. When absent, 900, or five effort limits a second "
        "if that is more.",
        unit="N·m/s, N/s",
    )
    deceleration: float = key(
        POSITIVE,
        "How hard a controlled stop brakes the fastest joint, where the robot's limits allow it.",
        default=8.0,
        unit="rad/s², m/s²",
    )
    margin: float = key(
        NOT_NEGATIVE,
        "Stop when a joint could no longer brake this far before its limit. A tenth of it, in m, "
        "for a prismatic joint.",
        default=0.01,
        unit="rad",
    )
    travel_speed: float = key(
        POSITIVE,
        "The top speed of a joint on the way to the path's beginning. A fifth of it, in m/s, for "
        "a prismatic joint.",
        default=0.25,
        unit="rad/s",
    )
    self_collision: bool = key(BOOLEAN, "Check the path for self-collision.", default=True)
