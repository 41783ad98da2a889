"""A shape through the user's waypoints."""

from functools import cached_property

import numpy as np
from scipy.interpolate import PPoly

from robot_tracking.io.path_files.waypoints import SAME_POSE, Waypoints
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples
from robot_tracking.paths.interpolation import smooth_curve, stopping_curve
from robot_tracking.paths.pacing import leg_times
from robot_tracking.paths.pose_rows import (
    WEIGHTS,
    along,
    as_poses,
    distinct_rows,
    lap_rows,
    phases_at,
)
from robot_tracking.paths.shapes import EASE, ease_ends


class WaypointShape:
    """Passes through every waypoint: smoothly, or straight and with a stop at each.

    An open shape is at rest at both ends. It is a `FileShape`.
    """

    def __init__(self, waypoints: Waypoints, closed: bool, stop: bool) -> None:
        self.closed = closed
        poses, knots = lap_rows(waypoints, closed)
        self.corners, self._knot_of_corner = poses[:, :3], np.arange(len(poses))
        self.duration = None if knots is None else float(knots[-1])
        self._eased = knots is None and not self.closed and not stop
        if knots is None:
            poses, self._knot_of_corner = distinct_rows(poses)
            steps = leg_times(poses * WEIGHTS, self.closed, stop)
            knots = np.append(0.0, np.cumsum(np.maximum(steps, 1e-12 * steps.sum())))
        self._knots = knots / knots[-1]
        self._position, self._quaternion = (
            stopping_curve(self._knots, part) if stop else self._curve(self._knots, part)
            for part in (poses[:, :3], poses[:, 3:])
        )

    @cached_property
    def corner_phases(self) -> Array:
        """The phase of each of `corners`."""
        knots = self._knots[self._knot_of_corner]
        return phases_at(lambda phase: ease_ends(phase)[0], knots) if self._eased else knots

    @property
    def breaks(self) -> Array:
        """The phases at which one polynomial gives way to the next."""
        return np.union1d(self.corner_phases, [EASE, 1 - EASE] if self._eased else [])

    def sample(self, phase: Array, /) -> PoseSamples:
        """The poses at each phase, with derivatives per unit of phase."""
        inside = (phase >= 0) & (phase <= 1)
        phase = np.where(inside, phase, phase % 1.0) if self.closed else np.clip(phase, 0.0, 1.0)
        ones = np.ones(len(phase))
        progress = ease_ends(phase) if self._eased else (phase, ones, 0 * ones)
        return as_poses(along(self._position, progress), along(self._quaternion, progress))

    def _curve(self, knots: Array, points: Array) -> PPoly:
        if self.closed and points[0] @ points[-1] < 0:
            # A whole turn negates the quaternion, which then repeats after two laps.
            knots, points = np.append(knots, 1 + knots[1:]), np.vstack([points, -points[1:]])
        still = np.linalg.norm(np.diff(points, axis=0), axis=1) <= SAME_POSE
        at_rest = np.append(still, False) | np.append(False, still)
        if self.closed:
            at_rest[[0, -1]] = still[0] or still[-1]
        elif not self._eased:
            at_rest[[0, -1]] = True
        return smooth_curve(knots, points, at_rest, self.closed)
