"""The controller that a scenario's `controller`, `safety` and `hardware` keys describe."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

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
from robot_tracking.assembly.arm import each, per_joint, robots_model
from robot_tracking.assembly.plan import Plan
from robot_tracking.settings.scenario import Scenario

HORIZON_INTERVAL = 0.05
"""Seconds between two horizons of the trajectory and ik nodes."""
UNASKED_TRAVEL = 0.02
"""How far [rad] a joint may move to reach the path when the user gave no `robot.start`."""


def loop_delay(scenario: Scenario, lockstep: bool) -> float:
    """Seconds from a joint state to the mean effect of its command."""
    period = 1 / scenario["controller.rate"]
    # A free-running arm takes the command a cycle later, and a process may be woken late.
    return period / 2 + scenario["plant.delay"] + (0.0 if lockstep else period + 0.002)


def build_safety(scenario: Scenario, robot: Robot) -> SafetyLimits:
    """The `safety` keys, for each joint."""
    if scenario["safety.effort_rate"] is None:
        rate = np.maximum(900.0, 5 * robot.limits.effort)
    else:
        rate = per_joint(scenario, "safety.effort_rate", robot)
    return SafetyLimits(
        scenario["safety.max_error"],
        rate,
        scenario["safety.deceleration"],
        scenario["safety.margin"] * np.where(robot.prismatic, 0.1, 1.0),
        scenario["safety.travel_speed"] * np.where(robot.prismatic, 0.2, 1.0),
    )


def build_controller(plan: Plan, lockstep: bool, may_travel: bool = True) -> Controller:
    """The plan's controller. In `lockstep` nothing is ever late, so it needs no notice."""
    scenario = plan.scenario
    supervisor = Supervisor(plan.robot, build_safety(scenario, plan.robot), plan.period_ns * 1e-9)
    lead_in = 0.0 if plan.path is None else float(plan.path.lap_starts[0])
    laps_time = scenario["laps"] * scenario["path.period"]
    schedule = Schedule(
        plan.root if scenario["path.approach"] and not scenario["ik.transient"] else None,
        math.inf if may_travel else UNASKED_TRAVEL,
        lead_in,
        scenario["path.period"],
        scenario["laps"],
        laps_time if plan.path is None else plan.path.duration,
    )
    drive = _drive(plan, supervisor)
    if not lockstep:
        patience = scenario["hardware.timeout"] + HORIZON_INTERVAL
        schedule = replace(schedule, hold=0.5, notice=drive.lookahead + 0.5, patience=patience)
    cutoff = scenario["controller.velocity_filter"] or 10 * scenario["controller.bandwidth"]
    return Controller(drive, supervisor, schedule, cutoff)


def pid_gains(scenario: Scenario, size: int) -> PidGains:
    """The gains of `computed_torque`: from the bandwidth, but for those that are given."""
    given = {
        name: _gain(scenario, name, size, 0.0)
        for name in ("kp", "kd", "ki")
        if scenario[f"controller.{name}"] is not None
    }
    integral = bool(given["ki"].any()) if "ki" in given else scenario["controller.integral"]
    return replace(
        PidGains.from_bandwidth(scenario["controller.bandwidth"], integral, size), **given
    )


def _gain(scenario: Scenario, name: str, size: int, default: Array | float) -> Array:
    if scenario[f"controller.{name}"] is None:
        return default * np.ones(size)
    return each(scenario, f"controller.{name}", size, "joint, or each task axis and spare joint")


def _drive(plan: Plan, supervisor: Supervisor) -> Drive:
    scenario, period = plan.scenario, plan.period_ns * 1e-9
    delay = scenario["plant.delay"]
    if plan.command == "velocity":
        return VelocityDrive(supervisor, scenario["controller.bandwidth"] / 2, period / 2 + delay)
    if plan.command == "position":
        return PositionDrive(supervisor, period * (1 + math.ceil(delay / period - 1e-6)))
    if plan.command == "trajectory":
        return TrajectoryDrive(supervisor, scenario["hardware.timeout"], period, delay)
    assert plan.dynamics is not None
    # The papers' own examples run their laws exactly as printed, with no prediction.
    as_printed = scenario["controller.continuous"] or scenario["ik.transient"]
    predicts = not as_printed and scenario["controller.law"] == "computed_torque"
    return EffortDrive(
        supervisor,
        plan.dynamics,
        _laws(plan, plan.dynamics),
        period / 2 + delay if predicts else 0.0,
        robots_model(scenario, plan.robot),
        stepwise=scenario["ik.transient"],
    )


def _laws(plan: Plan, dynamics: Dynamics) -> tuple[TorqueLaw, TorqueLaw]:
    """The law on the path, and the one that holds and stops, which no pose makes singular."""
    scenario, size = plan.scenario, plan.robot.size
    bandwidth = scenario["controller.bandwidth"]
    measured = scenario["controller.friction"] == "measured"
    holding = ComputedTorque(
        dynamics,
        joint_error,
        PidGains.from_bandwidth(bandwidth, scenario["controller.integral"], size),
        measured,
    )
    if scenario["controller.law"] == "velocity_free":
        gains = TwoLoopGains(
            _gain(scenario, "kv", size, 2 * bandwidth),
            _gain(scenario, "task_gain", size, bandwidth / 2),
            _gain(scenario, "filter_gain", size, 25 * bandwidth),
            # A constant K_v that suits one pose is unstable at another, where two axes line up.
            by_inertia=scenario["controller.kv"] is None,
        )
        return VelocityFree(dynamics, plan.task, gains), holding
    measure: ErrorMeasure = joint_error
    if scenario["controller.error"] != "joint":
        choice = (scenario["controller.error"], scenario["controller.approximation"])
        measure = ToolError(plan.task, ORIENTATION_MEASURES[choice])
    elif all(scenario[f"controller.{name}"] is None for name in ("kp", "kd", "ki")):
        return holding, holding  # One law, so that its integral carries over from stage to stage.
    return ComputedTorque(dynamics, measure, pid_gains(scenario, size), measured), holding
