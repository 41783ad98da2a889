"""Gives a joint path its timing: a period and ramps, and the law of a lap where it needs one."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from robot_tracking.assembly.plan import build_trajectory
from robot_tracking.errors import InputError
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.motion.trajectory import Timing, Trajectory
from robot_tracking.planning.check.lost_path import lost_margin
from robot_tracking.planning.lap_geometry import lap_failures
from robot_tracking.planning.request import EXTERNAL_RUN, Request
from robot_tracking.planning.timing.allowance import Allowance
from robot_tracking.planning.timing.goal import EvenRate, Goal, ToolSpeed
from robot_tracking.planning.timing.law_search import Found, find_law
from robot_tracking.planning.timing.law_use import by_law, remembered, resting_until
from robot_tracking.planning.timing.pace import briskly, evenly, too_fast
from robot_tracking.planning.timing.singular import (
    comes_near_a_singularity,
    slowed_near_singularities,
)
from robot_tracking.planning.timing.solver import Unsolved
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.sections.path import SHORT_RAMP
from robot_tracking.trajectory.margin import Finding, Kind, Margin


class Untimeable(InputError):
    """A path that needs a timing law has none, for the reasons in `margins`."""

    def __init__(self, *margins: Margin) -> None:
        super().__init__(f"The path can't be followed: {margins[0].finding}.")
        self.margins = margins


def timed(request: Request, joints: JointPath, hopeless: bool = False) -> Trajectory:
    """The trajectory that the request asks for. It may yet fail its check.

    No law is sought for a joint path that is known to be `hopeless`.
    """
    if joints.tool is None:
        period, ramp, settle = request.pace
        timing = Timing(period or EXTERNAL_RUN, ramp, settle, request.step)
        return build_trajectory(request, joints, timing, request.standing)
    if (stored := remembered(request, joints)) is not None:
        return stored
    if request.settings.path.speed is not None and request.pace.period is not None:
        raise InputError(
            "path.speed: it sets the time of a lap, and so does path.period. Give one of them, or "
            "add path.period:=null."
        )
    if not request.needs_law:
        return _at_its_own_pace(request, joints, hopeless)
    if hopeless and (failed := lap_failures(request, joints)):
        raise Untimeable(*failed)
    try:
        return _by_a_law(request, joints)
    except PathLost as lost:
        raise Untimeable(*lap_failures(request, joints) or [lost_margin(joints, lost)]) from None
    except Unsolved:
        unsolved = Margin(Kind.TIMING, -1.0, Finding.NO_LAW)
        raise Untimeable(*lap_failures(request, joints), unsolved) from None


def _at_its_own_pace(request: Request, joints: JointPath, hopeless: bool) -> Trajectory:
    """Evenly, unless that is too fast: near a singularity, or for a period that a law can keep."""
    period = request.own_period
    even = None if period is None else evenly(request, joints, period)
    if hopeless or joints.method.transient:
        return even or briskly(request, joints)
    with suppress(PathLost, Unsolved):  # The check will say what is wrong with an even pace.
        is_singular = comes_near_a_singularity(joints) and not _keeps_limits(even)
        if is_singular and (found := slowed_near_singularities(request, joints, period)):
            return by_law(request, joints, found)
        period = request.pace.period if request.may_search else None
        if period and not _keeps_limits(even) and _may_fit(request, joints, period):
            uneven = _in_period(request, joints, EvenRate(1.0), period)
            if _keeps_limits(uneven):
                return uneven
    return even or briskly(request, joints)


def _keeps_limits(trajectory: Trajectory | None) -> bool:
    with suppress(PathLost):
        return trajectory is not None and not too_fast(trajectory)
    return False


def _may_fit(request: Request, joints: JointPath, period: float) -> bool:
    """Whether the speed limits alone would allow a lap in `period`."""
    moves = np.abs(np.diff(joints.curve.q, axis=0)) / request.robot.limits.velocity
    return bool(moves.max(axis=1).sum() < period)


def _by_a_law(request: Request, joints: JointPath) -> Trajectory:
    tool, (period, ramp, _) = chosen(joints.tool), request.pace
    speed, speeds = request.settings.path.speed, None if tool.file is None else tool.file.speeds
    full = Allowance.full(request)
    if speed == "fastest":
        return by_law(request, joints, find_law(request, joints, full, EvenRate()))
    if speed is None and period is None and speeds is None:
        law = find_law(request, joints, Allowance.gentle(request), EvenRate()).law
        paused = law.pauses[:, 1].sum()
        moving = max(law.duration - paused, 2.0) * (1 if request.simulated else 2)
        return by_law(request, joints, Found(law.lasting(paused + moving), ()))
    if speed is not None or speeds is None:
        speeds = np.array([0.0, 1.0]), np.array([float(speed or 1.0)])
    goal = ToolSpeed(tool.shape, *speeds, SHORT_RAMP if ramp is None else max(ramp, 1e-3))
    if period is not None:
        return _in_period(request, joints, goal, period)
    return by_law(request, joints, find_law(request, joints, full, goal))


def _in_period(request: Request, joints: JointPath, goal: Goal, period: float) -> Trajectory:
    """A lap of just `period`, as like the goal as can be. It passes if the fastest lap is shorter.

    The goal's speeds are all scaled alike. Failing that, the fastest lap is slowed evenly, and
    failing that too it is run as it is, with a rest after it.
    """
    paused, full = float(chosen(joints.tool).pauses[:, 1].sum()), Allowance.full(request)
    if period <= paused:
        raise InputError(
            f"path.period: the file's dwells alone take {paused:g} s. Give more, or leave it out."
        )
    aim, seconds = 0.99 * (period - paused), goal.seconds(joints.curve.times)
    factor, fastest = seconds / max(aim - goal.ramp, aim / 2), None
    for power in (1.0, 2.0, 6.0, 24.0, 0.0):  # The more the limits bind, the less a factor gains.
        law = find_law(request, joints, full, goal.scaled(factor)).law
        late = (law.duration - paused) / aim
        if late < 1.005:
            scaled = by_law(request, joints, Found(law, ()), period)
            if _keeps_limits(scaled):
                return scaled
            break
        fastest = fastest or find_law(request, joints, full, EvenRate())
        if fastest.law.duration - paused > aim:
            break
        factor *= min(late**power, 100.0)
    fastest = fastest or find_law(request, joints, full, EvenRate())
    slowed = by_law(request, joints, fastest, period)
    if fastest.law.duration > period or _keeps_limits(slowed):
        return slowed
    return resting_until(request, by_law(request, joints, fastest), period) or slowed
