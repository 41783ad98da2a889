"""The margins of the path as a whole: its reach, its closure, and its deviation from its lines."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import astuple

import numpy as np

from robot_tracking.inverse.inverter import PathLost, nearest_root
from robot_tracking.inverse.lie_bracket import lie_bracket_test
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.motion.trajectory import Trajectory
from robot_tracking.paths.path_file import PathFile
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.margin import Finding, Kind, Margin

CLOSED = 1e-6
"""A joint path closes if it ends within this [rad] of its beginning."""
_GROWTHS = (0.05, 0.1, 0.25, 0.5, 1.0)


def path_margins(trajectory: Trajectory, others: list[Margin]) -> list[Margin]:
    """A path that the `others` found to be lost has no reach or closure to speak of."""
    joints, tool = trajectory.joints, trajectory.joints.tool
    if tool is None:
        return []
    margins = [] if tool.file is None else [_deviation(tool.file)]
    if any(margin.kind is Kind.SPEED for margin in others):
        with suppress(PathLost):  # A quick look may fail to follow what the knots did.
            margins += [_reach(joints), _closure(joints)]
    return margins


def _reach(joints: JointPath) -> Margin:
    """By how much the path could grow about its beginning, were there no joint limits."""
    lap, beginning = joints.outline, joints.first_target.position
    targets = chosen(joints.tool).untimed.sample(lap.times)
    # Some all along it, and its furthest in each direction.
    ends = [*targets.position.argmin(axis=0), *targets.position.argmax(axis=0)]
    rows = np.union1d(np.linspace(0, len(lap.times) - 1, 17).astype(int), ends)
    reached = 0.0
    for growth in _GROWTHS:
        grown = (
            (lap.q[row], targets[row]._replace(position=place + growth * (place - beginning)))
            for row, place in zip(rows, targets.position[rows], strict=True)
        )
        if any(nearest_root(joints.axes, q, target)[1] > 1e-8 for q, target in grown):
            break
        reached = growth
    found = Finding.COULD_GROW if reached else Finding.COULD_HARDLY_GROW
    return Margin(Kind.REACH, reached, found, value=reached or _GROWTHS[0])


def _closure(joints: JointPath) -> Margin:
    if not chosen(joints.tool).shape.closed:
        return Margin(Kind.CLOSURE, 1.0, Finding.OPEN)
    q, remark = joints.outline.q, ""
    if joints.task.spare and joints.guide is None:
        test = lie_bracket_test(joints.task, joints.inverse, q[:: max(len(q) // 4, 1)])
        remark = f" (Lie bracket test: {test})"
    drift = float(np.linalg.norm(q[-1] - q[0]))
    found = Finding.CLOSES if drift < CLOSED else Finding.DRIFTS
    return Margin(Kind.CLOSURE, 1.0, found, value=drift, other=remark)


def _deviation(file: PathFile) -> Margin:
    (distance, leg, dip), tolerance = astuple(file.deviation), file.tolerance
    remark = f", and dips {1e3 * dip:.3g} mm below the lowest" * (dip > 1e-6)
    if tolerance is None:
        remark += ". path.tolerance would keep it nearer" * (distance > 1e-4)
    else:
        remark += f"; path.tolerance is {1e3 * tolerance:g} mm"
    slack = 1.0 if tolerance is None else 1 - distance / tolerance
    found = Finding.KEEPS_TO_LINES if distance < 1e-7 else Finding.STRAYS
    return Margin(Kind.DEVIATION, slack, found, file.waypoint(leg), 1e3 * distance, other=remark)
