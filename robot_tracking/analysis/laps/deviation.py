"""How far the tool is from its path, wherever along it the tool has got to."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import CubicSpline

from robot_tracking.analysis.laps.cutter import Thinner
from robot_tracking.model.arrays import Array

_STEP = 1e-3
"""Seconds between the trail's points. At 10 m/s², a chord is then 1.3 µm from its arc."""
_MOST_PARTS = 10
_REACH = 8.0
"""The length of path searched each way, in multiples of the error. That finds a tool that lags
round any corner wider than 15°, and leaves out the neighbouring lines of a raster."""
ONWARD = np.geomspace(_STEP, 0.25, 25)
"""Seconds past the latest sample at which the path is needed too, for a tool that is ahead."""
_BEHIND = 0.25
"""Seconds for which the path is taken to have come straight to its first sample."""
_MOST_POINTS = 4000
_CHORDS = 8
_AT_REST = 1e-12


class Trail:
    """The desired positions so far, as a line of bounded length."""

    def __init__(self) -> None:
        self._thinner = Thinner(_STEP)
        self._times, self._desired = np.zeros(0), np.zeros((0, 3))
        """The latest few samples."""
        self._points, self._lengths = np.zeros((0, 3)), np.zeros(0)

    def add(self, times: Array, desired: Array, tool: Array, onward: Array) -> tuple[Array, Array]:
        """For the next samples: the tool's distance from the path, and the path's length so far.

        `onward` has the desired positions at `ONWARD` from the last of them.
        """
        errors, along = np.linalg.norm(tool - desired, axis=1), self._extend(times, desired)
        if not len(self._points):
            return errors, along
        points = np.vstack([self._points, onward])
        steps = np.linalg.norm(np.diff(points[-len(onward) - 1 :], axis=0), axis=1)
        lengths = np.append(self._lengths, self._lengths[-1] + np.cumsum(steps))
        first = np.searchsorted(lengths, along - _REACH * errors) - 1
        first = np.clip(first, 0, len(points) - 2)
        last = np.searchsorted(lengths, along + _REACH * errors, "right")
        distances = _distances(points, first, np.clip(last, first + 1, len(points) - 1), tool)
        return np.minimum(distances, errors), along

    def _extend(self, times: Array, desired: Array) -> Array:
        """Lengthens the line, and gives the length along it at `times`."""
        new, earlier = self._thinner.pick(times), len(self._times[-3:])
        knots = self._times = np.append(self._times[-3:], times[new])
        points = self._desired = np.vstack([self._desired[-3:], desired[new]])
        if len(knots) < 2 or not len(new):
            return np.full(len(times), self._lengths[-1] if len(self._lengths) else 0.0)
        if not len(self._points):
            behind = _BEHIND * (points[1] - points[0]) / (knots[1] - knots[0])
            self._points = np.array([points[0] - behind, points[0]])
            self._lengths = np.array([-np.linalg.norm(behind), 0.0])
        parts = min(max(round(np.median(np.diff(knots)) / _STEP), 1), _MOST_PARTS)
        places = np.arange(max(earlier - 1, 0) * parts, (len(knots) - 1) * parts + 1)
        fine = np.interp(places / parts, np.arange(len(knots)), knots)
        points = CubicSpline(knots, points)(fine) if parts > 1 else points[places]
        steps = np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1)
        lengths, moved = self._lengths[-1] + np.cumsum(steps), steps > _AT_REST
        self._points = np.vstack([self._points[-_MOST_POINTS:], points[moved]])
        self._lengths = np.append(self._lengths[-_MOST_POINTS:], lengths[moved])
        return np.interp(times, fine, lengths)


def _distances(points: Array, first: Array, last: Array, tool: Array) -> Array:
    """From each tool position to the line through the points from its `first` to its `last`.

    A long stretch is taken as a few chords, and narrowed down to those around the nearest.
    """
    distances, rows = np.zeros(len(tool)), np.arange(len(tool))
    while len(rows):
        spans = last - first
        count = min(int(spans.max()), _CHORDS)
        corners = first[:, None] + spans[:, None] * np.arange(count + 1) // count
        ends = points[corners] - tool[rows, None]
        starts, chords = ends[:, :-1], np.diff(ends, axis=1)
        shares = -_dot(starts, chords) / np.maximum(_dot(chords, chords), 1e-300)
        feet = starts + np.clip(shares, 0.0, 1.0)[..., None] * chords
        squares = _dot(feet, feet)
        distances[rows] = np.sqrt(squares.min(axis=1))
        rough = np.flatnonzero(spans > _CHORDS)
        nearest, rows = squares[rough].argmin(axis=1), rows[rough]
        first = corners[rough, np.maximum(nearest - 1, 0)]
        last = corners[rough, np.minimum(nearest + 2, count)]
    return distances


def _dot(left: Array, right: Array) -> Array:
    return np.einsum("ijk,ijk->ij", left, right)
