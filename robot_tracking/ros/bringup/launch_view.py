"""robot_state_publisher and RViz as launch actions, where they are installed."""

from __future__ import annotations

import os
import sys
from dataclasses import dataclass
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from robot_tracking.messages import topics
from robot_tracking.model.arrays import Array
from robot_tracking.model.bundled import PACKAGE
from robot_tracking.model.robot import Robot
from robot_tracking.model.view_urdf import view_urdf
from robot_tracking.monitor.rviz_layout import framed_layout
from robot_tracking.ros.bringup.graph import NodeSpec

VIEW_DESCRIPTION = "tracking/view_description"
"""Where robot_state_publisher's copy of the URDF goes, so that robot_description stays one."""


@dataclass(frozen=True)
class Viewers:
    """The processes that only show. Neither is needed, and the end of neither ends a run."""

    state_publisher: Node | None
    rviz: Node | None

    @property
    def actions(self) -> list[Node]:
        """Those that there are."""
        return [node for node in (self.state_publisher, self.rviz) if node is not None]


def rviz_can_open() -> bool:
    """Whether RViz is installed and has a screen. If not, the log says why."""
    if not _installed("rviz2"):
        return False
    if sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        get_logger(PACKAGE).info("There is no display, so RViz is left out.")
        return False
    return True


def viewers(
    robot: Robot, postures: Array, path: Array, like: NodeSpec, layout: Path, real: bool, rviz: bool
) -> Viewers:
    """The viewers, in the namespace and the environment of the node `like`. Writes `layout`.

    A `real` arm's own stack publishes its description and its transforms, on the real clock.
    """
    topic = None if real else VIEW_DESCRIPTION
    layout.write_text(framed_layout(robot, postures, path, like.namespace, topic), encoding="utf-8")
    # ROS keeps these three global, where two arms or two clocks would be mixed up.
    own = () if real else (topics.TRANSFORMS, topics.STATIC_TRANSFORMS, topics.CLOCK)
    remappings = [(f"/{name}", name) for name in own]
    state_publisher = window = None
    if not real and _installed("robot_state_publisher"):
        description = ParameterValue(view_urdf(robot), value_type=str)
        state_publisher = Node(
            package="robot_state_publisher",
            executable="robot_state_publisher",
            namespace=like.namespace,
            parameters=[
                {"robot_description": description, "use_sim_time": True, "publish_frequency": 50.0}
            ],
            remappings=[*remappings, (topics.ROBOT_DESCRIPTION, VIEW_DESCRIPTION)],
            additional_env=like.environment,
            output="log",
        )
    if rviz:
        window = Node(
            package="rviz2",
            executable="rviz2",
            namespace=like.namespace,
            arguments=["-d", str(layout)],
            parameters=[{"use_sim_time": not real}],
            remappings=remappings,
            additional_env=like.environment,
            output="log",
        )
    return Viewers(state_publisher, window)


def _installed(package: str) -> bool:
    try:
        get_package_prefix(package)
    except (PackageNotFoundError, OSError):  # The second: no ROS is sourced at all.
        get_logger(PACKAGE).info(f"{package} is not installed, so it is left out.")
        return False
    return True
