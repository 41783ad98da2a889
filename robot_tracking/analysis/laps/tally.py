"""Error, drift and path length, lap by lap, from a stream of joint states."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robot_tracking.io.messages.cdr import NANOSECONDS
from robot_tracking.model.arrays import Array
from robot_tracking.paths.shapes import rest_to_rest

_REACH = 3
"""Samples on each side of a lap's boundary that go into the joint positions there."""
_GAP_STEPS, _GAP_NS = 10, 250_000_000
"""A silence is a gap if it lasts this many of the usual steps, and this long."""


@dataclass(frozen=True)
class Schedule:
    """What to measure: `laps` of `period` seconds from `first_ns`, or all from then on if the
    period is zero; but nothing after `until_ns`."""

    first_ns: int
    period: float = 0.0
    laps: int = 0
    until_ns: int | None = None
    uneven_ends: tuple[float, ...] = ()
    """Where laps differ in duration: the seconds from `first_ns` to the end of each."""

    def boundary(self, number: int) -> float:
        """Nanoseconds from `first_ns` to the end of that many laps."""
        if self.uneven_ends and number:
            return self.uneven_ends[number - 1] * NANOSECONDS
        return number * (self.period * NANOSECONDS)

    def laps_before(self, times: Array | float) -> Array:
        """How many laps have ended by each of these nanoseconds from `first_ns`."""
        if self.uneven_ends:
            return np.searchsorted(np.multiply(self.uneven_ends, NANOSECONDS), times, side="right")
        return np.clip(np.floor_divide(times, self.boundary(1)), 0, self.laps).astype(int)

    def evened(self, seconds: Array) -> Array:
        """Seconds from `first_ns` on a clock by which every lap lasts one period."""
        if not self.uneven_ends:
            return seconds
        ends = np.array([0.0, *self.uneven_ends])
        numbers = np.arange(len(ends))
        lap, share = np.divmod(np.interp(seconds, ends, numbers), 1.0)
        # Smoothly, since positions are interpolated across each lap's end.
        smooth = lap + rest_to_rest(share)[0]
        return seconds + np.interp(smooth, numbers, self.period * numbers - ends)

    @property
    def whole_laps(self) -> int:
        """How many laps end within what is measured."""
        return int(self.laps_before(self.end + 1)) if self.period else 0

    @property
    def end(self) -> float:
        """Nanoseconds from `first_ns` to the end of what is measured."""
        planned = self.boundary(self.laps) if self.period else math.inf
        return planned if self.until_ns is None else min(planned, self.until_ns - self.first_ns)


@dataclass(frozen=True)
class Boundary:
    """The arm at the end of `number` laps, with the length of its joint path so far."""

    number: int
    q: Array
    length: float


class ErrorTally:
    """The RMS and the maximum of the position error and the orientation error."""

    def __init__(self) -> None:
        self.count, self._squares, self._largest = 0, np.zeros(2), np.zeros(2)

    def add(self, errors: Array) -> None:
        """Rows of the two errors."""
        self.count += len(errors)
        self._squares += np.sum(errors**2, axis=0)
        self._largest = np.maximum(self._largest, errors.max(axis=0, initial=0.0))

    def figures(self, column: int) -> dict[str, float] | None:
        """For position (0) or orientation (1); None without a sample."""
        if not self.count:
            return None
        rms = math.sqrt(self._squares[column] / self.count)
        return {"rms": rms, "max": float(self._largest[column])}


class LapTally:
    """Times are nanoseconds from the schedule's start, so that no stamp loses a digit."""

    def __init__(self, schedule: Schedule, joints: int) -> None:
        self.schedule = schedule
        self.errors, self.lap_errors = ErrorTally(), dict[int, ErrorTally]()
        self.boundaries: list[Boundary] = []
        self.path_length = 0.0
        self.samples = 0
        self.boundary_in_gap = False
        self.unseen = 0.0
        """The seconds of what is measured that lie in gaps between the samples."""
        self._times, self._q, self._lengths = np.zeros(0), np.zeros((0, joints)), np.zeros(1)
        self._next = 0

    def add(self, stamps_ns: Array, q: Array, errors: Array) -> None:
        """The next samples. A row of `errors` is NaN where there is no reference."""
        schedule, times = self.schedule, (stamps_ns - self.schedule.first_ns).astype(float)
        inside = (times >= 0) & (times <= schedule.end)
        self.samples += int(inside.sum())
        inside &= ~np.isnan(errors[:, 0])
        self.errors.add(errors[inside])
        if schedule.period:
            laps = np.minimum(schedule.laps_before(times[inside]), schedule.laps - 1)
            numbers, starts = np.unique(laps, return_index=True)
            for number, rows in zip(numbers, np.split(errors[inside], starts[1:]), strict=False):
                self.lap_errors.setdefault(int(number), ErrorTally()).add(rows)

        # The last few samples stay, since a boundary may lie between two calls.
        kept = slice(-2 * _REACH, None)
        since = max(self._times[-1], 0.0) if len(self._times) else 0.0
        self._times, self._q = np.append(self._times[kept], times), np.vstack([self._q[kept], q])
        steps = np.linalg.norm(np.diff(self._q, axis=0), axis=1)
        self._lengths = self._lengths[kept][0] + np.append(0.0, np.cumsum(steps))
        if since < schedule.end:
            before, after = np.interp([since, schedule.end], self._times, self._lengths)
            self.path_length += float(after - before)
        if len(self._times) > 1:
            intervals = np.diff(self._times)
            gaps = intervals > max(_GAP_STEPS * np.median(intervals), _GAP_NS)
            spans = np.diff(np.clip(self._times, since, max(since, schedule.end)))
            self.unseen += float(spans[gaps].sum()) / NANOSECONDS
        if len(self._times) > _REACH:
            self._cross(self._times[-_REACH])

    def finish(self) -> None:
        """A lap counts as complete if the samples end within one step of its end."""
        if len(self._times) > 1:
            self._cross(self._times[-1] + 1.01 * np.median(np.diff(self._times)))

    def _cross(self, until: float) -> None:
        schedule, times = self.schedule, self._times
        if not schedule.period:
            return
        step = float(np.median(np.diff(times)))
        if not self.boundaries and times[0] > 1.01 * step:  # The recording began during the run.
            self._next = int(schedule.laps_before(times[0] - 1.01 * step)) + 1
        while self._next <= schedule.laps:
            time = schedule.boundary(self._next)
            if time > min(until, schedule.end + 1):
                return
            after = int(np.searchsorted(times, time))
            near = np.arange(max(after - 2 * _REACH, 0), min(after + 2 * _REACH, len(times)))
            near = near[np.argsort(np.abs(times[near] - time))[: 2 * _REACH]]
            self.boundary_in_gap |= abs(times[near[0]] - time) > 5 * step
            q = _value_at_zero((times[near] - time) / step, self._q[near])
            length = float(np.interp(time, times, self._lengths))
            self.boundaries.append(Boundary(self._next, q, length))
            self._next += 1


def _value_at_zero(times: Array, values: Array) -> Array:
    """Newton's interpolation from samples in order of nearness, stopped at its smallest term.

    Exact samples get the full degree, as a drift of 1e-12 rad needs. Noisy ones get a low degree,
    which doesn't amplify their noise.
    """
    terms, differences, product = [values[0]], values, 1.0
    for order in range(1, len(times)):
        differences = np.diff(differences, axis=0) / (times[order:] - times[:-order])[:, None]
        product *= -times[order - 1]
        terms.append(product * differences[0])
    # Sized in pairs, since one term alone is small by chance wherever a derivative passes zero.
    sizes = np.linalg.norm(terms[1:], axis=1)
    degree = 1 + int(np.argmin(sizes + np.append(sizes[1:], sizes[-1])))
    return np.sum(terms[degree::-1], axis=0)
