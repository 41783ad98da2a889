"""The closed loop as one differential equation, for papers that are in continuous time."""

from __future__ import annotations

import math

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.plant import true_dynamics
from robot_tracking.control.interfaces.effort_interface import EffortInterface
from robot_tracking.errors import Fault
from robot_tracking.execution.controller import Controller
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import COULOMB_SHARPNESS, friction
from robot_tracking.simulation.plant.controlled_arm import ControlledArm, TorqueActuation


class ContinuousLoop:
    """Steps the arm by Runge-Kutta, with the law evaluated at every stage rather than held.

    The controller still sees every state, so the supervisor and the stops work as ever.
    """

    def __init__(self, plan: Plan, controller: Controller, arm: ControlledArm) -> None:
        assert isinstance(controller.interface, EffortInterface)
        assert isinstance(arm.actuation, TorqueActuation)
        self._controller, self._interface = controller, controller.interface
        self._arm, self._actuation = arm, arm.actuation
        self._dynamics, self._period = true_dynamics(plan), plan.period_ns * 1e-9
        self._no_inertia = np.zeros(plan.robot.size)
        self._law_state: Array | None = None
        dynamics = self._dynamics
        slope = dynamics.damping + COULOMB_SHARPNESS * dynamics.coulomb(np.ones(plan.robot.size))
        stiffness = np.abs(
            np.linalg.eigvals(np.linalg.inv(dynamics.mass(plan.start)) * slope)
        ).max()
        fastest = max(stiffness, self._interface.path_law.fastest_rate, 1000.0)
        self._substeps = math.ceil(self._period * fastest - 1e-6)

    def step(self) -> bool:
        """Advance by one control period. False, with nothing changed, if the law is singular."""
        mechanism, law = self._actuation.mechanism, self._interface.path_law
        law_state = law.state if self._law_state is None else self._law_state
        state = np.array([mechanism.q, mechanism.v, law_state, self._no_inertia])
        h = self._period / self._substeps
        try:
            for time in self._controller.now + h * np.arange(self._substeps):
                k1 = self._rates(time, state)
                k2 = self._rates(time + h / 2, state + h / 2 * k1)
                k3 = self._rates(time + h / 2, state + h / 2 * k2)
                k4 = self._rates(time + h, state + h * k3)
                state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        except Fault as fault:
            self._controller.fail(fault)
            return False
        mechanism.q, mechanism.v, law.state, impulse = state
        self._law_state, self._actuation.effort = law.state, impulse / self._period
        self._arm.steps += 1
        return True

    def _rates(self, time: float, state: Array) -> Array:
        """The derivative of q, q̇, the law's state and the torque's integral."""
        q, v, law_state, _ = state
        reference = self._interface.reference(time, self._controller.course, on_path=True)
        tau, law_rate = self._interface.path_law.evaluate(q, v, reference, law_state)
        tau = self._controller.supervisor.within_effort(tau)
        a = self._dynamics.forward(q, v, tau - friction(self._dynamics, v), self._no_inertia)
        return np.array([v, a, law_rate, tau])
