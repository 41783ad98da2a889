"""The tool axes to track, completed to a square system."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation

from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSample, skew
from robot_tracking.model.robot import Robot

AXES = ("x", "y", "z", "rx", "ry", "rz")


class Linearization(NamedTuple):
    """The task at one q and one target:  Ḟ = jacobian @ q̇ − target_rate."""

    residual: Array
    jacobian: Array
    target_rate: Array
    selection: Array
    """S, which takes a twist on root axes to the task's axes."""
    rotation: Array
    tool_jacobian: Array


class Task:
    """F(q, t) = [ tool(q) − x_d(t) on the task's axes ;  V (q − anchor) ].

    With one row V for each spare joint, F is square, so each tool pose has one local solution and
    a closed path gives a closed joint path (Roberts and Maciejewski, equation 12). With no rows
    it is the plain task. The orientation residual depends on the number of rotation axes:
    three, the rotation vector on root axes; two, the tilt of the remaining tool axis, whatever
    the spin about it; one, the twist about that tool axis, whatever its tilt.
    """

    def __init__(
        self,
        robot: Robot,
        axes: Sequence[str],
        rows: Array | None = None,
        anchor: Array | None = None,
    ) -> None:
        self.robot = robot
        self.axes = tuple(axis for axis in AXES if axis in axes)
        self.indices = [AXES.index(axis) for axis in self.axes]
        self.linear = [index for index in self.indices if index < 3]
        self.angular = [index - 3 for index in self.indices if index >= 3]
        self.size = len(self.axes)
        self.spare = robot.size - self.size
        self.rows = np.zeros((0, robot.size)) if rows is None else np.asarray(rows, dtype=float)
        self.anchor = np.zeros(robot.size) if anchor is None else anchor
        self._whole_turn = len(self.angular) in (0, 3)
        # S is padded with zeros for the rows V, so that one product gives a whole vector of F.
        self._selection = np.vstack([np.eye(6)[self.indices], np.zeros((len(self.rows), 6))])
        self._padded_rows = np.vstack([np.zeros((self.size, robot.size)), self.rows])

    def squared(self, rows: Array, anchor: Array) -> Task:
        """The same axes, completed by other rows."""
        return Task(self.robot, self.axes, rows, anchor)

    def linearize(self, q: Array, target: PoseSample) -> Linearization:
        """F and its first derivative. The orientation rows of the latter are exact at the root."""
        position, rotation, tool_jacobian = self.robot.tool_jacobian(q)
        error = np.zeros(6)
        error[:3] = position - target.position
        selection = self._selection
        if self._whole_turn:
            if self.angular:
                error[3:] = pin.log3(rotation.dot(target.rotation.T))
            residual = selection.dot(error)
        else:
            error[3:], turn_rows = self._partial_turn(rotation, target.rotation)
            residual = selection.dot(error)
            selection = selection.copy()
            selection[len(self.linear) : self.size, 3:] = turn_rows
        jacobian = selection.dot(tool_jacobian)
        if len(self.rows):
            residual += self._padded_rows.dot(q - self.anchor)
            jacobian += self._padded_rows
        return Linearization(
            residual, jacobian, selection.dot(target.twist), selection, rotation, tool_jacobian
        )

    def target_acceleration(
        self, q: Array, v: Array, target: PoseSample, at: Linearization
    ) -> Array:
        """ẍ_d − J̇ q̇:  F̈ = jacobian @ q̈ − this."""
        wanted = at.selection.dot(target.acceleration - self.robot.tool_bias(q, v))
        if not self._whole_turn:
            twist = at.tool_jacobian @ v
            wanted += self._selection_rate(twist, target, at) @ (target.twist - twist)
        return wanted

    def jacobian_rate(self, q: Array, v: Array, target: PoseSample, at: Linearization) -> Array:
        """The time derivative of `at.jacobian` while the joints move at v."""
        rate = at.selection @ self.robot.jacobian_rate(q, v)
        if not self._whole_turn:
            rate += self._selection_rate(at.tool_jacobian @ v, target, at) @ at.tool_jacobian
        return rate

    def target_at(self, q: Array) -> PoseSample:
        """The tool's pose at q, as a target at rest."""
        return PoseSample(*self.robot.tool_pose(q), np.zeros(6), np.zeros(6))

    def jacobian(self, q: Array) -> Array:
        """∂F/∂q for a target at the tool's own pose."""
        return self.linearize(q, self.target_at(q)).jacobian

    def errors(
        self, position: Array, rotation: Array, wanted_position: Array, wanted_rotation: Array
    ) -> tuple[Array, Array]:
        """The size of the position [m] and orientation [rad] residuals, for N stacked poses."""
        distance = np.linalg.norm((position - wanted_position)[:, self.linear], axis=1)
        if not self.angular or not len(position):
            return distance, np.zeros(len(position))
        turn = np.abs(Rotation.from_matrix(wanted_rotation.swapaxes(1, 2) @ rotation).as_quat())
        tracked = np.linalg.norm(turn[:, self.angular], axis=1)
        if len(self.angular) == 2:
            return distance, 2 * np.arcsin(np.minimum(tracked, 1.0))
        return distance, 2 * np.arctan2(tracked, turn[:, 3])

    def _partial_turn(self, rotation: Array, wanted: Array) -> tuple[Array, Array]:
        """The orientation residual on tool axes, and the rows of S for the tracked ones."""
        if len(self.angular) == 2:
            free = 3 - sum(self.angular)
            goal = wanted[:, free] @ rotation
            tilt = skew(goal)[:, free]
            sine = math.sqrt(tilt @ tilt)
            scale = math.atan2(sine, goal[free]) / sine if sine > 1e-12 else 1.0
            return tilt * scale, rotation.T[self.angular]
        axis = self.angular[0]
        x, y, z, w = pin.Quaternion(wanted.T @ rotation).coeffs().tolist()
        twist = 2 * math.atan2(math.copysign(1.0, w) * (x, y, z)[axis], abs(w))
        own, goal = rotation[:, axis], wanted[:, axis]
        return np.full(3, twist), (own + goal) / max(1 + own @ goal, 1e-9)

    def _selection_rate(self, twist: Array, target: PoseSample, at: Linearization) -> Array:
        rate = np.zeros_like(at.selection)
        turning = slice(len(self.linear), self.size)
        rotation_rate = skew(twist[3:]) @ at.rotation
        if len(self.angular) == 2:
            rate[turning, 3:] = rotation_rate.T[self.angular]
            return rate
        axis = self.angular[0]
        own, own_rate = at.rotation[:, axis], rotation_rate[:, axis]
        goal = target.rotation[:, axis]
        goal_rate = skew(target.twist[3:]) @ goal
        row = at.selection[turning, 3:]
        rate[turning, 3:] = own_rate + goal_rate - row * (own_rate @ goal + own @ goal_rate)
        return rate / max(1 + own @ goal, 1e-9)


def default_axes(robot: Robot) -> tuple[str, ...]:
    """All six where the arm can move them all, otherwise the position axes that it has."""
    jacobian = robot.tool_jacobian(np.sin(1.0 + np.arange(robot.size)))[2]
    tolerance = 1e-4 * np.abs(jacobian).max()
    if np.linalg.matrix_rank(jacobian, tolerance) == 6:
        return AXES
    kept: list[int] = []
    for index in np.argsort(-np.linalg.norm(jacobian[:3], axis=1), kind="stable"):
        if np.linalg.matrix_rank(jacobian[[*kept, index]], tolerance) > len(kept):
            kept.append(index)
    return tuple(AXES[index] for index in sorted(kept))
