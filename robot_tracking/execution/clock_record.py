"""The path clock as the statuses have told it, for whoever measures in path time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right

import numpy as np

from robot_tracking.execution.status import RunStatus
from robot_tracking.model.arrays import Array

_RATE_SPAN_NS = 1_000_000
_SAME_RATE = 1e-3
_LONGEST_GUESS_NS = 50_000_000
"""Statuses that leave more than this untold have had others between them, which were lost."""


class ClockRecord:
    """Turns the arm's stamps into readings of the path clock. Both are in ns.

    Before the first mark the two are the same, and after the last the clock keeps its rate.
    """

    def __init__(self) -> None:
        self._stamps: list[int] = []
        self._readings: list[int] = []
        self._rate = 1.0
        self._untold: list[tuple[int, int]] = []
        """The stamps between which the rate has changed, in a way that no status has told."""

    @property
    def was_slowed(self) -> bool:
        """Whether the clock has ever differed from the arm's."""
        return bool(self._stamps) and self._stamps[-1] != self._readings[-1]

    def add(self, status: RunStatus) -> None:
        """Take the next status."""
        stamps, readings = self._stamps, self._readings
        if not (status.clock or self.was_slowed):
            stamps[:] = readings[:] = [status.time_ns]
        elif status.clock and stamps and status.clock[0][0] > stamps[-1] + _LONGEST_GUESS_NS:
            stamp, reading = status.clock[0]
            mean = (reading - readings[-1]) / (stamp - stamps[-1])
            if min(mean, 1 - mean, abs(mean - self._rate)) > _SAME_RATE:
                self._untold.append((stamps[-1], stamp))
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
        self._untold = [span for span in self._untold if span[1] > stamp_ns]

    def read(self, stamps_ns: Array) -> Array:
        """The readings at rising stamps."""
        if not (len(stamps_ns) and (self.was_slowed or self._rate != 1)):
            return stamps_ns
        first = max(bisect_right(self._stamps, stamps_ns[0]) - 1, 0)
        near = slice(first, bisect_left(self._stamps, stamps_ns[-1]) + 1)
        marks, readings = np.array(self._stamps[near]), np.array(self._readings[near])
        # Counted from a mark, since a float can't hold every nanosecond of a wall-clock stamp.
        since, end = stamps_ns - marks[0], marks[-1] - marks[0]
        gone = np.interp(since, marks - marks[0], readings - readings[0])
        gone += np.minimum(since, 0) + self._rate * np.maximum(since - end, 0)
        return readings[0] + np.rint(gone).astype(np.int64)

    def reading_at(self, stamp_ns: int) -> int:
        """The reading at one stamp."""
        return int(self.read(np.array([stamp_ns]))[0])

    def stamp_at(self, reading_ns: int) -> int:
        """When the clock first had this reading. Past the last mark, it is taken to run freely."""
        stamps, readings = self._stamps, self._readings
        if not self.was_slowed:
            return reading_ns
        after = bisect_left(readings, reading_ns)
        if not 0 < after < len(stamps):
            nearest = min(after, len(stamps) - 1)
            return stamps[nearest] + reading_ns - readings[nearest]
        taken, gone = stamps[after] - stamps[after - 1], readings[after] - readings[after - 1]
        return stamps[after - 1] + (reading_ns - readings[after - 1]) * taken // gone

    def rates(self, stamps_ns: Array) -> Array:
        """The clock's rate on its way to each of these rising stamps."""
        return (self.read(stamps_ns) - self.read(stamps_ns - _RATE_SPAN_NS)) / _RATE_SPAN_NS

    def knows(self, stamps_ns: Array) -> Array:
        """Which stamps have a reading that is no guess."""
        known = np.ones(len(stamps_ns), bool)
        for first, last in self._untold:
            known &= (stamps_ns <= first) | (stamps_ns >= last)
        return known

    def marks(self, first_ns: int, last_ns: int) -> Array:
        """These two stamps, and those between them at which the rate changes."""
        inner = slice(bisect_right(self._stamps, first_ns), bisect_left(self._stamps, last_ns))
        return np.array([first_ns, *self._stamps[inner], last_ns])

    def _is_in_line(self, stamp: int, reading: int) -> bool:
        """Whether the last mark tells nothing, so that a steady rate takes no memory."""
        (earlier, last), (low, middle) = self._stamps[-2:], self._readings[-2:]
        return abs(low - middle + (reading - low) * (last - earlier) / (stamp - earlier)) <= 2
