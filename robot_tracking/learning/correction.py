"""A learned correction over one lap, and its course over a run."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from robot_tracking.model.arrays import Array
from robot_tracking.paths.shapes import Derivatives, rest_to_rest
from robot_tracking.trajectory.joint_curve import JointSample
from robot_tracking.trajectory.timed_path import TimedPath

SHORTEST_FADE = 0.15
GENTLE = 1.0
"""The acceleration [rad/s²] that fading in a correction of the reference may add."""
_DEGREE = 5


def cycle_of(path: TimedPath) -> float:
    """The seconds after which a correction repeats. That of an open path is mirrored at its end."""
    return path.period * (1 if path.shape.closed else 2)


def lap_time(path: TimedPath, times: Array) -> Derivatives:
    """Seconds of full-speed motion since the first lap began, and the two derivatives of that."""
    clock, rate, change = path.lap_clock(times)
    if path.begins_at_rest:
        rate = rate * ((times > path.lap_starts[0]) & (times < path.duration - path.ramp))
    return clock - path.lap_clock(path.lap_starts[:1])[0], rate, change


class Correction:
    """A periodic quintic B-spline on even knots. `table` has a row of coefficients for each."""

    def __init__(self, table: Array, cycle: float) -> None:
        self.table, count = table, len(table)
        knots = np.arange(-_DEGREE, count + _DEGREE + 1) * cycle / count
        rows = np.take(table, np.arange(-2, count + 3), axis=0, mode="wrap")
        self._spline = BSpline.construct_fast(knots, rows, _DEGREE, extrapolate="periodic")

    @staticmethod
    def table_for(spectrum: Array, count: int) -> Array:
        """The `count` rows of the curve with these complex amplitudes of its first harmonics."""
        kept = spectrum[: count // 2]
        response = np.sinc(np.arange(len(kept)) / count) ** (_DEGREE + 1)
        return np.fft.irfft(kept / response[:, None], count, axis=0, norm="forward")

    def at(self, times: Array) -> JointSample:
        """Its values and their two derivatives."""
        return JointSample(*(self._spline(times, order) for order in range(3)))


class _Change(NamedTuple):
    correction: Correction
    begins: float
    fade: float


class CorrectionSchedule:
    """The correction at each second from the path's start. Each new one fades in over the last.

    A torque is needed from the start on, since a load weighs on an arm at rest too. A correction
    of the reference comes and goes with the path's speed.
    """

    def __init__(self, path: TimedPath, first: Array, is_torque: bool) -> None:
        self._path = path
        gentle = math.sqrt(5.8 * np.abs(first).max() / GENTLE)
        lead_in = path.ramp or path.settle * path.begins_at_rest
        self._fade_in = SHORTEST_FADE if is_torque else max(lead_in, gentle, SHORTEST_FADE)
        self._fade_out = 0.0 if is_torque else path.ramp
        self._changes = [_Change(Correction(first, cycle_of(path)), 0.0, self._fade_in)]

    @property
    def is_zero(self) -> bool:
        """Whether there is nothing to apply."""
        return len(self._changes) == 1 and not self._changes[0].correction.table.any()

    @property
    def steady(self) -> Array:
        """The part of the latest correction that an arm at rest needs too, as for a load."""
        return self._steady(self._changes[-1].correction)

    @property
    def largest(self) -> Array:
        """The most that the rest of it comes to, on each joint."""
        tables = [it.correction.table - self._steady(it.correction) for it in self._changes]
        return np.abs(np.vstack(tables)).max(axis=0)

    def change(self, table: Array, begins: float, fade: float, now: float) -> None:
        """Go over to another table. What has been wholly replaced a second ago is forgotten."""
        changes = self._changes
        while len(changes) > 1 and changes[1].begins + changes[1].fade < now - 1.0:
            del changes[0]
        changes.append(_Change(Correction(table, cycle_of(self._path)), begins, fade))

    def sample(self, times: Array, varying: bool = False) -> JointSample:
        """The correction and its two derivatives in time; or only what is `varying` of it."""
        clock, rate, change = lap_time(self._path, times)
        rate, change, total = rate[:, None], change[:, None], None
        for correction, begins, fade in self._changes:
            value, slope, bend = correction.at(clock)
            value = value - self._steady(correction) if varying else value
            new = np.array([value, slope * rate, bend * rate**2 + slope * change])
            if total is None:
                total = _faded(new, times, 0.0, self._fade_in)
            else:
                total = total + _faded(new - total, times, begins, fade)
        assert total is not None
        if self._fade_out:
            last_ramp = self._path.duration - self._fade_out
            total = total - _faded(total, times, last_ramp, self._fade_out)
        return JointSample(*total)

    def _steady(self, correction: Correction) -> Array:
        """Lag and friction average out over a closed lap, but not along an open path."""
        return correction.table.mean(axis=0) * self._path.shape.closed


def _faded(signal: Array, times: Array, begins: float, fade: float) -> Array:
    """A signal with its two derivatives, times a weight that rises smoothly from 0 to 1."""
    weight, rise, bend = rest_to_rest((times[:, None] - begins) / fade)
    rise, bend, (value, rate, change) = rise / fade, bend / fade**2, signal
    return np.array(
        [
            weight * value,
            weight * rate + rise * value,
            weight * change + 2 * rise * rate + bend * value,
        ]
    )
