"""The check's margin for a guide: how far it leaves the tool from the path."""

from __future__ import annotations

from robot_tracking.assembly.plan import Plan
from robot_tracking.paths.joint_curve import JointCurve
from robot_tracking.paths.timing import TimedPath
from robot_tracking.planning.margins import Margin

MOST_DISTANCE, MOST_ANGLE = 5e-5, 1e-4
"""The residual [m, rad] that may remain where the arm can't put the tool exactly on the path."""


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
