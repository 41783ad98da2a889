"""Cuts a stream of samples into laps, and keeps no more than one lap of them."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robot_tracking.analysis.laps.tally import Tally
from robot_tracking.model.arrays import Array

MOST_SAMPLES = 2000
"""About the most samples that a lap keeps, however long it is."""
_TOLERANCE = 1e-7
_MOST_OMISSIONS = 100
_NEAREST = 6
"""The samples that go into the values at a lap's boundary."""


@dataclass(frozen=True)
class Lap:
    """One lap's samples. The first and last are interpolated at its exact start and end."""

    number: int
    """Counted from 1. A lap whose start was not seen is left out, and its number too."""
    times: Array
    values: Array
    tally: Tally
    """Of every sample, whether it was kept or not."""
    is_last: bool
    flaw: str | None
    """Why its ends and its shape can't be trusted, if they can't."""


class _Boundary(NamedTuple):
    time: float
    values: Array
    missed: float
    """Seconds from it to the stream's first sample, if that came too late."""
    in_gap: bool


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
    """Laps of `period` seconds from `first` on: `laps` of them, or with no end.

    Where they differ in duration, `ends` has the seconds from `first` to the end of each. Times
    may stand still, as the path clock does in a pause.
    """

    def __init__(
        self, first: float, period: float, laps: int | None = None, ends: tuple[float, ...] = ()
    ) -> None:
        self.period, self.laps, self._first, self._ends = period, laps, first, ends
        self._omissions: deque[str] = deque(maxlen=_MOST_OMISSIONS)
        self._thinner = Thinner(period / MOST_SAMPLES, first)
        self._times, self._values = np.zeros(0), np.zeros((0, 0))
        """The latest samples, with one for each time."""
        self._begin(1, first)

    @property
    def done(self) -> bool:
        """Whether the last lap has ended."""
        return self.laps is not None and self.number > self.laps

    def add(self, times: Array, values: Array, weights: Array | None = None) -> list[Lap]:
        """Takes the next samples, one row of `values` each, and gives the laps that they end."""
        if self.done or not len(times):
            return []
        recent = slice(-2 * _NEAREST, None)
        new = np.diff(times, prepend=self._times[-1] if len(self._times) else -np.inf) > 0
        self._times = np.append(self._times[recent], times[new])
        self._values = np.vstack([self._values[recent].reshape(-1, values.shape[1]), values[new]])
        weights = np.ones(len(times)) if weights is None else weights
        return self._cut(times, values, weights, _TOLERANCE)

    def finish(self) -> list[Lap]:
        """At the stream's end: the last lap, if the samples end within one step of it."""
        if len(self._times) < 2:
            return []
        return self._cut(np.zeros(0), self._values[:0], np.zeros(0), 1.5 * self._step())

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

    def _begin(self, number: int, start: float, opening: _Boundary | None = None) -> None:
        self.number, self.start = number, start
        """The lap in progress, and when it began."""
        self._opening, self._tally = opening, Tally()
        self._kept: list[tuple[Array, Array]] = []

    def _step(self) -> float:
        return float(np.median(np.diff(self._times))) if len(self._times) > 1 else 0.0

    def _end(self) -> float | None:
        """When the lap in progress ends, if that is known yet."""
        return self._first + (
            self._ends[self.number - 1] if self._ends else self.number * self.period
        )

    def _skip_gap(self) -> None:
        """Passes at once over laps that have no samples, as after a jump of the clock."""
        following = self._times[np.searchsorted(self._times, self.start + _TOLERANCE) :]
        if len(following) and following[0] > self.start + self.period + _TOLERANCE:
            ended = max(int((following[0] - self._first) / self.period), self.number)
            self._omit(ended, "no joint state was seen")
            self._begin(ended + 1, self._first + ended * self.period)

    def _cut(self, times: Array, values: Array, weights: Array, slack: float) -> list[Lap]:
        laps: list[Lap] = []
        while True:
            if not self._ends:
                self._skip_gap()
            if self.laps is not None and self.number > self.laps:
                return laps
            end = self._end()
            end = math.inf if end is None or end > self._times[-1] + slack else end
            rows = slice(*np.searchsorted(times, np.array([self.start, end]) - _TOLERANCE))
            self._tally.add(values[rows], weights[rows])
            if len(kept := self._thinner.pick(times[rows])):
                self._kept.append((times[rows][kept], values[rows][kept]))
            seen = np.count_nonzero(self._times >= self.start)
            if self._opening is None and (seen >= _NEAREST or end < math.inf):
                self._opening = self._boundary(self.start)
            if end == math.inf or self._opening is None:
                return laps
            closing = self._boundary(end)
            if lap := self._lap(self._opening, closing):
                laps.append(lap)
            self._begin(self.number + 1, end, closing)

    def _boundary(self, time: float) -> _Boundary:
        times, step = self._times, self._step()
        missed = times[0] - time if times[0] > time + 1.5 * step else 0.0
        in_gap = np.abs(times - time).min() > max(5 * step, self.period / 50)
        return _Boundary(time, interpolate(times, self._values, time), missed, bool(in_gap))

    def _lap(self, first: _Boundary, last: _Boundary) -> Lap | None:
        if first.missed:
            self._omit(self.number, f"its first {first.missed:.2g} s were not seen")
            return None
        times = np.concatenate([[first.time], *(kept[0] for kept in self._kept), [last.time]])
        values = np.vstack([first.values, *(kept[1] for kept in self._kept), last.values])
        # A sample very near an interpolated end would turn its noise into a steep slope.
        apart = np.minimum(times - first.time, last.time - times) > np.median(np.diff(times)) / 4
        apart[[0, -1]] = True
        times, values, flaw = times[apart], values[apart], None
        if (gap := np.diff(times).max()) > (last.time - first.time) / 6:
            flaw = f"its joint states have a gap of {gap:.2g} s"
        elif first.in_gap or last.in_gap:
            flaw = f"joint states are missing at its {'start' if first.in_gap else 'end'}"
        if flaw:
            self._omit(self.number, flaw)
        return Lap(self.number, times, values, self._tally, self.number == self.laps, flaw)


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
    """The row at `time`. Columns that begin or end there are taken from the side that has them."""
    near = np.argsort(np.abs(times - time), kind="stable")[: 2 * _NEAREST]
    offsets, values = times[near] - time, values[near]
    lacking = np.isnan(values[:_NEAREST]).any(axis=0)
    found = np.where(lacking, np.nan, _value_at_zero(offsets[:_NEAREST], values[:_NEAREST]))
    partial = lacking & ~np.isnan(values[:2]).all(axis=0)
    rows = np.flatnonzero(~np.isnan(values[:, partial]).any(axis=1))[:_NEAREST]
    if partial.any() and len(rows):
        found[partial] = _value_at_zero(offsets[rows], values[rows][:, partial])
    return found


def _value_at_zero(times: Array, values: Array) -> Array:
    """Newton's interpolation from samples in order of nearness, stopped at its smallest term.

    Exact samples get the full degree, as a drift of 1e-12 rad needs. Noisy ones get a low degree,
    which doesn't amplify their noise.
    """
    if len(times) < 2:
        return values[0]
    terms, differences, product = [values[0]], values, 1.0
    for order in range(1, len(times)):
        differences = np.diff(differences, axis=0) / (times[order:] - times[:-order])[:, None]
        product *= -times[order - 1]
        terms.append(product * differences[0])
    # Sized in pairs, since one term alone is small by chance wherever a derivative passes zero.
    sizes = np.abs(terms[1:])
    degrees = 1 + np.argmin(sizes + np.vstack([sizes[1:], sizes[-1]]), axis=0)
    return values[0] + np.cumsum(terms[1:], axis=0)[degrees - 1, np.arange(values.shape[1])]
