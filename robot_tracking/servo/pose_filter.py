"""Estimates the motion behind a stream of poses that are noisy and come unevenly."""

from __future__ import annotations

import math
from collections import deque
from statistics import median

import numpy as np

from robot_tracking.model.arrays import Array

LEVER = np.array([1.0, 1.0, 1.0, 0.3, 0.3, 0.3])
"""The metres that a metre and a radian count as."""
LONGEST_GAP = 0.25
"""Poses further apart than this [s] are separate targets, and no stream."""
_BANDWIDTHS = (7.0, 35.0)
_LEAST_NOISE, _MOST_NOISE = 2e-5, 5e-3


class ClockOffset:
    """How far our clock is ahead of a sender's, if both run alike. The promptest message tells."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.drift = 0.0
        """By how much [s] the delays have differed of late: much, if the clocks don't run alike."""
        self._delays: deque[float] = deque(maxlen=25)

    def add(self, stamp: float, arrival: float) -> None:
        """A delay that is unlike the others, as after a pause, starts it afresh."""
        delays, delay = self._delays, arrival - stamp
        recent = [*delays, delay]
        self.drift = max(recent) - min(recent)
        if not delays or abs(delay - delays[-1]) > LONGEST_GAP:
            delays.clear()
            self.seconds = delay
        delays.append(delay)
        self.seconds += 0.2 * (min(delays) - self.seconds)


class PoseFilter:
    """A Kalman filter for white jerk, on rows of position and accumulated rotation vector.

    Its bandwidth falls as the noise rises, which third differences show. A row that no smooth
    motion explains, as after a jump or a sudden stop, starts it afresh.
    """

    def __init__(self) -> None:
        self.noise = _LEAST_NOISE
        """The standard deviation [m] of each entry, judged by these rows' times."""
        self.misfit = 0.0
        """How far [m] the recent rows were from their predictions."""
        self._rows: deque[tuple[float, Array]] = deque(maxlen=4)
        self._scatter: deque[float] = deque(maxlen=25)
        self._interval = 0.0
        self._count = 0
        self._state, self._covariance, self._bias = np.zeros((3, 6)), np.eye(3), np.zeros(6)

    @property
    def is_tracking(self) -> bool:
        """Whether enough rows agree on a motion."""
        return self._count >= 3

    def add(self, row: Array, stamp: float) -> None:
        """`stamp` is on the sender's clock."""
        dt = stamp - self._rows[-1][0] if self._rows else math.inf
        if not 0 <= dt <= LONGEST_GAP:
            self._rows.clear()
            self._count, self._interval = 0, 0.0
        elif dt < 1e-4:
            self._scatter.append(_MOST_NOISE)  # This clock does not tell the rows apart.
            self.noise = max(median(self._scatter), _LEAST_NOISE)
            self._count *= self.noise < _MOST_NOISE
            return
        self._rows.append((stamp, row))
        if len(self._rows) == 4:
            self._measure_noise()
        if not (self._count and self._update(row, dt)):
            self._count, self._state = 1, np.vstack([row, np.zeros((2, 6))])
            self._covariance = np.diag(np.square([1.0, 1.0 / self.noise, 0.5 / self.noise]))
            self._bias = np.zeros(6)

    def predict(self, stamp: float) -> Array:
        """The row and its two derivatives, on the sender's clock."""
        return _transition(stamp - self._rows[-1][0]) @ self._state

    def _measure_noise(self) -> None:
        times = np.array([time for time, _ in self._rows])
        weights = 1 / (times[:, None] - times + np.eye(4)).prod(axis=1)
        difference = weights @ np.array([row for _, row in self._rows]) * LEVER
        # 1.54 is the median length of a standard normal vector in space.
        self._scatter.append(math.sqrt(difference @ difference / (weights @ weights)) / 1.54)
        self.noise = min(max(median(self._scatter), _LEAST_NOISE), _MOST_NOISE)

    def _update(self, row: Array, dt: float) -> bool:
        """False if the row is a surprise. The covariance is in units of the noise's variance."""
        self._interval += (dt - self._interval) * (0.1 if self._interval else 1.0)
        forward = _transition(dt)
        state = forward @ self._state
        surprise = row - state[0]
        plausible = 1e-3 + 10 * self.noise + 4 * dt**2 if self._count > 1 else 0.02 + 3 * dt
        miss = float(np.linalg.norm(surprise * LEVER))
        if self._count > 1:  # Before that there is no velocity, on any clock.
            self.misfit = math.sqrt(0.97 * self.misfit**2 + 0.03 * min(miss, plausible) ** 2)
        if miss > plausible:
            return False
        self._bias += 0.25 * (surprise * LEVER - self._bias)
        turning = max(float(np.linalg.norm(self._bias)) / (1.3 * self.noise), 1.0)
        bandwidth = np.clip(30 * (1e-4 / self.noise) ** 0.55 * turning, *_BANDWIDTHS)
        lengths = np.array([dt**2 / 2, dt, 1.0])
        jerk = np.outer(lengths, lengths) * dt / (5 - np.add.outer(range(3), range(3)))
        covariance = forward @ self._covariance @ forward.T + bandwidth**6 * self._interval * jerk
        gain = covariance[0] / (covariance[0, 0] + 1.0)
        self._state = state + np.outer(gain, surprise)
        keep = np.eye(3) - np.outer(gain, [1.0, 0.0, 0.0])
        self._covariance = keep @ covariance @ keep.T + np.outer(gain, gain)
        self._count += 1
        return True


def _transition(dt: float) -> Array:
    return np.array([[1.0, dt, dt * dt / 2], [0.0, 1.0, dt], [0.0, 0.0, 1.0]])
