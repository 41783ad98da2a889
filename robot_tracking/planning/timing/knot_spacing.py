"""Chooses `ik.step`: the longest time between knots that costs no accuracy."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.trajectory.timed_path import TimedPath

STEPS = (0.05, 0.025)
TOLERANCE = 8e-8
"""How far [m, rad] the tool may be from the path at the probes, for 1e-7 between them."""
LONGEST_TRIAL = 120.0
"""A path whose ramps and one lap take more seconds is not tried."""
_PROBE = 0.0125
_KNOTS_AT_ONCE = 20


def with_knot_spacing(plan: Plan) -> Plan:
    """The plan with the longest of `STEPS` that is accurate enough, or as it was.

    A timing law, a transient and an inverse that drifts each depend on the knots themselves, so
    those keep theirs.
    """
    settings, path = plan.settings, plan.path
    drifts = plan.guide is None and len(plan.task.rows) < plan.task.spare
    if path is None or path.law is not None or drifts or settings.ik.transient:
        return plan
    path = replace(path, laps=1)
    if path.duration <= LONGEST_TRIAL:
        for step in STEPS:
            if _is_accurate(replace(plan, path=path), path, step):
                return replace(plan, settings=settings.updated({"ik.step": step}))
    return plan


def _is_accurate(plan: Plan, path: TimedPath, step: float) -> bool:
    inverter, count = plan.inverter(), math.ceil(path.duration / step - 1e-6)
    for first in range(0, count, _KNOTS_AT_ONCE):
        knots = step * np.arange(first, min(first + _KNOTS_AT_ONCE, count) + 1)
        try:
            curve = inverter.follow(path, knots)
        except PathLost:
            return False
        times = np.arange(curve.start, curve.end, _PROBE)
        wanted, tool = path.sample(times), plan.robot.tool_poses(curve.sample(times).q)
        if np.max(plan.task.errors(*tool, wanted.position, wanted.rotation)) > TOLERANCE:
            return False
    return True
