"""Getz and Marsden's dynamic inversion, on a square task."""

from __future__ import annotations

import math

import numpy as np

from robot_tracking.inverse.inverter import MOST_HALVINGS, PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSample, PoseSource
from robot_tracking.model.task import Linearization, Task
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

SETTLED = 1e-8
"""Below this, F and JΓ − I count as zero."""
SMALL_CORRECTION = 1e-6
"""After a correction this small [rad], the next would be about its square."""
LARGEST_CORRECTION = 0.1
"""A larger one [rad] might land on another branch."""


class DynamicInverter:
    """Follows the root of F(q, t) = 0 without inverting a matrix.

        dq/dt = Γ (ẋ_d − μ F)
        dΓ/dt = −μ Γ (J Γ − I) − Γ J̇ Γ
        E¹ = Γ ẋ_d,    E² = Γ (ẍ_d − J̇ E¹)

    Γ estimates J⁻¹, and E¹ and E² the root's velocity and acceleration. Near a root where J is
    regular, both errors decay at rate μ [1/s]. Getz and Marsden (1995), equations 24 and 32.

    Until they have decayed, Runge-Kutta integrates the equations as they stand. From then on the
    exact solution stays on F = 0 and JΓ = I, so a step extrapolates and returns there by the two
    μ terms with μ dt = 1. That is exact at the knots, and costs a quarter as much.
    """

    def __init__(
        self,
        task: Task,
        gain: float,
        estimate: Array,
        inverse: Array | None = None,
        settled: bool = False,
    ) -> None:
        """Γ is exact when absent. `settled` says that the estimate is known to be at the root."""
        self.task, self.gain = task, gain
        self.estimate = estimate
        self.inverse = np.linalg.pinv(task.jacobian(estimate)) if inverse is None else inverse
        self.settled = settled
        self._identity = np.eye(len(estimate))
        self._jerk = np.zeros(len(estimate))
        self._inverse_rate = np.zeros_like(self.inverse)

    def follow(self, source: PoseSource, times: Array, /) -> JointCurve:
        """A knot at each time, the first being where the inverter last stopped."""
        targets, instants = source.sample(times), times.tolist()
        knots = [self._observe(targets[0])]
        for index in range(1, len(instants)):
            start, end, target = instants[index - 1], instants[index], targets[index]
            if self.settled:
                knot = self._stay(knots[-1], source, start, end, target, MOST_HALVINGS)
            else:
                knot = self._observe(target) if self._integrate(source, start, end) else None
            if knot is None:
                raise PathLost(end, knots)
            knots.append(knot)
        return JointCurve.through(times, knots)

    def _observe(self, target: PoseSample) -> JointSample:
        at = self.task.linearize(self.estimate, target)
        if not self.settled:
            mismatch = at.jacobian @ self.inverse - self._identity
            self.settled = max(abs(at.residual).max(), abs(mismatch).max()) < SETTLED
        return self._knot(self.estimate, self.inverse, target, at)

    def _knot(self, q: Array, inverse: Array, target: PoseSample, at: Linearization) -> JointSample:
        v = inverse.dot(at.target_rate)
        return JointSample(q, v, inverse.dot(self.task.target_acceleration(q, v, target, at)))

    def _rates(self, state: Array, target: PoseSample) -> Array:
        """Equation 24, for the state [q; Γ]."""
        q, inverse = state[0], state[1:]
        at = self.task.linearize(q, target)
        v = inverse @ at.target_rate
        pull = self.gain * (at.jacobian @ inverse - self._identity)
        pull += self.task.jacobian_rate(q, v, target, at) @ inverse
        return np.vstack([v - self.gain * inverse @ at.residual, -inverse @ pull])

    def _integrate(self, source: PoseSource, start: float, end: float) -> bool:
        count = math.ceil((end - start) * max(self.gain / 0.05, 500.0) - 1e-6)
        h = (end - start) / count
        targets = source.sample(np.linspace(start, end, 2 * count + 1))
        state = np.vstack([self.estimate, self.inverse])
        for index in range(0, 2 * count, 2):
            k1 = self._rates(state, targets[index])
            k2 = self._rates(state + h / 2 * k1, targets[index + 1])
            k3 = self._rates(state + h / 2 * k2, targets[index + 1])
            k4 = self._rates(state + h * k3, targets[index + 2])
            state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
            if not np.abs(state).max() < 1e6:
                return False
        self.estimate, self.inverse = state[0], state[1:]
        return True

    def _stay(
        self,
        last: JointSample,
        source: PoseSource,
        start: float,
        end: float,
        target: PoseSample,
        halvings: int,
    ) -> JointSample | None:
        knot = self._project(last, end - start, target)
        if knot is None and halvings:
            middle = (start + end) / 2
            halfway = source.sample(np.array([middle]))[0]
            knot = self._stay(last, source, start, middle, halfway, halvings - 1)
            if knot is not None:
                knot = self._stay(knot, source, middle, end, target, halvings - 1)
        return knot

    def _project(self, last: JointSample, h: float, target: PoseSample) -> JointSample | None:
        q = np.dot((1.0, h, h * h / 2, h**3 / 6), (*last, self._jerk))
        inverse = self.inverse + h * self._inverse_rate
        for _ in range(8):
            at = self.task.linearize(q, target)
            for _ in range(12):
                mismatch = self._identity - at.jacobian.dot(inverse)
                inverse = inverse + inverse.dot(mismatch)
                size = np.vdot(mismatch, mismatch)
                if not SETTLED < size < 4.0:  # The update has squared the mismatch.
                    break
            correction = inverse.dot(at.residual)
            distance = math.sqrt(correction.dot(correction))
            if not (size <= SETTLED and distance < LARGEST_CORRECTION):
                return None
            q = q - correction
            if distance < SMALL_CORRECTION:
                knot = self._knot(q, inverse, target, at)
                self._jerk = (knot.a - last.a) / h
                self._inverse_rate = (inverse - self.inverse) / h
                self.estimate, self.inverse = q, inverse
                return knot
        return None
