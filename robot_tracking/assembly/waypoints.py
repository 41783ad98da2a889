"""The waypoints of `path.file`, and the frame that a path is given in."""

from functools import lru_cache
from pathlib import Path

import pinocchio as pin

from robot_tracking.assembly.arm import pose_of
from robot_tracking.errors import InputError, suggest
from robot_tracking.model.robot import Robot
from robot_tracking.model.text_file import excerpt
from robot_tracking.paths.files.waypoint_file import read_waypoints
from robot_tracking.paths.files.waypoints import Waypoints
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.sections.path_source import PathSource
from robot_tracking.settings.value_types import Numbers


def path_frame(keys: PathSource, robot: Robot) -> pin.SE3:
    """The pose of `path.frame` in the root frame: the identity when it is absent."""
    return _pose(keys.frame, robot)


def file_waypoints(keys: PathSource, robot: Robot) -> Waypoints:
    """The waypoints of `path.file` in the root frame.

    Choosing defaults builds the path many times, so this is the same object until the file, the
    robot or a key that bears on it changes.
    """
    file = Path(chosen(keys.file))
    try:
        version = (file.stat().st_mtime_ns, file.stat().st_size)
    except (OSError, ValueError):
        version = None  # Reading it will say what is wrong.
    return _in_root(_read(file, version), keys.frame, robot)


def default_file_axes(keys: PathSource, robot: Robot) -> tuple[str, ...] | None:
    """The `task.axes` that a file asks for by leaving the tool's spin free, or None."""
    if keys.file is None or robot.size < 5 or not file_waypoints(keys, robot).free_spin:
        return None
    return ("x", "y", "z", "rx", "ry")


@lru_cache(maxsize=1)
def _read(file: Path, _version: object) -> Waypoints:
    return read_waypoints(file)


@lru_cache(maxsize=1)
def _in_root(waypoints: Waypoints, frame: str | Numbers | None, robot: Robot) -> Waypoints:
    named = waypoints.frame
    if frame is not None:
        if named is not None and named != frame:
            waypoints = waypoints.noting(
                f"The file names the frame {excerpt(named)}. path.frame takes its place."
            )
        return waypoints.moved(_pose(frame, robot))
    if named is None:
        return waypoints
    pose = robot.fixed_frame(named)
    if pose is None:
        raise InputError(
            f"path.file: its frame {_not_fixed(named, robot)} Say where that frame is, as in "
            f"path.frame:={robot.root} or 'path.frame:=[0.5, 0, 0.2, 0, 0, 1.57]'."
        )
    return waypoints.moved(pose)


def _pose(frame: str | Numbers | None, robot: Robot) -> pin.SE3:
    if not isinstance(frame, str):
        return pose_of(frame or (0.0, 0.0, 0.0))
    pose = robot.fixed_frame(frame if frame in robot.link_frames else frame.lstrip("/"))
    if pose is None:
        fixed = [link for link in robot.link_frames if robot.fixed_frame(link) is not None]
        raise InputError(f"path.frame: {_not_fixed(frame, robot)} {suggest(frame, fixed)}")
    return pose


def _not_fixed(frame: str, robot: Robot) -> str:
    if frame in robot.link_frames:
        return f"{excerpt(frame)} moves with the arm, and is not fixed to '{robot.root}'."
    return f"{excerpt(frame)} is not a link of {robot.description.source.name}."
