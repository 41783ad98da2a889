"""A simulated mechanism whose joints stick when they come to rest."""

import math

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics
from robot_tracking.simulation.plant.simulated_arm import LONGEST_STEP

STRIBECK_SPEED = 0.02
"""The speed [rad/s, m/s] over which friction falls from its breakaway level to Coulomb's."""
_RIGID = 1e9
"""The damping that stands for a stuck joint."""


class StickingMechanism:
    """M q̈ + n + b q̇ + friction = τ, where a joint at rest bears up to `breakaway` · f_c, and

        friction = f_c (1 + (breakaway − 1) exp(−(q̇ / v_s)²)) sign q̇

    while it slides. Each step guesses which joints stick, and mends the guess until no stuck joint
    is overloaded and no sliding one turns back.
    """

    def __init__(self, dynamics: Dynamics, breakaway: float, q: Array, v: Array) -> None:
        self.q, self.v = q, v
        self._dynamics, self._excess = dynamics, breakaway - 1

    def step(self, tau: Array, duration: float, /) -> None:
        """Apply a constant torque for `duration` seconds."""
        count = math.ceil(duration / LONGEST_STEP - 1e-6)
        for _ in range(count):
            self._step(tau, duration / count)

    def _step(self, tau: Array, h: float) -> None:
        dynamics, v = self._dynamics, self.v
        level = dynamics.coulomb(v) * (1 + self._excess * np.exp(-((v / STRIBECK_SPEED) ** 2)))
        middle, direction = self.q + (h / 2) * v, np.sign(v)
        for _ in range(2 * len(v) + 2):
            stuck = direction == 0
            damping = np.where(stuck, _RIGID, dynamics.damping)
            a = dynamics.forward(middle, v, tau - level * direction - damping * v, h * damping)
            later = v + h * a
            wrong = np.where(stuck, _RIGID * np.abs(later) > level, later * direction < 0)
            if not wrong.any():
                break
            joint = wrong.argmax()  # One at a time, and always the first: that can't cycle.
            direction[joint] = np.sign(later[joint]) * stuck[joint]
        later = np.where(stuck, 0.0, later)
        self.q, self.v = self.q + (h / 2) * (v + later), later
