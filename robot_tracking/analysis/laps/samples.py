"""From joint positions to the rows that every figure comes from, in a bag and in the monitor."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robot_tracking.analysis.laps.deviation import ONWARD, Trail
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSource
from robot_tracking.model.task import Task

TOOL, DESIRED = slice(0, 3), slice(3, 6)
DISTANCE, ANGLE, DEVIATION, LAG = 6, 7, 8, 9
"""The errors. The deviation is from the path and the lag along it: their squares sum to the
distance's. A tool that is ahead has a lag too."""
PATH_LENGTH, JOINT_LENGTH = 10, 11
"""How far the desired position, and the joints, have gone so far."""
RATE, JOINTS = 12, slice(13, None)
"""The path clock's rate is a sample's weight, so that an RMS is one over path time."""


def ends_at_rest(twist: Array) -> bool:
    """Whether a path with this last twist stays at its end. If not, its stop has no path."""
    return bool(np.abs(twist).max() < 1e-6)


class Desired(NamedTuple):
    """Which samples have a desired pose, and the times at which `source` gives those."""

    known: Array
    source: PoseSource
    times: Array


class Sampler:
    """Where no desired pose is known, all that needs one is NaN."""

    def __init__(self, task: Task) -> None:
        self._task, self._tracked = task, np.isin(np.arange(3), task.linear)
        self._trail = Trail()
        self._q, self._length = np.zeros((0, task.robot.size)), 0.0

    def rows(self, times: Array, rates: Array, q: Array, desired: Desired | None) -> Array:
        """The next samples, at these path times."""
        rows = np.full((len(q), JOINTS.start + q.shape[1]), np.nan)
        position, rotation = self._task.robot.tool_poses(q)
        rows[:, TOOL], rows[:, RATE], rows[:, JOINTS] = position, rates, q
        steps = np.diff(q, axis=0, prepend=self._q if len(self._q) else q[:1])
        rows[:, JOINT_LENGTH] = self._length + np.cumsum(np.linalg.norm(steps, axis=1))
        self._q, self._length = q[-1:].copy(), rows[-1, JOINT_LENGTH]
        if desired is not None:
            known, source, on_source = desired
            tool, tracked, count = position[known], self._tracked, len(on_source)
            poses = source.sample(np.append(on_source, on_source[-1] + ONWARD))
            points, onward = np.split(poses.position, [count])
            distance, angle = self._task.errors(
                tool, rotation[known], points, poses.rotation[:count]
            )
            deviation, length = self._trail.add(
                times[known], points * tracked, tool * tracked, onward * tracked
            )
            lag = np.sqrt(np.maximum(distance**2 - deviation**2, 0.0))
            # An axis that isn't tracked has no desired value but the tool's own.
            rows[known, DESIRED.start : JOINT_LENGTH] = np.column_stack(
                [np.where(tracked, points, tool), distance, angle, deviation, lag, length]
            )
        return rows
