"""Whether one lap can be followed at all, however slowly."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robot_tracking.assembly.path import tolerance_of
from robot_tracking.assembly.plan import Plan, build_plan
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.planning.check.clearance import collision_margins
from robot_tracking.planning.check.guide_margins import guide_margins
from robot_tracking.planning.check.margins import Margin, kinematic_margins
from robot_tracking.planning.coarse_lap import lost_margin, survey_lap
from robot_tracking.planning.timing.joint_path import joint_path
from robot_tracking.planning.timing.pace import SLOW
from robot_tracking.trajectory.joint_curve import JointCurve

_SWIFT = 0.3
"""A joint that moves further [rad] between two even knots needs closer ones."""


def untimed(plan: Plan) -> Plan:
    """The same plan, so slow that only its geometry matters."""
    return build_plan(plan.settings.updated({"path.period": SLOW, "path.timing": None}), plan.robot)


def slow_lap(plan: Plan) -> JointCurve:
    """One lap of an `untimed` plan from s = 0, with knots where it needs them; or PathLost."""
    lap = joint_path(plan)
    return JointCurve(lap.times * SLOW, lap.q, lap.v / SLOW, lap.a / SLOW**2)


def lap_failures(plan: Plan) -> list[Margin]:
    """What one lap of an `untimed` plan would hit or miss."""
    assert plan.path is not None
    path = replace(plan.path, laps=1, ramp=0.0, settle=0.0)
    try:
        lap = _even_lap(plan)
        if lap is None:
            path, lap = replace(path, phase=0.0), slow_lap(plan)
    except PathLost as lost:
        return [lost_margin(plan, path.untimed(), lost)]
    law = plan.settings.controller
    inverts = plan.command == "effort" and (law.law == "velocity_free" or law.error != "joint")
    kinds = ("position", "algorithmic singularity", "kinematic singularity" * inverts)
    margins = [margin for margin in kinematic_margins(plan, lap) if margin.kind in kinds]
    margins += guide_margins(plan, lap, path)
    if all(margin.slack >= 0 for margin in margins):
        margins = collision_margins(plan, lap)
    return [margin for margin in margins if margin.slack < 0]


def _even_lap(plan: Plan) -> JointCurve | None:
    """The lap at even knots, unless those would miss a corner or a swing near a singularity."""
    if tolerance_of(plan.settings.path, plan.robot) is not None:
        return None
    try:
        lap = survey_lap(plan, max(64, len(plan.settings.ik.guide or ())))
    except PathLost:
        return None
    moves = max(np.abs(np.diff(lap.q, axis=0)).max(), np.abs(lap.v).max() * lap.times[1])
    return lap if moves < _SWIFT else None
