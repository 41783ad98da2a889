"""What a live motion must keep away from: joint limits, singularities, and solids."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robot_tracking.collision.distances import Distances
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import scales
from robot_tracking.model.task import Task

DEXTERITY = 0.012
"""The least singular value of the Jacobian, in the units of `dexterity`, that is steered to."""
BUFFER = 0.005
"""The room [m] that is kept beyond the clearance, and between two links."""
_WATCHED_DEXTERITY = 0.15
_WATCHED_ROOM = {True: 0.15, False: 0.06}
"""How near [m] a link must be to count: to an obstacle, and to another link."""


class Gaps(NamedTuple):
    """A step Δq keeps  room + gradient @ Δq ≥ 0.  `name` says what a row stands for."""

    room: Array
    gradient: Array
    name: Callable[[int], str]


class Barriers:
    """None of them excludes the `start`, so the arm can always return there."""

    def __init__(
        self,
        task: Task,
        length: float,
        start: Array,
        margin: Array,
        distances: Distances,
        clearance: float,
    ) -> None:
        self._task, self._distances, limits = task, distances, task.robot.limits
        self._axes, self._joints = scales(task, length)
        lower, upper = limits.lower, limits.upper
        if limits.taper is not None:  # Keep to where a joint may still move at some speed.
            taper = limits.taper
            slow = (taper.offset + 0.1) ** 2 / (2 * taper.deceleration)
            lower, upper = np.fmax(lower, taper.lower + slow), np.fmin(upper, taper.upper - slow)
        self._lower = np.minimum(lower + margin, start)
        self._upper = np.maximum(upper - margin, start)
        self._sides = np.vstack([np.eye(len(start)), -np.eye(len(start))])
        self._least = min(DEXTERITY, np.linalg.svd(self._jacobian(start))[1][-1])
        outer = distances.is_obstacle
        self._within = np.where(outer, clearance + _WATCHED_ROOM[True], _WATCHED_ROOM[False])
        self._keep = clearance * outer + BUFFER
        if len(outer):
            near = distances.near(start[None], self._within)
            self._keep[near.pair] = np.minimum(self._keep[near.pair], near.distance)

    def at(self, q: Array) -> Gaps:
        """The barriers that are near q."""
        room, gradient = [q - self._lower, self._upper - q], [self._sides]
        values, slopes = self._singular_values(q)
        room.append(values - self._least)
        gradient.append(slopes)
        pairs = np.zeros(0, int)
        if len(self._keep):
            _, pairs, distance, away = self._distances.near(q[None], self._within)
            room.append(distance - self._keep[pairs])
            gradient.append(away)

        def name(row: int) -> str:
            if row < 2 * len(q):
                return f"{self._task.robot.joints[row % len(q)]} is at its limit"
            if (pair := row - 2 * len(q) - len(values)) < 0:
                return "the arm is at the edge of its workspace, or near a singularity"
            return "{} is as near to {} as it may be".format(*self._distances.names(pairs[pair]))

        return Gaps(np.concatenate(room), np.vstack(gradient), name)

    def _jacobian(self, q: Array) -> Array:
        return self._task.jacobian(q) / self._axes[:, None] * self._joints

    def _singular_values(self, q: Array) -> tuple[Array, Array]:
        """The small ones, and their gradients  uᵀ (∂J/∂q) w."""
        task, here = self._task, self._task.target_at(q)
        at = task.linearize(q, here)
        scaled = at.jacobian / self._axes[:, None] * self._joints
        left, values, right = np.linalg.svd(scaled, full_matrices=False)
        small = values < _WATCHED_DEXTERITY
        if not small.any():
            return values[small], np.zeros((0, len(q)))
        rates = np.array([task.jacobian_rate(q, unit, here, at) for unit in self._sides[: len(q)]])
        u, w = left.T[small] / self._axes, right[small] * self._joints
        return values[small], np.einsum("sa,jab,sb->sj", u, rates, w)
