"""How much of each limit on its rates a joint motion uses, instant by instant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robot_tracking.assembly.execution import build_safety
from robot_tracking.assembly.plan import Plan
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import friction
from robot_tracking.model.limits import Limits
from robot_tracking.trajectory.joint_curve import JointCurve

POWERS = {"speed": 1, "acceleration": 2, "jerk": 3, "effort": 2, "effort rate": 3}
"""The kinds of limit that a slower lap relieves, and the power of the pace that each grows with."""

_FRACTIONS = np.arange(4) / 4
# From a cubic's values at those fractions of an interval to its slopes there and at the end.
_SLOPES = (np.vander(np.arange(5) / 4, 3) * [3, 2, 1]) @ np.linalg.inv(np.vander(_FRACTIONS))[:3]


@dataclass(frozen=True)
class Use:
    """The sizes of one quantity and its limits, indexed [instant, joint]."""

    kind: str
    times: Array
    sizes: Array
    limits: Array

    @classmethod
    def of(cls, kind: str, times: Array, values: Array, limits: Array) -> Use:
        """From signed values, and limits that may be the same at every instant."""
        return cls(
            kind, times[: len(values)], np.abs(values), np.broadcast_to(limits, values.shape)
        )

    @property
    def shares(self) -> Array:
        """Each size over its limit."""
        return self.sizes / np.maximum(self.limits, 1e-6)


def kinematic_use(limits: Limits, curve: JointCurve) -> list[Use]:
    """Speed, acceleration and jerk: between the knots too, since the arm is sent that as well."""
    times = _between_knots(curve)
    q, v, a = curve.sample(times)
    spans = np.diff(curve.times)[:, None, None]
    jerk = (_SLOPES @ a[:-1].reshape(len(spans), len(_FRACTIONS), -1) / spans).reshape(
        -1, a.shape[1]
    )
    lowest, highest = limits.velocity_range(q)
    return [
        Use.of("speed", times, v, np.where(v > 0, highest, -lowest)),
        Use.of("acceleration", times, a, limits.acceleration),
        Use.of("jerk", np.repeat(curve.times, len(_SLOPES)), jerk, limits.jerk),
    ]


def commands_effort(plan: Plan) -> bool:
    """Whether the torques are ours: as the command itself, or sent along with a trajectory."""
    return plan.command == "effort" or plan.settings.hardware.sends_efforts


def effort_use(plan: Plan, curve: JointCurve, finely: bool) -> list[Use]:
    """Effort and its rate, where we command effort; `finely` for between the knots too."""
    if not commands_effort(plan):
        return []
    if finely:
        times = _between_knots(curve)
        curve = JointCurve(times, *curve.sample(times))
    efforts = required_efforts(plan, curve.q, curve.v, curve.a)
    rates = np.diff(efforts, axis=0) / np.diff(curve.times)[:, None]
    fastest = build_safety(plan.settings.safety, plan.robot).effort_rate
    return [
        Use.of("effort", curve.times, efforts, plan.robot.limits.effort),
        Use.of("effort rate", curve.times, rates, fastest),
    ]


def required_efforts(plan: Plan, q: Array, v: Array, a: Array) -> Array:
    """The torques that the model needs, for stacked states."""
    assert plan.dynamics is not None
    return np.array(list(map(plan.dynamics.inverse, q, v, a))) + friction(plan.dynamics, v)


def _between_knots(curve: JointCurve) -> Array:
    inner = curve.times[:-1, None] + np.outer(np.diff(curve.times), _FRACTIONS)
    return np.append(inner, curve.end)
