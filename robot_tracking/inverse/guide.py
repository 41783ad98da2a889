"""A smooth joint curve along a path, which completes the task where no constant rows can."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robot_tracking.errors import InputError
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length, scales
from robot_tracking.model.stacked_kinematics import StackedKinematics
from robot_tracking.model.task import Task
from robot_tracking.paths.arc_length import ArcLengthTable
from robot_tracking.paths.shapes import Shape, rest_to_rest

LEAST_KNOTS = 6
SINGULAR, REGULAR = 0.003, 0.015
"""Between these singular values, a direction passes from the guide's care to the task's."""


class GuideSamples(NamedTuple):
    """g, A and W. Each has shape (instants, 3, …): the value, and its two derivatives in time."""

    posture: Array
    task_rows: Array
    guide_rows: Array


class Guide:
    """g(u) along a path, and the square system that it gives:

        A(u) F(q, t) + W(u) (q − g(u)) = 0

    F is the tool's error, and u the share of the path's length. With J = Σ σᵢ uᵢ vᵢᵀ at g(u),
    A = Σ wᵢ vᵢ uᵢᵀ / σᵢ and W = I − Σ wᵢ vᵢ vᵢᵀ. Where J is regular each wᵢ is 1, W projects on
    J's null space, and the system says just that F = 0 and V(u) (q − g(u)) = 0, for any basis V of
    that space. As σᵢ vanishes, wᵢ falls smoothly to 0, and the guide takes over the direction that
    the tool no longer determines. The system's Jacobian at g is always I.

    Each row of `knots` is u and g(u). g is the quintic spline through them, periodic if the shape
    is closed.
    """

    def __init__(self, task: Task, shape: Shape, phase: float, knots: Array) -> None:
        from scipy.interpolate import make_interp_spline  # Slow to import, and seldom needed.

        self.task, self.kinematics = task, StackedKinematics(task.robot)
        self._arc_length = ArcLengthTable(shape, phase)
        if shape.closed and not np.array_equal(knots[0, 1:], knots[-1, 1:]):
            raise InputError(
                "ik.guide: the path is closed, and the guide doesn't end where it begins. "
                "Use ik.guide:=null to have one planned."
            )
        ends = "periodic" if shape.closed else None
        self._curve = make_interp_spline(knots[:, 0], knots[:, 1:], k=5, bc_type=ends)
        self._step = 0.003 / len(knots)
        self._axes, self._joints = scales(task, arm_length(task.robot))

    def sample(self, phase: Array, speed: Array, change: Array) -> GuideSamples:
        """The guide at each phase s, which moves at ṡ = `speed` and s̈ = `change`."""
        u, slope, bend = self._arc_length.shares(phase)
        rate, acceleration = slope * speed, bend * speed**2 + slope * change

        def in_time(value: Array, first: Array, second: Array) -> Array:
            along = (-1,) + (1,) * (value.ndim - 1)
            v, a = rate.reshape(along), acceleration.reshape(along)
            return np.stack([value, first * v, second * v**2 + first * a], axis=1)

        h = self._step
        nearby = self._rows(self._curve(np.concatenate([u - h, u, u + h])))
        rows = [
            in_time(at, (after - before) / (2 * h), (after - 2 * at + before) / h**2)
            for before, at, after in (np.split(part, 3) for part in nearby)
        ]
        return GuideSamples(in_time(*(self._curve(u, order) for order in range(3))), *rows)

    def _rows(self, postures: Array) -> tuple[Array, Array]:
        jacobian = self.kinematics.jacobians(self.task, postures)
        return split_rows(jacobian, self._axes, self._joints)


def split_rows(jacobians: Array, axes: Array, joints: Array) -> tuple[Array, Array]:
    """A and W for stacked Jacobians, given the units of the axes and of the joints."""
    left, values, right = np.linalg.svd(jacobians * joints / axes[:, None], full_matrices=False)
    weights = rest_to_rest((values - SINGULAR) / (REGULAR - SINGULAR))[0]
    weighted = joints[:, None] * right.swapaxes(1, 2) * weights[:, None]
    task_rows = weighted / np.maximum(values, SINGULAR)[:, None] @ left.swapaxes(1, 2) / axes
    return task_rows, np.eye(len(joints)) - weighted @ right / joints
