"""Gilbert and Ha's error measures E(q, y_d), each with as many entries as the arm has joints."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from robot_tracking.control.laws.orientation_errors import OrientationMeasure
from robot_tracking.errors import Fault
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSample, skew
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.trajectory.joint_curve import JointSample

LARGEST_INVERSE = 1e3
"""An inverse Jacobian with a larger entry [rad/m] counts as singular."""


class TrackingError(NamedTuple):
    """e and ė, with  q̈ = inverse @ (drift − ë).  `inverse` is −(D₁E)⁻¹; None stands for I."""

    value: Array
    rate: Array
    drift: Array
    inverse: Array | None


class ErrorMeasure(Protocol):
    """How far the arm is from its reference."""

    def __call__(self, q: Array, v: Array, reference: JointSample, /) -> TrackingError:
        """The error at the state (q, v). Raises Fault where the measure is singular."""


def joint_error(q: Array, v: Array, reference: JointSample, /) -> TrackingError:
    """E₁ = q_d − q."""
    return TrackingError(reference.q - q, reference.v - v, reference.a, None)


def tool_target(robot: Robot, reference: JointSample) -> PoseSample:
    """The tool's motion on the joint reference, which is the desired motion."""
    position, rotation, jacobian = robot.tool_jacobian(reference.q)
    acceleration = jacobian.dot(reference.a) + robot.tool_bias(reference.q, reference.v)
    return PoseSample(position, rotation, jacobian.dot(reference.v), acceleration)


def checked_inverse(matrix: Array) -> Array:
    """The inverse of a square Jacobian, or a Fault rather than a huge torque."""
    try:
        inverse = np.linalg.inv(matrix)
        if np.vdot(inverse, inverse) < LARGEST_INVERSE**2:
            return inverse
    except np.linalg.LinAlgError:
        pass
    raise Fault(
        "the arm is at a singularity, where a law on the tool's error can't act. "
        "Use controller.law:=computed_torque with controller.error:=joint"
    )


class SpareRows:
    """The rows V that complete a task's error with V (q_d − q).

    They are the task's own where the inverse is repeatable. Any other inverse has none, so these
    are then carried along in the Jacobian's null space.
    """

    def __init__(self, task: Task) -> None:
        self._rows = task.rows
        self._moving = len(task.rows) < task.spare

    def __call__(self, jacobian: Array) -> Array:
        """V, where the task's own rows of the Jacobian are `jacobian`."""
        if self._moving:
            null = np.linalg.svd(jacobian)[2][len(jacobian) :]
            if len(self._rows):
                left, _, right = np.linalg.svd(self._rows @ null.T)
                null = left @ right @ null
            self._rows = null
        return self._rows


class ToolError:
    """E₂ to E₄: the position error and an orientation measure on the task's axes, then V (q_d − q).

    With all three rotation axes, orientation is measured on root axes, as in the paper. With
    fewer, it is measured in the desired tool frame, whose axes the task names.
    """

    def __init__(self, task: Task, orientation: OrientationMeasure) -> None:
        self._task, self._orientation = task, orientation
        self._spare_rows = SpareRows(task)
        self._kept = np.array([*task.indices, *range(6, 6 + task.spare)])

    def __call__(self, q: Array, v: Array, reference: JointSample, /) -> TrackingError:
        """The error at the state (q, v)."""
        task, robot = self._task, self._task.robot
        target = tool_target(robot, reference)
        position, rotation, jacobian = robot.tool_jacobian(q)
        # One row for each of the six axes and the spare joints; columns e, ė, drift and −D₁E.
        table = np.zeros((6 + task.spare, 3 + len(q)))
        twist = jacobian.dot(v)
        table[:3, 0] = target.position - position
        table[:6, 1] = target.twist - twist
        table[:6, 2] = target.acceleration - robot.tool_bias(q, v)
        table[:6, 3:] = jacobian
        if task.angular:
            table[3:6] = self._turned(table[3:6], rotation, twist[3:], target)
        if task.spare:
            rows = self._spare_rows(table[task.indices, 3:])
            table[6:, :3] = rows.dot(np.array(joint_error(q, v, reference)[:3]).T)
            table[6:, 3:] = rows
        table = table[self._kept]
        return TrackingError(table[:, 0], table[:, 1], table[:, 2], checked_inverse(table[:, 3:]))

    def _turned(self, plain: Array, rotation: Array, w: Array, target: PoseSample) -> Array:
        """The table's rotation rows, from those for the plain angular velocity."""
        w_d, change_d = target.twist[3:], target.acceleration[3:]
        if len(self._task.angular) == 3:
            error = self._orientation(rotation, w, target.rotation, w_d)
            rows = error.own.dot(plain)
            extra = error.desired - error.own
            rows[:, 1] += extra.dot(w_d)
            rows[:, 2] += extra.dot(change_d)
        else:
            into = target.rotation.T
            error = self._orientation(into @ rotation, into @ (w - w_d), np.eye(3), np.zeros(3))
            rows = error.own @ into @ plain
            rows[:, 2] += error.own @ into @ skew(w_d) @ w
        rows[:, 0] = error.value
        rows[:, 2] += error.bias
        return rows
