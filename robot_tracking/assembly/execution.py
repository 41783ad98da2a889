"""The controller that a scenario's `controller`, `safety` and `hardware` keys describe."""

from __future__ import annotations

import math
from dataclasses import replace

from robot_tracking.assembly.arm import robots_model
from robot_tracking.assembly.laws import build_adapter, build_effort_interface
from robot_tracking.assembly.live import build_late_horizons
from robot_tracking.assembly.plan import Plan
from robot_tracking.control.interfaces.command_interface import (
    CommandInterface,
    PositionInterface,
    VelocityInterface,
)
from robot_tracking.control.interfaces.effort_interface import EffortInterface
from robot_tracking.control.interfaces.trajectory_interface import Feedforward, TrajectoryInterface
from robot_tracking.control.safety.advice import tracking_advice
from robot_tracking.control.safety.following import FollowingCheck
from robot_tracking.control.safety.supervisor import Supervisor
from robot_tracking.execution.controller import Controller
from robot_tracking.execution.reference import Reference
from robot_tracking.execution.schedule import Schedule
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.rate_ramp import RateRamps
from robot_tracking.tuning.joint_pid import build_pid

HORIZON_INTERVAL = 0.05
"""Seconds between two horizons of the trajectory and ik nodes."""
UNASKED_APPROACH = 0.02
"""How far [rad] a joint may move to reach the path when the user gave no `robot.start`."""
LONGEST_STALL = 0.15
"""Seconds for which an arm may stand still under a moving reference: more than any servo lags."""
STALE_TORQUE = 0.7
"""The share of the timeout in which it takes the bundled arms as far as a stale velocity does."""


def longest_silence(plan: Plan) -> float:
    """For how long [s] our controller itself may be silent, before the run is the watchdog's.

    A position or a trajectory stops the arm by itself, so that is a pause. Under the others the
    watchdog must stop it, and soonest under a stale torque, which speeds the arm up.
    """
    keys = plan.settings.hardware
    if plan.command in ("position", "trajectory"):
        return keys.timeout + keys.max_pause
    return keys.timeout * (STALE_TORQUE if plan.command == "effort" else 1.0)


def build_controller(plan: Plan, lockstep: bool, simulated: bool = True) -> Controller:
    """The plan's controller. In `lockstep` nothing is ever late, and the arm always obeys."""
    settings = plan.settings
    advice = tracking_advice(settings, plan.command, simulated)
    supervisor = Supervisor(plan.robot, plan.safety, plan.period_ns * 1e-9, advice)
    lead_in = 0.0 if plan.path is None else float(plan.path.lap_starts[0])
    laps, period = chosen(settings.laps), chosen(settings.path.period)
    schedule = Schedule(
        plan.initial if settings.path.approach and not settings.ik.transient else None,
        math.inf if simulated or settings.hardware.travel else UNASKED_APPROACH,
        lead_in,
        period,
        laps,
        laps * period if plan.path is None else plan.trajectory.end,
        plan.trajectory.joints.via,
        override=settings.speed_override,
    )
    interface, following = _interface(plan, supervisor), None
    if not lockstep:
        schedule = replace(
            schedule,
            hold=0.5,
            start_delay=interface.lookahead + 0.7,
            timeout=settings.hardware.timeout,
            max_pause=settings.hardware.max_pause,
            no_states=f"no joint states came on {settings.hardware.joint_states}",
        )
        if schedule.initial is not None:
            longest = LONGEST_STALL + settings.plant.delay
            following = FollowingCheck(settings.safety.max_step, longest)
    reference = Reference(plan.safety.braking, interface.lookahead, build_late_horizons(plan))
    cutoff = settings.controller.velocity_filter or 10 * chosen(settings.controller.bandwidth)
    controller = Controller(
        interface, supervisor, schedule, reference, RateRamps(plan.limits), cutoff, following
    )
    if isinstance(interface, EffortInterface) and (adapter := build_adapter(plan, interface)):
        controller.parts.append(adapter)
    return controller


def _interface(plan: Plan, supervisor: Supervisor) -> CommandInterface:
    settings, period = plan.settings, plan.period_ns * 1e-9
    delay = settings.plant.delay
    if plan.command == "velocity":
        return VelocityInterface(
            supervisor, chosen(settings.controller.bandwidth) / 2, period / 2 + delay
        )
    if plan.command == "position":
        interface = PositionInterface(supervisor, period * (1 + math.ceil(delay / period - 1e-6)))
        interface.adapts = plan.path is not None  # A longer lead would read a live horizon's stop.
        return interface
    if plan.command == "trajectory":
        timeout = settings.hardware.timeout
        return TrajectoryInterface(supervisor, timeout, delay, _feedforward(plan))
    return build_effort_interface(plan, supervisor)


def _feedforward(plan: Plan) -> Feedforward | None:
    keys = plan.settings.hardware
    if not keys.sends_efforts or plan.dynamics is None:
        return None
    stiffness = build_pid(plan, plan.initial[None]).p if keys.pid_loop else None
    return Feedforward(plan.dynamics, robots_model(plan.settings, plan.robot), stiffness)
