"""Joint velocities from positions, for arms that report none."""

import math

import numpy as np

from robot_tracking.model.arrays import Array


class FilteredDifference:
    """A low-pass filter on the difference of positions, with the cutoff in rad/s.

    It is told the reference's acceleration, so only the tracking error is filtered, and the
    motion itself suffers no lag.
    """

    def __init__(self, cutoff: float) -> None:
        self._cutoff = cutoff
        self._last: tuple[Array, Array] | None = None

    def update(self, q: Array, v: Array | None, dt: float, acceleration: Array) -> Array:
        """`v` if there is one, and otherwise the estimate. `dt` is the time since the last call."""
        if v is None and self._last is None:
            v = np.zeros(len(q))
        elif v is None and self._last is not None:
            gained = (dt / 2) * acceleration
            middle = self._last[1] + gained
            weight = 1.0 - math.exp(-self._cutoff * dt)
            v = middle + gained + weight * ((q - self._last[0]) / dt - middle)
        assert v is not None
        self._last = q, v
        return v
