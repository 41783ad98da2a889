"""The controller that a scenario's `controller`, `safety` and `hardware` keys describe."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from robot_tracking.assembly.arm import each, per_joint, robots_model
from robot_tracking.assembly.plan import Plan
from robot_tracking.control.computed_torque import ComputedTorque, PidGains
from robot_tracking.control.controller import Controller, Schedule
from robot_tracking.control.drives import Drive, PositionDrive, TrajectoryDrive, VelocityDrive
from robot_tracking.control.effort_drive import EffortDrive
from robot_tracking.control.error_measures import ErrorMeasure, ToolError, joint_error
from robot_tracking.control.orientation_errors import ORIENTATION_MEASURES
from robot_tracking.control.supervisor import SafetyLimits, Supervisor
from robot_tracking.control.torque_law import TorqueLaw
from robot_tracking.control.velocity_free import TwoLoopGains, VelocityFree
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics
from robot_tracking.model.robot import Robot
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.sections.controller import ControllerSettings
from robot_tracking.settings.sections.safety import SafetySettings
from robot_tracking.settings.value_types import OneOrEach

HORIZON_INTERVAL = 0.05
"""Seconds between two horizons of the trajectory and ik nodes."""
UNASKED_TRAVEL = 0.02
"""How far [rad] a joint may move to reach the path when the user gave no `robot.start`."""


def loop_delay(settings: Settings, lockstep: bool) -> float:
    """Seconds from a joint state to the mean effect of its command."""
    period = 1 / settings.controller.rate
    # A free-running arm takes the command a cycle later, and a process may be woken late.
    return period / 2 + settings.plant.delay + (0.0 if lockstep else period + 0.002)


def build_safety(keys: SafetySettings, robot: Robot) -> SafetyLimits:
    """The `safety` keys, for each joint."""
    if keys.effort_rate is None:
        rate = np.maximum(900.0, 5 * robot.limits.effort)
    else:
        rate = per_joint(keys.effort_rate, "safety.effort_rate", robot)
    return SafetyLimits(
        keys.max_error,
        rate,
        keys.deceleration,
        keys.margin * np.where(robot.prismatic, 0.1, 1.0),
        keys.travel_speed * np.where(robot.prismatic, 0.2, 1.0),
    )


def build_controller(plan: Plan, lockstep: bool, may_travel: bool = True) -> Controller:
    """The plan's controller. In `lockstep` nothing is ever late, so it needs no notice."""
    settings = plan.settings
    supervisor = Supervisor(
        plan.robot, build_safety(settings.safety, plan.robot), plan.period_ns * 1e-9
    )
    lead_in = 0.0 if plan.path is None else float(plan.path.lap_starts[0])
    laps, period = chosen(settings.laps), chosen(settings.path.period)
    schedule = Schedule(
        plan.root if settings.path.approach and not settings.ik.transient else None,
        math.inf if may_travel else UNASKED_TRAVEL,
        lead_in,
        period,
        laps,
        laps * period if plan.path is None else plan.path.duration,
    )
    drive = _drive(plan, supervisor)
    if not lockstep:
        patience = settings.hardware.timeout + HORIZON_INTERVAL
        schedule = replace(schedule, hold=0.5, notice=drive.lookahead + 0.5, patience=patience)
    cutoff = settings.controller.velocity_filter or 10 * chosen(settings.controller.bandwidth)
    return Controller(drive, supervisor, schedule, cutoff)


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


def _drive(plan: Plan, supervisor: Supervisor) -> Drive:
    settings, period = plan.settings, plan.period_ns * 1e-9
    delay = settings.plant.delay
    if plan.command == "velocity":
        return VelocityDrive(
            supervisor, chosen(settings.controller.bandwidth) / 2, period / 2 + delay
        )
    if plan.command == "position":
        return PositionDrive(supervisor, period * (1 + math.ceil(delay / period - 1e-6)))
    if plan.command == "trajectory":
        return TrajectoryDrive(supervisor, settings.hardware.timeout, period, delay)
    assert plan.dynamics is not None
    # The papers' own examples run their laws exactly as printed, with no prediction.
    as_printed = settings.controller.continuous or settings.ik.transient
    predicts = not as_printed and settings.controller.law == "computed_torque"
    return EffortDrive(
        supervisor,
        plan.dynamics,
        _laws(plan, plan.dynamics),
        period / 2 + delay if predicts else 0.0,
        robots_model(settings, plan.robot),
        stepwise=settings.ik.transient,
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
