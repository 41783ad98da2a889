"""Gilbert and Ha's exactly linearising law, for any error measure."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robot_tracking.control.laws.error_measures import ErrorMeasure
from robot_tracking.errors import Fault
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics, friction
from robot_tracking.trajectory.joint_curve import JointSample


@dataclass(frozen=True)
class PidGains:
    """Positive gains, one for each entry of the error."""

    kp: Array
    kd: Array
    ki: Array

    @property
    def bandwidth(self) -> float:
        """About where the fastest poles lie [rad/s]."""
        return float(max(self.kd.max() / 2, np.sqrt(self.kp.max())))

    @classmethod
    def from_bandwidth(cls, bandwidth: float, integral: bool, size: int) -> PidGains:
        """Every pole at −bandwidth [rad/s]."""
        w = np.full(size, bandwidth)
        return cls(3 * w**2, 3 * w, w**3) if integral else cls(w**2, 2 * w, 0 * w)


class ComputedTorque:
    """Makes the error of any measure obey  ë + K_D ė + K_P e + K_I z = 0,  with ż = e.

        τ = M (−D₁E)⁻¹ (drift + K_D ė + K_P e + K_I z) + n(q, q̇) + friction

    where drift is ë at q̈ = 0. This is equation 2.11 with the PID of 2.7, and the signs turned so
    that gains are positive. It is exact if the model is, and D₁E is regular.

    Friction is compensated at the reference's velocity unless `measured_friction`: cancelling it
    from a sampled velocity makes light links chatter. Where friction dominates a joint, that would
    leave it no stiffness, so the velocity is then q̇_d + pull (q_d − q), with `pull` in 1/s.
    """

    def __init__(
        self, dynamics: Dynamics, measure: ErrorMeasure, gains: PidGains, measured_friction: bool
    ) -> None:
        self.state = np.zeros(len(gains.kp))
        self.bandwidth = gains.bandwidth
        self.share, self.fastest_rate = 1.0, 2 * self.bandwidth
        self._dynamics, self._measure, self._gains = dynamics, measure, gains
        self._measured_friction = measured_friction
        self._integrates = bool(gains.ki.any())
        self.pull: Array | None = None

    def evaluate(
        self, q: Array, v: Array, reference: JointSample, state: Array, /
    ) -> tuple[Array, Array]:
        """The torque, gravity included, and ż."""
        error, gains = self._measure(q, v, reference), self._gains
        rate, value = error.rate, error.value
        if self.share < 1.0:
            rate, value = self.share * rate, self.share**2 * value
        a = error.drift + gains.kd * rate + gains.kp * value
        if self._integrates:
            a += gains.ki * state
        if error.inverse is not None:
            a = error.inverse.dot(a)
        sliding = v if self._measured_friction else reference.v
        if self.pull is not None:
            sliding = sliding + self.pull * (reference.q - q)
        drag = friction(self._dynamics, sliding)
        return self._dynamics.inverse(q, v, a) + drag, value

    def sample(
        self, q: Array, v: Array, reference: JointSample, dt: float, saturated: bool, /
    ) -> Array:
        """The torque. While the command is `saturated`, z may only shrink, so it can't wind up."""
        tau, error = self.evaluate(q, v, reference, self.state)
        if self._integrates:
            if saturated:
                error = np.where(error * self.state < 0, error, 0.0)
            self.state = self.state + (dt * self.share) * error
        return tau

    def inherit(self, other: ComputedTorque, q: Array, v: Array, reference: JointSample) -> None:
        """Go on supplying the joint acceleration that `other` has learned by integration."""
        if not (self._integrates and other._integrates):
            return
        try:
            theirs, ours = (law._measure(q, v, reference).inverse for law in (other, self))
        except Fault:  # At a measure's singularity its integral means nothing.
            return
        learned: Array = other._gains.ki * other.state
        learned = learned if theirs is None else theirs @ learned
        learned = learned if ours is None else np.linalg.solve(ours, learned)
        self.state = learned / np.where(self._gains.ki > 0, self._gains.ki, np.inf)
