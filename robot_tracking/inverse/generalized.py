"""Generalised inverses G(q), with J G = I, and the joint paths that they give."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from robot_tracking.inverse.dynamic_inverter import SMALL_CORRECTION
from robot_tracking.inverse.inverter import MOST_HALVINGS, PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSample, PoseSamples, PoseSource
from robot_tracking.model.task import Task
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

LARGEST_STEP_ERROR = 1e-5
"""A step that ends further than this [rad] from the path is split."""


class GeneralizedInverse(Protocol):
    """A rule that shares the tool's velocity among the joints:  q̇ = G ẋ."""

    def __call__(self, q: Array, jacobian: Array, /) -> Array:
        """G at q, where the task's Jacobian is `jacobian`."""


@dataclass(frozen=True)
class Pseudoinverse:
    """G = W⁻¹Jᵀ(J W⁻¹Jᵀ)⁻¹, which minimises q̇ᵀW q̇. In general it is not repeatable."""

    weights: Array

    def __call__(self, q: Array, jacobian: Array, /) -> Array:
        """G at q."""
        weighted = jacobian / self.weights
        return np.linalg.solve(weighted @ jacobian.T, weighted).T


@dataclass(frozen=True)
class AugmentedInverse:
    """The task's columns of [J; V]⁻¹: Roberts and Maciejewski's equation 13."""

    rows: Array

    def __call__(self, q: Array, jacobian: Array, /) -> Array:
        """G at q."""
        return np.linalg.inv(np.vstack([jacobian, self.rows]))[:, : len(jacobian)]


class RateInverter:
    """Integrates q̇ = G(q) ẋ_d by Runge-Kutta, and returns to the path along G after each step."""

    def __init__(self, task: Task, inverse: GeneralizedInverse, start: Array) -> None:
        self.task, self.inverse, self.estimate = task, inverse, start

    def follow(self, source: PoseSource, times: Array, /) -> JointCurve:
        """A knot at each time, the first being where the inverter last stopped."""
        ends, middles = source.sample(times), source.sample((times[:-1] + times[1:]) / 2)
        knots: list[JointSample] = []
        try:
            knots.append(self._knot(self.estimate, ends[0], np.inf))
            for index in range(1, len(times)):
                span = (times[index - 1], times[index])
                knots.append(self._step(knots[-1], source, span, middles[index - 1], ends[index]))
        except np.linalg.LinAlgError:
            raise PathLost(times[len(knots)], knots) from None
        self.estimate = knots[-1].q
        return JointCurve.through(times, knots)

    def _step(
        self,
        last: JointSample,
        source: PoseSource,
        span: tuple[float, float],
        middle: PoseSample,
        end: PoseSample,
        halvings: int = MOST_HALVINGS,
    ) -> JointSample:
        h = span[1] - span[0]
        try:
            k2 = self._rate(last.q + h / 2 * last.v, middle)
            k3 = self._rate(last.q + h / 2 * k2, middle)
            k4 = self._rate(last.q + h * k3, end)
            return self._knot(last.q + h / 6 * (last.v + 2 * (k2 + k3) + k4), end)
        except np.linalg.LinAlgError:
            if not halvings:
                raise
        quarters: PoseSamples = source.sample(span[0] + h * np.array([0.25, 0.75]))
        halfway = span[0] + h / 2
        last = self._step(last, source, (span[0], halfway), quarters[0], middle, halvings - 1)
        return self._step(last, source, (halfway, span[1]), quarters[1], end, halvings - 1)

    def _rate(self, q: Array, target: PoseSample) -> Array:
        at = self.task.linearize(q, target)
        return self.inverse(q, at.jacobian) @ at.target_rate

    def _knot(self, q: Array, target: PoseSample, most: float = LARGEST_STEP_ERROR) -> JointSample:
        for _ in range(8):
            at = self.task.linearize(q, target)
            inverse = self.inverse(q, at.jacobian)
            correction = inverse @ at.residual
            if not np.abs(correction).max() < most:
                raise np.linalg.LinAlgError("the step has left the path")
            q = q - correction
            if np.abs(correction).max() < SMALL_CORRECTION:
                break
        v = inverse @ at.target_rate
        # q̈ = G (ẍ_d − J̇ q̇) + (I − G J) Ġ ẋ_d, with Ġ by a central difference along q̇.
        dq, dj = 1e-6 * v, 1e-6 * self.task.jacobian_rate(q, v, target, at)
        change = self.inverse(q + dq, at.jacobian + dj) - self.inverse(q - dq, at.jacobian - dj)
        spare = change @ at.target_rate / 2e-6
        wanted = self.task.target_acceleration(q, v, target, at)
        return JointSample(q, v, inverse @ (wanted - at.jacobian @ spare) + spare)
