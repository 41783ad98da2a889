"""Whether a stored guide and travel fit a scenario, and how near the path the guide keeps."""

from __future__ import annotations

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.errors import InputError
from robot_tracking.inverse.guide import LEAST_KNOTS
from robot_tracking.model.robot import Robot
from robot_tracking.planning.check.margins import Margin
from robot_tracking.settings.scenario import Settings
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.timed_path import TimedPath

MOST_DISTANCE, MOST_ANGLE = 5e-5, 1e-4
"""The residual [m, rad] that may remain where the arm can't put the tool exactly on the path."""


def require_planned_keys(settings: Settings, robot: Robot) -> None:
    """Raise InputError if `ik.guide` or `ik.travel` doesn't fit the robot or the other keys."""
    ik, size = settings.ik, robot.size
    if ik.guide is not None:
        knots = np.array(ik.guide, ndmin=2)
        is_table = len(knots) >= LEAST_KNOTS and knots.shape[1] == size + 1
        if not (
            is_table and (knots[0, 0], knots[-1, 0]) == (0, 1) and all(np.diff(knots[:, 0]) > 0)
        ):
            raise InputError(
                f"ik.guide: give {LEAST_KNOTS} or more rows, each a share of the path that rises "
                f"from 0 to 1 and then {size} joint positions. Or use ik.guide:=null."
            )
        other = ik.rows or ik.transient or ik.initial_inverse or ik.inverse != "repeatable"
        if other or settings.path.shape in ("excite", "external"):
            raise InputError(
                "ik.guide: it serves the repeatable inverse on a shape or a file, with no ik.rows, "
                "ik.transient or ik.initial_inverse. Use ik.guide:=null."
            )
    if ik.travel:
        halts, limits = np.array(ik.travel), robot.limits
        if halts.shape[1] != size or np.any(halts < limits.lower) or np.any(halts > limits.upper):
            raise InputError(
                f"ik.travel: give rows of {size} joint positions inside the limits. "
                "Or use ik.travel:=null."
            )
        if ik.transient or not settings.path.approach:
            raise InputError(
                "ik.travel: with ik.transient or without path.approach, the arm doesn't travel. "
                "Use ik.travel:=null."
            )


def guide_margins(plan: Plan, curve: JointCurve, path: TimedPath | None = None) -> list[Margin]:
    """The tool's error at the knots of a curve along `path`, which is the plan's when absent.

    It is zero but in a direction in which the arm is singular.
    """
    path = path or plan.path
    if plan.guide is None or path is None:
        return []
    wanted = path.sample(curve.times)
    distance, angle = plan.task.errors(
        *plan.robot.tool_poses(curve.q), wanted.position, wanted.rotation
    )
    use = (distance / MOST_DISTANCE).clip(angle / MOST_ANGLE)
    finding = f"the tool keeps within {distance.max():.2g} m and {angle.max():.2g} rad of the path"
    if use.max() > 1:
        finding = (
            f"at {curve.times[use.argmax()]:.2f} s the arm is singular, and misses the path by "
            f"{distance[use.argmax()]:.2g} m and {angle[use.argmax()]:.2g} rad"
        )
    return [Margin("residual", float(1 - use.max()), finding)]
