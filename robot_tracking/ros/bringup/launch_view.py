"""robot_state_publisher and RViz, where they are installed. No ROS is imported."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from pathlib import Path

from robot_tracking.io.messages import topics
from robot_tracking.ros.bringup.graph import NodeSpec
from robot_tracking.ros.bringup.launch_link import Program, ament_prefixes

RVIZ, STATE_PUBLISHER = "rviz2", "robot_state_publisher"
OWN_TOPICS = {
    f"/{name}": name for name in (topics.TRANSFORMS, topics.STATIC_TRANSFORMS, topics.CLOCK)
}
"""ROS keeps these three global, where two arms or two clocks would be mixed up."""

Log = Callable[[str], None]


def rviz_can_open(log: Log) -> bool:
    """Whether RViz is installed and has a screen. If not, the log says why."""
    if not installed(RVIZ, log):
        return False
    if sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        log("There is no display, so RViz is left out.")
        return False
    return True


def installed(package: str, log: Log) -> bool:
    """Whether a package is sourced. If not, the log says so."""
    if not (found := bool(ament_prefixes(package))):
        log(f"{package} is not installed, so it is left out.")
    return found


def state_publisher(urdf: str, like: NodeSpec, sim_time: bool) -> Program:
    """robot_state_publisher, in the namespace and the environment of the node `like`.

    On simulated time the arm's own description is published already, so this one goes elsewhere.
    """
    moved = {topics.ROBOT_DESCRIPTION: topics.VIEW_DESCRIPTION} if sim_time else {}
    return Program(
        STATE_PUBLISHER,
        STATE_PUBLISHER,
        STATE_PUBLISHER,
        like.namespace,
        like.environment,
        parameters={"robot_description": urdf, "use_sim_time": sim_time, "publish_frequency": 50.0},
        remappings=OWN_TOPICS | moved,
    )


def window(layout: Path, like: NodeSpec, arm: str) -> Program:
    """RViz, likewise. `arm` is sim, mock or hardware: the last two describe themselves."""
    description = topics.VIEW_DESCRIPTION if arm == "sim" else topics.ROBOT_DESCRIPTION
    remappings = {f"/{name}": name for name in (topics.DESIRED_PATH, topics.MARKERS)}
    remappings[f"/{topics.VIEW_DESCRIPTION}"] = description
    return Program(
        RVIZ,
        RVIZ,
        RVIZ,
        like.namespace,
        like.environment,
        ["-d", str(layout)],
        {"use_sim_time": arm == "sim"},
        remappings if arm == "hardware" else remappings | OWN_TOPICS,
    )
