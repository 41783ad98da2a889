"""Keeps a stream of velocity or position commands within the acceleration and jerk limits."""

from __future__ import annotations

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.limits import Limits


class CommandLimiter:
    """Gives velocities that follow a reference, and close a gap in position, within the limits.

        v* = v_d + min(k |gap|, √(A |gap| / 2), ∛(J gap² / 4), top speed) sign(gap)
        a  = a_d + min(|v* − v| / h, √(J |v* − v|)) sign(v* − v),    clipped to A and to J h

    The roots are well below what A and J could stop in time, so neither clip leads to an overshoot.
    A reference that is within the limits and has no gap passes unchanged.
    """

    def __init__(self, limits: Limits) -> None:
        self.v, self.a = np.zeros(len(limits.jerk)), np.zeros(len(limits.jerk))
        self._acceleration, self._jerk = np.minimum([limits.acceleration, limits.jerk], 1e12)

    @classmethod
    def of(cls, limits: Limits) -> CommandLimiter | None:
        """None for an arm that has no such limits."""
        return cls(limits) if np.isfinite([limits.acceleration, limits.jerk]).any() else None

    def step(self, v: Array, a: Array, gap: Array, gain: float, top: float, h: float) -> Array:
        """The velocity for the next h seconds. `a` has taken the reference to `v` over the last."""
        distance = np.abs(gap)
        stoppable = np.minimum(
            np.sqrt(self._acceleration * distance / 2), np.cbrt(self._jerk * distance**2 / 4)
        )
        pull = np.minimum(np.minimum(min(gain, 0.25 / h) * distance, top), stoppable)
        change = v + np.copysign(pull, gap) - h * a - self.v
        size = np.abs(change)
        wanted = a + np.copysign(np.minimum(size / h, np.sqrt(self._jerk * size)), change)
        wanted = np.minimum(np.maximum(wanted, self.a - h * self._jerk), self.a + h * self._jerk)
        return self.v + h * np.minimum(np.maximum(wanted, -self._acceleration), self._acceleration)

    def note(self, v: Array, h: float) -> None:
        """What has been sent in the end."""
        a = np.minimum(np.maximum((v - self.v) / h, -self._acceleration), self._acceleration)
        self.v, self.a = v, a

    def restart(self, v: Array) -> None:
        """The arm has been moving steadily at v."""
        self.v, self.a = v, 0 * v
