"""When a motion's laps are, in path time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robot_tracking.analysis.laps.cutter import LapCutter
from robot_tracking.io.messages.cdr import NANOSECONDS
from robot_tracking.model.arrays import Array


@dataclass(frozen=True)
class Schedule:
    """What to measure: `laps` of `period` seconds from `first_ns`, or all from then on if the
    period is zero; but nothing after `until_ns`. Both are readings of the path clock."""

    first_ns: int
    period: float = 0.0
    laps: int = 0
    until_ns: int | None = None
    uneven_ends: tuple[float, ...] = ()
    """Where laps differ in duration: the seconds from `first_ns` to the end of each."""

    def boundary(self, number: int) -> float:
        """Seconds from `first_ns` to the end of that many laps."""
        if self.uneven_ends and number:
            return self.uneven_ends[number - 1]
        return number * self.period

    def reading(self, seconds: float) -> int:
        """The path clock's, that long after `first_ns`."""
        return self.first_ns + round(seconds * NANOSECONDS)

    def times(self, readings_ns: Array) -> Array:
        """Seconds from `first_ns`, on which a float keeps every nanosecond."""
        return (readings_ns - self.first_ns) / NANOSECONDS

    def cutter(self) -> LapCutter | None:
        """For those times, if there is a whole lap."""
        laps = self.whole_laps
        return LapCutter(0.0, self.period, laps, self.uneven_ends) if laps else None

    @property
    def whole_laps(self) -> int:
        """How many laps end within what is measured."""
        end = self.end + 1 / NANOSECONDS
        if self.uneven_ends:
            return int(np.searchsorted(self.uneven_ends, end))
        return min(max(int(end / self.period), 0), self.laps) if self.period else 0

    @property
    def end(self) -> float:
        """Seconds from `first_ns` to the end of what is measured."""
        planned = self.boundary(self.laps) if self.period else math.inf
        if self.until_ns is None:
            return planned
        return min(planned, (self.until_ns - self.first_ns) / NANOSECONDS)
