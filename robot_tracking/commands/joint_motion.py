"""A plan's whole joint motion, for a program that moves the arm in its own way."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robot_tracking.assembly.plan import Plan
from robot_tracking.errors import InputError
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import required_efforts
from robot_tracking.motion.trajectory import Trajectory
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, JointCurve

MOST_ROWS = 20_000_000
"""Control periods in a plan: 5.5 hours at 1 kHz, and some 8 GB of CSV."""
ROWS_AT_ONCE = 5000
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
        self._trajectory, self._dynamics = plan.trajectory, plan.dynamics
        self._period_ns = plan.period_ns
        self.joints = plan.robot.joints
        self.path_start = 0.0 if plan.trajectory.approach is None else plan.trajectory.approach.end
        self.duration = self.path_start + plan.trajectory.end
        self.lap_starts = self.path_start + chosen(plan.path).lap_starts
        self._rows = math.ceil(self.duration * 1e9 / self._period_ns - 1e-6) + 1
        if self._rows > MOST_ROWS:
            raise InputError(
                f"laps: the plan would have {self._rows:,} rows, for {self.duration:.3g} s at "
                f"{plan.settings.controller.rate:g} Hz, and the limit is {MOST_ROWS:,}. Give fewer "
                "laps, or a lower controller.rate."
            )

    @cached_property
    def curve(self) -> JointCurve:
        """All the knots at once."""
        return JointCurve.joined(list(_windows(self._trajectory)))

    def windows(self) -> Iterator[tuple[JointCurve, Array]]:
        """A few knots at a time, each with the entries of `time` that it covers."""
        first = 0
        for window in _windows(self._trajectory):
            is_last = window.end > self.duration - TIME_TOLERANCE
            last = self._rows if is_last else math.ceil(window.end * 1e9 / self._period_ns - 1e-6)
            yield window, self._period_ns * np.arange(first, last) / 1e9
            first = last

    def sample(self, time: ArrayLike) -> JointStates:
        """The joints at one time or at many. Before 0 and after `duration` they are at rest."""
        times = np.asarray(time, dtype=float)
        if np.isnan(times).any():
            raise InputError("sample: a time is not a number.")
        parts = np.array_split(times.ravel(), 1 + times.size // ROWS_AT_ONCE)
        columns = zip(*(self.states(self.curve, part) for part in parts), strict=True)
        shape = (*times.shape, len(self.joints))
        q, v, a, effort = (
            None if it[0] is None else np.concatenate(it).reshape(shape) for it in columns
        )
        return JointStates(chosen(q), chosen(v), chosen(a), effort)

    def states(self, knots: JointCurve, times: Array) -> JointStates:
        """The joints at some times that one of the `windows` covers."""
        q, v, a = map(np.ascontiguousarray, knots.sample(times))
        ended = times > self.duration - TIME_TOLERANCE
        v[ended] = a[ended] = 0.0
        dynamics = self._dynamics
        return JointStates(
            q, v, a, None if dynamics is None else required_efforts(dynamics, q, v, a)
        )

    @cached_property
    def time(self) -> Array:
        """Every control period, from 0 until the arm is at rest."""
        return self._period_ns * np.arange(self._rows) / 1e9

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
    if plan.trajectory.ends_in_motion:
        raise InputError("path.ramp: a plan begins at rest. Give a ramp, as in path.ramp:=1.")


def _windows(trajectory: Trajectory) -> Iterator[JointCurve]:
    approach, start = trajectory.approach, 0.0
    if approach is not None:
        start = approach.end
        times = np.linspace(0.0, start, round(start / APPROACH_STEP) + 1)
        yield JointCurve(times, *approach.sample(times))
    for window in trajectory.windows():
        v, a = window.v.copy(), window.a.copy()
        # Its two ends are at rest, but for rounding.
        ends = (window.times == 0) | (window.times > trajectory.end - TIME_TOLERANCE)
        v[ends] = a[ends] = 0.0
        yield JointCurve(window.times + start, window.q, v, a)
