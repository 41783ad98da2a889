"""What the user should know of a plan's timing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.planning.timing.allowance import ASSUMED_ACCELERATION, PRISMATIC
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.margin import Finding, Kind, Margin
from robot_tracking.trajectory.stored_timing import SlowStretch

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
    stored, file = plan.trajectory.timing.stored, chosen(plan.trajectory.joints.tool).file
    asked = keys.period if stored is None else stored.chosen["path.period"][0]
    own = None if file is None else file.shape.duration
    timed, has_speeds = own is not None, file is not None and file.speeds is not None
    has_lines = file is not None and file.tolerance is not None and not timed
    if keys.speed is not None and (timed or has_speeds):
        yield f"path.speed takes the place of the file's {'times' if timed else 'speeds'}."
    elif has_speeds and asked is not None:
        yield "path.period sets the pace, and not the file's speeds. path.period:=null keeps those."
    elif own is not None and asked is not None and abs(asked / own - 1) > 1e-6:
        yield f"path.period sets the pace, and not the file's times, which take {own:.4g} s."
    if stored is None:
        return
    if asked == path.period and not (has_lines or has_speeds or stored.slow):
        yield "An even pace is too fast for this period, so the tool slows only where it must."
    at_set_speed = keys.speed is not None or has_speeds
    is_set = at_set_speed and keys.speed != "fastest" and asked is None
    if is_set and path.period > 1.01 * stored.law.duration + plan.trajectory.step:
        slower = path.period / stored.law.duration - 1
        yield f"The whole lap is {slower:.0%} slower, so that its knots keep the limits."
    if stored.slow:
        why = "The tool slows down" if at_set_speed else "Near a singularity the tool slows down"
        yield f"{why} {_places(plan, stored.slow)}. A lap takes {path.period:g} s."
    if (at_set_speed or stored.slow) and not np.isfinite(plan.robot.limits.acceleration).all():
        yield (
            f"A joint with no acceleration limit is timed for {ASSUMED_ACCELERATION:g} rad/s² or "
            f"{ASSUMED_ACCELERATION * PRISMATIC:g} m/s². Give robot.acceleration_limits or "
            "robot.limits_file."
        )


def acceleration_warning(plan: Plan, margins: Sequence[Margin]) -> Iterator[str]:
    """For the worst joint that has no acceleration limit, if no arm would bear what it needs."""
    robot, limits = plan.robot, plan.robot.limits.acceleration
    was_followed = any(margin.kind is Kind.SPEED for margin in margins)
    if plan.path is None or np.isfinite(limits).all() or not was_followed:
        return
    if (stored := plan.trajectory.timing.stored) and plan.path.period >= stored.law.duration:
        return  # A law that is not hurried keeps to an assumed limit.
    bearable = np.where(
        np.isfinite(limits), np.inf, UNBEARABLE * np.where(robot.prismatic, PRISMATIC, 1.0)
    )
    check = replace(plan.limits, limits=replace(robot.limits, acceleration=bearable))
    (worst,) = plan.trajectory.worst_margins(
        lambda window: check.margins(window, only=(Kind.ACCELERATION,))
    )
    if worst.value > worst.limit:
        noise = " If the waypoints are noisy, path.tolerance smooths them."
        keys = plan.settings.path
        yield (
            f"Warning: {replace(worst, found=Finding.UNBEARABLE).finding}. Give "
            "robot.acceleration_limits or robot.limits_file to have it checked."
            + noise
            * (keys.shape == "file" and keys.tolerance is None)
        )


def _places(plan: Plan, stretches: tuple[SlowStretch, ...]) -> str:
    """The slowest few, in their order."""
    named = sorted(sorted(stretches, key=lambda stretch: stretch.least)[:_MOST_NAMED])
    path, tool = chosen(plan.path), chosen(plan.trajectory.joints.tool)
    parts = []
    for start, end, least, cause in named:
        began, seconds = (
            path.times_at(np.array([start]))[0],
            np.ptp(chosen(path.law).time_at(np.array([start, end]))),
        )
        point = ", ".join(
            f"{round(x, 3) + 0.0:g}"
            for x in path.sample(np.array([began + seconds / 2])).position[0]
        )
        depth = f"to {least:.0%}" if least >= 0.005 else "to under 1%"
        place = f", at {tool.place((start + end) / 2)}" * (tool.file is not None)
        when = f"from {began:.2f} to {began + seconds:.2f} s"
        parts.append(f"{depth} for {cause}, {when} near ({point}){place}")
    more = len(stretches) - len(named)
    return "; ".join(parts) + f"; and in {more} more place{'s' * (more > 1)}" * (more > 0)
