"""The three clocks that live targets meet: the wall's, the arm's, and the path's."""

from __future__ import annotations

import math
from collections import deque
from statistics import linear_regression

LONGEST_GUESS = 0.08
"""How far [s] the arm's time is taken to go on while no news of it comes."""
STANDSTILL = 0.25
"""Wall seconds without a new stamp, which are a pause of the simulator and no sign of its pace."""
EASING = 0.25
"""Seconds of the path in which `rate` follows a fall: more than a pause takes to brake."""
_JUMP_NS = 1_000_000_000
"""A larger step is no sign of the pace either, as from no stamp to the first."""
_PACE_READINGS, _FEWEST_READINGS, _PROMPT_READINGS = 25, 10, 5
"""With 50 statuses a second, the pace is that of the last half second."""


class LiveClock:
    """Targets go by the arm's clock, which may be a simulator's, and the servo by the path's.

    Until it hears otherwise, all three run alike.
    """

    def __init__(self) -> None:
        self.pace = 1.0
        """Seconds of the arm for each second of the wall: a simulator's real-time factor."""
        self.rate = 1.0
        """Seconds of the path for each second of the arm, as far as that is likely to last.

        It is never zero, so a servo neither speeds up against a pause nor leaps out of one.
        """
        self.behind = 0.0
        """Seconds by which the path clock is behind the arm's, at the latest `read`."""
        self.wall_ahead = 0.0
        """And by which the wall's is ahead of the path clock."""
        self._readings: deque[tuple[float, int]] = deque(maxlen=_PACE_READINGS)
        self._stood = 0.0
        self._arm_ns = self._path_ns = self._now_ns = 0
        self._latest_rate = 1.0

    def hear(self, wall: float, arm_ns: int, path_ns: int, rate: float) -> None:
        """News that came at `wall` [s]: a stamp, and the path clock's reading and rate at it."""
        kept = math.exp(-max(path_ns - self._path_ns, 0) * 1e-9 / EASING)
        self.rate = max(rate, rate + kept * (self.rate - rate)) or self.rate
        self._arm_ns, self._path_ns, self._latest_rate = arm_ns, path_ns, rate
        readings = self._readings
        if readings:
            then, stamp_ns = readings[-1]
            if arm_ns == stamp_ns:
                return
            usual = (arm_ns - stamp_ns) * 1e-9 / self.pace
            if wall - self._stood - then > STANDSTILL or abs(arm_ns - stamp_ns) > _JUMP_NS:
                self._stood = wall - then - usual
        readings.append((wall - self._stood, arm_ns))
        if len(readings) >= _FEWEST_READINGS:
            stamps = [(stamp_ns - arm_ns) * 1e-9 for _, stamp_ns in readings]
            slope = linear_regression([then for then, _ in readings], stamps).slope
            self.pace = slope if slope > 0 else self.pace

    def read(self, wall: float, epoch_ns: int) -> float:
        """The path clock at `wall`, in seconds from `epoch_ns`. The promptest news counts."""
        since = max(
            (stamp_ns - self._arm_ns) * 1e-9 + self.pace * (wall - self._stood - then)
            for then, stamp_ns in list(self._readings)[-_PROMPT_READINGS:]
        )
        since = min(max(since, 0.0), LONGEST_GUESS)
        self.behind = (self._arm_ns - self._path_ns) * 1e-9 + (1 - self._latest_rate) * since
        self._now_ns = max(self._now_ns, self._path_ns + round(self._latest_rate * since * 1e9))
        now = (self._now_ns - epoch_ns) * 1e-9
        self.wall_ahead = wall - now
        return now
