"""The path clock as the statuses have told it, for whoever measures in path time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right

import numpy as np

from robot_tracking.execution.status import RunStatus
from robot_tracking.model.arrays import Array


class ClockRecord:
    """Turns the arm's stamps into readings of the path clock. Both are in ns.

    Before the first mark the two are the same, and after the last the clock keeps its rate.
    """

    def __init__(self) -> None:
        self._stamps: list[int] = []
        self._readings: list[int] = []
        self._rate = 1.0

    @property
    def was_slowed(self) -> bool:
        """Whether the clock has ever differed from the arm's."""
        return bool(self._stamps) and self._stamps[-1] != self._readings[-1]

    def add(self, status: RunStatus) -> None:
        """Take the next status."""
        stamps, readings = self._stamps, self._readings
        for stamp, reading in status.clock:
            if stamps and stamp <= stamps[-1]:
                continue
            if len(stamps) > 1 and self._is_in_line(stamp, reading):
                del stamps[-1], readings[-1]
            stamps.append(stamp)
            readings.append(max(reading, readings[-1]) if readings else reading)
            self._rate = status.rate

    def forget_before(self, stamp_ns: int) -> None:
        """Keep only what later stamps need."""
        first = max(bisect_right(self._stamps, stamp_ns) - 1, 0)
        del self._stamps[:first], self._readings[:first]

    def read(self, stamps_ns: Array) -> Array:
        """The readings at rising stamps."""
        if not (self._stamps and len(stamps_ns)):
            return stamps_ns
        first = max(bisect_right(self._stamps, stamps_ns[0]) - 1, 0)
        near = slice(first, bisect_left(self._stamps, stamps_ns[-1]) + 1)
        marks, readings = np.array(self._stamps[near]), np.array(self._readings[near])
        # Counted from a mark, since a float can't hold every nanosecond of a wall-clock stamp.
        since, end = stamps_ns - marks[0], marks[-1] - marks[0]
        gone = np.interp(since, marks - marks[0], readings - readings[0])
        gone += np.minimum(since, 0) + self._rate * np.maximum(since - end, 0)
        return readings[0] + np.rint(gone).astype(np.int64)

    def _is_in_line(self, stamp: int, reading: int) -> bool:
        """Whether the last mark tells nothing, so that a steady rate takes no memory."""
        (earlier, last), (low, middle) = self._stamps[-2:], self._readings[-2:]
        return abs(low - middle + (reading - low) * (last - earlier) / (stamp - earlier)) <= 2
