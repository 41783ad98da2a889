"""Gathers the straight moves of a program or a drawing into waypoints."""

import math

import numpy as np

from robot_tracking.io.path_files.waypoints import (
    LARGEST,
    MOST_WAYPOINTS,
    SAME_POSE,
    Waypoints,
)
from robot_tracking.model.arrays import Array

RAPID = math.inf


def require_few(count: float) -> None:
    """Raise ValueError if that is too many waypoints."""
    if not count <= MOST_WAYPOINTS:
        raise ValueError(
            f"the path has more waypoints than the limit of {MOST_WAYPOINTS}, counting the chords "
            "of its curves. Split the file, or give a wider path.tolerance for fewer chords."
        )


def chord_count(bend: float, chord_error: float) -> int:
    """How many equal steps of u keep the chords of a curve p(u), 0 ≤ u ≤ 1, within `chord_error`.

    `bend` bounds |p″|. A step h then leaves the curve by at most bend · h² / 8.
    """
    count = math.sqrt(bend / (8 * chord_error))
    require_few(count)
    return max(math.ceil(count), 1)


class Strokes:
    """A polyline that grows, with a speed for each leg. Its methods raise ValueError."""

    def __init__(self) -> None:
        self.points: list[list[float]] = []
        self.line = 0
        """The line of the file that is being read, if its reader tells."""
        self._lines: list[int] = []
        self._speeds: list[float] = []
        self._dwells: dict[int, float] = {}

    def move(self, point: list[float], speed: float) -> None:
        """Go straight to a point [m]."""
        if max(map(abs, point)) > LARGEST or math.isnan(sum(point)):
            raise ValueError("a position is out of range. Check the numbers and their unit.")
        if not self.points or math.dist(point, self.points[-1]) > 10 * SAME_POSE:
            self.points.append(point)
            self._speeds.append(speed)
            self._lines.append(self.line)
        require_few(len(self.points))

    def follow(self, points: Array, speed: float) -> None:
        """Go through rows of points."""
        for point in points.tolist():
            self.move(point, speed)

    def rest(self, seconds: float) -> None:
        """Stop at the latest point, or else at the first to come."""
        index = max(len(self.points) - 1, 0)
        self._dwells[index] = self._dwells.get(index, 0.0) + seconds

    def waypoints(self, chord_error: float) -> Waypoints:
        """All that was gathered."""
        if len(self.points) < 2 or np.ptp(self.points, axis=0).max() <= 1e4 * SAME_POSE:
            raise ValueError("the path goes nowhere. Give a file with a move in it.")
        dwells = np.full(len(self.points), np.nan)
        dwells[list(self._dwells)] = list(self._dwells.values())
        speeds = np.array(self._speeds[1:])
        return Waypoints(
            np.array(self.points),
            speeds=None if np.isnan(speeds).all() else speeds,
            dwells=dwells if self._dwells else None,
            lines=True,
            chord_error=chord_error,
            line_numbers=np.array(self._lines) if self.line else None,
        )
