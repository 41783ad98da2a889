"""The simulated arm that a scenario's `plant` keys describe."""

from __future__ import annotations

import numpy as np

from robot_tracking.assembly.arm import robots_model
from robot_tracking.assembly.plan import Plan
from robot_tracking.errors import InputError
from robot_tracking.model.arrays import Array
from robot_tracking.model.direct_drive import DirectDriveDynamics
from robot_tracking.model.dynamics import DynamicParameters, Dynamics, RigidBodyDynamics
from robot_tracking.model.robot import Robot
from robot_tracking.plant.controlled_arm import (
    Actuation,
    ControlledArm,
    IdealServo,
    TorqueActuation,
)
from robot_tracking.plant.simulated_arm import IntegratedMechanism, Mechanism
from robot_tracking.settings.sections.plant import PlantSettings


def true_dynamics(plan: Plan) -> Dynamics:
    """What the simulated arm really is: never `robot.model`, and with the payload."""
    if plan.settings.plant.engine == "direct_drive":
        return DirectDriveDynamics()
    parameters = DynamicParameters.from_urdf(plan.robot)
    payload = plan.settings.plant.payload
    dynamics = RigidBodyDynamics(plan.robot, parameters.with_payload(plan.robot, payload))
    if dynamics.joints_without_inertia():
        raise InputError(
            "robot.urdf: it lacks inertials, so torques can't be simulated, even with robot.model. "
            "Use hardware.command:=position."
        )
    return dynamics


def encoder_resolution(keys: PlantSettings, robot: Robot) -> Array | None:
    """The size [rad, m] of each joint's count, if there are encoders."""
    counts = keys.encoder_counts
    return np.where(robot.prismatic, 1.0, 2 * np.pi) / counts if counts else None


def build_arm(plan: Plan) -> ControlledArm:
    """The simulated arm, at its start."""
    settings, robot = plan.settings, plan.robot
    actuation: Actuation = IdealServo(plan.command, plan.start)
    if plan.command == "effort":
        own = robots_model(settings, robot)
        actuation = TorqueActuation(_mechanism(plan), robot.limits.effort, own)
    resolution = encoder_resolution(settings.plant, robot)
    return ControlledArm(actuation, plan.period_ns * 1e-9, settings.plant.delay, resolution)


def _mechanism(plan: Plan) -> Mechanism:
    settings, dynamics = plan.settings, true_dynamics(plan)
    v = np.array(settings.robot.start_velocity or np.zeros(plan.robot.size))
    if settings.plant.engine != "mujoco":
        return IntegratedMechanism(dynamics, plan.start, v)
    try:
        from robot_tracking.plant.mujoco_arm import MujocoMechanism
    except ImportError:
        raise InputError(
            "plant.engine: MuJoCo is not installed. Install the extra: pip install '.[mujoco]'"
        ) from None
    return MujocoMechanism(plan.robot, settings.plant.payload, plan.start, v)
