"""How far a posture is from what a person would choose."""

from __future__ import annotations

from itertools import takewhile

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length
from robot_tracking.model.stacked_kinematics import StackedKinematics


class PostureCost:
    """Judged in the frame of the link that carries the arm, whose z axis is up."""

    def __init__(self, kinematics: StackedKinematics) -> None:
        robot = kinematics.robot
        self._kinematics, self._length = kinematics, arm_length(robot)
        self._rails = len(list(takewhile(bool, kinematics.slides)))
        mount = robot.moving[self._rails % len(robot.moving)].parent
        frame = robot.model.frames[robot.link_frames[mount]]
        self._body, self._in_body = frame.parentJoint, frame.placement.homogeneous

    def __call__(self, bodies: Array) -> Array:
        """Two columns, in arm lengths, and 0 when all is well.

        How far a joint is below both the mounting plane and the tool; and how far the elbow hangs
        below the line from the shoulder to the wrist.
        """
        turning = bodies.shape[1] - 1 - self._rails
        if turning < 3:
            return np.zeros((len(bodies), 2))
        points, up, heights = self._joints(bodies)
        below = np.minimum(heights[:, [0, -1]].min(axis=1), 0.0) - heights.min(axis=1)
        arm = points[:, : -2 if turning > 5 else None] - points[:, :1]
        line = arm[:, -1] / (np.linalg.norm(arm[:, -1], axis=1, keepdims=True) + 1e-9)
        aside = arm - np.einsum("nja,na->nj", arm, line)[..., None] * line[:, None]
        rises = np.einsum("nja,na->nj", aside, up)
        hanging = -(rises.min(axis=1) + rises.max(axis=1))
        return np.maximum(np.column_stack([below, hanging]), 0.0) / self._length

    def height(self, bodies: Array) -> Array:
        """How high the highest joint is, in arm lengths."""
        return self._joints(bodies)[2].max(axis=1) / self._length

    def _joints(self, bodies: Array) -> tuple[Array, Array, Array]:
        """The joints from the shoulder on, and the tool; which way is up; and their heights."""
        mount, tool = bodies[:, self._body] @ self._in_body, self._kinematics.tool(bodies)[:, :3, 3]
        points = np.concatenate([bodies[:, 2 + self._rails :, :3, 3], tool[:, None]], axis=1)
        up = mount[:, :3, 2]
        return points, up, np.einsum("nja,na->nj", points - mount[:, None, :3, 3], up)
