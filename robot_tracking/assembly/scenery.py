"""The scenery that a scenario describes, for RViz and the report."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from robot_tracking.assembly.arm import build_task, per_joint
from robot_tracking.assembly.path import build_tool_path, placement_of
from robot_tracking.assembly.waypoints import path_frame
from robot_tracking.errors import InputError
from robot_tracking.model.robot import Robot
from robot_tracking.model.view.scenery import Scenery, scene_solids
from robot_tracking.settings.scenario import Settings
from robot_tracking.trajectory.stored_timing import read_timing

MOST_WAYPOINTS = 500
"""With more, the lines between them can't be told from the path."""
_SLOWED_PIECES = 300
_MOST_SLOWED = 1000
"""Of more slow stretches, the slowest are drawn."""


def build_scenery(settings: Settings, robot: Robot, read_files: bool = True) -> Scenery:
    """What can't be had, such as the waypoints of a file that is gone, is left out.

    Without `read_files`, as for a scenario from somebody's bag, `path.file` is not opened.
    """
    frame = None
    with contextlib.suppress(InputError):
        frame = None if settings.path.frame is None else path_frame(settings.path, robot)
    solids = scene_solids(robot, settings.scene.obstacles or (), settings.scene.floor, frame)
    scenery = Scenery(solids)
    if settings.path.timing is not None:
        scenery = replace(scenery, stretches=read_timing(settings.path.timing).slow)
    with contextlib.suppress(InputError):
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
    tool = (
        None
        if keys.shape == "excite"
        else build_tool_path(keys, placement_of(settings), task, start)
    )
    if tool is None:
        return scenery
    if tool.file is not None and len(corners := tool.file.shape.corners) <= MOST_WAYPOINTS:
        moved, own = (it.sample(np.zeros(1)).position for it in (tool.shape, tool.file.shape))
        scenery = replace(scenery, waypoints=corners + moved - own)
    slowest = sorted(scenery.stretches, key=lambda stretch: stretch[2])[:_MOST_SLOWED]
    if not slowest:
        return scenery
    phases = [np.linspace(a, b, int(_SLOWED_PIECES * abs(b - a)) + 3) for a, b, *_ in slowest]
    ends = np.vstack([np.column_stack([part[:-1], part[1:]]) for part in phases])
    return replace(scenery, slowed=tool.untimed.sample(ends.ravel()).position.reshape(-1, 2, 3))
