"""Chooses how long a lap takes, at the shape's own even pace."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from robot_tracking.assembly.plan import build_trajectory
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import required_efforts
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.motion.trajectory import Timing, Trajectory
from robot_tracking.planning.request import Request
from robot_tracking.planning.rounding import rounded
from robot_tracking.planning.timing.allowance import PRISMATIC
from robot_tracking.planning.timing.knot_spacing import widely_spaced
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.sections.path import LONGEST_LAP, RAMP, SETTLE
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample
from robot_tracking.trajectory.margin import POWERS, Finding, Kind, Margin, failures

LOST_PERIOD = 4.0
"""Seconds of a lap that can't be followed at all. The check needs some, to say where and why."""


def evenly(request: Request, joints: JointPath, period: float) -> Trajectory:
    """The trajectory on which s grows evenly, but for its ramps."""
    _, ramp, settle = request.pace
    ramp, settle = RAMP if ramp is None else ramp, SETTLE if settle is None else settle
    timing = Timing(period, ramp, settle, request.step)
    trajectory = build_trajectory(request, joints, timing, request.standing)
    return widely_spaced(trajectory) if request.settings.ik.step is None else trajectory


def too_fast(trajectory: Trajectory) -> list[Margin]:
    """The limits that it breaks and a slower lap would relieve; or PathLost."""
    if trajectory.joints.may_drift:  # The check will go through every lap, and once is enough.
        trajectory = replace(trajectory, path=replace(chosen(trajectory.path), laps=1))
    failed = failures(trajectory.limit_margins)
    return [m for m in failed if m.kind in POWERS or m.found is Finding.NO_ROOM_TO_STOP]


def briskly(request: Request, joints: JointPath) -> Trajectory:
    """At a period that suits the arm."""
    try:
        first = _brisk_period(request, joints)
    except PathLost:
        return evenly(request, joints, LOST_PERIOD)
    for slower in (1, 1.3, 1.7, 2.5, 4):  # One lap doesn't show what the ramps ask of the arm.
        trajectory = evenly(request, joints, min(rounded(first * slower, up=True), LONGEST_LAP))
        try:
            is_longest = trajectory.timing.period == LONGEST_LAP
            if is_longest or not any(margin.kind in POWERS for margin in too_fast(trajectory)):
                break
        except PathLost:
            break
    return trajectory


def _brisk_period(request: Request, joints: JointPath) -> float:
    """A brisk lap that leaves half of each limit unused; on hardware, twice as long."""
    lap = joints.outline if chosen(joints.tool).file is None else joints.curve
    robot, scale = request.robot, np.where(request.robot.prismatic, PRISMATIC, 1.0)
    speed = np.minimum(robot.limits.velocity / 2, 1.5 * scale)
    acceleration = np.minimum(robot.limits.acceleration / 2, 5.0 * scale)
    period = max(np.max(np.abs(lap.v) / speed), math.sqrt(np.max(np.abs(lap.a) / acceleration)), 2)
    standing = request.limits.at_states(lap.times, JointSample.at_rest(lap.q), lap.v)[-1]
    dynamics = request.limits.dynamics
    static = None if dynamics is None else required_efforts(dynamics, *JointSample.at_rest(lap.q))
    for _ in range(20):
        timed = lap.stretched(period)
        if _is_gentle(request, timed, standing.slack, static):
            break
        period *= 1.15
    return float(period) * (1 if request.simulated else 2)


def _is_gentle(request: Request, lap: JointCurve, room: float, static: Array | None) -> bool:
    """`room` is the position's slack at rest, and `static` the efforts that hold each knot."""
    limits, spans = request.robot.limits, np.diff(lap.times)[:, None]
    margins = {m.kind: m for m in request.limits.at_states(lap.times, lap.knot(slice(None)))}
    if room > 0 and margins[Kind.POSITION].slack < room / 3:  # Too little room is left to stop.
        return False
    # A speed limit may fall near the end of a range.
    if -100 < margins[Kind.SPEED].slack < 0.25 or np.any(
        np.abs(np.diff(lap.a, axis=0)) > limits.jerk * spans / 2
    ):
        return False
    if static is None or request.dynamics is None:
        return True
    efforts, held = required_efforts(request.dynamics, lap.q, lap.v, lap.a), np.abs(static)
    within = (np.abs(efforts) <= (held + limits.effort) / 2) | (held > limits.effort)
    changes = np.abs(np.diff(efforts, axis=0))
    return bool(within.all() and np.all(changes <= request.safety.effort_rate * spans / 2))
