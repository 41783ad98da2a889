"""The two motions that end at rest, and that no path describes: a stop, and a straight move."""

from __future__ import annotations

import math

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.limits import Limits
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, JointCurve, JointSample

SHORTEST_RAMP = 0.01
"""The least time [s] in which a stop changes a joint's acceleration."""
_ALONG = np.linspace(0.0, 1.0, 49)


def gentle_stop(
    time: float, start: JointSample, duration: float, limits: Limits, grid: float
) -> JointCurve:
    """A stop in three equal parts, of `duration` seconds or as many more as the limits need."""
    # A start that is far beyond the acceleration limit must not make the stop endless.
    highest = np.maximum(limits.acceleration, np.abs(start.a) / 2) * (1 + 1e-9)
    for _ in range(60):
        ramp = _on_grid(duration / 3, grid)
        level = _level(start, ramp, 3 * ramp)
        change = np.maximum(np.abs(level - start.a), np.abs(level))
        if np.all(np.abs(level) <= highest) and np.all(change <= limits.jerk * ramp * (1 + 1e-9)):
            break
        duration *= 1.1
    return _stop(time, start, ramp, 3 * ramp)


def hard_stop(
    time: float, start: JointSample, deceleration: Array, jerk: Array, grid: float
) -> JointCurve:
    """A stop that reaches `deceleration` as soon as the `jerk` limits allow."""
    ramp = float(np.max((deceleration + np.abs(start.a)) / jerk))
    ramp = _on_grid(max(ramp, SHORTEST_RAMP), grid)
    braking = float(np.max(np.abs(start.v + start.a * (ramp / 2)) / deceleration))
    return _stop(time, start, ramp, ramp + _on_grid(max(braking, 2 * ramp), grid))


def ending_at(stop: JointCurve, rest: Array) -> JointCurve:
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


def straight_move(
    time: float, start: Array, end: Array, speed: Array, limits: Limits
) -> JointCurve:
    """From rest to rest along a line in joint space, within `speed` and the limits."""
    ends = [JointSample.at_rest(start), JointSample.at_rest(end)]
    q, v, _ = JointCurve.through([0.0, 1.0], ends).sample(_ALONG)
    lowest, highest = limits.velocity_range(q)
    # Where a tapered limit is zero, the joint may still creep.
    allowed = np.minimum(np.maximum(np.where(v > 0, highest, -lowest) / 2, speed / 50), speed)
    distance = np.abs(end - start)
    # A quintic over D in T seconds peaks at 10 D / (√3 T²) and at 60 D / T³.
    duration = max(
        0.5,
        float(np.max(np.abs(v) / allowed)),
        math.sqrt(np.max(10 / math.sqrt(3) * distance / limits.acceleration)),
        float(np.max(60 * distance / limits.jerk)) ** (1 / 3),
    )
    return JointCurve.through([time, time + math.ceil(duration * 10) / 10], ends)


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
