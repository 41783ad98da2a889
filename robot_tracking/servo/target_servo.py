"""Follows targets that nobody has checked: another node's trajectory, a pose, or a velocity."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from robot_tracking.errors import Fault
from robot_tracking.inverse.inverter import Inverter, PathLost, nearest_root
from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task
from robot_tracking.servo.live_clock import LiveClock
from robot_tracking.servo.servo import STEP, Servo
from robot_tracking.servo.targets import PoseStream, TwistStream
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, JointCurve, JointSample
from robot_tracking.trajectory.pose_curve import PoseCurve

COMMITTED = 0.1
"""Seconds of a horizon that a trajectory leaves as they are, since the arm may be on them."""
DELIVERY = 0.025
"""Seconds that a horizon is given to reach the controller."""
LONGEST_PAUSE = 0.1
"""A longer one [s] between two calls makes the arm begin to stop."""
BLENDS = 0.3 * 1.25 ** np.arange(22)
"""The times [s] that a move to a new target may take."""


@dataclass(frozen=True)
class TargetBounds:
    """What a servo's motion must respect."""

    speed: Array
    """The top speed of a move onto a trajectory, which may itself use all of the limit."""
    acceleration: float
    judge: Callable[[JointCurve], str | None]
    """Says what is wrong with a motion, if anything."""
    brake: Callable[[float, JointSample], JointCurve]
    lead: float
    """How far ahead [s] of the present the controller has bound the arm."""


class TargetServo:
    """Gives horizons that end at rest, for whichever kind of target came last.

    A pose or a velocity is followed by the servo, a step at a time. A trajectory is known ahead, so
    it is followed exactly, as  q(t) = goal(t) + d(t).  The goal is its inverse. d is a quintic that
    takes up any jump in the goal, and dies out as fast as the bounds allow.

    While the target is bad, the arm brakes and holds. `trouble` says why it is not followed.
    Times are on the path clock, and `clock` relates that to the arm's and the wall's.
    """

    def __init__(
        self,
        task: Task,
        inverter_at: Callable[[Array], Inverter],
        start: Array,
        bounds: TargetBounds,
        step: float,
        servo: Servo,
    ) -> None:
        self.trouble: str | None = None
        self.clock = LiveClock()
        self._task, self._inverter_at, self._bounds, self._step = task, inverter_at, bounds, step
        self._servo = servo
        self._target: PoseCurve | PoseStream | TwistStream | None = None
        self._motion = JointCurve.through([-1.0, 0.0], [JointSample.at_rest(start)] * 2)
        self._goal = self._motion
        self._arrival = -math.inf
        self._on_trajectory, self._shift = False, 0.0
        self._now, self._pause, self._stepped = 0.0, 0.0, 0

    @property
    def is_live(self) -> bool:
        """Whether the target is a pose or a velocity."""
        return isinstance(self._target, PoseStream | TwistStream)

    def aim(self, target: PoseCurve, shift: float = 0.0) -> None:
        """Follow this from its first knot on. Past its last, stay there.

        `shift` [s] puts its times on the path clock. An earlier one moves with it, so they meet.
        """
        earlier, target = self._target, replace(target, times=target.times + shift)
        if isinstance(earlier, PoseCurve):
            earlier = replace(earlier, times=earlier.times + (shift - self._shift))
            if earlier.times[0] < target.times[0] <= earlier.times[-1]:
                target = earlier.then(target)
        self._target, self._shift = target, shift

    def aim_at(
        self,
        position: Array,
        rotation: Array,
        now: float | None = None,
        stamps: tuple[float, float] | None = None,
    ) -> None:
        """Go to a pose that came at `now`. `stamps` are its time of sending, and its header's."""
        now = self._now if now is None else now
        if not isinstance(self._target, PoseStream):
            self._target = PoseStream(self.clock)
        self._target.add(position, rotation, now, stamps or (now, now))

    def move_at(self, twist: Array, on_tool_axes: bool, now: float) -> None:
        """Move at a velocity that came at `now`, for as long as more keep coming."""
        if not isinstance(self._target, TwistStream):
            self._target = TwistStream(self.clock)
        self._target.add(twist, on_tool_axes, now)

    def refuse(self, trouble: str) -> None:
        """The latest target was no target at all. Hold until the next."""
        self._target, self.trouble = None, trouble

    def advance(self, now: float) -> bool:
        """Take the servo's steps that are due. Returns whether any was."""
        # The stop must not begin before the next call, however late calls have been of late.
        elapsed, self._now = max(now - self._now, 0.0), now
        self._pause = max(min(elapsed, LONGEST_PAUSE), self._pause * math.exp(-elapsed))
        target, bound = self._target, now + self._bounds.lead
        if target is None or isinstance(target, PoseCurve):
            return False
        first = max(self._stepped, math.ceil((bound + DELIVERY / 2) / STEP))
        self._leave_trajectory(first * STEP)
        steps = range(first, math.ceil((bound + DELIVERY + self._pause) / STEP))
        for index in steps:
            time, self._stepped = index * STEP, index + 1
            ended = time > self._motion.end - TIME_TOLERANCE
            state = self._motion.knot(-1) if ended else self._motion.at(time)
            if (ahead := self._servo.step(target, now, time, state)) is not None:
                self._motion = self._motion.then(ahead)
            self.trouble = self._servo.trouble
        return bool(steps)

    def horizon(self, now: float, length: float) -> JointCurve:
        """The motion from `now` until it is at rest, and for `length` seconds at least."""
        self.advance(now)
        first = math.floor(now / self._step + 1e-6)
        times = self._step * np.arange(first, first + math.ceil(length / self._step) + 2)
        committed = max(COMMITTED, self._bounds.lead + DELIVERY)
        free = times[min(math.ceil(committed / self._step), len(times) - 2) :]
        if isinstance(self._target, PoseCurve):
            self._follow(self._target, free)
        elif self._target is None:
            self._leave_trajectory(free[0])
        motion = self._motion = self._motion.since(times[0])
        own = motion.times[motion.times > times[0] + TIME_TOLERANCE]
        resting = np.arange(max(motion.end, times[0]), times[-1], 0.1) + 0.1
        times = np.concatenate([times[:1], own, resting])
        q, v, a = motion.sample(times)
        v[times >= motion.end] = a[times >= motion.end] = 0.0
        return JointCurve(times, q, v, a)

    def _follow(self, target: PoseCurve, free: Array) -> None:
        if not self._on_trajectory:
            self._goal, self._arrival = self._motion, -math.inf
        try:
            ahead = self._towards(self._goal_over(target, free), self._motion.at(free[0]), free)
        except Fault as fault:
            self.trouble = fault.args[0]
            return self._leave_trajectory(free[0])
        self._motion = self._motion.then(ahead).then(self._bounds.brake(ahead.end, ahead.knot(-1)))
        self._on_trajectory, self.trouble = True, None
        return None

    def _leave_trajectory(self, time: float) -> None:
        """The servo's own motion needs no braking: it always ends in a stop just ahead."""
        if self._on_trajectory:
            self._on_trajectory = False
            self._motion = self._motion.then(self._bounds.brake(time, self._motion.at(time)))

    def _goal_over(self, target: PoseCurve, times: Array) -> JointCurve:
        target = self._target = target.since(times[0])
        known = times[times <= target.times[-1] + TIME_TOLERANCE]
        waits = (
            times[0] < target.times[0] - TIME_TOLERANCE
            and np.abs(target.knots.twist[0]).max() > 1e-6
        )
        pose, guess = target.sample(times[:1])[0], self._goal.at(times[0]).q
        root, shortfall = nearest_root(self._task, guess, pose)
        if shortfall > 1e-7:
            raise Fault(f"the target is out of reach, by {shortfall:.2g} m or rad")
        if len(self._task.rows) == self._task.spare:
            sides = [np.linalg.det(self._task.jacobian(q)) for q in (guess, root)]
            if sides[0] * sides[1] <= 0:
                raise Fault("the target is beyond a singularity")
        if waits or len(known) < 2:
            return JointCurve.through(times[[0, -1]], [JointSample.at_rest(root)] * 2)
        try:
            goal = self._inverter_at(root).follow(target, known)
        except PathLost:
            raise Fault("the trajectory leaves the arm's reach, or meets a singularity") from None
        if len(known) == len(times):
            return goal
        return goal.then(self._bounds.brake(goal.end, goal.knot(-1)))

    def _towards(self, goal: JointCurve, present: JointSample, times: Array) -> JointCurve:
        """The goal plus the quickest d within the bounds."""
        bounds, begin = self._bounds, float(times[0])
        offset = JointSample(*np.subtract(present, goal.knot(0)))
        none = JointSample.at_rest(0 * present.q)
        # Keeping the time of arrival, where it still serves, keeps the move the same move.
        left = self._arrival - begin
        same_goal = np.abs(goal.q[0] - self._goal.at(begin).q).max() < 1e-9
        shortest = self._step / 2 if same_goal else BLENDS[0]
        lengths = sorted([*BLENDS, *([left] if left > shortest else [])])
        speed = np.maximum(bounds.speed, np.abs(offset.v)) * 1.001
        acceleration = max(bounds.acceleration, np.abs(offset.a).max()) * 1.001
        for length in lengths:
            blend = JointCurve.through([begin, begin + length], [offset, none])
            _, v, a = blend.sample(np.linspace(begin, begin + length, 41))
            if np.all(np.abs(v) <= speed) and np.abs(a).max() <= acceleration:
                break
        else:
            raise Fault("the target is too far away to reach within the speed limits")
        whole, end = times, max(blend.end, goal.end)
        if end > times[-1] + self._step and not goal.v[-1].any():  # The rest of the way is known.
            whole = np.append(times, np.linspace(times[-1], end, 21)[1:])
        motion = JointCurve(whole, *np.add(goal.sample(whole), blend.sample(whole)))
        if finding := bounds.judge(motion):
            raise Fault(finding)
        self._goal, self._arrival = goal, blend.end
        return motion
