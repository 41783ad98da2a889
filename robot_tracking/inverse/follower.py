"""Follows targets that nobody has checked: another node's trajectory, or a teleoperator's pose."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robot_tracking.errors import Fault
from robot_tracking.inverse.inverter import Inverter, PathLost, nearest_root
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples
from robot_tracking.model.task import Task
from robot_tracking.paths.joint_curve import TIME_TOLERANCE, JointCurve, JointSample
from robot_tracking.paths.pose_curve import PoseCurve

COMMITTED = 0.1
"""Seconds of a horizon that the next one leaves as they are, since the arm may be on them."""
BLENDS = 0.3 * 1.25 ** np.arange(22)
"""The times [s] that a move to a new target may take."""


@dataclass(frozen=True)
class Bounds:
    """What a follower's motion must respect."""

    speed: Array
    """The top speed of a move to a target. A trajectory may use all of the joints' own limit."""
    acceleration: float
    judge: Callable[[JointCurve], str | None]
    """Says what is wrong with a motion, if anything."""
    brake: Callable[[float, JointSample], JointCurve]


class Follower:
    """Gives horizons of  q(t) = goal(t) + d(t).

    The goal is the target's exact inverse. d is a quintic that takes up any jump in the goal, and
    dies out as fast as the bounds allow, so a smooth trajectory that begins at the tool is
    followed exactly. While the target is bad, the arm brakes and holds, and `trouble` says why.
    """

    def __init__(
        self,
        task: Task,
        inverter_at: Callable[[Array], Inverter],
        start: Array,
        bounds: Bounds,
        step: float,
    ) -> None:
        self.trouble: str | None = None
        self._task, self._inverter_at, self._bounds, self._step = task, inverter_at, bounds, step
        self._target: PoseCurve | None = None
        self._motion = JointCurve.through([-1.0, 0.0], [JointSample.at_rest(start)] * 2)
        self._goal = self._motion
        self._arrival = -math.inf
        self._holding = True

    def aim(self, target: PoseCurve) -> None:
        """Follow this from its first knot on. Past its last, stay there."""
        earlier = self._target
        joins = earlier is not None and earlier.times[0] < target.times[0] <= earlier.times[-1]
        self._target = earlier.then(target) if earlier is not None and joins else target

    def aim_at(self, position: Array, rotation: Array) -> None:
        """Go to one pose."""
        knots = PoseSamples.at_rest(np.array([position] * 2), np.array([rotation] * 2))
        self._target = PoseCurve(np.array([-2e9, -1e9]), knots)

    def refuse(self, trouble: str) -> None:
        """The latest target was no target at all. Hold until the next."""
        self._target, self.trouble = None, trouble

    def horizon(self, now: float, length: float) -> JointCurve:
        """The motion from `now` until at least `length` seconds later."""
        first = math.floor(now / self._step + 1e-6)
        times = self._step * np.arange(first, first + math.ceil(length / self._step) + 2)
        free = times[math.ceil(COMMITTED / self._step) :]
        present = self._motion.at(free[0])
        try:
            if self._target is None:
                raise Fault(self.trouble)
            ahead = self._towards(self._goal_over(self._target, free), present, free)
            self._motion = self._motion.then(ahead)
            self._holding, self.trouble = False, None
        except Fault as fault:
            self.trouble = fault.args[0]
            if not self._holding:
                self._holding, self._arrival = True, -math.inf
                self._motion = self._goal = self._motion.then(self._bounds.brake(free[0], present))
        self._motion = self._motion.since(times[0])
        return JointCurve(times, *self._motion.sample(times))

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
