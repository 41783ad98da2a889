"""A plan's whole joint motion, for a program that moves the arm in its own way."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robot_tracking.assembly.execution import build_safety
from robot_tracking.assembly.plan import Plan
from robot_tracking.control.safety.supervisor import Supervisor
from robot_tracking.errors import InputError
from robot_tracking.inverse.planner import JointPlanner
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics, friction
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, JointCurve, JointSample

AT_REST = 1e-6
APPROACH_STEP = 0.05
"""Seconds between the knots of the travel."""


class JointStates(NamedTuple):
    """A column for each joint, in SI units. `effort` is None for an arm without inertials."""

    position: Array
    velocity: Array
    acceleration: Array
    effort: Array | None


class JointMotion:
    """From rest at `robot.start`, along any travel and every lap of the path, to rest.

    `time` [s] has one entry for each control period. `position`, `velocity`, `acceleration` and
    `effort` have a row for each, and a column for each of `joints`. The path begins at
    `path_start`, and `lap_starts` has the beginning of each lap and the end of the last.
    """

    def __init__(self, plan: Plan) -> None:
        require_whole_motion(plan)
        assert plan.path is not None
        self.joints = plan.robot.joints
        self.curve, self.path_start = _whole_curve(plan)
        self.duration = self.curve.end
        self.lap_starts = self.path_start + plan.path.lap_starts
        self._dynamics: Dynamics | None = plan.dynamics
        self._period_ns = plan.period_ns

    def sample(self, time: ArrayLike) -> JointStates:
        """The joints at one time or at many. Before 0 and after `duration` they are at rest."""
        times = np.asarray(time, dtype=float)
        if np.isnan(times).any():
            raise InputError("sample: a time is not a number.")
        q, v, a = map(np.ascontiguousarray, self.curve.sample(times.ravel()))
        ended = times.ravel() > self.duration - TIME_TOLERANCE
        v[ended] = a[ended] = 0.0
        shape, effort = (*times.shape, len(self.joints)), None
        if self._dynamics is not None:
            rigid = np.reshape(list(map(self._dynamics.inverse, q, v, a)), q.shape)
            effort = (rigid + friction(self._dynamics, v)).reshape(shape)
        return JointStates(q.reshape(shape), v.reshape(shape), a.reshape(shape), effort)

    @cached_property
    def time(self) -> Array:
        """Every control period, from 0 until the arm is at rest."""
        count = math.ceil(self.duration * 1e9 / self._period_ns - 1e-6)
        return self._period_ns * np.arange(count + 1) / 1e9

    @property
    def position(self) -> Array:
        """[rad, m]"""
        return self._states.position

    @property
    def velocity(self) -> Array:
        """[rad/s, m/s]"""
        return self._states.velocity

    @property
    def acceleration(self) -> Array:
        """[rad/s², m/s²]"""
        return self._states.acceleration

    @property
    def effort(self) -> Array | None:
        """[N·m, N], with gravity and friction. None for an arm without inertials."""
        return self._states.effort

    @cached_property
    def _states(self) -> JointStates:
        return self.sample(self.time)


def require_whole_motion(plan: Plan) -> None:
    """Refuse a scenario whose motion is only decided while it runs."""
    if plan.path is None:
        raise InputError("path.shape: 'external' has no path to plan. Give a shape or a file.")
    if plan.settings.ik.transient:
        raise InputError("ik.transient: a plan begins on the path. Use ik.transient:=false.")
    if not plan.settings.path.approach and not np.allclose(plan.start, plan.initial):
        raise InputError("path.approach: a plan must travel to the path. Use path.approach:=true.")


def _whole_curve(plan: Plan) -> tuple[JointCurve, float]:
    """The knots, and the time at which the path begins."""
    assert plan.path is not None
    step, safety = chosen(plan.settings.ik.step), build_safety(plan.settings.safety, plan.robot)
    supervisor = Supervisor(plan.robot, safety, plan.period_ns * 1e-9)
    until = step * math.ceil(plan.path.duration / step - 1e-6)
    curve = JointPlanner(plan.inverter(), step).extend(plan.path, until)
    assert curve is not None
    if np.abs(curve.v[0]).max() > AT_REST:
        raise InputError("path.ramp: a plan begins at rest. Give a ramp, as in path.ramp:=1.")
    if np.abs(curve.v[-1]).max() > AT_REST:
        curve = curve.then(supervisor.braking(curve.end, curve.knot(-1), step))
    curve.v[[0, -1]] = curve.a[[0, -1]] = 0.0
    if np.abs(plan.initial - plan.start).max() <= 1e-9 and not plan.via:
        return curve, 0.0
    travel = supervisor.approach(0.0, plan.start, curve.q[0], plan.via)
    times = np.linspace(0.0, travel.end, round(travel.end / APPROACH_STEP) + 1)
    path = JointCurve(curve.times + travel.end, *curve.knot(slice(None)))
    knots = JointSample(*travel.sample(times))
    return JointCurve(times, *knots).then(path), travel.end
