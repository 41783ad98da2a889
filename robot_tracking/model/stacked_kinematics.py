"""An arm's kinematics for many postures at once, which planning needs and Pinocchio lacks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples, skew
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task


def cross(a: Array, b: Array) -> Array:
    """a × b along the last axis; several times quicker than numpy's."""
    ax, ay, az, bx, by, bz = a[..., 0], a[..., 1], a[..., 2], b[..., 0], b[..., 1], b[..., 2]
    x = ay * bz - az * by
    product = np.empty((*x.shape, 3))
    product[..., 0], product[..., 1], product[..., 2] = x, az * bx - ax * bz, ax * by - ay * bx
    return product


class StackedKinematics:
    """Every method takes N postures as rows, or the `bodies` of N postures."""

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.slides = np.array([joint.kind == "prismatic" for joint in robot.moving])
        self._axes = np.array([joint.axis for joint in robot.moving], dtype=float)
        self._tool = robot.model.frames[robot.tool_frame].placement.homogeneous
        # A body in its parent is P (I + sin q K + (1 − cos q) K²), or P (I + q K) if it slides.
        generators = np.zeros((len(self._axes), 4, 4))
        for generator, axis, slides in zip(generators, self._axes, self.slides, strict=True):
            generator[:3] = np.outer(axis, [0, 0, 0, 1]) if slides else skew(axis) @ np.eye(3, 4)
        self.placements = np.array([pose.homogeneous for pose in robot.model.jointPlacements][1:])
        first = self.placements @ generators
        self._terms = np.stack([self.placements, first, first @ generators], 1).reshape(-1, 3, 16)

    def bodies(self, q: Array) -> Array:
        """The pose of the root and of each moving body: shape (N, 1 + joints, 4, 4)."""
        angles = (q @ self.robot.coupling.T + self.robot.offset).T
        sines = np.where(self.slides[:, None], angles, np.sin(angles))
        factors = np.stack([np.ones_like(angles), sines, 1 - np.cos(angles)], axis=2)
        poses = np.empty((len(angles) + 1, len(q), 4, 4))
        poses[0] = np.eye(4)
        for body, in_parent in enumerate((factors @ self._terms).reshape(poses[1:].shape)):
            np.matmul(poses[body], in_parent, out=poses[body + 1])
        return poses.swapaxes(0, 1)

    def tool(self, bodies: Array) -> Array:
        """The tool's pose: shape (N, 4, 4)."""
        return bodies[:, -1] @ self._tool

    def twists(self, bodies: Array, point: Array) -> Array:
        """The velocity at `point` and the turn that each moving joint gives: (N, joints, 6)."""
        # Body by body, each is one long product.
        rows = bodies[:, 1:].swapaxes(0, 1).reshape(len(self._axes), -1, 4)
        axes = (rows[..., :3] @ self._axes[..., None]).reshape(len(rows), -1, 4)
        axes = axes[..., :3].swapaxes(0, 1)
        turns = axes * ~self.slides[:, None]
        linear = cross(turns, point[:, None] - bodies[:, 1:, :3, 3]) + (axes - turns)
        return np.concatenate([linear, turns], axis=2)

    def jacobians(self, task: Task, q: Array) -> Array:
        """∂F/∂q on the task's axes, for targets at the tool's own poses."""
        bodies = self.bodies(q)
        tool = self.tool(bodies)
        return self.linearize(task, bodies, tool[:, :3, 3], tool[:, :3, :3])[1]

    def linearize(
        self, task: Task, bodies: Array, position: Array, rotation: Array
    ) -> tuple[Array, Array]:
        """F and ∂F/∂q on the task's axes, as `Task.linearize` gives them, for these targets."""
        tool = self.tool(bodies)
        own = tool[:, :3, :3]
        jacobian = self.twists(bodies, tool[:, :3, 3]).swapaxes(1, 2)
        if self.robot.coupled:
            jacobian = jacobian @ self.robot.coupling
        error = np.zeros((len(tool), 6))
        error[:, :3] = tool[:, :3, 3] - position
        if len(task.angular) == 3:
            sine, trace = _sine_and_trace(own @ rotation.swapaxes(-1, -2))
            error[:, 3:] = _as_angle(sine, (trace - 1) / 2)
        elif len(task.angular) == 2:
            free = 3 - sum(task.angular)
            goal = (rotation[..., None, :, free] @ own)[:, 0]
            error[:, 3:] = _as_angle(cross(goal, np.eye(3)[free]), goal[:, free])
            jacobian[:, 3:] = own.swapaxes(1, 2) @ jacobian[:, 3:]
        elif task.angular:
            (axis,) = task.angular
            sine, trace = _sine_and_trace(rotation.swapaxes(-1, -2) @ own)
            error[:, 3 + axis] = 2 * np.arctan2(2 * sine[:, axis], 1 + trace)
            row = own[:, :, axis] + rotation[..., axis]
            row /= np.maximum(np.sum(row * row, axis=1, keepdims=True) / 2, 1e-9)
            jacobian[:, 3 + axis] = (row[:, None] @ jacobian[:, 3:])[:, 0]
        return error[:, task.indices], jacobian[:, task.indices]

    def rates(
        self, task: Task, bodies: Array, targets: PoseSamples, inverse: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        """q̇ = G ẋ_d and q̈ = G (ẍ_d − J̇ q̇), for postures that are on their targets.

        `inverse` applies each posture's G to its row of the task's axes.
        """
        tool = self.tool(bodies)
        own, wanted = tool[:, :3, :3], targets.rotation

        def selected(twist: Array) -> Array:
            turn = twist[:, 3:]
            if len(task.angular) == 2:
                turn = np.einsum("nab,na->nb", own, turn)
            elif len(task.angular) == 1:
                row = own[:, :, task.angular[0]] + wanted[:, :, task.angular[0]]
                turn = np.repeat(_dot(row, turn) / np.maximum(_dot(row, row) / 2, 1e-9), 3, axis=1)
            return np.hstack([twist[:, :3], turn])[:, task.indices]

        v = inverse(selected(targets.twist))
        parts = self.twists(bodies, tool[:, :3, 3]) * (v @ self.robot.coupling.T)[..., None]
        linear, turns = parts[..., :3], parts[..., 3:]
        spins = np.cumsum(turns, axis=1)
        bias = np.hstack([cross(2 * spins - turns, linear).sum(1), cross(spins, turns).sum(1)])
        change, spin = targets.acceleration - bias, spins[:, -1]
        lag, turning = targets.twist[:, 3:] - spin, np.zeros((len(v), 1))
        # With some turns left free, the tracked axes turn with the tool: `Task._selection_rate`.
        if len(task.angular) == 2:
            change[:, 3:] += cross(lag, spin)
        elif len(task.angular) == 1:
            axis, goal = own[:, :, task.angular[0]], wanted[:, :, task.angular[0]]
            row_rate = cross(spin, axis) + cross(targets.twist[:, 3:], goal)
            turning = _dot(row_rate, lag) / np.maximum(1 + _dot(axis, goal), 1e-9)
        accelerations = selected(change)
        accelerations[:, len(task.linear) :] += turning
        return v, inverse(accelerations)


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("na,na->n", a, b)[:, None]


def _sine_and_trace(turn: Array) -> tuple[Array, Array]:
    """The axis of each rotation times the sine of its angle, and its trace."""
    sine = (turn[:, [2, 0, 1], [1, 2, 0]] - turn[:, [1, 2, 0], [2, 0, 1]]) / 2
    return sine, np.einsum("nii->n", turn)


def _as_angle(sine: Array, cosine: Array) -> Array:
    size = np.maximum(np.sqrt(np.einsum("ni,ni->n", sine, sine)), 1e-300)
    return sine * (np.arctan2(size, cosine) / size)[:, None]
