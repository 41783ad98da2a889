"""Moreno-Valenzuela and Orozco-Manríquez's two-loop law, which needs positions only."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robot_tracking.control.laws.error_measures import SpareRows, checked_inverse, tool_target
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics, friction
from robot_tracking.model.task import Task
from robot_tracking.trajectory.joint_curve import JointSample


@dataclass(frozen=True)
class TwoLoopGains:
    """The diagonals of K_v [N·m·s/rad], K [1/s] and A [1/s].

    `by_inertia` makes K_v = M(q) diag(velocity), with `velocity` in 1/s.
    """

    velocity: Array
    task: Array
    filter: Array
    by_inertia: bool = False


class VelocityFree:
    """An outer loop on the task's error ỹ, and an inner one on a filtered velocity error ξ.

        ω_d  = J⁻¹ (ẏ_d + K tanh ỹ)                                         (35)
        ω̇_d* = J⁻¹ (ÿ_d − J̇(q, ω_d) ω_d)                                    (37)
        ξ = −A (x + q),    ẋ = tanh ξ − ω_d                                 (20, 24, 25)
        τ = M ω̇_d* + n(q, ω_d) + friction(ω_d) + K_v tanh ξ                 (19)

    J is the Jacobian of the squared task. Both errors vanish if the model is exact, J is regular,
    and A and K_v are large enough (33). The state is x. The `v` of each method is never read.
    """

    def __init__(self, dynamics: Dynamics, task: Task, gains: TwoLoopGains) -> None:
        self.state = np.zeros(task.robot.size)
        self.bandwidth, self.share = 2 * float(gains.task.max()), 1.0
        self.fastest_rate = float(gains.filter.max())
        self._dynamics, self._gains = dynamics, gains
        self._task, self._spare_rows = Task(task.robot, task.axes), SpareRows(task)
        self._last_command: Array | None = None

    def evaluate(
        self, q: Array, v: Array, reference: JointSample, state: Array, /
    ) -> tuple[Array, Array]:
        """The torque, gravity included, and ẋ."""
        command, acceleration = self._outer_loop(q, reference)
        push = np.tanh(-self._gains.filter * (state + q))
        return self._torque(q, command, acceleration, push), push - command

    def sample(
        self, q: Array, v: Array, reference: JointSample, dt: float, saturated: bool, /
    ) -> Array:
        """The torque. The filter is stepped implicitly, since A dt is often 1 or more."""
        command, acceleration = self._outer_loop(q, reference)
        gain = self._gains.filter
        if self._last_command is None:
            lag = command  # ϑ = 0, as in the paper.
        else:
            # Solve ξ + A dt tanh ξ = known by Newton's method, which rises to it monotonically.
            known = gain * ((dt / 2) * (command + self._last_command) - self.state - q)
            stiffness = gain * dt
            lag = known / (1.0 + stiffness)
            while lag.dot(lag) > 1e-6:  # Below that, tanh ξ is ξ.
                push = np.tanh(lag)
                step = (known - lag - stiffness * push) / (1.0 + stiffness * (1.0 - push * push))
                lag = lag + step
                if not step.dot(step) > 1e-12 * (1.0 + lag.dot(lag)):
                    break
        self.state, self._last_command = -lag / gain - q, command
        return self._torque(q, command, acceleration, self.share * np.tanh(lag))

    def _torque(self, q: Array, command: Array, acceleration: Array, push: Array) -> Array:
        dynamics, feedback = self._dynamics, self._gains.velocity * push
        if self._gains.by_inertia:
            model = dynamics.inverse(q, command, acceleration + feedback)
        else:
            model = dynamics.inverse(q, command, acceleration) + feedback
        return model + friction(dynamics, command)

    def _outer_loop(self, q: Array, reference: JointSample) -> tuple[Array, Array]:
        """ω_d and ω̇_d*."""
        task, target = self._task, tool_target(self._task.robot, reference)
        at = task.linearize(q, target)
        rows = self._spare_rows(at.jacobian)
        inverse = checked_inverse(np.concatenate([at.jacobian, rows]))
        error = np.concatenate([-at.residual, rows.dot(reference.q - q)])
        rate = np.concatenate([at.target_rate, rows.dot(reference.v)])
        command = inverse.dot(rate + self.share * self._gains.task * np.tanh(error))
        wanted = task.target_acceleration(q, command, target, at)
        return command, inverse.dot(np.concatenate([wanted, rows.dot(reference.a)]))
