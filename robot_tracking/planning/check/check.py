"""Proves a trajectory safe before anything moves, and reports its margins."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.workcell import Workcell
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.inverse.singularity import singularities_along
from robot_tracking.motion.trajectory import Trajectory
from robot_tracking.planning.check.loop_margins import loop_margins
from robot_tracking.planning.check.lost_path import lost_margin
from robot_tracking.planning.check.notes import check_notes
from robot_tracking.planning.check.path_margins import path_margins
from robot_tracking.planning.check.tool_error import knot_margins, residual_margins
from robot_tracking.progress import activity
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.margin import Finding, Kind, Margin, failures, worst_of_each

_ORDER = list(Kind)


@dataclass(frozen=True)
class CheckReport:
    """The worst margin of each kind, and what else the user should know. Times are the path's."""

    margins: tuple[Margin, ...]
    notes: tuple[str, ...] = ()

    @property
    def failures(self) -> list[Margin]:
        """The margins that are used up, causes before their effects."""
        return failures(self.margins)

    @property
    def passed(self) -> bool:
        """Whether the path can be followed."""
        return not self.failures

    def __str__(self) -> str:
        lines = [
            f"  {'FAIL' if margin.failed else 'ok':4}  {margin.kind.value:24}{margin.finding}"
            for margin in self.margins
        ]
        return "\n".join([*lines, *(f"  note  {note}" for note in self.notes)])


def check_plan(plan: Plan) -> CheckReport:
    """Check the loop, the approach move, and every knot of every lap with all between them."""
    with activity("Checking the motion"):
        margins = [*loop_margins(plan), *motion_margins(plan, plan.trajectory)]
        margins = worst_of_each([*margins, *path_margins(plan.trajectory, margins)])
        margins.sort(key=lambda margin: (not margin.on_approach, _ORDER.index(margin.kind)))
        return CheckReport(tuple(margins), tuple(check_notes(plan, margins)))


def motion_margins(cell: Workcell, trajectory: Trajectory, hasty: bool = False) -> list[Margin]:
    """The worst of each kind along the path, and any that the approach move uses up.

    If `hasty`, a motion that breaks a limit is not swept as well.
    """
    margins, joints = approach_failures(cell, trajectory.approach), trajectory.joints
    if trajectory.path is None:
        standing = JointCurve.at_rest(np.arange(2.0), np.array([joints.initial] * 2))
        margins += [*cell.limits.margins(standing), *cell.collisions.margins(standing)]
        return worst_of_each([*margins, *singularities_along(joints.task, standing)])
    try:
        margins += trajectory.limit_margins
        times = [chosen(margin.time) for margin in failures(trajectory.limit_margins)]
        if not (hasty and failures(margins)):
            margins += trajectory.worst_margins(
                _Geometry(cell, trajectory), min(times, default=np.inf)
            )
    except PathLost as lost:
        margins.insert(0, lost_margin(joints, lost, trajectory.path))
    return worst_of_each(margins)


def approach_failures(cell: Workcell, approach: JointCurve | None) -> list[Margin]:
    """The margins that are used up on the way to the path's beginning."""
    if approach is None:
        return []
    # A leg is long, and an effort is only near a quartic in a short part of it.
    knots = np.arange(len(approach.times))
    times = np.interp(np.arange(32 * knots[-1] + 1) / 32, knots, approach.times)
    curve = JointCurve(times, *approach.sample(times))
    # It is a straight line between postures inside the limits, and may creep past a tapered speed.
    margins = [m for m in cell.limits.margins(curve) if m.kind is not Kind.POSITION]
    margins = [margin for margin in margins if margin.found is not Finding.NEEDS_NEAR_END]
    margins += cell.collisions.margins(approach, None)
    return [replace(margin, on_approach=True) for margin in failures(margins)]


def excused(cell: Workcell, margin: Margin) -> Margin:
    """A singularity does no harm while the joints keep their limits, unless a law inverts J."""
    if margin.kind is not Kind.SINGULARITY or margin.found is not Finding.SINGULAR:
        return margin
    if cell.inverts_jacobian:
        return replace(margin, found=Finding.SINGULAR_FOR_THE_LAW)
    return replace(margin, slack=margin.value * 1e-9, found=Finding.BEARABLY_SINGULAR)


class _Geometry:
    """Judges where the arm is in each window. It need only measure what is the nearest yet."""

    def __init__(self, cell: Workcell, trajectory: Trajectory) -> None:
        self._cell, self._trajectory, self._nearest = cell, trajectory, np.inf

    def __call__(self, window: JointCurve) -> list[Margin]:
        cell, trajectory, joints = self._cell, self._trajectory, self._trajectory.joints
        margins = [excused(cell, margin) for margin in singularities_along(joints.task, window)]
        margins += residual_margins(joints, window, chosen(trajectory.path))
        margins += knot_margins(trajectory, window)
        for curve in filter(None, (window, trajectory.stop(window))):
            margins += cell.collisions.margins(curve, self._nearest)
        distances = [m.value for m in margins if m.kind is Kind.CLEARANCE and m.time is not None]
        self._nearest = min([self._nearest, *distances])
        return margins
