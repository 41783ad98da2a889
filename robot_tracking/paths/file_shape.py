"""What the shapes of a file's waypoints have in common, and how far they leave its lines."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.paths.shapes import Shape


class FileShape(Shape, Protocol):
    """A shape made from waypoints."""

    corners: Array
    """The waypoints' positions. A closed shape's last is its first again."""
    duration: float | None
    """The seconds of a lap by the waypoints' own times, if they have any."""

    @property
    def corner_phases(self) -> Array:
        """The phase of each of `corners`."""

    @property
    def breaks(self) -> Array:
        """The phases at which one polynomial gives way to the next, 0 and 1 included."""


@dataclass(frozen=True)
class PathDeviation:
    """A path's greatest distance [m] from the straight lines between its waypoints."""

    distance: float
    leg: int
    """The line beside which that is, counted from 0."""
    dip: float
    """How far [m] the path goes below its lowest waypoint."""


def measure_deviation(shape: FileShape) -> PathDeviation:
    """By samples of each piece, each against its own line and those next to it."""
    knots = np.union1d(shape.breaks, shape.corner_phases)
    count = int(np.clip(100_000 // len(knots), 4, 64))
    windows = (knots[first : first + 20_001] for first in range(0, len(knots) - 1, 20_000))
    found = [_deviation(shape, window, count) for window in windows]
    worst = max(found, key=lambda deviation: deviation.distance)
    return replace(worst, dip=max(deviation.dip for deviation in found))


def _deviation(shape: FileShape, knots: Array, count: int) -> PathDeviation:
    phases = (knots[:-1, None] + np.diff(knots)[:, None] * np.arange(count) / count).ravel()
    points, legs = shape.sample(phases).position, np.diff(shape.corners, axis=0)
    own = np.minimum(np.searchsorted(shape.corner_phases, phases, side="right") - 1, len(legs) - 1)
    distances = np.full(len(points), np.inf)
    for near in (own - 1, own, own + 1):
        leg = near % len(legs) if shape.closed else np.clip(near, 0, len(legs) - 1)
        offsets, lines = points - shape.corners[leg], legs[leg]
        shares = np.sum(offsets * lines, axis=1) / np.maximum(np.sum(lines**2, axis=1), 1e-300)
        offsets -= np.clip(shares, 0.0, 1.0)[:, None] * lines
        distances = np.minimum(distances, np.linalg.norm(offsets, axis=1))
    dip = max(shape.corners[:, 2].min() - points[:, 2].min(), 0.0)
    return PathDeviation(float(distances.max()), int(own[distances.argmax()]), float(dip))
