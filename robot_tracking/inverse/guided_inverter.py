"""The dynamic inverter, on the square system of a guide."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from robot_tracking.inverse.dynamic_inverter import DynamicInverter
from robot_tracking.inverse.guide import Guide, GuideSamples
from robot_tracking.inverse.inverter import PathLost, nearest_root
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSample, PoseSamples, PoseSource
from robot_tracking.model.task import Linearization, Task
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.timed_path import TimedPath


class GuidedInverter:
    """Follows `Guide`'s system. Its root is a function of the place on the path, so nothing drifts.

    A source that is not a timed path, such as a horizon from another node, is taken to be `path`,
    timed from its start.
    """

    def __init__(self, guide: Guide, path: TimedPath, gain: float) -> None:
        self._guide, self._path, self._gain = guide, path, gain
        self._task = _GuidedTask(guide.task.robot, guide.task.axes)
        self._inverter: DynamicInverter | None = None

    def follow(self, source: PoseSource, times: Array, /) -> JointCurve:
        """A knot at each time, the first being where it last stopped."""
        guided = _GuidedSource(
            source, source if isinstance(source, TimedPath) else self._path, self._guide
        )
        if self._inverter is None:
            first = guided.sample(times[:1])
            root, residual = nearest_root(self._task, first.guide.posture[0, 0], first[0])
            if residual > 1e-7:
                raise PathLost(float(times[0]), [])
            inverse = np.linalg.pinv(self._task.linearize(root, first[0]).jacobian)
            self._inverter = DynamicInverter(self._task, self._gain, root, inverse, settled=True)
        return self._inverter.follow(guided, times)


class _GuidedTarget(NamedTuple):
    """A `PoseSample`, with g, A and W and their derivatives at the same instant."""

    position: Array
    rotation: Array
    twist: Array
    acceleration: Array
    posture: Array
    task_rows: Array
    guide_rows: Array


@dataclass(frozen=True)
class _GuidedTargets(PoseSamples):
    guide: GuideSamples

    def __getitem__(self, index: int) -> PoseSample:
        parts = (*super().__getitem__(index), *(part[index] for part in self.guide))
        return cast(PoseSample, _GuidedTarget(*parts))


@dataclass(frozen=True)
class _GuidedSource:
    poses: PoseSource
    clock: TimedPath
    guide: Guide

    def sample(self, times: Array, /) -> _GuidedTargets:
        poses, guide = self.poses.sample(times), self.guide.sample(*self.clock.progress(times))
        return _GuidedTargets(
            poses.position, poses.rotation, poses.twist, poses.acceleration, guide
        )


class _GuidedTask(Task):
    """G = A F + W (q − g), in the place of F."""

    def linearize(self, q: Array, target: PoseSample) -> Linearization:
        """G and its first derivative."""
        at, guided = super().linearize(q, target), cast(_GuidedTarget, target)
        (a, _, _), (w, _, _), (g, g_rate, _) = guided.task_rows, guided.guide_rows, guided.posture
        residual, drift, _ = guided.task_rows.dot(at.residual) + guided.guide_rows.dot(q - g)
        rate = a.dot(at.target_rate) + w.dot(g_rate) - drift
        return Linearization(residual, a.dot(at.jacobian) + w, rate, *at[3:])

    def target_acceleration(
        self, q: Array, v: Array, target: PoseSample, at: Linearization
    ) -> Array:
        """G̈ = jacobian @ q̈ − this."""
        plain, guided = super().linearize(q, target), cast(_GuidedTarget, target)
        (a, a_rate, a_change), (w, w_rate, w_change) = guided.task_rows, guided.guide_rows
        g, g_rate, g_change = guided.posture
        wanted = a.dot(super().target_acceleration(q, v, target, plain)) + w.dot(g_change)
        error_rate = plain.jacobian.dot(v) - plain.target_rate
        wanted -= 2 * (a_rate.dot(error_rate) + w_rate.dot(v - g_rate))
        return wanted - a_change.dot(plain.residual) - w_change.dot(q - g)
