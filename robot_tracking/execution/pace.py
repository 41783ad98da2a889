"""All that has a say in the path clock's rate, and the record of what the clock did."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from robot_tracking.errors import Cause
from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.path_clock import PathClock

REPEATED = 0.12
"""Seconds for which a mark is told again, for the nodes that read only the newest status."""
_MOST_MARKS = 1000


@dataclass
class Pace:
    """A pause, the override, a driver's scaling and a silence are each a wish for the rate."""

    override: float = 1.0
    scaling: float = 1.0
    """The driver's, where the arm's own controller doesn't apply it."""
    wants_start: bool = False
    holds: dict[Cause, str] = field(default_factory=dict)
    """What holds the path up, each with its words."""

    @property
    def rate(self) -> float:
        """What the clock should come to."""
        return 0.0 if self.holds else self.override * self.scaling


class ClockLog:
    """Marks of the arm's time and the clock's reading, with straight lines between them.

    `course_time` turns the arm's time into that which the clock goes by.
    """

    def __init__(self, period: float, course_time: Callable[[Array], Array]) -> None:
        self._period, self._course_time = period, course_time
        self._marks: list[tuple[float, float]] = []
        self._until = 0.0

    def record(self, clock: PathClock, until: float, most: float = math.inf) -> None:
        """The clock since the last call, which went no further than the reading `most`."""
        since, self._until = self._until, max(until, self._until)
        if until <= since:
            return
        ends = self._course_time(np.array([since, until]))
        if not self._marks and clock.at(ends[1]).reading == until and most == math.inf:
            return
        is_steady = clock.last.time <= ends[0] and most == math.inf
        steps = 1 if is_steady else min(max(round((until - since) / self._period), 1), _MOST_MARKS)
        times = np.linspace(since, until, steps + 1)[1:]
        readings = np.minimum(clock.sample(self._course_time(times))[0], most)
        self._marks = self._marks or [(since, since)]
        self._marks += zip(times.tolist(), readings.tolist(), strict=True)

    def take(self, epoch_ns: int) -> tuple[tuple[int, int], ...]:
        """The marks that are new, and the latest others, in ns."""
        marks = self._marks
        self._marks = [mark for mark in marks if mark[0] > self._until - REPEATED]
        return tuple((epoch_ns + round(t * 1e9), epoch_ns + round(r * 1e9)) for t, r in marks)
