"""How near a joint path comes to each kind of limit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from robot_tracking.assembly.controller import build_safety
from robot_tracking.assembly.plan import Plan
from robot_tracking.inverse.design import algorithmic_margin, null_spaces
from robot_tracking.model.arrays import Array
from robot_tracking.model.collision import SelfCollision
from robot_tracking.model.dynamics import friction
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.paths.joint_curve import JointCurve

LEAST_DEXTERITY = 0.005
LEAST_ALGORITHMIC_MARGIN = 0.02


@dataclass(frozen=True)
class Margin:
    """The worst case of one kind. `slack` is negative past the limit, and about 1 when ample."""

    kind: str
    slack: float
    finding: str


def arm_length(robot: Robot) -> float:
    """The arm's size [m]: its links laid end to end, from the first joint that turns."""
    points = robot.skeleton(np.clip(0.0, robot.limits.lower, robot.limits.upper))[1:]
    turning = [row for row, joint in enumerate(robot.moving) if joint.kind != "prismatic"]
    length = np.linalg.norm(np.diff(points[turning[0] :], axis=0), axis=1).sum() if turning else 0
    strokes = (robot.limits.upper - robot.limits.lower)[robot.prismatic]
    return float(length) if length > 1e-3 else float(np.min(strokes, initial=1.0))


def dexterity(task: Task, jacobians: Array, length: float) -> Array:
    """The smallest singular value of each Jacobian, with lengths in units of the arm's."""
    rows = np.where(np.array(task.indices) < 3, 1 / length, 1.0)[:, None]
    scaled = rows * jacobians * np.where(task.robot.prismatic, length, 1.0)
    return np.linalg.svd(scaled, compute_uv=False)[..., -1]


@lru_cache(maxsize=2)
def self_collision(robot: Robot) -> SelfCollision:
    """The robot's collision model, loaded once."""
    return SelfCollision(robot)


def kinematic_margins(plan: Plan, curve: JointCurve) -> list[Margin]:
    """Position and speed limits, and both kinds of singularity."""
    robot, task, limits = plan.robot, plan.task, plan.robot.limits
    margins = _use(
        "speed", robot, curve.times, curve.v, limits.velocity, [f"{u}/s" for u in robot.units]
    )
    margins.append(position_margin(plan, curve))
    jacobians = np.array([task.jacobian(q)[: task.size] for q in curve.q])
    values = dexterity(task, jacobians, arm_length(robot))
    margins.append(_singularity("kinematic singularity", plan, curve, values, LEAST_DEXTERITY, 0.1))
    if len(task.rows):
        values = algorithmic_margin(task.rows, null_spaces(jacobians))
        least = LEAST_ALGORITHMIC_MARGIN
        margins.append(_singularity("algorithmic singularity", plan, curve, values, least, 0.8))
    return margins


def required_efforts(plan: Plan, q: Array, v: Array, a: Array) -> Array:
    """The torques that the model needs, for stacked states."""
    assert plan.dynamics is not None
    return np.array(list(map(plan.dynamics.inverse, q, v, a))) + friction(plan.dynamics, v)


def effort_margins(plan: Plan, curve: JointCurve) -> list[Margin]:
    """Effort and effort-rate limits, where we command effort."""
    if plan.command != "effort":
        return []
    robot, efforts = plan.robot, required_efforts(plan, curve.q, curve.v, curve.a)
    rates = np.diff(efforts, axis=0) / np.diff(curve.times)[:, None]
    fastest = build_safety(plan.settings.safety, robot).effort_rate
    rate_units = [f"{unit}/s" for unit in robot.effort_units]
    return [
        *_use("effort", robot, curve.times, efforts, robot.limits.effort, list(robot.effort_units)),
        *_use("effort rate", robot, curve.times, rates, fastest, rate_units),
    ]


def collision_margins(plan: Plan, curve: JointCurve) -> list[Margin]:
    """Self-collision, at postures no more than about a degree apart."""
    if not (plan.settings.safety.self_collision and self_collision(plan.robot).active):
        return []
    travelled = np.cumsum(np.abs(np.diff(curve.q, axis=0, prepend=curve.q[:1])).max(axis=1))
    times = np.interp(np.arange(0.0, travelled[-1] + 0.02, 0.02), travelled, curve.times)
    for time, q in zip(times, curve.sample(times).q, strict=True):
        if links := self_collision(plan.robot).contact(q):
            return [Margin("self-collision", -1.0, f"{links[0]} hits {links[1]} at {time:.2f} s")]
    return [Margin("self-collision", 1.0, "none")]


def position_margin(plan: Plan, curve: JointCurve) -> Margin:
    """As the supervisor judges it: by where each joint would come to rest in a stop."""
    robot, limits, safety = (
        plan.robot,
        plan.robot.limits,
        build_safety(plan.settings.safety, plan.robot),
    )
    stop_times = np.array([safety.stop_time(speed) for speed in np.abs(curve.v).max(axis=1)])
    rest = curve.q + curve.v * stop_times[:, None] / 2
    gaps = np.stack([curve.q - limits.lower, limits.upper - curve.q])
    # A joint may begin at its limit, as long as it moves away.
    approaching = np.stack([curve.v < -1e-9, curve.v > 1e-9])
    left = np.stack([rest - limits.lower, limits.upper - rest]) - 1.5 * safety.margin
    scale = np.minimum((limits.upper - limits.lower) / 4, 1.0)
    slack = np.where(approaching, left, gaps + 1e-9) / scale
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


def _use(
    kind: str, robot: Robot, times: Array, values: Array, limits: Array, units: list[str]
) -> list[Margin]:
    if not np.isfinite(limits).any():
        return [Margin(kind, 1.0, "no limits")]
    use = np.abs(values) / limits
    row, joint = np.unravel_index(use.argmax(), use.shape)
    finding = (
        f"{robot.joints[joint]} needs {abs(values[row, joint]):.3g} {units[joint]} at "
        f"{times[row]:.2f} s, and its limit is {limits[joint]:.3g}"
    )
    return [Margin(kind, float(0.995 - use.max()), finding)]


def _singularity(
    kind: str, plan: Plan, curve: JointCurve, values: Array, least: float, ample: float
) -> Margin:
    row = int(values.argmin())
    finding = f"the margin is {values[row]:.2g} at {curve.times[row]:.2f} s, and must be {least:g}"
    if values[row] < least:
        finding += f"; {plan.robot.joints[int(np.abs(curve.v[row]).argmax())]} moves fastest there"
    return Margin(kind, float((values[row] - least) / ample), finding)
