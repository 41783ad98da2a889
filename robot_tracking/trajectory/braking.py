"""The one model of a stop: how long it takes, where it ends, and its curve."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from operator import mul

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.limits import Limits
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, JointCurve, JointSample

SHORTEST_STOP = 0.15
SHORTEST_RAMP = 0.01
"""The least time [s] in which a stop changes a joint's acceleration."""
_ALONG = np.linspace(0.0, 1.0, 49)


@dataclass(frozen=True, eq=False)
class Braking:
    """All joints stop together, in three equal parts: braking builds up, holds, and eases off.

    From a steady velocity v, a stop of T seconds covers v T / 2. It brakes at 1.5 v / T, with a
    jerk of 4.5 v / T². T is the least that keeps those within `limits` and `deceleration`.
    """

    limits: Limits
    deceleration: float = math.inf
    margin: Array | float = 0.0
    """How far short of a position limit a stop must end."""
    shortest: float = SHORTEST_STOP

    def durations(self, v: Array) -> Array:
        """T for each row of velocities."""
        by_speed, by_root = self._seconds
        speeds = np.abs(v)
        times = np.maximum(speeds * by_speed, np.sqrt(speeds * by_root))
        return np.maximum(times.max(axis=-1), self.shortest)

    def duration(self, v: list[float]) -> float:
        """T for one velocity, in plain floats: for a handful of joints, the control loop's way."""
        by_speed, by_root = self._plain_seconds
        time = max(self.shortest, *map(abs, map(mul, v, by_speed)))
        return max(time, max(map(abs, map(mul, v, by_root))) ** 0.5) if by_root else time

    def smooth_stop(
        self, time: float, start: JointSample, grid: float = 0.0, planned: float = math.inf
    ) -> JointCurve:
        """A stop from `start`, with its knots on a `grid` of seconds if there is one.

        It takes longer than T if the start's acceleration needs that. The limits of acceleration
        and jerk aside, it takes no longer than from the `planned` speed, however a fault has flung
        the joints.
        """
        limits, duration = self.limits, self.duration(np.clip(start.v, -planned, planned).tolist())
        # A start that is far beyond the acceleration limit must not make the stop endless.
        highest = np.maximum(limits.acceleration, np.abs(start.a) / 2) * (1 + 1e-9)
        for _ in range(60):
            ramp = _on_grid(duration / 3, grid)
            level = _level(start, ramp, 3 * ramp)
            change = np.maximum(np.abs(level - start.a), np.abs(level)) / (1 + 1e-9)
            if np.all(np.abs(level) <= highest) and np.all(change <= limits.jerk * ramp):
                break
            duration *= 1.1
        return _stop(time, start, ramp, 3 * ramp)

    def stop(
        self, time: float, start: JointSample, grid: float = 0.0, planned: float = math.inf
    ) -> JointCurve:
        """`smooth_stop`, unless only harder braking ends inside the position limits."""
        limits, stop = self.limits, self.smooth_stop(time, start, grid, planned)
        q, v, _ = along(stop)
        keeps_limits = np.array_equal(limits.inside(q, q[0]), q) and not limits.too_fast(q, v).any()
        if start.v.any() and not keeps_limits:
            hardest = np.where(
                np.isfinite(limits.acceleration), limits.acceleration, self.deceleration
            )
            harder = _hard_stop(time, start, hardest, limits.jerk, grid)
            stop = harder if harder.end <= stop.end else stop
        rest = limits.inside(stop.q[-1], start.q)
        return stop if np.array_equal(rest, stop.q[-1]) else _ending_at(stop, rest)

    @cached_property
    def _seconds(self) -> tuple[Array, Array]:
        return 1.5 / np.minimum(self.limits.acceleration, self.deceleration), 4.5 / self.limits.jerk

    @cached_property
    def _plain_seconds(self) -> tuple[list[float], list[float]]:
        by_speed, by_root = self._seconds
        return by_speed.tolist(), by_root.tolist() * bool(by_root.any())


def _hard_stop(
    time: float, start: JointSample, deceleration: Array, jerk: Array, grid: float
) -> JointCurve:
    """A stop that reaches `deceleration` as soon as the `jerk` limits allow."""
    ramp = float(np.max((deceleration + np.abs(start.a)) / jerk))
    ramp = _on_grid(max(ramp, SHORTEST_RAMP), grid)
    braking = float(np.max(np.abs(start.v + start.a * (ramp / 2)) / deceleration))
    return _stop(time, start, ramp, ramp + _on_grid(max(braking, 2 * ramp), grid))


def _ending_at(stop: JointCurve, rest: Array) -> JointCurve:
    """`stop`, bent smoothly so that it ends at `rest`."""
    ends = [JointSample.at_rest(0 * rest), JointSample.at_rest(rest - stop.q[-1])]
    shift = JointCurve.through([stop.start, stop.end], ends).sample(stop.times[:-1])
    q, v, a = (
        np.vstack([values[:-1] + added, last])
        for values, added, last in zip(
            stop.knot(slice(None)), shift, JointSample.at_rest(rest), strict=True
        )
    )
    return JointCurve(stop.times, q, v, a)


def along(curve: JointCurve) -> JointSample:
    """Enough samples of a stop to judge it by."""
    return curve.sample(curve.start + (curve.end - curve.start) * _ALONG)


def _on_grid(duration: float, grid: float) -> float:
    return math.ceil(duration / grid - 1e-6) * grid if grid else duration


def _level(start: JointSample, ramp: float, duration: float) -> Array:
    return -(start.v + start.a * (ramp / 2)) / (duration - ramp)


def _stop(time: float, start: JointSample, ramp: float, duration: float) -> JointCurve:
    """Each acceleration goes to its level in `ramp` seconds, stays, and falls to zero likewise."""
    (q, v, a), level = start, _level(start, ramp, duration)
    steady = duration - 2 * ramp
    assert steady > TIME_TOLERANCE
    first = JointSample(
        q + ramp * v + ramp**2 / 6 * (2 * a + level), v + ramp / 2 * (a + level), level
    )
    second = JointSample(
        first.q + steady * first.v + steady**2 / 2 * level, first.v + steady * level, level
    )
    rest = JointSample.at_rest(second.q + ramp * second.v + ramp**2 / 3 * level)
    times = time + np.array([0.0, ramp, duration - ramp, duration])
    return JointCurve.through(times, [start, first, second, rest])
