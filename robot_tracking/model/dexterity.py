"""How far an arm is from a singularity, whatever its size."""

from __future__ import annotations

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task


def arm_length(robot: Robot) -> float:
    """The arm's size [m]: its links laid end to end, from the first joint that turns."""
    points = robot.skeleton(np.clip(0.0, robot.limits.lower, robot.limits.upper))[1:]
    turning = [row for row, joint in enumerate(robot.moving) if joint.kind != "prismatic"]
    length = np.linalg.norm(np.diff(points[turning[0] :], axis=0), axis=1).sum() if turning else 0
    strokes = (robot.limits.upper - robot.limits.lower)[robot.prismatic]
    return float(length) if length > 1e-3 else float(np.min(strokes, initial=1.0))


def scales(task: Task, length: float) -> tuple[Array, Array]:
    """The unit of each task axis and of each joint: the arm's `length`, or a radian."""
    lengths = np.array(task.indices) < 3
    return np.where(lengths, length, 1.0), np.where(task.robot.prismatic, length, 1.0)


def dexterity(task: Task, jacobians: Array, length: float) -> Array:
    """The smallest singular value of each Jacobian, with lengths in units of the arm's."""
    axes, joints = scales(task, length)
    return np.linalg.svd(1 / axes[:, None] * jacobians * joints, compute_uv=False)[..., -1]
