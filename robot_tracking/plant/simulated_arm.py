"""A simulated mechanism that integrates the torques that it is sent."""

import math
from typing import Protocol

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import COULOMB_SHARPNESS, Dynamics

LONGEST_STEP = 1e-3
NEWTON_STEPS = 20
VELOCITY_TOLERANCE = 2e-4


class Mechanism(Protocol):
    """Joint positions and velocities that torque moves. Each step makes new arrays of them."""

    q: Array
    v: Array

    def step(self, tau: Array, duration: float, /) -> None:
        """Apply a constant torque for `duration` seconds."""


class IntegratedMechanism:
    """Integrates M q̈ + n + friction(q̇) = τ by the midpoint rule, implicitly in the friction.

    Friction on a light link has a time constant far below any useful step, so each step solves

        M a + n + friction(u) = τ,    u = q̇ + θ h a,    q⁺ = q + h u,    q̇⁺ = q̇ + h a

    by Newton's method, with M and n at the step's middle. θ is 1/2 for a free joint and tends to
    1 for a stiff one, as in the exact decay of a damped mass (to third order). So the method is of
    second order, and leaves nothing to ring.
    """

    def __init__(self, dynamics: Dynamics, q: Array, v: Array) -> None:
        self.q, self.v = q, v
        self._dynamics = dynamics
        self._mobility = np.diag(np.linalg.inv(dynamics.mass(q)))
        self._lead = np.zeros(len(q))  # θ h a of the step before: Newton's first guess.

    def step(self, tau: Array, duration: float, /) -> None:
        """Apply a constant torque for `duration` seconds."""
        count = math.ceil(duration / LONGEST_STEP - 1e-6)
        for _ in range(count):
            self._step(tau, duration / count)

    def _step(self, tau: Array, h: float) -> None:
        dynamics, v, lead = self._dynamics, self.v, self._lead
        u = v + lead
        middle = self.q + (0.5 * h) * u
        for _ in range(NEWTON_STEPS):
            level, sign = dynamics.coulomb(u), np.tanh(COULOMB_SHARPNESS * u)
            coulomb = level * sign
            slope = dynamics.damping + COULOMB_SHARPNESS * (level - coulomb * sign)
            stiffness = slope * (h * self._mobility)
            theta_h = h - h / (stiffness - 2.0 + 24.0 / (stiffness + 6.0))
            net = tau - coulomb - dynamics.damping * u + slope * lead
            a = dynamics.forward(middle, u, net, slope * theta_h)
            guess, lead = lead, theta_h * a
            change = lead - guess
            if not change.dot(change) > VELOCITY_TOLERANCE**2:
                break
            # Newton cycles across the friction's step, but converges monotonically from zero.
            u = np.where((np.abs(sign) > 0.5) & (u * (v + lead) < 0), 0.0, v + lead)
            lead = u - v
        self._lead = lead
        self.q, self.v = self.q + h * (v + lead), v + h * a
