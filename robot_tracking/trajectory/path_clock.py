"""The path clock τ(t), by which a planned motion is slowed, paused and resumed on its path."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robot_tracking.model.arrays import Array

MEMORY = 10.0
"""Seconds of its past that a clock keeps: more than the longest silence that is waited out."""


class Tick(NamedTuple):
    """From `time` on, τ is the cubic with this reading and these three derivatives."""

    time: float
    reading: float
    rate: float
    change: float = 0.0
    bend: float = 0.0


@dataclass(frozen=True)
class PathClock:
    """Its rate is between 0 and 1, and steady from the last tick on."""

    ticks: tuple[Tick, ...] = (Tick(0.0, 0.0, 1.0),)

    @classmethod
    def steady(cls, time: float, reading: float, rate: float) -> PathClock:
        """The clock that has this reading at that time, and always this rate."""
        return cls((Tick(time, reading, rate),))

    @property
    def last(self) -> Tick:
        """Where it settles."""
        return self.ticks[-1]

    def at(self, time: float) -> Tick:
        """The clock at one instant."""
        since, reading, rate, change, bend = self.ticks[
            bisect_right(self.ticks, (time, np.inf), 1) - 1
        ]
        h = time - since
        reading += h * (rate + h * (change / 2 + h * bend / 6))
        return Tick(time, reading, rate + h * (change + h * bend / 2), change + h * bend, bend)

    def sample(self, times: Array) -> tuple[Array, Array, Array]:
        """τ and its two derivatives."""
        table = np.array(self.ticks)
        rows = np.maximum(np.searchsorted(table[:, 0], times, "right") - 1, 0)
        since, reading, rate, change, bend = table[rows].T
        h = times - since
        reading = reading + h * (rate + h * (change / 2 + h * bend / 6))
        return reading, rate + h * (change + h * bend / 2), change + h * bend

    def then(self, later: PathClock) -> PathClock:
        """This clock until the first tick of `later`, and that from there on."""
        ticks, begins = self.ticks, later.ticks[0].time
        first = bisect_right(ticks, (begins - MEMORY,), 1) - 1
        earlier = ticks[first : bisect_left(ticks, (begins,))] or (self.at(begins - MEMORY),)
        return PathClock(earlier + later.ticks)
