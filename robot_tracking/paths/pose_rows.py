"""Poses as rows of x, y, z, qx, qy, qz, qw, so that one curve can carry both parts.

Orientation is a curve through the quaternions, scaled back to unit length. It has no singular
pose, and is as smooth as the position, across a lap's seam too.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from robot_tracking.errors import InputError
from robot_tracking.io.path_files.waypoints import SAME_POSE, Waypoints
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples
from robot_tracking.paths.shapes import Derivatives

METRES_PER_RADIAN = 0.2
"""How far the tool would travel in the time that it takes to turn by a radian."""
WEIGHTS = np.array([1.0] * 3 + [2 * METRES_PER_RADIAN] * 4)
"""Takes a row to metres. Between nearby poses, quaternions differ by half the angle."""

_SAME_AS_FIRST = 1e-6


def returns(waypoints: Waypoints) -> bool:
    """Whether the last waypoint repeats the first."""
    return bool(leg_lengths(_rows(waypoints, [-1, 0]))[0] <= _SAME_AS_FIRST)


def lap_rows(waypoints: Waypoints, closed: bool) -> tuple[Array, Array | None]:
    """The rows of one lap, and their times if they have any.

    Waypoints with no orientation get the root frame's. A closed lap's last row is its first pose.
    """
    rows, times = _rows(waypoints, slice(None)), waypoints.times
    if closed:
        repeats = returns(waypoints)
        rows = _aligned(np.vstack([rows[:-1] if repeats else rows, rows[0]]))
        if times is not None and not repeats:
            times = np.append(times, times[-1] + _closing_time(leg_lengths(rows), times))
    if not np.any(leg_lengths(rows) > SAME_POSE):
        raise InputError("path.file: the path goes nowhere. Give two different waypoints.")
    return rows, None if times is None else times - times[0]


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """The rows without repeats, and the index among those of each of `rows`."""
    new = np.append(True, leg_lengths(rows) > SAME_POSE)
    # Of repeated poses the first stays, but the very last is the one that closes the lap.
    return np.vstack([rows[new][:-1], rows[-1]]), np.cumsum(new) - 1


def leg_lengths(rows: Array) -> Array:
    """The distance [m] from each row to the next, turning included."""
    return np.linalg.norm(np.diff(rows * WEIGHTS, axis=0), axis=1)


def along(curve: Callable[[Array, int], Array], progress: Derivatives) -> Derivatives:
    """A curve's value and two derivatives, while its parameter makes this progress."""
    u, rate, change = progress
    slope = curve(u, 1)
    rate, change = rate[:, None], change[:, None]
    return curve(u, 0), slope * rate, curve(u, 2) * rate**2 + slope * change


def as_poses(position: Derivatives, quaternion: Derivatives) -> PoseSamples:
    """The motion whose position and quaternion have these values and derivatives."""
    q, rate, change = quaternion
    # For a quaternion of any length, ω = 2 Im(q̇ q*) / |q|².
    square = np.sum(q * q, axis=1, keepdims=True)
    angular = 2 * _times_conjugate(rate, q) / square
    stretch = np.sum(q * rate, axis=1, keepdims=True)
    angular_change = 2 * (_times_conjugate(change, q) - stretch * angular) / square
    return PoseSamples(
        position[0],
        Rotation.from_quat(q).as_matrix() if len(q) else np.empty((0, 3, 3)),
        np.hstack([position[1], angular]),
        np.hstack([position[2], angular_change]),
    )


def phases_at(progress: Callable[[Array], Array], values: Array) -> Array:
    """Where a function that rises from 0 to 1 between those phases has each of `values`."""
    low, step = np.zeros(len(values)), 1.0
    for _ in range(50):
        step /= 2
        low += step * (progress(low + step) <= values)
    return np.where((values <= 0) | (values >= 1), values, low)


def _rows(waypoints: Waypoints, kept: slice | list[int]) -> Array:
    positions = waypoints.positions[kept]
    rotations = np.eye(3) if waypoints.rotations is None else waypoints.rotations[kept]
    quaternions = Rotation.from_matrix(np.array(rotations)).as_quat()
    return _aligned(np.hstack([positions, np.broadcast_to(quaternions, (len(positions), 4))]))


def _aligned(rows: Array) -> Array:
    """Gives each quaternion the sign that takes the short way from the one before."""
    flips = np.sum(rows[:-1, 3:] * rows[1:, 3:], axis=1) < 0
    signs = np.cumprod(np.append(1.0, np.where(flips, -1.0, 1.0)))
    return np.hstack([rows[:, :3], rows[:, 3:] * signs[:, None]])


def _closing_time(lengths: Array, times: Array) -> float:
    """The leg back to the start keeps its neighbours' pace if it is like them, or the mean pace."""
    gap, legs, steps = lengths[-1], lengths[:-1], np.diff(times)
    paced_by = [0, -1] if gap <= legs[[0, -1]].sum() else np.flatnonzero(legs > 0)
    return float(gap * steps[paced_by].sum() / legs[paced_by].sum())


def _times_conjugate(a: Array, q: Array) -> Array:
    """The vector part of a q*, for quaternions with their scalar last."""
    return q[:, 3:] * a[:, :3] - a[:, 3:] * q[:, :3] - np.cross(a[:, :3], q[:, :3])
