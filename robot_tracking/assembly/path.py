"""The path that a scenario's `path` keys describe."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pinocchio as pin

from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task
from robot_tracking.paths.excitation import ExcitationShape
from robot_tracking.paths.files.waypoint_file import Waypoints, read_waypoints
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
from robot_tracking.settings.sections.path import PathSettings

if TYPE_CHECKING:
    from robot_tracking.paths.spline import WaypointShape


def build_path(keys: PathSettings, laps: int, task: Task, start: Array) -> TimedPath | None:
    """The timed path of a resolved scenario, for an arm that starts at `start`."""
    if keys.shape == "external":
        return None
    shape, middle = unplaced_shape(keys, task, start)
    if keys.center is not None:
        shape = MovedShape(shape, np.array(keys.center) - middle)
    if keys.turn is not None:
        shape = TurningShape(shape, np.array(keys.turn), keys.phase)
    phase = keys.phase
    if keys.closed is False and shape.closed and laps == 1:
        shape, phase = OpenedShape(shape, phase), 0.0
    return TimedPath(shape, chosen(keys.period), laps, phase, keys.ramp, keys.settle)


def unplaced_shape(keys: PathSettings, task: Task, start: Array) -> tuple[Shape, Array]:
    """The shape before `path.center` moves it, and the point of it that `path.center` places."""
    position, rotation = task.robot.tool_pose(start)
    if keys.orientation is not None:
        rotation = pin.rpy.rpyToMatrix(np.array(keys.orientation))
    name, size = keys.shape, np.atleast_1d(keys.size or 0.0)
    if name == "file":
        points = waypoints_of(keys).positions
        return waypoint_shape(keys, rotation), (points.min(axis=0) + points.max(axis=0)) / 2
    if name == "excite":
        return ExcitationShape(task.robot, start, task.rows, float(size[0])), position
    outline = OUTLINES[name]
    height = size[1] if len(size) == 2 else size[0] * outline.aspect
    return PlaneShape(outline, (size[0], height), chosen(keys.plane), rotation), np.zeros(3)


def waypoints_of(keys: PathSettings) -> Waypoints:
    """The contents of `path.file`."""
    return _read(*_version(keys))


def waypoint_shape(keys: PathSettings, rotation: Array) -> WaypointShape:
    """The path of `path.file`, with `rotation` for a file that gives no orientation."""
    closed, stop = keys.closed, keys.stop
    return _fit(*_version(keys), tuple(rotation.ravel().tolist()), closed, stop)


def _version(keys: PathSettings) -> tuple[Path, tuple[int, int] | None]:
    """Choosing defaults builds the path many times, so the file is cached until it changes."""
    file = Path(chosen(keys.file))
    try:
        return file, (file.stat().st_mtime_ns, file.stat().st_size)
    except OSError:
        return file, None  # Reading it will say what is wrong.


@lru_cache(maxsize=1)
def _read(file: Path, _version: object) -> Waypoints:
    return read_waypoints(file)


@lru_cache(maxsize=1)
def _fit(
    file: Path, version: object, rotation: tuple[float, ...], closed: bool | None, stop: bool
) -> WaypointShape:
    from robot_tracking.paths.spline import WaypointShape  # scipy.interpolate is slow to import.

    return WaypointShape(_read(file, version), np.reshape(rotation, (3, 3)), closed, stop)
