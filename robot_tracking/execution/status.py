"""What the controller says of itself on /tracking/status, as JSON in a std_msgs/String."""

from __future__ import annotations

import json
from dataclasses import dataclass, fields
from enum import Enum
from typing import Any

FORMAT = 1


class Phase(str, Enum):
    """The stages of a run, in their order."""

    WAITING = "waiting"
    HOLDING = "holding"
    TRAVELLING = "travelling"
    TRACKING = "tracking"
    BRAKING = "braking"
    STOPPED = "stopped"
    COMPLETED = "completed"

    @property
    def final(self) -> bool:
        """Whether the arm is at rest for good."""
        return self in (Phase.STOPPED, Phase.COMPLETED)


@dataclass(frozen=True)
class RunStatus:
    """Times in ns are on the clock of the arm's header stamps, but for two.

    `start_ns` and `first_lap_ns` are readings of the path clock, as the references' stamps are.
    That clock reads the same as the arm's until the path is first slowed, and is behind after it.
    """

    phase: Phase
    time_ns: int = 0
    """The stamp of the latest joint state."""
    start_ns: int | None = None
    """When the path starts, once that is decided."""
    first_lap_ns: int | None = None
    period: float = 0.0
    laps: int = 0
    reason: str | None = None
    """Why the run is stopping early."""
    braked_ns: int | None = None
    """When the arm left the path for that reason."""
    released: bool = False
    """Whether the arm is being left with a command that is safe to persist."""
    busy_mean: float = 0.0
    """Seconds of computing for each joint state since the last status: the mean."""
    busy_max: float = 0.0
    interval_max: float = 0.0
    """The longest wall time [s] between two joint states since the last status."""
    state: str | None = None
    """That of the controller's state machine, such as `executing` or `paused`."""
    fault: dict[str, Any] | None = None
    """The `reason` as data: its `cause` and, where it has them, `joint`, `value` and `limit`."""
    rate: float = 1.0
    """The path clock's, in seconds of the path for each second of the arm."""
    override: float = 1.0
    clock: tuple[tuple[int, int], ...] = ()
    """Recent stamps, the last being `time_ns`, each with the path clock's reading.

    The clock is linear between them. There are none as long as it has kept to the stamps.
    """
    horizon: float = 0.0
    """Seconds of the path that the controller needs ahead of its clock, to stop on it."""

    @property
    def path_ns(self) -> int:
        """The path clock's reading at `time_ns`."""
        return self.clock[-1][1] if self.clock else self.time_ns

    def to_json(self) -> str:
        """The message's text."""
        return json.dumps({"format": FORMAT, **vars(self)})

    @classmethod
    def from_json(cls, text: str) -> RunStatus:
        """The status in a message. Fields that this version doesn't know are ignored."""
        found = json.loads(text)
        known = {field.name: found[field.name] for field in fields(cls) if field.name in found}
        clock = tuple((int(stamp), int(reading)) for stamp, reading in found.get("clock", ()))
        return cls(**{**known, "phase": Phase(found["phase"]), "clock": clock})
