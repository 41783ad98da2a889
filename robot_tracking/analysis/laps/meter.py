"""What each lap says of tracking, drift and repeatability: for the summary and the monitor."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from enum import Enum

import numpy as np

from robot_tracking.analysis.laps.cutter import Lap
from robot_tracking.analysis.laps.repeatability import IsoFigures, Repeatability
from robot_tracking.analysis.laps.samples import (
    ANGLE,
    DESIRED,
    DEVIATION,
    DISTANCE,
    JOINT_LENGTH,
    JOINTS,
    LAG,
    PATH_LENGTH,
    RATE,
    TOOL,
)
from robot_tracking.analysis.laps.tally import Size, Tally
from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task

TREND_LAPS = 10
_ROUNDING = 1e-9
"""A trend [rad or m per lap] below this is arithmetic, not drift."""
_UNMISTAKABLE = 1e-2
"""A drift above this is no encoder's noise, however unevenly the laps have gone."""
_GAIN = 0.75
"""A lap with less than this share of the RMS error of the one before has left that behind."""
_LAGGING = 1e-5
"""A lag [m] above this is a servo's. That of an exact model is under a tenth of it."""
_SLOWED = 1e-6
"""What the path clock's rate may lack of 1 by rounding."""


class Part(str, Enum):
    """A stretch of a run's motion."""

    LEAD_IN = "lead_in"
    LAPS = "laps"
    LAST_LAP = "last_lap"
    LAST_STOP = "last_stop"
    WHOLE = "whole_motion"


_TALLIED: tuple[Part, ...] = (Part.LEAD_IN, Part.LAPS, Part.LAST_STOP, Part.WHOLE)


@dataclass(frozen=True)
class Errors:
    """Each is None without a desired pose, or if the task has no such axis."""

    position: Size | None
    orientation: Size | None
    deviation: Size | None
    lag: Size | None

    @classmethod
    def of(cls, tally: Tally, task: Task) -> Errors:
        """From a tally of samples."""
        position, deviation, lag = (
            tally.size(column) if task.linear else None for column in (DISTANCE, DEVIATION, LAG)
        )
        return cls(position, tally.size(ANGLE) if task.angular else None, deviation, lag)


class PartTallies:
    """The samples before, in and after the laps, which are from `first` to `last` in path time."""

    def __init__(self, first: float, last: float) -> None:
        self.first, self.last = first, last
        self.tallies = {part: Tally() for part in _TALLIED}

    def add(self, times: Array, samples: Array) -> None:
        """The next samples."""
        begin = np.searchsorted(times, self.first - 1e-10)
        end = max(np.searchsorted(times, self.last + 1e-10), begin)
        for part, rows in zip(_TALLIED, (*np.split(samples, [begin, end]), samples), strict=True):
            self.tallies[part].add(rows[:, : LAG + 1], rows[:, RATE])


@dataclass(frozen=True)
class LapReport:
    """One lap's figures, in SI units and path time. None stands for one that can't be had."""

    number: int
    duration: float
    errors: Errors
    joint_path_length: float
    slowed: bool
    flaw: str | None
    """As in `Lap`. Such a lap adds nothing to the trend or to the repeatability."""
    closed: bool
    drift: Array
    """Each joint at the lap's end less at its start, which on an open path is no fault."""
    tells_drift: bool
    trend: Array | None
    """Each joint's least-squares drift per lap, over the latest laps."""
    laps_left: float | None
    """Until `limiting_joint` reaches its limit at that trend. None if no joint is on its way."""
    limiting_joint: str | None
    iso: IsoFigures


class LapMeter:
    """Measures the laps of one motion, in bounded memory.

    With `closed` None, the path is taken to be open if its desired ends lie apart. An arm that
    `converges` is not meant to repeat its poor laps, so its repeatability counts from its last
    gain.

    A first lap with no lead-in begins where the arm was put, and every other where the path has
    brought it, which differs by the servo's lag. That is neither scatter nor drift. So poses are
    then taken at the laps' ends, and a lagging arm's drift is told from the second lap on.
    """

    def __init__(self, task: Task, closed: bool | None = None, converges: bool = False) -> None:
        self._task, self._closed, self._converges = task, closed, converges
        self._last_rms, self._at_end = 0.0, False
        self._tracked = np.isin(np.arange(3), task.linear)
        self._repeatability, self._iso = Repeatability(), IsoFigures()
        self._postures: deque[tuple[int, Array]] = deque(maxlen=TREND_LAPS + 1)

    def measure(self, lap: Lap) -> LapReport:
        """The figures of the next lap, whose values have the columns of a `Sampler`."""
        values, q, errors = lap.values, lap.values[:, JOINTS], Errors.of(lap.tally, self._task)
        attained, desired = values[:, TOOL] * self._tracked, values[:, DESIRED] * self._tracked
        no_lead_in = bool(values[0, PATH_LENGTH] < 1e-3 * values[-1, PATH_LENGTH])
        no_lead_in &= lap.number == 1
        self._at_end |= no_lead_in
        if lap.flaw is None and self._task.linear:
            self._repeat(lap.times, attained, desired, errors.position)
        closed, drift = self._is_closed(desired), q[-1] - q[0]
        falls_behind = no_lead_in and values[-1, LAG] > _LAGGING and not lap.is_last
        tells_drift = closed and lap.flaw is None and not falls_behind
        trend = laps_left = joint = None
        if tells_drift:
            trend, steady = self._trend(lap.number, q)
            plain = (np.abs(drift) > _UNMISTAKABLE) & (drift * trend > 0)
            laps_left, joint = self._laps_left(q, trend * (steady | plain))
        return LapReport(
            number=lap.number,
            duration=float(lap.times[-1] - lap.times[0]),
            errors=errors,
            joint_path_length=float(values[-1, JOINT_LENGTH] - values[0, JOINT_LENGTH]),
            slowed=lap.tally.weight < (1 - _SLOWED) * lap.tally.rows,
            flaw=lap.flaw,
            closed=closed,
            drift=drift,
            tells_drift=tells_drift,
            trend=trend,
            laps_left=laps_left,
            limiting_joint=joint,
            iso=self._iso,
        )

    def _repeat(self, times: Array, attained: Array, desired: Array, error: Size | None) -> None:
        gained = self._converges and error is not None and error.rms < _GAIN * self._last_rms
        self._last_rms = error.rms if error else 0.0
        # It begins anew, too, once accuracy can be told.
        if gained or not self._iso.laps or (self._iso.ap is None and np.isfinite(desired).all()):
            self._repeatability = Repeatability(at_end=self._at_end)
        self._repeatability.add_lap(times, attained, desired)
        self._iso = self._repeatability.figures()

    def _is_closed(self, desired: Array) -> bool:
        if self._closed is not None:
            return self._closed
        gap, extent = np.linalg.norm(desired[-1] - desired[0]), np.ptp(desired, axis=0).max()
        return not gap > 0.01 * extent + 1e-6  # Closed too when there is no desired path: NaN.

    def _trend(self, number: int, q: Array) -> tuple[Array, Array]:
        """Each joint's slope, and whether it stands out from the scatter of the laps."""
        if not self._postures or self._postures[-1][0] != number - 1:
            self._postures.append((number - 1, q[0].copy()))
        self._postures.append((number, q[-1].copy()))
        laps, postures = (np.array(column) for column in zip(*self._postures, strict=True))
        laps, postures = laps - laps.mean(), postures - postures.mean(axis=0)
        slope = laps @ postures / (laps @ laps)
        if len(laps) < 3:
            return slope, np.zeros(len(slope), bool)
        scatter = np.sum((postures - np.outer(laps, slope)) ** 2, axis=0) / (len(laps) - 2)
        return slope, np.abs(slope) > 3 * np.sqrt(scatter / (laps @ laps)) + _ROUNDING

    def _laps_left(self, q: Array, trend: Array) -> tuple[float | None, str | None]:
        robot = self._task.robot
        # It is the far end of a joint's swing that meets the limit, not its place at the start.
        above, below = robot.limits.upper - q.max(axis=0), q.min(axis=0) - robot.limits.lower
        room = np.maximum(np.where(trend > 0, above, below), 0.0)
        left = np.divide(room, np.abs(trend), out=np.full(robot.size, np.inf), where=trend != 0)
        joint = int(np.argmin(left))
        return (float(left[joint]), robot.joints[joint]) if left[joint] < np.inf else (None, None)
