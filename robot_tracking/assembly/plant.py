"""The simulated arm that a scenario's `plant` keys describe."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from robot_tracking.assembly.arm import robots_model
from robot_tracking.assembly.plan import Plan
from robot_tracking.errors import InputError
from robot_tracking.estimation.identification.model_file import read_model
from robot_tracking.model.arrays import Array
from robot_tracking.model.direct_drive import DirectDriveDynamics
from robot_tracking.model.dynamics import DynamicParameters, Dynamics, RigidBodyDynamics
from robot_tracking.model.robot import Robot
from robot_tracking.settings.sections.plant import PlantSettings
from robot_tracking.simulation.plant.controlled_arm import (
    Actuation,
    ControlledArm,
    IdealServo,
    LaggingServo,
    Sensors,
    TorqueActuation,
)
from robot_tracking.simulation.plant.simulated_arm import IntegratedMechanism, Mechanism
from robot_tracking.simulation.plant.sticking_arm import StickingMechanism
from robot_tracking.simulation.plant.trajectory_controller import TrajectoryController
from robot_tracking.tuning.joint_pid import build_pid


def true_dynamics(plan: Plan) -> Dynamics:
    """What the simulated arm really is: never `robot.model`, and with the payload."""
    if plan.settings.plant.engine == "direct_drive":
        return DirectDriveDynamics()
    keys, parameters = plan.settings.plant, DynamicParameters.from_urdf(plan.robot)
    if keys.model is not None:
        parameters = read_model(Path(keys.model), plan.robot, "plant.model")
    dynamics = RigidBodyDynamics(plan.robot, parameters.with_payload(plan.robot, keys.payload))
    if dynamics.joints_without_inertia():
        raise InputError(
            "robot.urdf: it lacks inertials, so torques can't be simulated, even with robot.model. "
            "Give plant.model too, or use hardware.command:=position."
        )
    return dynamics


def encoder_resolution(keys: PlantSettings, robot: Robot) -> Array | None:
    """The size [rad, m] of each joint's count, if there are encoders."""
    counts = keys.encoder_counts
    return np.where(robot.prismatic, 1.0, 2 * np.pi) / counts if counts else None


def sensor_step(keys: PlantSettings, robot: Robot) -> Array | None:
    """How far [rad, m] a reading may jump while its joint is still, if it may at all."""
    if not keys.inexact_sensors:
        return None
    resolution = encoder_resolution(keys, robot)
    return np.hypot(np.zeros(robot.size) if resolution is None else resolution, 3.5 * keys.noise)


def build_arm(plan: Plan) -> ControlledArm:
    """The simulated arm, at its start."""
    settings, keys, robot = plan.settings, plan.settings.plant, plan.robot
    actuation: Actuation = IdealServo(plan.command, plan.start)
    if plan.command == "effort" or settings.hardware.pid_loop:
        own = robots_model(settings, robot)
        actuation = motors = TorqueActuation(_mechanism(plan), robot.limits.effort, own)
        if settings.hardware.pid_loop:
            actuation = TrajectoryController(motors, build_pid(plan, plan.initial[None]))
    elif keys.servo_bandwidth is not None:
        actuation = LaggingServo(plan.command, plan.start, keys.servo_bandwidth)
    sensors = Sensors(encoder_resolution(keys, robot), keys.noise) if keys.inexact_sensors else None
    return ControlledArm(actuation, plan.period_ns * 1e-9, keys.delay, sensors)


def _mechanism(plan: Plan) -> Mechanism:
    settings, dynamics = plan.settings, true_dynamics(plan)
    v = np.array(settings.robot.start_velocity or np.zeros(plan.robot.size))
    if stiction := settings.plant.stiction:
        return StickingMechanism(dynamics, stiction + (stiction < 1), plan.start, v)
    if settings.plant.engine != "mujoco":
        return IntegratedMechanism(dynamics, plan.start, v)
    try:
        from robot_tracking.simulation.plant.mujoco_arm import MujocoMechanism
    except ImportError:
        raise InputError(
            "plant.engine: MuJoCo is not installed. Install the extra: pip install '.[mujoco]'"
        ) from None
    return MujocoMechanism(plan.robot, settings.plant.payload, plan.start, v)
