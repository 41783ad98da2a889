"""The path that a scenario's `path` keys describe."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pinocchio as pin

from robot_tracking.assembly.waypoints import file_waypoints, path_frame
from robot_tracking.io.path_files.waypoints import LINE_TOLERANCE, Waypoints
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.paths.excitation import ExcitationShape
from robot_tracking.paths.file_shape import FileShape, PathDeviation, measure_deviation
from robot_tracking.paths.shapes import (
    OUTLINES,
    MovedShape,
    OpenedShape,
    PlaneShape,
    Shape,
    TurningShape,
)
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.sections.path import RAMP, SETTLE, PathSettings
from robot_tracking.trajectory.stored_timing import SlowStretch, read_timing
from robot_tracking.trajectory.timed_path import TimedPath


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
    ramp = RAMP if keys.ramp is None else keys.ramp
    settle = SETTLE if keys.settle is None else keys.settle
    path = TimedPath(shape, chosen(keys.period), laps, phase, ramp, settle)
    law = None if keys.timing is None else read_timing(keys.timing).law
    # A law that no longer fits is about to be found anew.
    if law is None or law.closed != shape.closed or law.pauses[:, 1].sum() >= path.period:
        return path
    # From rest, the ramps are a part of the law.
    return replace(path, law=law.lasting(path.period), ramp=0.0 if path.begins_at_rest else ramp)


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


def slow_stretches(keys: PathSettings) -> tuple[SlowStretch, ...]:
    """Where a limit slows a resolved scenario's path."""
    return () if keys.timing is None else read_timing(keys.timing).slow


def placed_waypoints(keys: PathSettings, task: Task, start: Array) -> Array:
    """The positions of a file's waypoints in the root frame, after `path.center` has moved them."""
    corners = file_shape(keys, task.robot).corners
    if keys.center is None:
        return corners
    center = path_frame(keys, task.robot).act(np.array(keys.center, dtype=float))
    return corners + center - unplaced_shape(keys, task, start)[1]


def path_deviation(keys: PathSettings, robot: Robot) -> PathDeviation | None:
    """How far the path leaves the lines between a file's waypoints. None without a file."""
    return measure_deviation(file_shape(keys, robot)) if keys.shape == "file" else None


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
