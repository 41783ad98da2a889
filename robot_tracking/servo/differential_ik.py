"""Which way the joints should go: towards the target, inside the barriers, spare joints home."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import scales
from robot_tracking.model.poses import PoseSample
from robot_tracking.model.task import Task
from robot_tracking.servo.barriers import Barriers, Gaps

SPARE_COST = 1e-6
"""What joint motion costs beside the tool's error: so little that the spare joints give first."""
SLOWING_COST = 1e-3
"""What falling short of a velocity costs, beside leaving its line."""
LONGEST_STEP = (0.15, 0.5)
"""How much of an error is seen at once: as a share of the arm's length, and in radians."""


class Course(NamedTuple):
    """`step` would remove the error. `velocity` and `acceleration` keep up with the target."""

    step: Array
    velocity: Array
    acceleration: Array
    trouble: str | None


class DifferentialIk:
    """Each step Δ minimises  |J Δ − e|² + λ |Δ − Δ₀|²  within the barriers.

    Δ₀ moves the spare joints alone, towards the `start`, so a return to a pose is a return to its
    joint positions. λ grows with the part of e that is out of reach, which keeps the arm steady
    while it slides along a barrier. Everything is in units of the arm's length.
    """

    def __init__(
        self, task: Task, length: float, start: Array, weights: Array, barriers: Barriers
    ) -> None:
        self._task, self._start, self._barriers = task, start, barriers
        self._weights = weights / weights.max()
        self._axes, self._joints = scales(task, length)
        self._identity, self._unreached = np.eye(len(start)), 0.0

    def course(
        self, q: Array, v: Array, target: PoseSample, foresight: float, slides: bool
    ) -> Course:
        """The velocity is one that meets no barrier within `foresight` seconds.

        Unless the tool `slides` along a barrier, it loses its speed there and keeps its direction.
        """
        task, at, gaps = self._task, self._task.linearize(q, target), self._barriers.at(q)
        gaps = gaps._replace(gradient=gaps.gradient * self._joints)
        jacobian = at.jacobian / self._axes[:, None] * self._joints
        error, shares = -at.residual / self._axes, np.ones(task.size)
        parts = (slice(len(task.linear)), slice(len(task.linear), None))
        for part, longest in zip(parts, LONGEST_STEP, strict=True):
            shares[part] = longest / max(float(np.linalg.norm(error[part])), longest)
        error = error * shares
        normal, size = jacobian.T @ jacobian, float(np.linalg.norm(error))
        home = self._homeward(q, jacobian, normal, gaps)
        damping = SPARE_COST + 0.5 * self._unreached + 0.01 * size
        root = self._root(normal, damping)
        inverse = root @ (root.T @ jacobian.T)
        free = home + inverse @ (error - jacobian @ home)
        step, forces = _nearest_within(free, root, gaps)
        unreached = float(np.linalg.norm(jacobian @ step - error)) if forces.any() else 0.0
        self._unreached += 0.5 * (unreached - self._unreached)
        ahead, velocity = step, np.zeros(len(q))
        wanted = at.target_rate / self._axes * shares * foresight
        if wanted.any():
            if not slides:
                along = wanted @ jacobian / np.linalg.norm(wanted)
                root = self._root(normal - (1 - SLOWING_COST) * np.outer(along, along), SPARE_COST)
            ahead, forces = _nearest_within(free + inverse @ wanted, root, gaps)
            velocity = (ahead - step) / foresight
        change = task.target_acceleration(q, v, target, at) / self._axes * shares
        acceleration = 0 * velocity if forces.any() or shares.min() < 1 else inverse @ change
        trouble = None
        # Blocked: a barrier that is close takes away much of what is asked.
        forces = forces * (gaps.room < 0.03 * np.linalg.norm(gaps.gradient, axis=1))
        missed = float(np.linalg.norm(jacobian @ ahead - error - wanted))
        if forces.any() and missed > max(1e-4, 0.2 * float(np.linalg.norm(error + wanted))):
            trouble = f"the target is out of reach{_amount(at.residual, parts)}: "
            trouble += gaps.name(int(forces.argmax()))
            if not slides:
                step = velocity = acceleration = np.zeros(len(q))
        unit = self._joints
        return Course(step * unit, velocity * unit, acceleration * unit, trouble)

    def _homeward(self, q: Array, jacobian: Array, normal: Array, gaps: Gaps) -> Array:
        if not self._task.spare:
            return np.zeros(len(q))
        spare = np.linalg.svd(jacobian)[2][self._task.size :]
        pull = spare.T @ (spare @ (self._weights * (self._start - q) / self._joints))
        pull *= 0.1 / max(float(np.linalg.norm(pull)), 0.1)
        room = np.maximum(gaps.room, 0.0)
        if np.all(room + gaps.gradient @ pull >= 0):
            return pull
        return _nearest_within(pull, self._root(normal, SPARE_COST), gaps._replace(room=room))[0]

    def _root(self, normal: Array, damping: float) -> Array:
        """R, with  R Rᵀ = (normal + damping I)⁻¹."""
        return np.linalg.inv(np.linalg.cholesky(normal + damping * self._identity)).T


def _amount(residual: Array, parts: tuple[slice, slice]) -> str:
    distance, angle = (float(np.linalg.norm(residual[part])) for part in parts)
    if distance < 0.01 and angle < 0.03:
        return ""
    return f", by {distance:.2g} m" if distance > angle / 3 else f", by {angle:.2g} rad"


def _nearest_within(free: Array, root: Array, gaps: Gaps) -> tuple[Array, Array]:
    """The step  free + root y  with the least |y| inside the barriers, and each one's force.

    Lawson and Hanson's least-distance programming, by non-negative least squares.
    """
    forces, slopes = np.zeros(len(gaps.room)), np.linalg.norm(gaps.gradient, axis=1)
    rows = np.flatnonzero(np.isfinite(gaps.room) & (slopes > 1e-6))
    gradient = gaps.gradient[rows]
    # A barrier that has been crossed pushes back, unless that contradicts another.
    for deepest in (0.03, 0.0):
        lack = -np.maximum(gaps.room[rows], -deepest * slopes[rows]) - gradient @ free
        if not len(rows) or lack.max() <= 1e-12:
            return free, forces
        normals = gradient @ root
        system = np.vstack([normals.T, lack]) / np.linalg.norm(normals, axis=1)
        scale = system[-1].max()
        system[-1] /= scale
        goal = np.append(np.zeros(len(free)), 1.0)
        try:
            weights = nnls(system, goal, maxiter=30 * len(rows))[0]
        except (RuntimeError, np.linalg.LinAlgError):
            continue
        residual = system @ weights - goal
        if residual[-1] < -1e-9:
            step = free - root @ residual[:-1] * (scale / residual[-1])
            if not deepest or np.abs(step).max() < np.abs(free).max() + 0.5:
                forces[rows] = weights
                return step, forces
    return 0 * free, forces
