"""The `monitor` keys."""

from dataclasses import dataclass

from robot_tracking.settings.keys import key
from robot_tracking.settings.value_types import (
    NOT_NEGATIVE,
    POSITIVE,
)


@dataclass(frozen=True)
class MonitorSettings:
    """When the monitor warns."""

    max_error: float = key(
        POSITIVE, "Warn when the tool is this far from the path in a lap.", default=1e-3, unit="m"
    )
    max_drift: float = key(
        POSITIVE, "Warn when a joint drifts this much in a lap.", default=1e-3, unit="rad, m"
    )
    max_repeatability: float = key(
        POSITIVE, "Warn when RP or RT exceeds this.", default=1e-3, unit="m"
    )
    min_laps_left: float = key(
        NOT_NEGATIVE,
        "Warn when drift would take a joint to its limit in fewer laps than this.",
        default=1000.0,
        unit="laps",
    )
