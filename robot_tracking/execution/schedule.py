"""The course of a run, as the controller is given it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from robot_tracking.model.arrays import Array

HOLD_GRACE = 1.0
"""While the arm is held before the start, a silence may last this much [s] beyond the timeout.

Any process that joins, such as the one that calls /tracking/start, can stall the others.
"""
HANDOVER = 0.02
"""Seconds from the controller's falling silent by its own rule to the watchdog's first command."""


@dataclass(frozen=True)
class Schedule:
    """Times are seconds; those of the path count from its start."""

    initial: Array | None
    """The joints at the path's beginning. None if the law is to recover from wherever it is."""
    longest_approach: float
    """How far [rad] a joint may travel to get there."""
    first_lap: float
    period: float
    laps: int
    duration: float
    via: tuple[Array, ...] = ()
    """The poses that the travel passes through."""
    hold: float = 0.0
    """The shortest hold before a start, in which a wrong gravity shows."""
    start_delay: float = 0.0
    """From the start's announcement to the first motion, so that the horizons can arrive."""
    timeout: float = math.inf
    """A longer silence pauses the path."""
    max_pause: float = 0.0
    """A silence that is longer by this much ends the run."""
    override: float = 1.0
    no_states: str = "no joint states came"

    def lap_end(self, time: float) -> float:
        """When the next lap after `time` ends; never, after the last."""
        done = max(math.floor((time - self.first_lap) / self.period + 1e-6), 0)
        return self.first_lap + (done + 1) * self.period if done < self.laps else math.inf
