"""The way from a request to a checked plan."""

from __future__ import annotations

from typing import NamedTuple

from robot_tracking.assembly.plan import Plan
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.planning.check.check import CheckReport, check_plan
from robot_tracking.planning.check.loop_keys import require_loop_keys
from robot_tracking.planning.placement.choice import place
from robot_tracking.planning.request import Request
from robot_tracking.planning.search.global_search import follow
from robot_tracking.planning.search.impossibility import Verdict
from robot_tracking.planning.settle import settled
from robot_tracking.planning.timing.choice import Untimeable, timed


class Outcome(NamedTuple):
    """There is no `plan` of a path that can't be timed, and a `verdict` only if a search failed."""

    joints: JointPath
    plan: Plan | None
    report: CheckReport
    verdict: Verdict | None


def planned(request: Request) -> Outcome:
    """Request → ToolPath → JointPath → Trajectory → CheckReport, in one pass.

    Each value is immutable, and made from those before it. Whatever a stage tries and drops stays
    inside it.
    """
    site = place(request)  # The tool path, and the posture from which it was placed.
    joints, verdict, notes = follow(request, site)  # q(s): by constant rows, or else by a guide.
    try:
        trajectory = timed(request, joints, hopeless=verdict is not None)  # q(s(t)), on its knots.
    except Untimeable as failure:
        return Outcome(joints, None, CheckReport(failure.margins), verdict)
    plan = settled(request, trajectory)  # The same, with every key written down.
    require_loop_keys(plan)
    report = check_plan(plan)
    notes = (*report.notes, *notes, *request.notes(trajectory.timing.stored))
    return Outcome(joints, plan, CheckReport(report.margins, notes), verdict)
