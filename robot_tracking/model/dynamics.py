"""Equations of motion:  M(q) q̈ + n(q, q̇) + friction(q̇) = τ."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pinocchio as pin

from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot

COULOMB_SHARPNESS = 50.0
"""Coulomb friction is f tanh(50 q̇), q̇ in rad/s, as in Moreno-Valenzuela's equation 43."""
_SHARPNESS = np.array(COULOMB_SHARPNESS)  # numpy would convert a float anew in every step.
_WORTH_A_POOL = 200 if hasattr(pin, "rneaInParallel") else np.inf
"""States from which Pinocchio's own loop, where it was built with one, is the quicker."""


class Dynamics(Protocol):
    """What a control law or a simulated arm needs to know of a mechanism."""

    damping: Array

    def coulomb(self, v: Array, /) -> Array:
        """The level of Coulomb friction for motion in the direction of v."""

    def inverse(self, q: Array, v: Array, a: Array, /) -> Array:
        """M a + n, without friction."""

    def forward(self, q: Array, v: Array, tau: Array, extra_inertia: Array, /) -> Array:
        """The a for which (M + diag(extra_inertia)) a + n = τ, without friction."""

    def mass(self, q: Array, /) -> Array:
        """M."""


def friction(dynamics: Dynamics, v: Array) -> Array:
    """Viscous plus Coulomb friction at the joint velocities v."""
    return dynamics.damping * v + dynamics.coulomb(v) * np.tanh(_SHARPNESS * v)


def rigid_efforts(dynamics: Dynamics, q: Array, v: Array, a: Array) -> Array:
    """M a + n for stacked states, without friction."""
    if isinstance(dynamics, RigidBodyDynamics) and len(q) >= _WORTH_A_POOL:
        return dynamics.stacked_inverse(q, v, a)
    return np.reshape(list(map(dynamics.inverse, q, v, a)), q.shape)


def required_efforts(dynamics: Dynamics, q: Array, v: Array, a: Array) -> Array:
    """The torques that the model needs, for stacked states."""
    return rigid_efforts(dynamics, q, v, a) + friction(dynamics, v)


def gravity_torque(dynamics: Dynamics, q: Array) -> Array:
    """The torque that holds the arm still at q."""
    rest = np.zeros(len(q))
    return dynamics.inverse(q, rest, rest)


@dataclass(frozen=True)
class DynamicParameters:
    """`inertias` has Pinocchio's ten parameters for the body behind each joint of `Robot.moving`.

    The others have one entry for each of `Robot.joints`.
    """

    inertias: Array
    damping: Array
    coulomb: Array
    rotor_inertia: Array

    @classmethod
    def from_urdf(cls, robot: Robot) -> DynamicParameters:
        """What the URDF says."""
        return cls(
            np.array([body.toDynamicParameters() for body in list(robot.model.inertias)[1:]]),
            np.array([joint.damping for joint in robot.moving]) @ robot.coupling**2,
            np.array([joint.friction for joint in robot.moving]) @ np.abs(robot.coupling),
            np.zeros(robot.size),
        )

    def with_payload(self, robot: Robot, mass: float) -> DynamicParameters:
        """These, with a point mass [kg] at the tool."""
        tool = robot.model.frames[robot.tool_frame].placement
        inertias = self.inertias.copy()
        inertias[-1] += pin.Inertia(mass, tool.translation, np.zeros((3, 3))).toDynamicParameters()
        return replace(self, inertias=inertias)


class RigidBodyDynamics:
    """The rigid-body model of a `Robot`, by Pinocchio, with the URDF's parameters or others."""

    def __init__(self, robot: Robot, parameters: DynamicParameters | None = None) -> None:
        self._robot, self._model = robot, pin.Model(robot.model)
        self._data = self._model.createData()
        # `forward` writes to the armature of its model, so it has a copy of its own.
        self._forward_model = pin.Model(self._model)
        self.use(parameters or DynamicParameters.from_urdf(robot))

    def use(self, parameters: DynamicParameters) -> None:
        """Go on with other parameters."""
        self.parameters, self.damping = parameters, parameters.damping
        self._rotor = parameters.rotor_inertia
        for body, values in enumerate(parameters.inertias, start=1):
            inertia = (
                pin.Inertia.FromDynamicParameters(values)
                if values[0] > 0
                else self._robot.model.inertias[body]
            )
            self._model.inertias[body] = self._forward_model.inertias[body] = inertia
        if not self._robot.coupled:
            self._model.armature = self._rotor

    def coulomb(self, v: Array, /) -> Array:
        """The same level in both directions."""
        return self.parameters.coulomb

    def inverse(self, q: Array, v: Array, a: Array, /) -> Array:
        """M a + n, without friction."""
        robot = self._robot
        if not robot.coupled:
            return pin.rnea(self._model, self._data, q, v, a)
        coupling = robot.coupling
        tau = pin.rnea(self._model, self._data, robot.configuration(q), coupling @ v, coupling @ a)
        return tau @ coupling + self._rotor * a

    def stacked_inverse(self, q: Array, v: Array, a: Array) -> Array:
        """`inverse` for each row, in one call of Pinocchio."""
        robot, coupling = self._robot, self._robot.coupling
        states = (q @ coupling.T + robot.offset, v @ coupling.T, a @ coupling.T)
        tau = pin.rneaInParallel(1, pin.ModelPool(self._model, 1), *(part.T for part in states))
        return tau.reshape(len(coupling), -1).T @ coupling + robot.coupled * self._rotor * a

    def forward(self, q: Array, v: Array, tau: Array, extra_inertia: Array, /) -> Array:
        """The a for which (M + diag(extra_inertia)) a + n = τ, without friction."""
        if self._robot.coupled:
            bias = self.inverse(q, v, np.zeros(len(q)))
            return np.linalg.solve(self.mass(q) + np.diag(extra_inertia), tau - bias)
        self._forward_model.armature = self._rotor + extra_inertia
        return pin.aba(self._forward_model, self._data, q, v, tau)

    def mass(self, q: Array, /) -> Array:
        """M."""
        robot = self._robot
        upper = np.atleast_2d(pin.crba(self._model, self._data, robot.configuration(q)))
        mass = np.triu(upper) + np.triu(upper, 1).T
        if robot.coupled:
            return robot.coupling.T @ mass @ robot.coupling + np.diag(self._rotor)
        return mass

    def joints_without_inertia(self) -> list[str]:
        """Joints that move no mass. With any, there is no forward dynamics to simulate."""
        # An arbitrary pose with no symmetry, so that no point mass lies on an axis by chance.
        mass = self.mass(np.sin(1.0 + np.arange(self._robot.size)))
        moments, modes = np.linalg.eigh(mass)
        free = np.abs(modes[:, moments <= 1e-14 * max(moments[-1], 1.0)]).sum(axis=1) > 1e-3
        return [name for name, massless in zip(self._robot.joints, free, strict=True) if massless]
