"""What the user should know of a plan's timing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.waypoints import file_waypoints
from robot_tracking.planning.timing.allowance import ASSUMED_ACCELERATION, PRISMATIC
from robot_tracking.planning.timing.goal import file_speeds
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.stored_timing import SlowStretch, read_timing
from robot_tracking.trajectory.timed_path import TimedPath

UNBEARABLE = 30.0
"""An acceleration [rad/s²] that is flagged for a joint with no limit. Arms allow 5 to 20."""
_MOST_NAMED = 4


def timing_notes(plan: Plan) -> Iterator[str]:
    """Where it slows down, what was assumed, and which of a file's times or speeds don't hold."""
    keys, path = plan.settings.path, plan.path
    if path is None:
        if keys.speed is not None:
            yield "path.speed has no effect on an external path."
        return
    stored = None if keys.timing is None else read_timing(keys.timing)
    asked = keys.period if stored is None else stored.chosen["path.period"][0]
    timed = keys.shape == "file" and file_waypoints(keys, plan.robot).times is not None
    has_speeds = file_speeds(plan) is not None
    if keys.speed is not None and (timed or has_speeds):
        yield f"path.speed takes the place of the file's {'times' if timed else 'speeds'}."
    elif has_speeds and asked is not None:
        yield "path.period sets the pace, and not the file's speeds. path.period:=null keeps those."
    if stored is None:
        return
    at_set_speed = keys.speed is not None or has_speeds
    if stored.slow:
        why = "The tool slows down" if at_set_speed else "Near a singularity the tool slows down"
        yield f"{why} {_places(path, stored.slow)}. A lap takes {path.period:g} s."
    if (at_set_speed or stored.slow) and not np.isfinite(plan.robot.limits.acceleration).all():
        yield (
            f"A joint with no acceleration limit is timed for {ASSUMED_ACCELERATION:g} rad/s² or "
            f"{ASSUMED_ACCELERATION * PRISMATIC:g} m/s². Give robot.acceleration_limits or "
            "robot.limits_file."
        )


def acceleration_warning(plan: Plan, curves: list[JointCurve]) -> Iterator[str]:
    """For the worst joint that has no acceleration limit, if no arm would bear what it needs."""
    if not curves:
        return
    robot = plan.robot
    bearable = UNBEARABLE * np.where(robot.prismatic, PRISMATIC, 1.0)
    times, sizes = np.hstack([c.times for c in curves]), np.abs(np.vstack([c.a for c in curves]))
    shares = sizes / bearable * ~np.isfinite(robot.limits.acceleration)
    row, joint = np.unravel_index(shares.argmax(), shares.shape)
    if shares[row, joint] > 1:
        noise = " If the waypoints are noisy, path.tolerance smooths them."
        yield (
            f"Warning: {robot.joints[joint]} needs {sizes[row, joint]:.3g} {robot.units[joint]}/s² "
            f"at {times[row]:.2f} s, which hardly any arm would bear. Give "
            "robot.acceleration_limits or robot.limits_file to have it checked."
            + noise
            * (plan.settings.path.shape == "file" and plan.settings.path.tolerance is None)
        )


def _places(path: TimedPath, stretches: tuple[SlowStretch, ...]) -> str:
    """The slowest few, in their order."""
    named = sorted(sorted(stretches, key=lambda stretch: stretch.least)[:_MOST_NAMED])
    assert path.law is not None
    parts = []
    for start, end, least, cause in named:
        began, seconds = (
            path.times_at(np.array([start]))[0],
            np.ptp(path.law.time_at(np.array([start, end]))),
        )
        point = ", ".join(
            f"{round(x, 3) + 0.0:g}"
            for x in path.sample(np.array([began + seconds / 2])).position[0]
        )
        depth = f"to {least:.0%}" if least >= 0.005 else "to under 1%"
        parts.append(
            f"{depth} for {cause}, from {began:.2f} to {began + seconds:.2f} s near ({point})"
        )
    more = len(stretches) - len(named)
    return "; ".join(parts) + f"; and in {more} more place{'s' * (more > 1)}" * (more > 0)
