"""Where the tool goes, with no timing."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from robot_tracking.inverse.stacked_inverter import NEAR, pose_places, spaced
from robot_tracking.model.arrays import Array
from robot_tracking.paths.path_file import PathFile
from robot_tracking.paths.shapes import Shape, is_at_rest
from robot_tracking.settings.value_types import Numbers, OneOrEach
from robot_tracking.trajectory.timed_path import TimedPath

_BREAKS_AT_ONCE = 20_000


class Placement(NamedTuple):
    """What planning may settle about a path: `laps`, and the `path` keys of the other names."""

    size: OneOrEach | None
    center: Numbers | None
    orientation: Numbers | None
    closed: bool | None
    laps: int


@dataclass(frozen=True, eq=False)
class ToolPath:
    """A shape in the root frame, begun at `phase`. `file` has the waypoints that it came from."""

    shape: Shape
    phase: float
    placement: Placement
    file: PathFile | None = None
    detail: int = 1
    """How many times more samples than a circle it takes to show a shape that has no file."""

    @cached_property
    def begins_at_rest(self) -> bool:
        """Whether the shape itself halts at its beginning."""
        return is_at_rest(self.shape, self.phase)

    @cached_property
    def untimed(self) -> TimedPath:
        """The bare shape, as a path whose time is s itself."""
        return TimedPath(self.shape, 1.0, 1)

    @property
    def pauses(self) -> Array:
        """A file's dwells, as rows of s and seconds."""
        return np.empty((0, 2)) if self.file is None else self.file.pauses

    def outline(self, arm_length: float, least: int = 64) -> Array:
        """Values of s through one lap from its beginning: enough to show where the arm must go."""
        even = self.phase + np.linspace(0.0, 1.0, least * self.detail + 1)
        if self.file is None:
            return even
        own = _spaced_phases(self.file, arm_length)
        return np.union1d(even, np.where(own < self.phase, own + 1, own))

    def place(self, s: float) -> str | None:
        """Where in the user's file the tool is at s."""
        if self.file is None:
            return None
        return self.file.place(s % 1.0 if self.shape.closed else s)


@lru_cache(maxsize=2)  # One file is placed in many ways.
def _spaced_phases(file: PathFile, arm_length: float) -> Array:
    """Phases at which the poses are about `NEAR` apart, however brief the moves between them."""
    found = []
    for first in range(0, len(file.breaks) - 1, _BREAKS_AT_ONCE):
        phases = file.breaks[first : first + _BREAKS_AT_ONCE + 1]
        for splits_left in (2, 1, 0):
            places = pose_places(file.shape.sample(phases), arm_length)
            parts = np.ceil(np.linalg.norm(np.diff(places, axis=0), axis=1) / NEAR)
            if parts.max() <= 1 or not splits_left:
                break
            phases = split(phases, np.minimum(parts, 200))
        found.append(phases[spaced(places)])
    return np.concatenate(found)


def split(knots: Array, parts: Array) -> Array:
    """With each interval cut into so many equal parts."""
    counts = np.maximum(parts, 1).astype(int)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), knots)
