"""Keeps a torque law stable behind a limit on the torque's rate."""

import math

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics
from robot_tracking.trajectory.joint_curve import JointSample

RECOVERY = 0.1
"""The time [s] in which a lowered bandwidth may grow by a factor of e."""


class GainBackoff:
    """A rate limit R delays a large torque, and a delayed loop oscillates ever more widely.

    At the bandwidth ω, the errors ask for torque rates of about 4 ω² M ė and 2 ω³ M e. So from
    the moment that a limit acts, ω is kept low enough for both to stay within 2 R, and comes back
    as the errors shrink. The feedback torque still grows with the error, though more slowly.

    R limits the step from one command to the next. So when states go unanswered, it is less.
    """

    def __init__(self, dynamics: Dynamics, effort_rate: Array, period: float) -> None:
        self._dynamics, self._effort_rate, self._period = dynamics, effort_rate, period

    def share(
        self, bandwidth: float, last: float, q: Array, v: Array, reference: JointSample, dt: float
    ) -> float:
        """The part of `bandwidth` to use now, given the `last` one."""
        errors = np.array([reference.v - v, reference.q - q])
        demand = np.abs(errors @ self._dynamics.mass(q).T) / self._effort_rate
        demand *= max(dt / self._period, 1.0)
        by_speed, by_distance = np.maximum(demand.max(axis=1), 1e-30).tolist()
        allowed = min(math.sqrt(0.5 / by_speed), (1.0 / by_distance) ** (1 / 3))
        return min(1.0, allowed / bandwidth, last * math.exp(min(dt, 1.0) / RECOVERY))
