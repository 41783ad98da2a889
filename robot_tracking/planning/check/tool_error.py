"""How near the tool path the joints' knots keep, and what lies between them."""

from __future__ import annotations

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.stacked_kinematics import StackedKinematics
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.motion.trajectory import Trajectory
from robot_tracking.paths.pose_rows import METRES_PER_RADIAN
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.margin import Finding, Kind, Margin
from robot_tracking.trajectory.timed_path import TimedPath

MOST_DISTANCE, MOST_ANGLE = 5e-5, 1e-4
"""The residual [m, rad] that may remain where the arm can't put the tool exactly on the path."""
MOST_BETWEEN = 1e-3
"""How far [m] the tool may be from the path between two knots, or `path.tolerance` if more."""


def residual_margins(joints: JointPath, curve: JointCurve, path: TimedPath) -> list[Margin]:
    """The error at a guided curve's knots. It is zero but in a direction that is singular."""
    if joints.guide is None:
        return []
    distance, angle = tool_errors(joints, curve.q, path, curve.times)
    use = (distance / MOST_DISTANCE).clip(angle / MOST_ANGLE)
    row, slack = use.argmax(), float(1 - use.max())
    if slack >= 0:
        return [
            Margin(Kind.RESIDUAL, slack, Finding.ON_PATH, "", distance.max(), extra=angle.max())
        ]
    time = float(curve.times[row])
    return [
        Margin(
            Kind.RESIDUAL, slack, Finding.OFF_PATH, "", distance[row], time=time, extra=angle[row]
        )
    ]


def knot_margins(trajectory: Trajectory, window: JointCurve) -> list[Margin]:
    """The error halfway between the knots and at each waypoint, so that no move is passed over."""
    path, file = chosen(trajectory.path), chosen(trajectory.joints.tool).file
    middles = (window.times[:-1] + window.times[1:]) / 2
    times = np.append(middles, trajectory.waypoint_times(window))
    distance, angle = tool_errors(trajectory.joints, window.sample(times).q, path, times)
    errors = np.maximum(distance, METRES_PER_RADIAN * angle)
    error, time = float(errors.max()), float(times[errors.argmax()])
    most = max(MOST_BETWEEN, (file and file.tolerance) or 0.0)
    if error <= most:
        return [Margin(Kind.KNOTS, 1 - error / most, Finding.KNOTS_FOLLOW, "", error)] * bool(file)
    step = trajectory.step
    return [
        Margin(
            Kind.KNOTS, 1 - error / most, Finding.KNOTS_MISS, "", error, most, time=time, extra=step
        )
    ]


def tool_errors(joints: JointPath, q: Array, path: TimedPath, times: Array) -> tuple[Array, Array]:
    """How far [m, rad] the tool is from the path on the task's axes, at each time's posture."""
    kinematics, wanted = StackedKinematics(joints.axes.robot), path.sample(times)
    bodies, linear = kinematics.bodies(q), len(joints.axes.linear)
    errors = kinematics.linearize(joints.axes, bodies, wanted.position, wanted.rotation)[0]
    return np.linalg.norm(errors[:, :linear], axis=1), np.linalg.norm(errors[:, linear:], axis=1)
