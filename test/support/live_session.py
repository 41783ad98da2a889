"""A follower of outside targets, driven as the ik node drives it."""

import numpy as np
from cases import BENT

from robot_tracking.assembly.target_servo import build_target_servo
from robot_tracking.planning.checked_plan import resolve
from robot_tracking.settings.scenario import load_scenario


class Session:
    """`motion` is all that was sent, each horizon taking the place of the last."""

    def __init__(self, keys=None, tick=0.01):
        keys = {"path.shape": "external", "robot.start": BENT, **(keys or {})}
        self.plan, self.tick = resolve(load_scenario(None, keys)), tick
        self.target_servo, self.robot = build_target_servo(self.plan), self.plan.robot
        self.position, self.rotation = self.robot.tool_pose(self.plan.start)
        self.now, self.motion = 0.0, self.target_servo.horizon(0.0, 0.5)

    def run(self, seconds, each_tick=lambda: None):
        for _ in range(round(seconds / self.tick)):
            self.now += self.tick
            each_tick()
            if self.target_servo.advance(self.now) or not self.target_servo.is_live:
                horizon = self.target_servo.horizon(self.now, 0.5)
                assert not horizon.v[-1].any() and not horizon.a[-1].any()
                self.motion = self.motion.then(horizon)

    @property
    def q(self):
        return self.motion.at(self.now).q

    @property
    def tool(self):
        return self.robot.tool_pose(self.q)[0]

    def tools(self, times):
        return self.robot.tool_poses(self.motion.sample(times).q)[0]

    def assert_smooth_and_within_limits(self):
        """From the positions alone, to the end of the last stop."""
        q, limits = self.motion.sample(np.arange(0, self.motion.end, 0.001)).q, self.robot.limits
        assert np.all((limits.lower < q) & (q < limits.upper))
        rates = [np.abs(np.diff(q, order, axis=0)) / 0.001**order for order in (1, 2, 3)]
        assert np.all(rates[0] <= limits.velocity)
        assert np.all(rates[1] < np.minimum(limits.acceleration, 10))
        assert np.all(rates[2] <= limits.jerk)
