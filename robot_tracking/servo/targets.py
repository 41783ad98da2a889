"""What a stream of poses, or of velocities, asks of the tool at a time just ahead."""

from __future__ import annotations

from collections import deque
from typing import Protocol

import numpy as np
import pinocchio as pin

from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSample
from robot_tracking.servo.live_clock import LiveClock
from robot_tracking.servo.pose_filter import LONGEST_GAP, ClockOffset, PoseFilter

DELAY = 0.03
"""The tool follows a stream this far behind [s]. With less, it would overshoot more at a stop."""
TWIST_TIMEOUT = 0.15
"""Seconds of the arm for which a velocity holds."""
_CLEARLY = 0.7
"""A misfit below this share of another is the better by more than chance."""
_LEASH = (0.005, 0.02)
"""How far [m, rad] a blocked tool remembers where a velocity should have taken it."""


class LiveTarget(Protocol):
    """Times and rates are on the path clock, but a target grows old on the arm's."""

    slides: bool
    """Whether the tool slides along what blocks it, or stops there."""

    def wanted(self, now: float, time: float, tool: PoseSample) -> PoseSample | None:
        """The target for `time`, when the tool will be at `tool`. None asks for a stop."""


class _Timing:
    """A stream's motion by one kind of stamp, which runs like the wall's clock or the arm's."""

    def __init__(self, clock: LiveClock) -> None:
        self.filter, self._clock = PoseFilter(), clock
        self._wall, self._arm = ClockOffset(), ClockOffset()
        self._stamp = 0.0

    def add(self, row: Array, stamp: float, now: float) -> None:
        self.filter.add(row, stamp)
        self._wall.add(stamp, now + self._clock.wall_ahead)
        self._arm.add(stamp, now + self._clock.behind)
        self._stamp = stamp

    def predict(self, now: float, ahead: float) -> Array | None:
        """The row and its two derivatives on the path clock. None if the last row is too old."""
        clock = self._clock
        present, pace = now + clock.wall_ahead - self._wall.seconds, clock.pace
        if self._arm.drift < self._wall.drift:
            present, pace = now + clock.behind - self._arm.seconds, 1.0
        if (age := pace * (present - self._stamp)) > 2 * LONGEST_GAP:
            return None
        rows = self.filter.predict(self._stamp + min(age + ahead / clock.rate, LONGEST_GAP) / pace)
        return rows / (pace * clock.rate) ** np.arange(3)[:, None]


class PoseStream:
    """The latest pose or, while poses keep coming, their motion carried forward.

    Either a pose's stamp or its time of sending may be the one that it was true at, so both are
    tried, and the stamp counts unless the other predicts clearly better. The motion is found on
    the sender's clock, so it keeps its shape however slowly a simulator runs, or the path clock.
    """

    slides = True

    def __init__(self, clock: LiveClock) -> None:
        self._clock, self._sent, self._stamped = clock, _Timing(clock), _Timing(clock)
        self._row, self._rotation = np.zeros(6), np.eye(3)
        self._arrival, self._has_stamps = -np.inf, False
        self._gaps: deque[float] = deque([0.0], maxlen=50)

    def add(
        self, position: Array, rotation: Array, now: float, stamps: tuple[float, float]
    ) -> None:
        """`stamps` are the time of sending and the header's, each on any clock."""
        arrival = now + self._clock.behind
        turned = self._row[3:] + pin.log3(rotation @ self._rotation.T)
        self._row, self._rotation = np.concatenate([position, turned]), rotation
        if arrival - self._arrival < LONGEST_GAP:
            self._gaps.append(arrival - self._arrival)
        self._arrival, self._has_stamps = arrival, bool(stamps[1])
        self._sent.add(self._row, stamps[0], now)
        # A sender that goes by a simulator's clock may not say so in a stamp.
        self._stamped.add(self._row, stamps[1] or arrival, now)

    def wanted(self, now: float, time: float, tool: PoseSample) -> PoseSample:
        """At rest at the latest pose, once the next one is overdue."""
        sent, stamped = self._sent.filter, self._stamped.filter
        share = 1 / _CLEARLY if self._has_stamps else _CLEARLY
        is_better = stamped.misfit <= share * sent.misfit or not sent.is_tracking
        best = self._stamped if stamped.is_tracking and is_better else self._sent
        waited = now + self._clock.behind - self._arrival
        is_due = waited <= min(1.5 * max(self._gaps) + 0.01, LONGEST_GAP)
        rows = best.predict(now, time - now - DELAY) if is_due and best.filter.is_tracking else None
        if rows is None:
            return PoseSample(self._row[:3], self._rotation, np.zeros(6), np.zeros(6))
        row, twist, acceleration = rows
        rotation = pin.exp3(row[3:] - self._row[3:]) @ self._rotation
        return PoseSample(row[:3], rotation, twist, acceleration)


class TwistStream:
    """A pose that moves at the latest velocity, and keeps level with the tool.

    So the tool stays on its line, and has nothing to make up when it was slow or blocked.
    """

    slides = False

    def __init__(self, clock: LiveClock) -> None:
        self._clock = clock
        self._twist, self._on_tool_axes, self._arrival = np.zeros(6), False, -np.inf
        self._last: tuple[float, Array, Array] | None = None

    def add(self, twist: Array, on_tool_axes: bool, now: float) -> None:
        """The velocity of the tool's point, then the angular one: on root axes, or the tool's."""
        self._twist, self._on_tool_axes = twist, on_tool_axes
        self._arrival = now + self._clock.behind

    def wanted(self, now: float, time: float, tool: PoseSample) -> PoseSample | None:
        """None once the velocity is zero, or too old."""
        if now + self._clock.behind - self._arrival > TWIST_TIMEOUT or not self._twist.any():
            self._last = None
            return None
        rates = self._twist.reshape(2, 3)
        rates = rates @ tool.rotation.T if self._on_tool_axes else rates
        then, position, rotation = self._last or (time, tool.position, tool.rotation)
        position = position + rates[0] * (time - then)
        rotation = pin.exp3(rates[1] * (time - then)) @ rotation
        gaps = (position - tool.position, pin.log3(rotation @ tool.rotation.T))
        shift, turn = map(_sideways, gaps, rates, _LEASH)
        self._last = (time, tool.position + shift, pin.exp3(turn) @ tool.rotation)
        return PoseSample(*self._last[1:], rates.ravel(), np.zeros(6))


def _sideways(gap: Array, direction: Array, longest: float) -> Array:
    gap = gap - direction * (gap @ direction) / max(direction @ direction, 1e-18)
    return gap * (longest / max(float(np.linalg.norm(gap)), longest))
