"""A simulated mechanism that integrates the torques that it is sent."""

import math
from typing import Protocol

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import COULOMB_SHARPNESS, Dynamics

LONGEST_STEP = 1e-3
BRISK = 3.0
"""Above this norm of the joint velocities [rad/s], steps shrink in proportion."""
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
        mobility = np.diag(np.linalg.inv(dynamics.mass(q)))
        self._joints = list(zip(dynamics.damping.tolist(), mobility.tolist(), strict=True))
        self._lead = np.zeros(len(q))  # θ h a of the step before: Newton's first guess.

    def step(self, tau: Array, duration: float, /) -> None:
        """Apply a constant torque for `duration` seconds."""
        speed = math.sqrt(self.v.dot(self.v))
        finer = min(speed / BRISK, 8.0) if speed > BRISK else 1.0
        count = math.ceil(finer * duration / LONGEST_STEP - 1e-6)
        for _ in range(count):
            self._step(tau, duration / count)

    def _step(self, tau: Array, h: float) -> None:
        v, lead = self.v, self._lead
        u = v + lead
        middle = self.q + (0.5 * h) * u
        for _ in range(NEWTON_STEPS):
            drag, theta_h, inertia = self._linearized(u, lead, h)
            a = self._dynamics.forward(middle, u, tau - drag, inertia)
            guess, lead = lead, theta_h * a
            change, mean = lead - guess, v + lead
            if not change.dot(change) > VELOCITY_TOLERANCE**2:
                break
            # Newton cycles across the friction's step, but converges monotonically from zero.
            u = np.where((np.abs(u) > 0.5 / COULOMB_SHARPNESS) & (u * mean < 0), 0.0, mean)
            lead = u - v
        self._lead = lead
        self.q, self.v = self.q + h * mean, v + h * a

    def _linearized(self, u: Array, lead: Array, h: float) -> tuple[Array, Array, Array]:
        """Near u, friction is drag + inertia · a. Gives the drag, θ h and that inertia."""
        # Plain floats: for a handful of joints a Python loop is quicker than twenty array calls.
        found: list[float] = []
        levels = self._dynamics.coulomb(u).tolist()
        for speed, gained, level, (damping, mobility) in zip(
            u.tolist(), lead.tolist(), levels, self._joints, strict=False
        ):
            sign = math.tanh(COULOMB_SHARPNESS * speed)
            slope = damping + COULOMB_SHARPNESS * level * (1.0 - sign * sign)
            stiffness = h * slope * mobility
            theta_h = h - h / (stiffness - 2.0 + 24.0 / (stiffness + 6.0))
            found += (level * sign + damping * speed - slope * gained, theta_h, slope * theta_h)
        columns = np.array(found)
        return columns[::3], columns[1::3], columns[2::3]
