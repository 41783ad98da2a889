"""Chooses how long a lap takes."""

from __future__ import annotations

import math

import numpy as np

from robot_tracking.assembly.execution import build_safety
from robot_tracking.assembly.plan import Plan, build_plan
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.planning.check.check import failures_of
from robot_tracking.planning.check.limit_use import (
    POWERS,
    commands_effort,
    kinematic_use,
    required_efforts,
)
from robot_tracking.planning.check.margins import position_margin
from robot_tracking.planning.coarse_lap import survey_lap
from robot_tracking.trajectory.joint_curve import JointCurve

SLOW = 3600.0
"""A period at which only geometry matters, and the length of a run with an external path."""
TIMING_KINDS = frozenset(POWERS)
"""The kinds of margin that a slower lap relieves."""


def rounded(value: float, up: bool = False) -> float:
    """To two digits, downwards or upwards."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(
        f"{(math.ceil(value / unit - 1e-9) if up else math.floor(value / unit + 1e-9)) * unit:.2g}"
    )


def with_chosen_period(plan: Plan, simulated: bool) -> Plan:
    """A plan whose period is `SLOW`, at a period that suits the arm."""
    first = _brisk_period(plan, simulated)
    for slower in (1, 1.3, 1.7, 2.5, 4):  # One lap doesn't show what the ramps ask of the arm.
        timed = plan.settings.updated({"path.period": min(rounded(first * slower, up=True), 86400)})
        failures = failures_of(build_plan(timed.updated({"laps": 1}), plan.robot))
        if not any(failure.kind in TIMING_KINDS for failure in failures):
            break
    return build_plan(timed, plan.robot)


def _brisk_period(plan: Plan, simulated: bool) -> float:
    """A brisk lap that leaves half of each limit unused; on hardware, twice as long."""
    try:
        lap = survey_lap(plan)
    except PathLost:
        return 4.0
    robot, scale = plan.robot, np.where(plan.robot.prismatic, 0.4, 1.0)
    speed = np.minimum(robot.limits.velocity / 2, 1.5 * scale)
    acceleration = np.minimum(robot.limits.acceleration / 2, 5.0 * scale)
    period = SLOW * max(
        np.max(np.abs(lap.v) / speed), math.sqrt(np.max(np.abs(lap.a) / acceleration)), 2 / SLOW
    )
    for _ in range(20):
        if _is_gentle(plan, lap, SLOW / period):
            break
        period *= 1.15
    return period * (1 if simulated else 2)


def _is_gentle(plan: Plan, slow: JointCurve, speed_up: float) -> bool:
    lap = JointCurve(slow.times / speed_up, slow.q, slow.v * speed_up, slow.a * speed_up**2)
    slow_room, room = (position_margin(plan, curve).slack for curve in (slow, lap))
    if slow_room > 0 and room < slow_room / 3:  # Too little room left to stop before a limit.
        return False
    speed, _, jerk = (use.shares.max() for use in kinematic_use(plan.robot.limits, lap))
    if jerk > 0.5 or 0.75 < speed < 100:  # The latter where a limit falls near the end of a range.
        return False
    if not commands_effort(plan):
        return True
    static: Array = np.abs(required_efforts(plan, slow.q, 0 * slow.v, 0 * slow.a))
    efforts = required_efforts(plan, lap.q, lap.v, lap.a)
    rates = np.diff(efforts, axis=0) / np.diff(lap.times)[:, None]
    limit, fastest = (
        plan.robot.limits.effort,
        build_safety(plan.settings.safety, plan.robot).effort_rate,
    )
    within = (np.abs(efforts) <= (static + limit) / 2) | (static > limit)
    return bool(within.all() and np.all(np.abs(rates) <= fastest / 2))
