"""A shape that keeps to the straight lines between the user's waypoints."""

from functools import cached_property

import numpy as np
from scipy.interpolate import PPoly

from robot_tracking.io.path_files.waypoints import Waypoints
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples
from robot_tracking.paths.blending import blended
from robot_tracking.paths.interpolation import hermite_curve
from robot_tracking.paths.pose_rows import (
    WEIGHTS,
    along,
    as_poses,
    distinct_rows,
    lap_rows,
    leg_lengths,
    phases_at,
)

TOLERANCE_USED = 0.9
"""The share of the tolerance that the path takes. The rest is left for the arm's own error."""

_EASE_SECONDS = 0.5
"""How long a halt may upset the waypoints' own times."""


class LineShape:
    """Within `tolerance` [m] of the lines, with corners blended and noise smoothed.

    The phase follows the waypoints' times, or else the distance along the lines. The shape halts
    exactly at each waypoint with a dwell, at all of them with `stop`, and at its ends if it is
    open. It is a `FileShape`.
    """

    def __init__(self, waypoints: Waypoints, closed: bool, stop: bool, tolerance: float) -> None:
        self.closed = closed
        rows, places = lap_rows(waypoints, closed)
        self.corners, row_of_corner = rows[:, :3], np.arange(len(rows))
        self.duration = None if places is None else float(places[-1])
        if places is None:
            rows, row_of_corner = distinct_rows(rows)
            places = np.append(0.0, np.cumsum(leg_lengths(rows)))
        ease = 1.0 if self.duration is None else _EASE_SECONDS / self.duration
        places = places / places[-1]
        halts = np.full(len(rows), stop)
        if waypoints.dwells is not None:
            halts[row_of_corner[np.flatnonzero(~np.isnan(waypoints.dwells))]] = True
        halts[[0, -1]] = halts[0] or halts[-1] or not self.closed
        allowed = TOLERANCE_USED * (tolerance - waypoints.chord_error)
        # A whole turn negates the quaternion.
        signs = np.repeat([1.0, np.sign(rows[0, 3:] @ rows[-1, 3:])], [3, 4])
        self._curve = blended(places, rows * WEIGHTS, halts, None if halts[0] else signs, allowed)
        self._halts, self._corner_places = places[halts], places[row_of_corner]
        self._progress = _halting(self._halts, ease)

    @cached_property
    def corner_phases(self) -> Array:
        """The phase at which it is nearest to each of `corners`."""
        return self._phases(self._corner_places)

    @property
    def breaks(self) -> Array:
        """The phases at which one polynomial gives way to the next."""
        knots = np.unique(np.clip(self._curve.t, 0.0, 1.0))
        return np.union1d(self._phases(knots), self._progress.x[:-1])

    def sample(self, phase: Array, /) -> PoseSamples:
        """The poses at each phase, with derivatives per unit of phase."""
        inside = (phase >= 0) & (phase <= 1)
        phase = np.where(inside, phase, phase % 1.0) if self.closed else np.clip(phase, 0.0, 1.0)
        progress = (self._progress(phase), self._progress(phase, 1), self._progress(phase, 2))
        value, rate, change = along(self._curve, progress)
        return as_poses(
            (value[:, :3], rate[:, :3], change[:, :3]), (value[:, 3:], rate[:, 3:], change[:, 3:])
        )

    def _phases(self, places: Array) -> Array:
        return np.where(np.isin(places, self._halts), places, phases_at(self._progress, places))


def _halting(halts: Array, ease: float) -> PPoly:
    """u(s) = s, but for a smooth halt at each of `halts`, which it makes up for within `ease`."""
    anchors = np.union1d(halts, [0.0, 1.0])
    reach = np.minimum(np.diff(anchors) / 3, ease)
    stops = np.isin(anchors, halts)
    after, before = (anchors[:-1] + reach)[stops[:-1]], (anchors[1:] - reach)[stops[1:]]
    # With a piece beyond the end, the end is the start of a piece, and exact.
    knots = np.sort(np.concatenate([anchors, after, before, [2.0]]))
    rates = 1.0 * ~np.isin(knots, halts)[:, None]
    curve = hermite_curve(knots, knots[:, None], [rates, 0 * rates])
    return PPoly(curve.c[..., 0], knots)
