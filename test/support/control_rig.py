"""The controller and the stand-in's joints in one process, step by step, without ROS."""

from dataclasses import replace
from functools import cache

import numpy as np
from stand_in_joints import Chain, Joints, Spline

from robot_tracking.assembly.arm import build_robot
from robot_tracking.assembly.execution import build_controller
from robot_tracking.assembly.plan import build_plan
from robot_tracking.inverse.planner import JointPlanner
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.planning.checked_plan import resolve
from robot_tracking.settings.scenario import load_scenario
from robot_tracking.tuning.joint_pid import build_pid

COMMANDS = ("effort", "velocity", "position", "trajectory")
PERIOD = 0.002
EPOCH_NS = 1_700_000_000 * 10**9


@cache
def _circle(size):
    keys = {"robot.urdf": "arm6", "path.period": 2.0, "path.size": size, "laps": 1}
    return resolve(load_scenario("circle").updated({**keys, "controller.rate": 1 / PERIOD}))


def circle_plan(command="effort", keys=None):
    """A six-joint arm's circle, with any keys changed."""
    plan = _circle((keys or {}).get("path.size", 0.15))
    chosen = {
        "hardware.command": command,
        "hardware.gravity": "controller",
        "plant.lockstep": False,
        **(keys or {}),
    }
    settings = plan.settings.updated(chosen)
    changes_robot = any(key.startswith("robot.") for key in chosen)
    return build_plan(settings, build_robot(settings.robot) if changes_robot else plan.robot)


class Rig:
    """`q`, `v` and `commands` have an entry for each step so far.

    While not `active`, the arm's controller drops every command, and the arm stands still.
    """

    def __init__(self, command, keys=None, adds_gravity=False, offset=0.0, lag=0.003, travel=True):
        self.plan = plan = circle_plan(command, keys)
        self.controller = build_controller(plan, lockstep=False, may_approach=travel)
        self.chain = Chain(bundled_arms()["arm6"], "tool0")
        self.joints = Joints(self.chain, plan.initial + offset, PERIOD, lag)
        self.q, self.v, self.commands, self.phases = [], [], [], []
        self.feeds = self.sees = self.reports_velocity = self.awake = self.active = True
        self.gains = None
        if plan.settings.hardware.pid_loop:
            p, _, d = build_pid(plan, plan.initial[None])
            self.gains = np.column_stack([p, d])
        self.paused_at = None
        """Since when the joint states have paused, if they have."""
        self._planner = JointPlanner(plan.inverter(), 0.01)
        self._adds_gravity, self._last = adds_gravity, None

    @property
    def time(self):
        return len(self.q) * PERIOD

    def run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.step()
        return self

    def until(self, condition, longest=30.0):
        while not condition(self.controller):
            assert self.time < longest, self.controller.status()
            self.step()
        return self

    def into_lap(self):
        self.controller.start()
        return self.until(lambda it: it.start_time and it.state.time > it.start_time + 1.3)

    def to_end(self):
        return self.until(lambda it: it.phase.final)

    def step(self):
        controller, joints = self.controller, self.joints
        if self.feeds and len(self.q) % 25 == 0 and controller.start_time is not None:
            self._feed()
        if self.paused_at is not None:
            command = controller.extrapolate(self.time - self.paused_at + PERIOD)
        elif not self.awake:
            command = None
        elif self.sees:
            stamp_ns = EPOCH_NS + round(self.time * 1e9)
            v = joints.v if self.reports_velocity else None
            command = controller.update(stamp_ns, joints.q, v)
            controller.deferred_update()
        else:
            command = controller.on_state_timeout("no joint states", PERIOD)
        self._obey(command)
        self.q.append(joints.q)
        self.v.append(joints.v)
        self.commands.append(command)
        self.phases.append(controller.phase)

    def _feed(self):
        start = self.controller.start_time
        until = min(max(self.time - start, 0.0) + self.plan.horizon, self.plan.path.duration + 0.01)
        curve = self._planner.extend(self.plan.path, until)
        if curve is not None:
            self._horizon = replace(curve, times=curve.times + start)
        self.controller.add_reference(self._horizon)

    def _obey(self, command):
        joints, kind = self.joints, self.plan.command
        if command is not None and kind == "trajectory":
            points = list(np.stack([command.q, command.v, command.a], axis=1))
            now, efforts = self.time + 1e-9, command.effort
            command = Spline(list(command.times), points, now, joints.q, joints.v, efforts)
        self._last = self._last if command is None else command
        self._last = self._last if self.active else None
        if self._last is None:
            joints.brake()
        elif kind == "effort":
            joints.apply_effort(self._last, self._adds_gravity)
        elif kind == "velocity":
            joints.follow_velocity(self._last)
        elif kind == "position":
            joints.follow_position(self._last)
        elif self.gains is not None:
            torque = self._last.torque(self.time, PERIOD, joints, self.gains)
            joints.apply_effort(torque, self._adds_gravity)
        else:
            joints.follow_position(self._last.position(self.time + PERIOD))
