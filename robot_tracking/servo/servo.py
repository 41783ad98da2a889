"""Moves the joints along a course, one step at a time, with a safe stop always at hand."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.limits import Limits
from robot_tracking.model.task import Task
from robot_tracking.servo.differential_ik import DifferentialIk
from robot_tracking.servo.targets import LiveTarget
from robot_tracking.trajectory.braking import Braking
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

STEP = 0.02
"""Seconds of constant jerk."""
POSITION_GAIN, VELOCITY_GAIN = 9.0, 40.0
"""[1/s]. With a quarter of the velocity gain or less, the position does not overshoot."""
SPEED_SHARE = 0.7
"""Of each joint's speed limit. The rest is for a stop that begins while it still speeds up."""
SHORTEST_STOP = 9 * STEP


@dataclass(frozen=True)
class ServoBounds:
    """`limits` has finite rates that are inside the robot's own."""

    limits: Limits
    approach_speed: Array
    """The top speed at which an error is taken up."""
    judge: Callable[[JointCurve], str | None]
    """Says what is wrong with a step and its stop, if anything."""


class Servo:
    """q̈ = q̈_target + k_v (q̇_target + k_p Δ − q̇),  with Δ from the differential IK.

    Both gains fall for large errors, to what the limits of acceleration and jerk can brake. Every
    limit scales all joints alike, which keeps the tool's direction. Safety rests on none of this:
    a step is only given if it and a stop from its end both pass the judge.
    """

    def __init__(self, task: Task, differential_ik: DifferentialIk, bounds: ServoBounds) -> None:
        self.trouble: str | None = None
        self._task, self._differential_ik, self._bounds = task, differential_ik, bounds
        self._braking = Braking(bounds.limits, shortest=SHORTEST_STOP)

    def step(
        self, target: LiveTarget, now: float, time: float, state: JointSample
    ) -> JointCurve | None:
        """A step from `state` at `time`, and then a stop. None if the last stop should go on."""
        (q, v, a), h, limits = state, STEP, self._bounds.limits
        there = q + h * v + h * h / 2 * a
        wanted = target.wanted(now, time + h, self._task.target_at(there))
        if wanted is None:
            self.trouble = None
            return None
        braking = self._braking.duration(v.tolist()) / 2 + h
        foresight = 1.5 * braking + 0.1
        course = self._differential_ik.course(there, v + h * a, wanted, foresight, target.slides)
        self.trouble, far = course.trouble, np.abs(course.step) + 1e-12
        gain = min(
            POSITION_GAIN,
            1 / braking,
            (self._bounds.approach_speed / far).min(),
            0.9 * (limits.acceleration / far).min() ** (1 / 2),
            0.55 * (limits.jerk / far).min() ** (1 / 3),
        )
        velocity = course.velocity + gain * course.step
        lowest, highest = limits.velocity_range(there + 0.1 * v)
        share = _share(velocity, SPEED_SHARE * np.where(velocity > 0, highest, -lowest))
        ahead = (
            course.acceleration * (share == 1) * _share(course.acceleration, limits.acceleration)
        )
        lack = share * velocity - v - h / 2 * (a + ahead)
        gain = min(
            VELOCITY_GAIN / (1 + VELOCITY_GAIN * h / 2),
            (limits.jerk / (np.abs(lack) + 1e-12)).min() ** (1 / 2),
        )
        goal = ahead + gain * lack
        change = goal * _share(goal, limits.acceleration) - a
        end = a + change * _share(change, h * limits.jerk)
        if max(np.abs(v).max(), np.abs(a).max(), np.abs(end).max()) < 1e-7:
            return None
        knot = JointSample(q + h * v + h * h / 6 * (2 * a + end), v + h / 2 * (a + end), end)
        motion = JointCurve.through([time, time + h], [state, knot]).then(self.stop(time + h, knot))
        if not (finding := self._bounds.judge(motion)):
            return motion
        if not v.any():
            self.trouble = self.trouble or f"the target is out of reach: {finding}"
        return None

    def stop(self, time: float, state: JointSample) -> JointCurve:
        """A stop within the bounds."""
        return self._braking.smooth_stop(time, state, STEP)


def _share(values: Array, limits: Array) -> float:
    """The most of `values`, up to all, that is within the limits."""
    return min(1.0, float((limits / (np.abs(values) + 1e-12)).min()))
