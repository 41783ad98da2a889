"""The waypoints of `path.file`, and the frame that a path is given in."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pinocchio as pin

from robot_tracking.assembly.arm import pose_of
from robot_tracking.errors import InputError, suggest
from robot_tracking.io.bags.bag_poses import is_bag, read_bag_poses
from robot_tracking.io.path_files.waypoint_file import (
    BAG,
    read_points,
    read_waypoints,
    require_applicable,
)
from robot_tracking.io.path_files.waypoints import POINTING_DOWN, FileOptions, Waypoints
from robot_tracking.io.text_file import excerpt, file_version
from robot_tracking.model.robot import Robot
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.sections.path import PathSettings
from robot_tracking.settings.value_types import Matrix, Numbers


def path_frame(keys: PathSettings, robot: Robot) -> pin.SE3:
    """The pose of `path.frame` in the root frame: the identity when it is absent."""
    return _pose(keys.frame, robot)


def file_waypoints(keys: PathSettings, robot: Robot) -> Waypoints:
    """The waypoints of `path.file` or `path.points` in the root frame.

    Placing builds the path many times, so this is the same object until the file, the
    robot or a key that bears on it changes.
    """
    options = FileOptions(
        keys.columns, keys.unit, keys.topic, keys.lift, keys.ignore, keys.tolerance
    )
    if keys.file is None and keys.points is None:
        raise InputError("path.file: path.shape:=file needs waypoints. Add path.file:=FILE.csv")
    source = keys.points if keys.points is not None else Path(chosen(keys.file))
    found = _read(source, file_version(keys.file), options)
    return _placed(found, keys.frame, keys.orientation is not None, robot)


def default_file_axes(keys: PathSettings, robot: Robot) -> tuple[str, ...] | None:
    """The `task.axes` that a file asks for by leaving the tool's spin free, or None."""
    if keys.shape != "file" or robot.size < 5 or not file_waypoints(keys, robot).free_spin:
        return None
    return ("x", "y", "z", "rx", "ry")


@lru_cache(maxsize=1)
def _read(file: Path | Matrix, _version: object, options: FileOptions) -> Waypoints:
    if not isinstance(file, Path):
        return read_points(file, options)
    if not is_bag(file):
        return read_waypoints(file, options)
    require_applicable(options, BAG, file)
    return read_bag_poses(file, options.topic)


@lru_cache(maxsize=1)
def _placed(
    waypoints: Waypoints, frame: str | Numbers | None, oriented: bool, robot: Robot
) -> Waypoints:
    """`oriented` says whether `path.orientation` is given."""
    if oriented and waypoints.unset_rotations:
        waypoints = replace(waypoints, rotations=None)
    elif oriented and waypoints.rotations is not None:
        waypoints = waypoints.noting("path.orientation has no effect: the file has orientations.")
    elif waypoints.lines and not oriented and robot.size >= 5:
        # A program or a drawing is for a round tool that stands upright on the work.
        down = np.tile(POINTING_DOWN, (len(waypoints.positions), 1, 1))
        waypoints = replace(waypoints, rotations=down, free_spin=True)
    return _in_root(waypoints, frame, robot)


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
