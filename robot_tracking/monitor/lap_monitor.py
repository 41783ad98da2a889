"""What each lap says of tracking, drift and repeatability, and whether that is cause to warn."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from robot_tracking.analysis.laps.cutter import Lap
from robot_tracking.analysis.laps.repeatability import IsoFigures, Repeatability
from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task

TOOL, DESIRED, DISTANCE, ANGLE, JOINTS = slice(0, 3), slice(3, 6), 6, 7, slice(8, None)
"""The columns of a sample. Where no desired pose is known, it and both errors are NaN."""
TREND_LAPS = 10
_ROUNDING = 1e-9
"""A trend [rad or m per lap] below this is arithmetic, not drift."""
_UNMISTAKABLE = 1e-2
"""A drift above this is no encoder's noise, however unevenly the laps have gone."""


@dataclass(frozen=True)
class Thresholds:
    """The `monitor` keys."""

    max_error: float
    max_drift: float
    max_repeatability: float
    min_laps_left: float


@dataclass(frozen=True)
class LapReport:
    """One lap's figures, in SI units. None stands for a figure that can't be had."""

    number: int
    duration: float
    error_rms: float | None
    error_max: float | None
    orientation_error_max: float | None
    drift: Array | None
    """Each joint at the lap's end less at its start. An open path has none."""
    trend: Array | None
    """Each joint's least-squares drift per lap, over the latest laps."""
    laps_left: float | None
    """Until `limiting_joint` reaches its limit at that trend. None if no joint is on its way."""
    limiting_joint: str | None
    iso: IsoFigures


@dataclass(frozen=True)
class Warnings:
    """A sentence for each threshold that a lap is past, by subject."""

    error: tuple[str, ...] = ()
    drift: tuple[str, ...] = ()
    repeatability: tuple[str, ...] = ()


class LapMonitor:
    """Measures the laps of one motion, in bounded memory.

    With `closed` None, the path is taken to be open if its desired ends lie apart. An arm that
    `learns` is not meant to repeat its poor laps, so its repeatability counts from its last gain.
    """

    def __init__(self, task: Task, closed: bool | None = None, learns: bool = False) -> None:
        self._task, self._closed, self._learns = task, closed, learns
        self._last_rms: float | None = None
        self._tracked = np.isin(np.arange(3), task.linear)
        self._repeatability = Repeatability()
        self._postures: deque[tuple[int, Array]] = deque(maxlen=TREND_LAPS + 1)

    def measure(self, lap: Lap) -> LapReport:
        """The figures of the next lap, whose values have the columns above."""
        values, q = lap.values, lap.values[:, JOINTS]
        attained, desired = values[:, TOOL] * self._tracked, values[:, DESIRED] * self._tracked
        if np.isfinite(desired).all() and self._repeatability.figures().ap is None:
            self._repeatability = Repeatability()  # Begin anew, now that accuracy can be told.

        known = values[1:-1][np.isfinite(values[1:-1, DISTANCE])]
        distance = known[:, DISTANCE] if len(known) and self._task.linear else None
        angle = known[:, ANGLE] if len(known) and self._task.angular else None
        rms = None if distance is None else math.sqrt(np.mean(distance**2))
        if self._learns and rms is not None and rms < (self._last_rms or 0.0) / 2:
            self._repeatability = Repeatability()
        self._last_rms = rms
        self._repeatability.add_lap(lap.times, attained, desired)
        drift = trend = laps_left = joint = None
        if self._is_closed(desired):
            drift, (trend, steady) = q[-1] - q[0], self._trend(lap.number, q)
            plain = (np.abs(drift) > _UNMISTAKABLE) & (drift * trend > 0)
            laps_left, joint = self._laps_left(q, trend * (steady | plain))
        return LapReport(
            number=lap.number,
            duration=float(lap.times[-1] - lap.times[0]),
            error_rms=rms,
            error_max=None if distance is None else float(distance.max()),
            orientation_error_max=None if angle is None else float(angle.max()),
            drift=drift,
            trend=trend,
            laps_left=laps_left,
            limiting_joint=joint,
            iso=self._repeatability.figures(),
        )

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


def warnings_for(report: LapReport, task: Task, limits: Thresholds) -> Warnings:
    """What in a lap is past the thresholds."""
    error, drift = [], []
    if report.error_max is not None and report.error_max > limits.max_error:
        error.append(
            f"the tool was {report.error_max:.2g} m off the path "
            f"(monitor.max_error is {limits.max_error:g})"
        )
    if report.drift is not None and np.abs(report.drift).max() > limits.max_drift:
        joint = int(np.argmax(np.abs(report.drift)))
        drift.append(
            f"{task.robot.joints[joint]} drifted {report.drift[joint]:+.2g} "
            f"{task.robot.units[joint]} (monitor.max_drift is {limits.max_drift:g})"
        )
    if report.laps_left is not None and report.laps_left < limits.min_laps_left:
        drift.append(f"{report.limiting_joint} reaches its limit in {int(report.laps_left)} laps")
    spreads = [
        f"{name} is {value:.2g} m (monitor.max_repeatability is {limits.max_repeatability:g})"
        for name, value in (("RP", report.iso.rp), ("RT", report.iso.rt))
        if value is not None and value > limits.max_repeatability
    ]
    return Warnings(tuple(error), tuple(drift), tuple(spreads))
