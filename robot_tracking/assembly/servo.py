"""The servo for live targets, with the bounds that a plan sets it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robot_tracking.assembly.arm import per_joint
from robot_tracking.assembly.collisions import scene_distances
from robot_tracking.assembly.plan import Plan
from robot_tracking.inverse.singularity import LEAST_DEXTERITY
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length, dexterity
from robot_tracking.model.limits import Limits
from robot_tracking.model.task import Task
from robot_tracking.servo.barriers import Barriers
from robot_tracking.servo.differential_ik import DifferentialIk
from robot_tracking.servo.late_horizons import SPARE
from robot_tracking.servo.servo import Servo, ServoBounds
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.margin import Kind, failures

RAMP = 0.06
"""The least time [s] in which a joint reaches its top acceleration."""
TOP_SPEEDS = (4.0, 1.5)
"""[rad/s, m/s], for a joint with a higher limit or none."""
LIVE_KINDS = frozenset(Kind) - {Kind.EFFORT_RATE}
"""A live motion ends in a stop, whose change of effort the supervisor softens."""


def build_servo(plan: Plan, approach_speed: Array) -> Servo:
    """A servo whose every step, and the stop after it, keeps the margins of the check."""
    settings, robot = plan.settings, plan.robot
    task, length, limits = Task(robot, plan.task.axes), arm_length(robot), working_limits(plan)
    margin = 1.5 * plan.safety.braking.margin + np.where(robot.prismatic, 0.001, 0.01)
    distances = scene_distances(settings, robot, with_self=True, exact=False)
    barriers = Barriers(task, length, plan.initial, margin, distances, settings.scene.clearance)
    weights = per_joint(settings.ik.weights or 1.0, "ik.weights", robot)

    bounds = ServoBounds(limits, approach_speed, _Judge(plan, task, length))
    return Servo(task, DifferentialIk(task, length, plan.initial, weights, barriers), bounds)


def working_limits(plan: Plan) -> Limits:
    """The robot's limits, less a share to spare, and no harsher than a stop or the motors."""
    robot, safety = plan.robot, plan.safety
    limits = robot.limits
    acceleration = np.minimum(limits.acceleration, safety.braking.deceleration)
    jerk = limits.jerk
    if plan.commands_effort and plan.dynamics is not None:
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
    """The margins of the check, for a step and its stop."""

    def __init__(self, plan: Plan, task: Task, length: float) -> None:
        self._plan, self._task, self._length = plan, task, length

    def __call__(self, motion: JointCurve) -> str | None:
        plan = self._plan
        for margin in failures(plan.limits.margins(motion, only=LIVE_KINDS)):
            return f"{margin.subject} is at its {margin.kind.value} limit"
        jacobians = np.array([self._task.jacobian(posture) for posture in motion.q])
        values = dexterity(self._task, jacobians, self._length)
        crossed = not self._task.spare and len(set(np.sign(np.linalg.det(jacobians)))) > 1
        if crossed or values.min() < min(LEAST_DEXTERITY, 0.99 * values[0]):
            return "the arm is near a singularity"
        for margin in failures(plan.collisions.margins(motion, None)):
            return replace(margin, time=None).finding
        return None
