"""The launch files' content: their arguments, and the action that does the rest."""

from __future__ import annotations

from collections.abc import Mapping

from launch.actions import DeclareLaunchArgument
from launch.launch_description import LaunchDescription

from robot_tracking.ros.bringup.launch_link import find_interpreter, runs_alone
from robot_tracking.ros.bringup.launch_nodes import WorkerOrders

_RVIZ = ("true", "Open RViz, if it is installed and there is a display.")
_MOCK = ("false", "Rehearse with no arm, on ros2_control's mock hardware, in the namespace /mock.")


def run_description(launch_file: str, simulated: bool) -> LaunchDescription:
    """sim.launch.py, or hardware.launch.py."""
    own = {
        "scenario": ("figure_eight" if simulated else "", "A scenario file or a bundled name."),
        "out": ("", "The folder for the run's files. A new one under runs/ when absent."),
        "rviz": _RVIZ,
    }
    if simulated:
        return _description(launch_file, "sim", own)
    return _description(launch_file, "hardware", own | {"mock": _MOCK})


def replay_description(launch_file: str) -> LaunchDescription:
    """replay.launch.py."""
    own = {
        "bag": ("", "A run's folder, a rosbag2 folder, or an .mcap, .db3 or ROS 1 .bag file."),
        "speed": ("1", "How many times faster than it was recorded."),
        "rviz": _RVIZ,
    }
    return _description(launch_file, "replay", own)


def _description(
    launch_file: str, kind: str, own: Mapping[str, tuple[str, str]]
) -> LaunchDescription:
    interpreter, meanings = find_interpreter()
    keys = {name: ("", text) for name, text in meanings.items()}
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in {**own, **keys}.items()
    ]
    action = WorkerOrders(interpreter, kind, list(own), runs_alone(launch_file))
    return LaunchDescription([*declared, action])
