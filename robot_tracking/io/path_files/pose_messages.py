"""Waypoints from ROS messages: a stream of poses, or a list of them such as a nav_msgs/Path.

A message is anything with the fields as attributes, whether it came from a bag or from YAML.
"""

from dataclasses import replace
from typing import Any, SupportsIndex

import numpy as np

from robot_tracking.io.path_files import pose_rows
from robot_tracking.io.path_files.waypoints import LARGEST, MOST_WAYPOINTS, FileError, Waypoints
from robot_tracking.model.arrays import Array

LISTS = ("nav_msgs/msg/Path", "geometry_msgs/msg/PoseArray")
STREAMS = (
    *(f"geometry_msgs/msg/{name}" for name in ("PoseStamped", "Pose", "PointStamped")),
    *(f"geometry_msgs/msg/{name}" for name in ("PoseWithCovarianceStamped", "TransformStamped")),
    "nav_msgs/msg/Odometry",
)
# Programs often stamp each pose of a list as they make it. Such stamps span little time.
_FASTEST = 5.0
_SHORTEST_MOTION = 0.5
_SHORTEST_MEAN_STEP = 0.0009


def too_many_poses() -> FileError:
    """The refusal past the limit."""
    return _refusal(
        MOST_WAYPOINTS, f"more poses than the limit of {MOST_WAYPOINTS}. Thin them out."
    )


def list_waypoints(message: Any) -> Waypoints:
    """The poses of a Path or a PoseArray, with their stamps if those time a motion."""
    positions, rotations, stamps, frames = _rows(message.poses)
    frame = pose_rows.one_frame([name or _header(message)[1] for name in frames], _refusal)
    pose_rows.moves_of(positions, rotations, _refusal)
    times = _seconds(stamps)
    travel = np.linalg.norm(np.diff(positions, axis=0), axis=1).sum()
    least = max(travel / _FASTEST, _SHORTEST_MOTION, _SHORTEST_MEAN_STEP * len(times))
    if np.diff(times).min() >= pose_rows.SHORTEST_STEP and times[-1] >= least:
        note = f"The stamps of the poses time the motion, which takes {times[-1]:.3g} s."
        return _in_frame(Waypoints(positions, rotations, times), frame).noting(note)
    found = _in_frame(Waypoints(positions, rotations), frame)
    note = "The stamps of the poses don't time a motion, and are left out."
    return found.noting(note) if times.any() else found


def stream_waypoints(messages: list[Any], logged_ns: list[int] | None = None) -> Waypoints:
    """One pose for each message, at its stamp, or else at the time that it was logged."""
    positions, rotations, stamps, frames = _rows(messages)
    frame, notes = pose_rows.one_frame(frames, _refusal), []
    if len(set(stamps)) == 1 and logged_ns:
        stamps = logged_ns
        notes = ["The poses have no stamps, so they are timed as they were recorded."]
    if len(set(stamps)) == 1:
        pose_rows.moves_of(positions, rotations, _refusal)
        return _in_frame(Waypoints(positions, rotations), frame)
    found = pose_rows.timed(positions, rotations, _seconds(stamps), _refusal, "")
    return _in_frame(found, frame).noting(*notes)


def _in_frame(found: Waypoints, frame: str | None) -> Waypoints:
    unset = found.rotations is not None and bool((found.rotations == np.eye(3)).all())
    return replace(found, frame=frame, unset_rotations=unset)


def _rows(messages: list[Any]) -> tuple[Array, Array | None, list[int], list[str]]:
    if len(messages) > MOST_WAYPOINTS:
        raise too_many_poses()
    if not messages:
        raise _refusal(0, "there is none. Give a path with two different poses.")
    poses, headers = np.zeros((len(messages), 7)), []
    for row, message in enumerate(messages):
        try:
            poses[row] = _pose(message)
            headers.append(_header(message))
        except (AttributeError, TypeError, ValueError):
            raise _refusal(
                row, "it lacks a field of a ROS pose, or one is not a number. Correct it."
            ) from None
    for wild in np.flatnonzero(~(np.abs(poses) <= LARGEST).all(axis=1)):
        raise _refusal(wild, "a number is not finite, or is out of range. Correct it.")
    # In ROS 1, an orientation that was never set is all zeros.
    rotations = pose_rows.from_quaternions(poses[:, 3:], _refusal) if poses[:, 3:].any() else None
    return poses[:, :3], rotations, [stamp for stamp, _ in headers], [name for _, name in headers]


def _pose(message: Any) -> list[float]:
    for wrapper in ("pose", "pose", "transform"):
        message = getattr(message, wrapper, message)
    place = next((n for n in ("position", "translation") if hasattr(message, n)), "point")
    turn = getattr(message, "orientation", None) or getattr(message, "rotation", None)
    position = [float(getattr(getattr(message, place), axis)) for axis in "xyz"]
    return position + ([float(getattr(turn, axis)) for axis in "xyzw"] if turn else [0.0] * 4)


def _header(message: Any) -> tuple[int, str]:
    """The stamp [ns] and the frame."""
    header = getattr(message, "header", None)
    stamp = getattr(header, "stamp", None)
    seconds = int(getattr(stamp, "sec", getattr(stamp, "secs", 0)))
    nanoseconds = int(getattr(stamp, "nanosec", getattr(stamp, "nsecs", 0)))
    if max(abs(seconds), abs(nanoseconds)) > 2**32:
        raise ValueError("not a stamp")
    return seconds * 10**9 + nanoseconds, str(getattr(header, "frame_id", ""))


def _seconds(stamps_ns: list[int]) -> Array:
    return np.array([(stamp - stamps_ns[0]) / 1e9 for stamp in stamps_ns])


def _refusal(row: SupportsIndex, finding: str) -> FileError:
    return FileError(f"pose {int(row) + 1}: {finding}")
