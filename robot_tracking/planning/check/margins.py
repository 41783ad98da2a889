"""How near a joint path comes to each kind of limit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robot_tracking.assembly.execution import build_safety
from robot_tracking.assembly.plan import Plan
from robot_tracking.inverse.design import algorithmic_margin, null_spaces
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length, dexterity
from robot_tracking.model.robot import Robot
from robot_tracking.planning.check.limit_use import Use, effort_use, kinematic_use
from robot_tracking.trajectory.joint_curve import JointCurve

LEAST_DEXTERITY = 0.005
LEAST_ALGORITHMIC_MARGIN = 0.02
USABLE = 0.995
"""The share of a limit that a path may take."""

_PER = {"speed": "/s", "acceleration": "/s²", "jerk": "/s³", "effort": "", "effort rate": "/s"}


@dataclass(frozen=True)
class Margin:
    """The worst case of one kind. `slack` is negative past the limit, and about 1 when ample."""

    kind: str
    slack: float
    finding: str


def kinematic_margins(plan: Plan, curve: JointCurve) -> list[Margin]:
    """The limits of position and its rates, and both kinds of singularity."""
    robot, task = plan.robot, plan.task
    margins = rate_margins(plan, curve)
    margins.append(position_margin(plan, curve))
    jacobians = np.array([task.jacobian(q)[: task.size] for q in curve.q])
    values = dexterity(task, jacobians, arm_length(robot))
    margins.append(_singularity("kinematic singularity", plan, curve, values, LEAST_DEXTERITY, 0.1))
    if len(task.rows):
        values = algorithmic_margin(task.rows, null_spaces(jacobians))
        least = LEAST_ALGORITHMIC_MARGIN
        margins.append(_singularity("algorithmic singularity", plan, curve, values, least, 0.8))
    return margins


def rate_margins(plan: Plan, curve: JointCurve) -> list[Margin]:
    """Speed and acceleration, and jerk if that has a limit."""
    uses = kinematic_use(plan.robot.limits, curve)
    limited = np.isfinite(plan.robot.limits.jerk).any()
    return [_margin(plan.robot, use) for use in uses if limited or use.kind != "jerk"]


def effort_margins(plan: Plan, curve: JointCurve) -> list[Margin]:
    """Effort and effort-rate limits, where we command effort."""
    # A law goes so near the limits that an overshoot between two knots matters.
    finely = plan.path is not None and plan.path.law is not None
    return [_margin(plan.robot, use) for use in effort_use(plan, curve, finely)]


def stopping_room(plan: Plan, q: Array, v: Array) -> Array:
    """How far short of its limits each joint would stop, indexed [side, state, joint]."""
    limits, safety = plan.robot.limits, build_safety(plan.settings.safety, plan.robot)
    rest = q + v * safety.stop_times(v)[:, None] / 2
    left = np.stack([rest - limits.lower, limits.upper - rest]) - 1.5 * safety.margin
    # A joint may begin at its limit, as long as it moves away.
    gaps = np.stack([q - limits.lower, limits.upper - q]) + 1e-9
    return np.where(np.stack([v < -1e-9, v > 1e-9]), left, gaps)


def position_margin(plan: Plan, curve: JointCurve) -> Margin:
    """As the supervisor judges it: by where each joint would come to rest in a stop."""
    robot, limits = plan.robot, plan.robot.limits
    gaps = np.stack([curve.q - limits.lower, limits.upper - curve.q])
    scale = np.minimum((limits.upper - limits.lower) / 4, 1.0)
    slack = stopping_room(plan, curve.q, curve.v) / scale
    if not np.isfinite(slack.min()):
        return Margin("position", 1.0, "no limits")
    judged = gaps / scale if gaps.min() < -1e-9 else slack
    side, row, joint = np.unravel_index(judged.argmin(), judged.shape)
    gap, unit = gaps[side, row, joint], robot.units[joint]
    limit = f"its limit of {(limits.lower, limits.upper)[side][joint]:.3f}"
    finding = (
        f"goes {-gap:.3g} {unit} past {limit}"
        if gap < -1e-9
        else f"comes within {gap:.3g} {unit} of {limit}"
    )
    speed = f"{abs(curve.v[row, joint]):.3g} {unit}/s"
    too_near = f", at {speed}, too near to stop" if gap >= -1e-9 and slack.min() < 0 else ""
    place = f"{robot.joints[joint]} {finding} at {curve.times[row]:.2f} s{too_near}"
    return Margin("position", float(slack.min()), place)


def _margin(robot: Robot, use: Use) -> Margin:
    if not np.isfinite(use.limits).any():
        return Margin(use.kind, 1.0, "no limits")
    shares = use.shares
    row, joint = np.unravel_index(shares.argmax(), shares.shape)
    unit = (robot.effort_units if "effort" in use.kind else robot.units)[joint] + _PER[use.kind]
    tapered = use.kind == "speed" and use.limits[row, joint] < robot.limits.velocity[joint]
    finding = (
        f"{robot.joints[joint]} needs {use.sizes[row, joint]:.3g} {unit} at "
        f"{use.times[row]:.2f} s, and its limit{' so near the end of its range' * bool(tapered)} "
        f"is {use.limits[row, joint]:.3g}"
    )
    return Margin(use.kind, float(USABLE - shares.max()), finding)


def _singularity(
    kind: str, plan: Plan, curve: JointCurve, values: Array, least: float, ample: float
) -> Margin:
    row = int(values.argmin())
    finding = f"the margin is {values[row]:.2g} at {curve.times[row]:.2f} s, and must be {least:g}"
    if values[row] < least:
        finding += f"; {plan.robot.joints[int(np.abs(curve.v[row]).argmax())]} moves fastest there"
    return Margin(kind, float((values[row] - least) / ample), finding)
