"""Looks at a joint path before it has a timing. The check alone proves anything."""

from __future__ import annotations

import numpy as np

from robot_tracking.assembly.workcell import Workcell
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.inverse.singularity import singularities_at
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.motion.trajectory import WINDOW
from robot_tracking.planning.check.check import excused
from robot_tracking.planning.check.lost_path import at_phase, lost_margin
from robot_tracking.planning.check.tool_error import residual_margins
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample
from robot_tracking.trajectory.margin import Kind, Margin, failures

_SWIFT = 0.3
"""A joint that moves further [rad] between two knots of an outline needs closer ones."""


def outline_margins(cell: Workcell, joints: JointPath, period: float | None) -> list[Margin]:
    """The limits and singularities of the outline, run evenly in `period` or else very slowly."""
    lap = joints.outline
    margins = singularities_at(joints.task, lap.times, lap.knot(slice(None)))
    if period is None:
        return [*margins, *_standing_margins(cell, lap)]
    timed = lap.stretched(period)
    if chosen(joints.tool).file is None:
        return [*margins, *cell.limits.margins(timed)]
    return [*margins, *cell.limits.at_states(timed.times, timed.knot(slice(None)))]


def outline_collisions(cell: Workcell, joints: JointPath) -> list[Margin]:
    """What the outline comes near. A file's goes straight from posture to posture."""
    lap = joints.outline
    is_smooth = chosen(joints.tool).file is None
    return cell.collisions.margins(lap if is_smooth else JointCurve.at_rest(lap.times, lap.q))


def lap_failures(cell: Workcell, joints: JointPath) -> list[Margin]:
    """What one lap would hit or miss, however slowly it were run."""
    try:
        lap = _resolved(joints)
    except PathLost as lost:
        return [lost_margin(joints, lost)]
    for first in range(0, len(lap.times) - 1, WINDOW):
        window = lap.part(first, first + WINDOW)
        margins = [m for m in _standing_margins(cell, window) if m.kind is Kind.POSITION]
        singularities = singularities_at(joints.task, window.times, window.knot(slice(None)))
        margins += [excused(cell, margin) for margin in singularities]
        margins += residual_margins(joints, window, chosen(joints.tool).untimed)
        if failed := failures(margins) or failures(cell.collisions.margins(window, None)):
            return [at_phase(joints, margin, margin.time) for margin in failed]
    return []


def _standing_margins(cell: Workcell, lap: JointCurve) -> list[Margin]:
    return cell.limits.at_states(lap.times, JointSample.at_rest(lap.q), heading=lap.v)


def _resolved(joints: JointPath) -> JointCurve:
    """The outline, unless that would miss a corner, or a swing near a singularity."""
    if chosen(joints.tool).file is not None:
        return joints.curve
    try:
        lap = joints.outline
    except PathLost:
        return joints.curve
    steps = np.abs(np.diff(lap.q, axis=0)).max(), np.abs(lap.v).max() * np.diff(lap.times).max()
    return lap if max(steps) < _SWIFT else joints.curve
