"""A shape through the user's waypoints."""

import numpy as np
from scipy.interpolate import PPoly
from scipy.spatial.transform import Rotation

from robot_tracking.errors import InputError
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples
from robot_tracking.paths.files.waypoint_file import SAME_POSE, Waypoints
from robot_tracking.paths.interpolation import smooth_curve, stopping_curve
from robot_tracking.paths.pacing import leg_times
from robot_tracking.paths.shapes import Derivatives, ease_ends

METRES_PER_RADIAN = 0.2
"""How far the tool would travel in the time that it takes to turn by a radian."""

_SAME_AS_FIRST = 1e-6
# Between nearby poses, quaternions differ by half the angle.
_WEIGHTS = np.array([1.0] * 3 + [2 * METRES_PER_RADIAN] * 4)


class WaypointShape:
    """Passes through every waypoint: smoothly, or straight and with a stop at each.

    `rotation` holds where the waypoints have no orientation. With `closed` None, the shape is
    closed if its last waypoint repeats its first. An open shape is at rest at both ends.

    Orientation is a curve through the quaternions, scaled back to unit length. It has no singular
    pose, and is as smooth as the position, across the seam too.

    `duration` is the seconds of a lap by the waypoints' own times, or None.
    """

    def __init__(
        self, waypoints: Waypoints, rotation: Array, closed: bool | None, stop: bool
    ) -> None:
        poses, times = _poses(waypoints, rotation), waypoints.times
        returns = _lengths(_aligned(poses[[-1, 0]]))[0] <= _SAME_AS_FIRST
        self.closed = bool(returns) if closed is None else closed
        if self.closed:
            poses = _aligned(np.vstack([poses[:-1] if returns else poses, poses[0]]))
            if times is not None and not returns:
                times = np.append(times, times[-1] + _closing_time(_lengths(poses), times))
        moves = _lengths(poses) > SAME_POSE
        if not moves.any():
            raise InputError("path.file: the path goes nowhere. Give two different waypoints.")
        if times is None:
            # Of repeated poses the first stays, but the very last is the one that closes the lap.
            poses = np.vstack([poses[np.append(True, moves)][:-1], poses[-1]])
            steps = leg_times(poses * _WEIGHTS, self.closed, stop)
            knots = np.append(0.0, np.cumsum(np.maximum(steps, 1e-12 * steps.sum())))
        else:
            knots = times - times[0]
        self.duration = None if times is None else float(knots[-1])
        self._eased = times is None and not self.closed and not stop
        self._position, self._quaternion = (
            stopping_curve(knots / knots[-1], part)
            if stop
            else self._curve(knots / knots[-1], part)
            for part in (poses[:, :3], poses[:, 3:])
        )

    def sample(self, phase: Array, /) -> PoseSamples:
        """The poses at each phase, with derivatives per unit of phase."""
        inside = (phase >= 0) & (phase <= 1)
        phase = np.where(inside, phase, phase % 1.0) if self.closed else np.clip(phase, 0.0, 1.0)
        ones = np.ones(len(phase))
        progress = ease_ends(phase) if self._eased else (phase, ones, 0 * ones)
        position, velocity, acceleration = _along(self._position, progress)
        q, rate, change = _along(self._quaternion, progress)
        # For a quaternion of any length, ω = 2 Im(q̇ q*) / |q|².
        square = np.sum(q * q, axis=1, keepdims=True)
        angular = 2 * _times_conjugate(rate, q) / square
        stretch = np.sum(q * rate, axis=1, keepdims=True)
        angular_change = 2 * (_times_conjugate(change, q) - stretch * angular) / square
        return PoseSamples(
            position,
            Rotation.from_quat(q).as_matrix() if len(q) else np.empty((0, 3, 3)),
            np.hstack([velocity, angular]),
            np.hstack([acceleration, angular_change]),
        )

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


def _poses(waypoints: Waypoints, rotation: Array) -> Array:
    """Rows of x, y, z, qx, qy, qz, qw."""
    rotations = rotation if waypoints.rotations is None else waypoints.rotations
    quaternions = Rotation.from_matrix(np.array(rotations)).as_quat()
    count = len(waypoints.positions)
    return _aligned(np.hstack([waypoints.positions, np.broadcast_to(quaternions, (count, 4))]))


def _aligned(poses: Array) -> Array:
    """Gives each quaternion the sign that takes the short way from the one before."""
    flips = np.sum(poses[:-1, 3:] * poses[1:, 3:], axis=1) < 0
    signs = np.cumprod(np.append(1.0, np.where(flips, -1.0, 1.0)))
    return np.hstack([poses[:, :3], poses[:, 3:] * signs[:, None]])


def _lengths(poses: Array) -> Array:
    return np.linalg.norm(np.diff(poses * _WEIGHTS, axis=0), axis=1)


def _closing_time(lengths: Array, times: Array) -> float:
    """The leg back to the start keeps its neighbours' pace if it is like them, or the mean pace."""
    gap, legs, steps = lengths[-1], lengths[:-1], np.diff(times)
    paced_by = [0, -1] if gap <= legs[[0, -1]].sum() else np.flatnonzero(legs > 0)
    return float(gap * steps[paced_by].sum() / legs[paced_by].sum())


def _along(curve: PPoly, progress: Derivatives) -> Derivatives:
    u, rate, change = progress
    slope = curve(u, 1)
    rate, change = rate[:, None], change[:, None]
    return curve(u), slope * rate, curve(u, 2) * rate**2 + slope * change


def _times_conjugate(a: Array, q: Array) -> Array:
    """The vector part of a q*, for quaternions with their scalar last."""
    return q[:, 3:] * a[:, :3] - a[:, 3:] * q[:, :3] - np.cross(a[:, :3], q[:, :3])
