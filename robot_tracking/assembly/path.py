"""The tool path that a scenario's `path` keys describe."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pinocchio as pin

from robot_tracking.assembly.waypoints import file_waypoints, path_frame
from robot_tracking.io.path_files.waypoints import LINE_TOLERANCE, Waypoints
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.motion.tool_path import Placement, ToolPath
from robot_tracking.paths.excitation import ExcitationShape
from robot_tracking.paths.path_file import PathFile
from robot_tracking.paths.pose_rows import returns
from robot_tracking.paths.shapes import (
    OUTLINES,
    HeldShape,
    MovedShape,
    OpenedShape,
    PlaneShape,
    Shape,
    TurningShape,
)
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.sections.path import PathSettings


def placement_of(settings: Settings) -> Placement:
    """As the keys have it."""
    keys = settings.path
    return Placement(keys.size, keys.center, keys.orientation, keys.closed, settings.laps or 1)


def build_tool_path(
    keys: PathSettings, placement: Placement, task: Task, start: Array
) -> ToolPath | None:
    """The path for an arm that starts at `start`. None if it is another node's."""
    if keys.shape == "external":
        return None
    shape, middle, file = unplaced_shape(keys, placement, task, start)
    frame, phase = path_frame(keys, task.robot), keys.phase
    if placement.center is not None:
        shape = MovedShape(shape, frame.act(np.array(placement.center, dtype=float)) - middle)
    if keys.turn is not None:
        shape = TurningShape(shape, frame.rotation @ np.array(keys.turn), phase)
    if placement.closed is False and shape.closed and placement.laps == 1:
        shape, phase = OpenedShape(shape, phase), 0.0
    return ToolPath(shape, phase, placement, file, 3 if keys.shape == "excite" else 1)


def unplaced_shape(
    keys: PathSettings, placement: Placement, task: Task, start: Array
) -> tuple[Shape, Array, PathFile | None]:
    """The shape before `path.center` moves it, the point of it that this places, and its file.

    All are in the root frame, whereas `path.center` is in `path.frame`.
    """
    robot, frame = task.robot, path_frame(keys, task.robot)
    position, rotation = robot.tool_pose(start)
    if placement.orientation is not None:
        rotation = frame.rotation @ pin.rpy.rpyToMatrix(np.array(placement.orientation))
    size = np.atleast_1d(placement.size or 0.0)
    if (file := path_file(keys, robot, placement.closed)) is not None:
        points = (file.waypoints.positions - frame.translation) @ frame.rotation
        middle = frame.act((points.min(axis=0) + points.max(axis=0)) / 2)
        is_held = file.waypoints.rotations is None
        return HeldShape(file.shape, rotation) if is_held else file.shape, middle, file
    if keys.shape == "excite":
        return ExcitationShape(robot, start, task.rows, float(size[0])), position, None
    outline = OUTLINES[keys.shape]
    height = size[1] if len(size) == 2 else size[0] * outline.aspect
    shape = PlaneShape(outline, (size[0], height), chosen(keys.plane), rotation)
    if keys.frame is None:
        return shape, np.zeros(3), None
    turned = replace(shape, axes=frame.rotation)
    return MovedShape(turned, frame.translation), frame.translation, None


def path_file(keys: PathSettings, robot: Robot, closed: bool | None) -> PathFile | None:
    """The waypoints and their shape, if the path has any. `closed` is as `path.closed`."""
    if keys.shape != "file":
        return None
    waypoints = file_waypoints(keys, robot)
    by_nature = waypoints.lines or waypoints.dwells is not None
    tolerance = keys.tolerance or (LINE_TOLERANCE if by_nature else None)
    name = None if keys.file is None else Path(keys.file).name
    if closed is None:
        closed = returns(waypoints)
    return _fitted(name, waypoints, closed, keys.stop, tolerance)


@lru_cache(maxsize=2)  # One file is placed in many ways.
def _fitted(
    name: str | None, waypoints: Waypoints, closed: bool, stop: bool, tolerance: float | None
) -> PathFile:
    # scipy.interpolate is slow to import.
    from robot_tracking.paths.lines import LineShape
    from robot_tracking.paths.spline import WaypointShape

    if tolerance is None:
        return PathFile(name, waypoints, WaypointShape(waypoints, closed, stop), None)
    shape = LineShape(waypoints, closed, stop, tolerance)
    return PathFile(name, waypoints, shape, tolerance)
