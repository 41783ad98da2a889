"""Cuts a stream of samples into laps, and keeps no more than one lap of them."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from robot_tracking.model.arrays import Array

MOST_SAMPLES = 2000
"""About the most samples that a lap keeps, however long it is."""
_TOLERANCE = 1e-7
_MOST_OMISSIONS = 100


@dataclass(frozen=True)
class Lap:
    """One lap's samples. The first and last are interpolated at its exact start and end."""

    number: int
    """Counted from 1. A lap with too long a gap in its samples is left out, and its number too."""
    times: Array
    values: Array


class Thinner:
    """Picks the first sample of each interval of a time grid, and drops any that go backwards."""

    def __init__(self, spacing: float, origin: float = 0.0) -> None:
        self._spacing, self._origin = spacing, origin
        self._latest = -np.inf

    def pick(self, times: Array) -> Array:
        """The indices of the samples to keep."""
        since = np.append(self._latest, times) - self._origin + _TOLERANCE
        cells = np.floor(since / self._spacing)
        kept = np.flatnonzero(cells[1:] > np.maximum.accumulate(cells)[:-1])
        if len(kept):
            self._latest = times[kept[-1]]
        return kept


class LapCutter:
    """Laps of `period` seconds from `first` on: `laps` of them, or with no end."""

    def __init__(self, first: float, period: float, laps: int | None = None) -> None:
        self.start, self.period, self.laps = first, period, laps
        self.number = 1
        """The lap in progress, which began at `start`."""
        self._first = first
        self._omissions: deque[str] = deque(maxlen=_MOST_OMISSIONS)
        self._thinner = Thinner(period / MOST_SAMPLES, first)
        self._times, self._values = np.zeros(0), np.zeros((0, 0))

    @property
    def done(self) -> bool:
        """Whether the last lap has ended."""
        return self.laps is not None and self.number > self.laps

    def add(self, times: Array, values: Array) -> list[Lap]:
        """Takes the next samples, one row of `values` each, and gives the laps that they end."""
        kept = self._thinner.pick(times)
        if self.done or not len(kept):
            return []
        self._values = np.vstack([self._values.reshape(-1, values.shape[1]), values[kept]])
        self._times = np.append(self._times, times[kept])
        return self._cut(_TOLERANCE)

    def finish(self) -> list[Lap]:
        """At the stream's end: the last lap, if the samples end within one step of it."""
        if len(self._times) < 2:
            return []
        return self._cut(1.5 * float(np.median(np.diff(self._times))))

    def take_omissions(self) -> list[str]:
        """A sentence on each lap that has been left out since the last call."""
        omissions = list(self._omissions)
        self._omissions.clear()
        return omissions

    def _omit(self, last: int, cause: str) -> None:
        last = min(last, self.laps or last)
        if last >= self.number:
            laps = f"lap {last} is" if last == self.number else f"laps {self.number} to {last} are"
            self._omissions.append(f"{laps} left out: {cause}")

    def _end(self) -> float | None:
        """When the lap in progress ends, if that is known yet."""
        return self._first + self.number * self.period

    def _skip_gap(self) -> None:
        """Passes at once over laps that have no samples, as after a jump of the clock."""
        following = self._times[np.searchsorted(self._times, self.start + _TOLERANCE) :]
        if len(following) and following[0] > self.start + self.period:
            ended = int((following[0] - self._first) / self.period)
            self._omit(ended, "no joint state was seen")
            self.number = max(self.number, ended + 1)
            self.start = self._first + (self.number - 1) * self.period

    def _cut(self, slack: float) -> list[Lap]:
        laps = []
        while True:
            self._skip_gap()
            end = None if self.done else self._end()
            if end is None or end > self._times[-1] + slack:
                break
            if lap := self._lap(end):
                laps.append(lap)
            self.start, self.number = end, self.number + 1
        needed = max(int(np.searchsorted(self._times, self.start)) - 3, 0)
        self._times, self._values = self._times[needed:], self._values[needed:]
        return laps

    def _lap(self, end: float) -> Lap | None:
        times, values = self._times, self._values
        if len(times) < 8:
            self._omit(self.number, "too few joint states were seen")
            return None
        step = float(np.median(np.diff(times)))
        # A sample very near an interpolated end would turn its noise into a steep slope.
        inner = (times > self.start + step / 4) & (times < end - step / 4)
        lap_times = np.concatenate([[self.start], times[inner], [end]])
        if times[0] > self.start + 1.5 * step:
            self._omit(self.number, f"its first {times[0] - self.start:.2g} s were not seen")
            return None
        if (gap := np.diff(lap_times).max()) > (end - self.start) / 6:
            self._omit(self.number, f"its joint states have a gap of {gap:.2g} s")
            return None
        first, last = (interpolate(times, values, time) for time in (self.start, end))
        return Lap(self.number, lap_times, np.vstack([first, values[inner], last]))


class ReturnCutter(LapCutter):
    """Laps of roughly `period` seconds, each ending where the first began.

    The first three columns are the tool's position. A lap ends when the tool next passes through
    the plane at `point` along `direction`, within `radius` of the point. So an error in the
    period, or a cycle whose time varies, doesn't show as drift.
    """

    def __init__(
        self, first: float, period: float, point: Array, direction: Array, radius: float
    ) -> None:
        super().__init__(first, period)
        self._point, self._direction, self._radius = point, direction, radius

    @property
    def done(self) -> bool:
        """Whether the tool has failed to come back: the cycle is over, or has changed."""
        overdue = bool(len(self._times)) and self._times[-1] > self.start + 2 * self.period
        return overdue and self._end() is None

    def _skip_gap(self) -> None:
        """A lap with no samples ends the cycle instead."""

    def _end(self) -> float | None:
        times, offsets = self._times, self._values[:, :3] - self._point
        ahead = offsets @ self._direction
        due = np.abs(times[1:] - self.start - 1.35 * self.period) < 0.65 * self.period
        for index in np.flatnonzero(due & (ahead[:-1] < 0) & (ahead[1:] >= 0)):
            slope = (ahead[index + 1] - ahead[index]) / (times[index + 1] - times[index])
            time = times[index] - ahead[index] / slope
            for _ in range(3):
                offset = interpolate(times, offsets, time)
                time = np.clip(time - offset @ self._direction / slope, *times[index : index + 2])
            if np.linalg.norm(offset) < self._radius:
                return float(time)
        return None


def interpolate(times: Array, values: Array, time: float) -> Array:
    """The row at `time`, on the cubic through the four nearest rows.

    A chord between samples 10 ms apart would be off by more than a good controller's error.
    """
    first = min(max(int(np.searchsorted(times, time)) - 2, 0), max(len(times) - 4, 0))
    near = times[first : first + 4].tolist()
    weights = np.ones(len(near))
    for row, own in enumerate(near):
        for other in near[:row] + near[row + 1 :]:
            weights[row] *= (time - other) / (own - other)
    return weights @ values[first : first + 4]
