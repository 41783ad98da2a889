"""The path that a scenario's `path` keys describe."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pinocchio as pin

from robot_tracking.assembly.waypoints import file_waypoints, path_frame
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.paths.excitation import ExcitationShape
from robot_tracking.paths.file_shape import FileShape, Straying, measure_straying
from robot_tracking.paths.files.waypoint_file import read_waypoints
from robot_tracking.paths.files.waypoints import Waypoints
from robot_tracking.paths.shapes import (
    OUTLINES,
    MovedShape,
    OpenedShape,
    PlaneShape,
    Shape,
    TurningShape,
)
from robot_tracking.paths.timing import TimedPath
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.sections.path import LINE_TOLERANCE, PathSettings


def build_path(keys: PathSettings, laps: int, task: Task, start: Array) -> TimedPath | None:
    """The timed path of a resolved scenario, for an arm that starts at `start`."""
    if keys.shape == "external":
        return None
    shape, middle = unplaced_shape(keys, task, start)
    frame, phase = path_frame(keys, task.robot), keys.phase
    if keys.center is not None:
        shape = MovedShape(shape, frame.act(np.array(keys.center, dtype=float)) - middle)
    if keys.turn is not None:
        shape = TurningShape(shape, frame.rotation @ np.array(keys.turn), phase)
    if keys.closed is False and shape.closed and laps == 1:
        shape, phase = OpenedShape(shape, phase), 0.0
    return TimedPath(shape, chosen(keys.period), laps, phase, keys.ramp, keys.settle)


def unplaced_shape(keys: PathSettings, task: Task, start: Array) -> tuple[Shape, Array]:
    """The shape before `path.center` moves it, and the point of it that `path.center` places.

    Both are in the root frame, whereas `path.center` is in `path.frame`.
    """
    robot, frame = task.robot, path_frame(keys, task.robot)
    position, rotation = robot.tool_pose(start)
    if keys.orientation is not None:
        rotation = frame.rotation @ pin.rpy.rpyToMatrix(np.array(keys.orientation))
    name, size = keys.shape, np.atleast_1d(keys.size or 0.0)
    if name == "file":
        points = (file_waypoints(keys, robot).positions - frame.translation) @ frame.rotation
        middle = frame.act((points.min(axis=0) + points.max(axis=0)) / 2)
        return file_shape(keys, robot, rotation), middle
    if name == "excite":
        return ExcitationShape(robot, start, task.rows, float(size[0])), position
    outline = OUTLINES[name]
    height = size[1] if len(size) == 2 else size[0] * outline.aspect
    shape = PlaneShape(outline, (size[0], height), chosen(keys.plane), rotation)
    if keys.frame is None:
        return shape, np.zeros(3)
    return MovedShape(replace(shape, axes=frame.rotation), frame.translation), frame.translation


def file_shape(keys: PathSettings, robot: Robot, rotation: Array | None = None) -> FileShape:
    """The path of `path.file`, with `rotation` for a file that gives no orientation."""
    waypoints = file_waypoints(keys, robot)
    held = np.eye(3) if rotation is None or waypoints.rotations is not None else rotation
    tolerance = tolerance_of(keys, robot)
    return _fit(waypoints, tuple(held.ravel().tolist()), keys.closed, keys.stop, tolerance)


def tolerance_of(keys: PathSettings, robot: Robot) -> float | None:
    """How near [m] the path keeps to a file's lines. None if it is not made of lines."""
    if keys.shape != "file":
        return None
    waypoints = file_waypoints(keys, robot)
    by_nature = waypoints.lines or waypoints.dwells is not None
    return keys.tolerance or (LINE_TOLERANCE if by_nature else None)


def straying(keys: PathSettings, robot: Robot) -> Straying | None:
    """How far the path leaves the lines between a file's waypoints. None without a file."""
    return measure_straying(file_shape(keys, robot)) if keys.shape == "file" else None


def waypoints_of(keys: PathSettings) -> Waypoints:
    """The contents of `path.file`, in the file's own frame."""
    return read_waypoints(Path(chosen(keys.file)))


def waypoint_shape(keys: PathSettings, rotation: Array) -> FileShape:
    """The spline through the waypoints of `path.file`, in the file's own frame."""
    return _fit(waypoints_of(keys), tuple(rotation.ravel().tolist()), keys.closed, keys.stop, None)


@lru_cache(maxsize=2)
def _fit(
    waypoints: Waypoints,
    rotation: tuple[float, ...],
    closed: bool | None,
    stop: bool,
    tolerance: float | None,
) -> FileShape:
    """Choosing defaults builds the path many times, so it is cached."""
    # scipy.interpolate is slow to import.
    from robot_tracking.paths.lines import LineShape
    from robot_tracking.paths.spline import WaypointShape

    held = np.reshape(rotation, (3, 3))
    if tolerance is None:
        return WaypointShape(waypoints, held, closed, stop)
    return LineShape(waypoints, held, closed, stop, tolerance)
