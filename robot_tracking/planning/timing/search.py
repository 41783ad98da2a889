"""Finds a lap's timing law, and holds it to the limits as the check will."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.model.arrays import Array
from robot_tracking.planning.check.limit_use import POWERS, Use, effort_use, kinematic_use
from robot_tracking.planning.check.margins import USABLE
from robot_tracking.planning.timing.allowance import Allowance, joint_bounds, points_of
from robot_tracking.planning.timing.goal import Goal, file_pauses
from robot_tracking.planning.timing.joint_path import timing_grid
from robot_tracking.planning.timing.solver import POINTS, RateBounds, quickest_law
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.stored_timing import SlowStretch
from robot_tracking.trajectory.timed_path import TimedPath
from robot_tracking.trajectory.timing_law import TimingLaw

HELD = 0.98
"""The share of a set speed at which it counts as held."""

_ROWS = ("acceleration", "jerk", "effort", "effort rate")
_AIM = USABLE - 0.003
_MOST_INVERTED = 3000


@dataclass(frozen=True)
class Found:
    """A law, and the bounds of the joints and of the goal that it was found within."""

    law: TimingLaw
    joints: RateBounds
    goal: RateBounds


def find_law(plan: Plan, joints: JointCurve, allowance: Allowance, goal: Goal) -> Found:
    """The quickest law. Where the knots that the arm is sent overshoot a limit, it aims lower."""
    assert plan.path is not None
    shape, size = plan.path.shape, plan.robot.size
    knots = timing_grid(joints, shape.closed, goal.knots())
    own, wanted = joint_bounds(plan, allowance, joints, knots), goal.bounds(knots)
    for tries_left in (2, 1, 0):
        bounds = RateBounds(
            np.minimum(own.ceiling, wanted.ceiling),
            np.concatenate([own.plain, wanted.plain], axis=1),
            np.concatenate([own.rooted, wanted.rooted], axis=1),
        )
        law = replace(quickest_law(knots, shape.closed, bounds), pauses=file_pauses(plan))
        lap = TimedPath(shape, law.duration, 1, law=law)
        uses = uses_along(plan, joints, lap, 0.0, lap.duration)
        if not tries_left or not 1.003 < slowing_needed(uses) < 3:
            break
        times = law.time_at(points_of(knots))
        for use in uses:
            excess = _excess_near(use, times, 1.5 * chosen(plan.settings.ik.step))
            if use.kind == "speed":
                own.ceiling[:] /= excess**2
            else:
                rows = slice(_ROWS.index(use.kind) * size, (_ROWS.index(use.kind) + 1) * size)
                own.plain[:2, rows] *= excess
                own.rooted[:, rows] *= excess
    return Found(law, own, wanted)


def uses_along(
    plan: Plan, joints: JointCurve, path: TimedPath, start: float, end: float
) -> list[Use]:
    """The use of the limits between two times, on the knots that the run will have.

    Where there are many, `joints` is interpolated in place of an inverter. A guide has detail of
    its own, which that might miss.
    """
    times = path.knot_times(start, end, chosen(plan.settings.ik.step))
    s, rate, change = path.progress(times)
    q, slope, bend = joints.sample(s % 1.0 if path.shape.closed else s)
    if len(times) <= _MOST_INVERTED or plan.guide is not None:
        curve = plan.inverter(q[0]).follow(path, times)
    else:
        q = q + path.shape.closed * np.floor(s)[:, None] * (joints.q[-1] - joints.q[0])
        rate, change = rate[:, None], change[:, None]
        curve = JointCurve(times, q, slope * rate, bend * rate**2 + slope * change)
    return [*kinematic_use(plan.robot.limits, curve), *effort_use(plan, curve, finely=True)]


def slowing_needed(uses: list[Use]) -> float:
    """Roughly the factor on all times that would just bring these within the limits."""
    return max(float(use.shares.max() / _AIM) ** (1 / POWERS[use.kind]) for use in uses)


def slow_stretches(plan: Plan, found: Found, ramp: float) -> tuple[SlowStretch, ...]:
    """Where the law is below its goal, but for a ramp at a halt or at a change of speed."""
    law, goal = found.law, found.goal
    z = law.squared_rates(POINTS).reshape(-1, 3).T
    places, shares = points_of(law.knots), np.sqrt(z[0] / goal.ceiling)
    spans = np.repeat(np.diff(law.knots) / len(POINTS), len(POINTS)) / np.sqrt(z[0])
    uses = np.vstack([np.abs(found.joints.values(z)), np.sqrt(z[0] / found.joints.ceiling)])
    tightness = 1 / (1.01 - np.minimum(uses, 1.0)) ** 2
    jumps = np.abs(np.diff(np.log(goal.ceiling), prepend=np.log(goal.ceiling[0])))
    jumps[np.arange(len(jumps)) % len(POINTS) != 0] = 0.0  # Within an interval, it is the shape's.
    ramps = (shares < 1e-6) | (jumps > 0.02)
    edges = np.flatnonzero(np.diff(shares < HELD, prepend=False, append=False))
    stretches = []
    for first, last in list(pairwise(edges))[::2]:
        part, wider = slice(first, last), slice(max(first - 1, 0), last + 1)
        count, bound = np.count_nonzero(ramps[wider]), uses[:, part].max() > 0.9
        if spans[part].sum() > 1.5 * ramp * count + 0.005 and (bound or not count):
            row = int((tightness[:, part] @ spans[part]).argmax())
            point = int(first + tightness[row, part].argmax())
            start, end = (round(float(s), 9) for s in places[[first, last - 1]])
            least = round(float(shares[part].min()), 3)
            cause = _cause(plan, found, row, point) if bound else "a sharp bend"
            stretches.append(SlowStretch(start, end, least, cause))
    return tuple(stretches)


def _cause(plan: Plan, found: Found, row: int, point: int) -> str:
    robot, bounds = plan.robot, found.joints
    if row == bounds.plain.shape[1]:
        assert bounds.ceiling_rows is not None
        kind, joint = divmod(int(bounds.ceiling_rows[point]), robot.size)
        return f"{robot.joints[joint]}'s {('speed limit', 'room to stop')[kind]}"
    name, joint = _ROWS[row // robot.size], row % robot.size
    if name == "jerk" and Allowance.full(plan).limits.jerk[joint] < 0.84 * robot.limits.jerk[joint]:
        name = "acceleration"  # That bound is ours: how fast the acceleration may build up.
    return f"{robot.joints[joint]}'s {name} limit"


def _excess_near(use: Use, times: Array, reach: float) -> Array:
    """For each time, the factor by which the use is too high within `reach` of it, or 1."""
    shares, excess = use.shares.max(axis=1), np.ones(len(times))
    # A jerk overshoots where it changes sign, and that place moves when the law is found again.
    wider = len(POINTS) * (6 if use.kind == "jerk" else 1)
    for row in np.flatnonzero(shares > _AIM):
        first, last = np.searchsorted(times, use.times[row] + np.array([-reach, reach]))
        near = slice(max(first - wider, 0), last + wider)
        excess[near] = np.maximum(excess[near], 1.015 * shares[row] / _AIM)
    return excess
