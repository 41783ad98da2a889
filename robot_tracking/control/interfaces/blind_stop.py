"""Stopping an arm by torque without seeing it."""

from __future__ import annotations

import math

import numpy as np

from robot_tracking.control.safety.supervisor import Supervisor
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics, friction, gravity_torque
from robot_tracking.trajectory.joint_curve import JointSample

STEP = 0.002
LONGEST_RECKONING = 0.5


class BlindStop:
    """Reckons where the last torque has taken the arm, and brakes from there on the model alone.

    A constant torque won't do: where it bears the weight, the arm is often an inverted pendulum,
    and leaves a pose tenfold faster every quarter of a second. The model only delays that.
    `last` is the last state with its intended acceleration, and `sent` was applied for `silence`
    seconds since. What feedback added to the model is taken for a load that stays.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        dynamics: Dynamics,
        robots_model: Dynamics | None,
        last: JointSample,
        sent: Array,
        silence: float,
    ) -> None:
        self._dynamics, self._robots_model = dynamics, robots_model
        self._load = sent - self._model_torque(last)
        q, v, _ = last
        steps = math.ceil(min(silence, LONGEST_RECKONING) / STEP)
        for _ in range(steps):
            h = min(silence, LONGEST_RECKONING) / steps
            middle, drag = q + (h / 2) * v, friction(dynamics, v)
            torque = sent - self._load + self._robots_share(middle) - drag
            # Friction acts at the step's final velocity, or light links would chatter.
            later = v + h * dynamics.forward(middle, v, torque, h * np.abs(drag) / (abs(v) + 1e-9))
            q, v = middle + (h / 2) * later, later
        # A reckoning that has run away is no better than none.
        plausible = np.all(np.abs(v) <= supervisor.robot.limits.velocity)
        start = JointSample(q, v, 0 * v) if plausible else JointSample.at_rest(last.q)
        self._stop, self._time = supervisor.braking(0.0, start), 0.0

    def torque(self, dt: float) -> Array:
        """What to send, `dt` seconds after the last call."""
        self._time += dt
        if self._time >= self._stop.end and self._robots_model is not None:
            return np.zeros(len(self._load))
        return self._model_torque(self._stop.at(self._time)) + self._load

    def _model_torque(self, motion: JointSample) -> Array:
        total = self._dynamics.inverse(*motion) + friction(self._dynamics, motion.v)
        return total - self._robots_share(motion.q)

    def _robots_share(self, q: Array) -> Array:
        return 0 * q if self._robots_model is None else gravity_torque(self._robots_model, q)
