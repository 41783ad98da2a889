"""A user's waypoints, with the shape that was fitted to them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robot_tracking.io.path_files.waypoints import Waypoints
from robot_tracking.model.arrays import Array
from robot_tracking.paths.file_shape import FileShape, PathDeviation, measure_deviation

RAPID = 0.25
"""The tool's speed [m/s] in a rapid move: the reduced speed of ISO 10218."""


@dataclass(frozen=True, eq=False)
class PathFile:
    """`path.file` or `path.points`, in the root frame. The points have no `name`."""

    name: str | None
    waypoints: Waypoints
    shape: FileShape
    tolerance: float | None
    """How near [m] the shape keeps to the lines between them. None if it is not made of lines."""

    @cached_property
    def breaks(self) -> Array:
        """The phases at which one polynomial gives way to the next."""
        return self.shape.breaks

    @cached_property
    def deviation(self) -> PathDeviation:
        """How far the shape leaves the lines."""
        return measure_deviation(self.shape)

    @cached_property
    def speeds(self) -> tuple[Array, Array] | None:
        """The phases between which the file's speeds hold, and those speeds, if it has any."""
        given = self.waypoints.speeds
        if given is None or not np.isfinite(given).any():
            return None
        phases = self.shape.corner_phases
        speeds = np.append(given, np.nan)[: len(phases) - 1]  # The leg that closes a lap has none.
        slowest = given[np.isfinite(given)].min()
        return phases, np.nan_to_num(speeds, nan=slowest, posinf=RAPID)

    @cached_property
    def pauses(self) -> Array:
        """The dwells, as rows of s and seconds."""
        dwells = self.waypoints.dwells
        if dwells is None:
            return np.empty((0, 2))
        rows = np.flatnonzero(dwells > 0)
        return np.column_stack([self.shape.corner_phases[rows], dwells[rows]])

    def place(self, phase: float) -> str:
        """The waypoint that the tool is on its way to, as the user can look it up."""
        phases = self.shape.corner_phases
        return self.waypoint(min(int(np.searchsorted(phases, phase - 1e-13)), len(phases) - 1))

    def waypoint(self, index: int) -> str:
        """One of them, counted from 0. The one after the last is the first, which closes a lap."""
        index, lines = index % len(self.waypoints.positions), self.waypoints.line_numbers
        if lines is None:
            return f"waypoint {index + 1} of {self.name}"
        return (
            f"line {lines[index]} of {self.name}"
            if self.name
            else f"row {lines[index]} of path.points"
        )
