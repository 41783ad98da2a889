"""Slows a lap down near a singularity, and leaves the rest of it at its own pace."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from robot_tracking.inverse.inverter import PathLost
from robot_tracking.inverse.singularity import dexterities
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.planning.request import Request
from robot_tracking.planning.timing.allowance import Allowance
from robot_tracking.planning.timing.goal import EvenRate
from robot_tracking.planning.timing.law_search import Found, find_law

NEAR = 0.05
"""The dexterity below which an arm is near a singularity. A working pose has 0.1 or more."""


def comes_near_a_singularity(joints: JointPath) -> bool:
    """By a quick look, since most paths don't."""
    with suppress(PathLost):
        return bool(dexterities(joints.axes, joints.outline.q).min() < 1.2 * NEAR)
    return True


def slowed_near_singularities(
    request: Request, joints: JointPath, period: float | None
) -> Found | None:
    """A law, if an even pace is too fast near singularities alone.

    With a `period`, that is the pace elsewhere. Otherwise it is chosen to suit the rest.
    """
    lap, caution = joints.curve, 1 if request.simulated else 2
    values = dexterities(joints.axes, lap.q)
    far = values > min(NEAR, 0.7 * values.max())
    allowance = Allowance.full(request) if period else Allowance.gentle(request)
    limits = request.robot.limits if period else allowance.limits
    periods = np.maximum(
        np.max(np.abs(lap.v) / limits.velocity, axis=1),
        np.sqrt(np.max(np.abs(lap.a) / limits.acceleration, axis=1)),
    )
    if period and (periods[far].max() > period or periods.max() < 0.5 * period):
        return None  # It is too fast anyway, or fails for another reason.
    pace = period or max(periods[far].max(), 2.0) * caution
    if not period and periods.max() * caution < 2 * pace:
        return None
    found, near = find_law(request, joints, allowance, EvenRate(1 / pace)), lap.times[~far]
    elsewhere = [it for it in found.slow if not np.any((near >= it.start) & (near <= it.end))]
    if period and any(stretch.least < 0.8 for stretch in elsewhere):
        return None  # It is too fast for the motors anyway.
    return found
