"""The torque laws and their gains, from the `controller` keys."""

from __future__ import annotations

import math

import numpy as np

from robot_tracking.assembly.arm import each, robots_model
from robot_tracking.assembly.plan import Plan
from robot_tracking.control.interfaces.effort_interface import EffortInterface
from robot_tracking.control.laws.computed_torque import ComputedTorque, PidGains
from robot_tracking.control.laws.error_measures import ErrorMeasure, ToolError, joint_error
from robot_tracking.control.laws.orientation_errors import ORIENTATION_MEASURES
from robot_tracking.control.laws.torque_law import TorqueLaw
from robot_tracking.control.laws.velocity_free import TwoLoopGains, VelocityFree
from robot_tracking.control.safety.supervisor import Supervisor
from robot_tracking.estimation.adaptation.adaptation import Adaptation
from robot_tracking.execution.parts import Adapter
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics, RigidBodyDynamics
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.sections.control import ControllerSettings
from robot_tracking.settings.value_types import OneOrEach


def build_effort_interface(plan: Plan, supervisor: Supervisor) -> EffortInterface:
    """The command interface for `effort` commands."""
    settings, period, delay = plan.settings, plan.period_ns * 1e-9, plan.settings.plant.delay
    assert plan.dynamics is not None
    as_printed = _is_as_printed(plan)
    predicts = not as_printed and settings.controller.law == "computed_torque"
    dynamics = plan.dynamics
    if isinstance(dynamics, RigidBodyDynamics):  # A copy, for the adaptation to change.
        dynamics = RigidBodyDynamics(plan.robot, dynamics.parameters)
    return EffortInterface(
        supervisor,
        dynamics,
        _laws(plan, dynamics),
        period / 2 + delay if predicts else 0.0,
        robots_model(settings, plan.robot),
        stepwise=settings.ik.transient,
    )


def build_adapter(plan: Plan, interface: EffortInterface) -> Adapter | None:
    """None unless the model is to be adapted. A stored correction brings the model it needs."""
    settings, keys, dynamics = plan.settings, plan.settings.controller, interface.dynamics
    adapts = keys.adapt and keys.learned is None and not _is_as_printed(plan)
    if not (adapts and isinstance(dynamics, RigidBodyDynamics)):
        return None
    period, delay = plan.period_ns * 1e-9, settings.plant.delay
    first_lap = math.inf if plan.path is None else float(plan.path.lap_starts[1])
    alarming, bandwidth = settings.safety.max_error / 5, chosen(keys.bandwidth)
    adaptation = Adaptation(
        plan.robot, dynamics.parameters, period, delay, first_lap, alarming, bandwidth
    )
    return Adapter(adaptation, interface)


def _is_as_printed(plan: Plan) -> bool:
    """The papers' own examples run their laws with no prediction, and no adaptation."""
    return plan.settings.controller.continuous or bool(plan.settings.ik.transient)


def pid_gains(keys: ControllerSettings, size: int) -> PidGains:
    """The gains of `computed_torque`: from the bandwidth, but for those that are given."""
    ki = _gain(keys.ki, "ki", np.zeros(size))
    integral = keys.integral if keys.ki is None else bool(ki.any())
    usual = PidGains.from_bandwidth(chosen(keys.bandwidth), integral, size)
    return PidGains(
        _gain(keys.kp, "kp", usual.kp),
        _gain(keys.kd, "kd", usual.kd),
        _gain(keys.ki, "ki", usual.ki),
    )


def _gain(given: OneOrEach | None, name: str, default: Array) -> Array:
    if given is None:
        return default
    return each(
        given, f"controller.{name}", len(default), "joint, or each task axis and spare joint"
    )


def _laws(plan: Plan, dynamics: Dynamics) -> tuple[TorqueLaw, TorqueLaw]:
    """The law on the path, and the one that holds and stops, which no pose makes singular."""
    keys, size = plan.settings.controller, plan.robot.size
    bandwidth = chosen(keys.bandwidth)
    measured = keys.friction == "measured"
    holding = ComputedTorque(
        dynamics,
        joint_error,
        PidGains.from_bandwidth(bandwidth, keys.integral, size),
        measured,
    )
    if keys.law == "velocity_free":
        gains = TwoLoopGains(
            _gain(keys.kv, "kv", np.full(size, 2 * bandwidth)),
            _gain(keys.task_gain, "task_gain", np.full(size, bandwidth / 2)),
            _gain(keys.filter_gain, "filter_gain", np.full(size, 25 * bandwidth)),
            # A constant K_v that suits one pose is unstable at another, where two axes line up.
            by_inertia=keys.kv is None,
        )
        return VelocityFree(dynamics, plan.task, gains), holding
    measure: ErrorMeasure = joint_error
    if keys.error != "joint":
        choice = (keys.error, keys.approximation)
        measure = ToolError(plan.task, ORIENTATION_MEASURES[choice])
    elif keys.kp is None and keys.kd is None and keys.ki is None:
        return holding, holding  # One law, so that its integral carries over from stage to stage.
    return ComputedTorque(dynamics, measure, pid_gains(keys, size), measured), holding
