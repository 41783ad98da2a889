"""The scenery that a scenario describes, for RViz and the report."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from robot_tracking.assembly.arm import build_task, per_joint
from robot_tracking.assembly.path import build_path, placed_waypoints, slow_stretches
from robot_tracking.assembly.waypoints import path_frame
from robot_tracking.errors import InputError
from robot_tracking.model.robot import Robot
from robot_tracking.model.view.scenery import Scenery, scene_solids
from robot_tracking.settings.scenario import Settings

MOST_WAYPOINTS = 500
"""With more, the lines between them can't be told from the path."""
_SLOWED_PIECES = 300


def build_scenery(settings: Settings, robot: Robot, read_files: bool = True) -> Scenery:
    """What can't be had, such as the waypoints of a file that is gone, is left out.

    Without `read_files`, as for a scenario from somebody's bag, `path.file` is not opened.
    """
    frame = None
    with contextlib.suppress(InputError):
        frame = None if settings.path.frame is None else path_frame(settings.path, robot)
    solids = scene_solids(robot, settings.scene.obstacles or (), settings.scene.floor, frame)
    scenery = Scenery(solids)
    with contextlib.suppress(InputError):
        scenery = replace(scenery, stretches=slow_stretches(settings.path))
        if read_files or settings.path.shape != "file":
            scenery = _with_lines(scenery, settings, robot)
    return scenery


def _with_lines(scenery: Scenery, settings: Settings, robot: Robot) -> Scenery:
    keys = settings.path
    resolved = settings.robot.start is not None and keys.period is not None
    if not resolved or not (keys.shape == "file" or scenery.stretches):
        return scenery
    task = build_task(settings.task, robot)
    start = per_joint(settings.robot.start or (), "robot.start", robot)
    if (
        keys.shape == "file"
        and len(points := placed_waypoints(keys, task, start)) <= MOST_WAYPOINTS
    ):
        scenery = replace(scenery, waypoints=points)
    if not scenery.stretches or keys.shape == "excite":
        return scenery
    if (path := build_path(keys, settings.laps or 1, task, start)) is None:
        return scenery
    pieces = []
    for begin, end, *_ in scenery.stretches:
        phases = np.linspace(begin, end, int(_SLOWED_PIECES * abs(end - begin)) + 3)
        points = path.shape.sample(phases % 1.0 if path.shape.closed else phases).position
        pieces.append(np.stack([points[:-1], points[1:]], axis=1))
    return replace(scenery, slowed=np.concatenate(pieces))
