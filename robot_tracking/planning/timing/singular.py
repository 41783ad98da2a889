"""Slows a lap down near a singularity, and leaves the rest of it at its own pace."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length, dexterity
from robot_tracking.planning.check.check import failures_of
from robot_tracking.planning.check.limit_use import POWERS
from robot_tracking.planning.coarse_lap import settled_root
from robot_tracking.planning.timing.allowance import Allowance
from robot_tracking.planning.timing.goal import EvenRate
from robot_tracking.planning.timing.joint_path import joint_path
from robot_tracking.planning.timing.search import find_law, slow_stretches
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.stored_timing import SlowStretch
from robot_tracking.trajectory.timing_law import TimingLaw

NEAR = 0.05
"""The dexterity below which an arm is near a singularity. A working pose has 0.1 or more."""


def slowed_near_singularities(
    plan: Plan, has_period: bool, simulated: bool
) -> tuple[JointCurve, TimingLaw, tuple[SlowStretch, ...]] | None:
    """The joint path, a law and where it slows, if an even pace fails near singularities alone.

    If the plan `has_period`, that is the pace elsewhere. Otherwise it is chosen to suit the rest.
    """
    if plan.settings.ik.transient or not _comes_near(plan):
        return None
    if has_period:
        kinds = {failure.kind for failure in failures_of(plan)}
        if not kinds & {*POWERS, "kinematic singularity"}:
            return None
    joints = joint_path(plan)
    values = _dexterities(plan, joints.q)
    far = values > min(NEAR, 0.7 * values.max())
    allowance = Allowance.full(plan) if has_period else Allowance.gentle(plan)
    limits = plan.robot.limits if has_period else allowance.limits
    periods = np.maximum(
        np.max(np.abs(joints.v) / limits.velocity, axis=1),
        np.sqrt(np.max(np.abs(joints.a) / limits.acceleration, axis=1)),
    )
    if has_period:
        assert plan.path is not None
        period = plan.path.period
        if periods[far].max() > period or periods.max() < 0.5 * period:
            return None  # It is too fast anyway, or fails for another reason.
    else:
        period = max(periods[far].max(), 2.0) * (1 if simulated else 2)
        if periods.max() * (1 if simulated else 2) < 2 * period:
            return None
    found = find_law(plan, joints, allowance, EvenRate(1 / period))
    slow, near = slow_stretches(plan, found, 0.0), joints.times[~far]
    elsewhere = [part for part in slow if not np.any((near >= part.start) & (near <= part.end))]
    if has_period and any(part.least < 0.8 for part in elsewhere):
        return None  # It is too fast for the motors anyway.
    return joints, found.law, slow


def _comes_near(plan: Plan) -> bool:
    """By a quick look, since most paths don't."""
    assert plan.path is not None
    with suppress(PathLost):
        phases = plan.path.phase + np.linspace(0.0, 1.0, 25)
        lap = plan.inverter(settled_root(plan)).follow(plan.path.untimed(), phases)
        return bool(_dexterities(plan, lap.q).min() < 1.2 * NEAR)
    return True


def _dexterities(plan: Plan, postures: Array) -> Array:
    task = plan.task
    jacobians = np.array([task.jacobian(q)[: task.size] for q in postures])
    return dexterity(task, jacobians, arm_length(plan.robot))
