"""Why an inverter has lost its path."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robot_tracking.inverse.inverter import PathLost, nearest_root
from robot_tracking.inverse.singularity import (
    LEAST_DEXTERITY,
    algorithmic_margin,
    dexterities,
    null_spaces,
)
from robot_tracking.motion.joint_path import ON_PATH, JointPath
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.margin import Finding, Kind, Margin
from robot_tracking.trajectory.timed_path import TimedPath


def lost_margin(joints: JointPath, lost: PathLost, path: TimedPath | None = None) -> Margin:
    """Out of reach, or one of the two kinds of singularity. With no `path`, it was lost untimed."""
    tool, task, robot = chosen(joints.tool), joints.axes, joints.axes.robot
    last = q = lost.knots[-1].q if lost.knots else joints.initial
    dexterity = dexterities(task, last[None])[0]
    on_path = np.linalg.norm(task.linearize(last, joints.first_target).residual) < ON_PATH
    if on_path and dexterity < LEAST_DEXTERITY:
        return Margin(Kind.SINGULARITY, -1.0, Finding.SINGULAR_START)
    s = lost.time if lost.knots else tool.phase
    if path is not None:
        s = float(path.progress(np.array([lost.time]))[0][0])
    margin = at_phase(joints, Margin(Kind.SINGULARITY, -1.0, Finding.LOST_IN_SINGULARITY), s)
    if path is not None:
        margin = replace(margin, time=lost.time, place=tool.place(s))
    if lost.knots and path is not None:
        joint = int(np.abs(lost.knots[-1].v).argmax())
        speed, unit = float(abs(lost.knots[-1].v[joint])), f"{robot.units[joint]}/s"
        margin = replace(margin, subject=robot.joints[joint], extra=speed, unit=unit)
    # A file may come back into reach within a hundredth of its length, so the first looks are near.
    ahead = np.append(
        0.0, np.geomspace(1e-6, 0.5, 40) if tool.file else np.linspace(0, 0.5, 13)[1:]
    )
    targets, shortfall = tool.untimed.sample(s + ahead), 0.0
    for row in range(len(ahead) if lost.knots else 1):
        q, residual = nearest_root(task, q, targets[row])
        if residual < ON_PATH and (shortfall > ON_PATH or ahead[row] > 0.05):
            break
        shortfall = max(shortfall, residual)
    if shortfall > ON_PATH:
        return replace(margin, kind=Kind.REACH, found=Finding.OUT_OF_REACH, value=shortfall)
    rows, nulls = joints.task.rows, null_spaces(task.jacobian(last)[None])
    if len(rows) and algorithmic_margin(rows, nulls)[0] < 8 * dexterity:
        return replace(margin, kind=Kind.ALGORITHMIC, found=Finding.ROWS_LOSE_HOLD)
    if not lost.knots and joints.method.transient:
        return Margin(Kind.SINGULARITY, -1.0, Finding.NO_CONVERGENCE)
    return margin


def at_phase(joints: JointPath, margin: Margin, s: float | None) -> Margin:
    """A margin of a path that has no timing yet, placed by its s."""
    if s is None:
        return margin
    tool = chosen(joints.tool)
    share = (s - tool.phase) % 1.0 if tool.shape.closed else s
    return replace(margin, time=None, place=tool.place(s) or f"{share:.0%} of a lap")
