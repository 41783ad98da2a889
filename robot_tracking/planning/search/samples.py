"""The places along a path at which the search looks at the arm."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task
from robot_tracking.motion.tool_path import ToolPath
from robot_tracking.paths.arc_length import ArcLengthTable

STEP = 0.05
"""About how far [rad] the joints move from one sample to the next, at a density of 1."""
MOST_STORED = 15_000
"""Numbers in a guide, so that a scenario file can hold it."""
_LEAST_LEGS = 16


@dataclass(frozen=True)
class PathSamples:
    """Tool poses at even shares of the path's length. If `closed`, the last repeats the first."""

    shares: Array
    phases: Array
    position: Array
    rotation: Array
    closed: bool
    density: float

    def __len__(self) -> int:
        return len(self.shares)

    def taken(self, rows: Array) -> PathSamples:
        """Some of them, or all in another order."""
        parts = (self.shares, self.phases, self.position, self.rotation)
        shares, phases, position, rotation = (part[rows] for part in parts)
        return PathSamples(shares, phases, position, rotation, self.closed, self.density)


def first_sample(path: ToolPath) -> PathSamples:
    """The path's beginning alone."""
    phases = np.array([path.phase])
    poses = path.untimed.sample(phases)
    return PathSamples(np.zeros(1), phases, poses.position, poses.rotation, path.shape.closed, 1.0)


class Route:
    """A path's geometry, measured in the joint motion that it asks of an arm of this `length`."""

    def __init__(self, path: ToolPath, task: Task, length: float) -> None:
        self._shape, self._phase = path.shape, path.phase
        self.arc_length = ArcLengthTable(path.shape, path.phase)
        self._most_legs = MOST_STORED // (task.robot.size + 1)
        # Chords pass over noise, which the guide need not follow.
        poses = path.shape.sample(self.arc_length.phases(np.linspace(0.0, 1.0, 1025)))
        moves = np.linalg.norm(np.diff(poses.position[:, task.linear], axis=0), axis=1)
        turns = np.linalg.norm(np.diff(poses.rotation, axis=0), axis=(1, 2)) / math.sqrt(2)
        self._legs = np.hypot(2.5 * moves / length, 0.6 * turns * bool(task.angular)).sum() / STEP

    def samples(self, density: float) -> PathSamples:
        """Samples `density` times as close as `STEP` asks, if a scenario can hold so many."""
        usual = max(self._legs, _LEAST_LEGS)
        legs = min(math.ceil(usual * density), self._most_legs)
        shares = np.linspace(0.0, 1.0, legs + 1)
        phases = self.arc_length.phases(shares)
        phases[[0, -1]] = (self._phase % 1.0,) * 2 if self._shape.closed else (0.0, 1.0)
        return self._at(shares, phases, legs / usual)

    def closely(self) -> PathSamples:
        """Many more than the search can use, at even phases, where they crowd at a corner."""
        phases = np.linspace(0.0, 1.0, 1201)[:-1]
        return self._at(self.arc_length.shares(phases)[0], phases, 1.0)

    def _at(self, shares: Array, phases: Array, density: float) -> PathSamples:
        poses = self._shape.sample(phases)
        rotation = np.array(poses.rotation)
        return PathSamples(shares, phases, poses.position, rotation, self._shape.closed, density)
