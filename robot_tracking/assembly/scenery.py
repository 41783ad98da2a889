"""The scenery that a scenario describes, for RViz and the report."""

from __future__ import annotations

import contextlib

from robot_tracking.assembly.waypoints import file_waypoints, path_frame
from robot_tracking.errors import InputError
from robot_tracking.model.robot import Robot
from robot_tracking.model.scenery import Scenery, scene_solids
from robot_tracking.settings.scenario import Settings

MOST_WAYPOINTS = 500
"""With more, the lines between them can't be told from the path."""


def build_scenery(settings: Settings, robot: Robot, read_files: bool = True) -> Scenery:
    """What can't be had, such as the waypoints of a file that is gone, is left out.

    Without `read_files`, as for a scenario from somebody's bag, `path.file` is not opened.
    """
    frame = waypoints = None
    with contextlib.suppress(InputError):
        frame = None if settings.path.frame is None else path_frame(settings.path, robot)
        if read_files and settings.path.shape == "file":
            points = file_waypoints(settings.path, robot).positions
            if len(points) <= MOST_WAYPOINTS and settings.path.center is None:
                waypoints = points
    solids = scene_solids(robot, settings.scene.obstacles or (), settings.scene.floor, frame)
    return Scenery(solids, waypoints)
