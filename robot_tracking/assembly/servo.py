"""The servo for live targets, with the bounds that a plan sets it."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from robot_tracking.assembly.arm import per_joint
from robot_tracking.assembly.execution import build_safety
from robot_tracking.assembly.plan import Plan
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length, dexterity
from robot_tracking.model.limits import Limits
from robot_tracking.model.task import Task
from robot_tracking.planning.check.clearance import collision_margins, scene_distances
from robot_tracking.planning.check.limit_use import commands_effort, required_efforts
from robot_tracking.planning.check.margins import LEAST_DEXTERITY, USABLE, stopping_room
from robot_tracking.servo.barriers import Barriers
from robot_tracking.servo.differential_ik import DifferentialIk
from robot_tracking.servo.late_horizons import SPARE
from robot_tracking.servo.servo import STEP, Servo, ServoBounds
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample
from robot_tracking.trajectory.rest_moves import gentle_stop

RAMP = 0.06
"""The least time [s] in which a joint reaches its top acceleration."""
TOP_SPEEDS = (4.0, 1.5)
"""[rad/s, m/s], for a joint with a higher limit or none."""


def build_servo(plan: Plan, approach_speed: Array) -> Servo:
    """A servo whose every step, and the stop after it, keeps the margins of the check."""
    settings, robot = plan.settings, plan.robot
    task, length, limits = Task(robot, plan.task.axes), arm_length(robot), working_limits(plan)
    margin = 1.5 * build_safety(settings.safety, robot).margin
    margin += np.where(robot.prismatic, 0.001, 0.01)
    distances = scene_distances(settings, robot, with_self=True, exact=False)
    barriers = Barriers(task, length, plan.initial, margin, distances, settings.scene.clearance)
    weights = per_joint(settings.ik.weights or 1.0, "ik.weights", robot)

    def stop(time: float, state: JointSample, duration: float) -> JointCurve:
        return gentle_stop(time, state, duration, limits, STEP)

    bounds = ServoBounds(limits, approach_speed, stop, _Judge(plan, task, length))
    return Servo(task, DifferentialIk(task, length, plan.initial, weights, barriers), bounds)


def working_limits(plan: Plan) -> Limits:
    """The robot's limits, less a share to spare, and no harsher than a stop or the motors."""
    robot, safety = plan.robot, build_safety(plan.settings.safety, plan.robot)
    limits = robot.limits
    acceleration = np.minimum(limits.acceleration, safety.deceleration)
    jerk = limits.jerk
    if commands_effort(plan) and plan.dynamics is not None:
        inertia = np.abs(plan.dynamics.mass(plan.initial)).sum(axis=1)
        acceleration = np.minimum(acceleration, 0.5 * limits.effort / inertia)
        jerk = np.minimum(jerk, safety.effort_rate / inertia)
    return replace(
        limits,
        velocity=np.minimum(limits.velocity, np.where(robot.prismatic, *TOP_SPEEDS[::-1])),
        acceleration=(1 - SPARE) * acceleration,
        jerk=(1 - SPARE) * np.minimum(jerk, acceleration / RAMP),
    )


class _Judge:
    """The margins of the check, as cheaply as a motion of a few cubic pieces allows."""

    def __init__(self, plan: Plan, task: Task, length: float) -> None:
        self._plan, self._task, self._length = plan, task, length
        self._efforts = commands_effort(plan) and plan.dynamics is not None

    def __call__(self, motion: JointCurve) -> str | None:
        plan, limits = self._plan, self._plan.robot.limits
        knots = np.arange(len(motion.times))
        times = np.interp(np.arange(1, 8 * knots[-1] + 1) / 8, knots, motion.times)
        q, v, a = motion.sample(times)
        v[-1] = 0.0
        lowest, highest = limits.velocity_range(q)
        jerk = np.diff(motion.a, axis=0) / np.diff(motion.times)[:, None]
        beyond = {
            "position": (stopping_room(plan, q, v) < 0).any(axis=0),
            "speed": ~((0.97 * lowest <= v) & (v <= 0.97 * highest)),
            "acceleration": np.abs(a) > limits.acceleration,
            "jerk": np.abs(jerk) > limits.jerk,
        }
        if self._efforts:
            efforts = required_efforts(plan, *motion.knot(slice(1, None)))
            beyond["effort"] = np.abs(efforts) > USABLE * limits.effort
        for kind, rows in beyond.items():
            if rows.any():
                return f"{plan.robot.joints[rows.any(axis=0).argmax()]} is at its {kind} limit"
        jacobians = np.array([self._task.jacobian(posture) for posture in motion.q])
        values = dexterity(self._task, jacobians, self._length)
        crossed = not self._task.spare and len(set(np.sign(np.linalg.det(jacobians)))) > 1
        if crossed or values.min() < min(LEAST_DEXTERITY, 0.99 * values[0]):
            return "the arm is near a singularity"
        # The collision checks measure a motion's length at its knots.
        for margin in collision_margins(plan, motion):
            if margin.slack < 0:
                return re.sub(r" at -?[0-9.]+ s", "", margin.finding)
        return None
