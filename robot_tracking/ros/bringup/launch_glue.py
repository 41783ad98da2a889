"""The launch files' content: from their arguments to the nodes, the view and the run's end."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from launch.action import Action
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription

from robot_tracking.errors import InputError
from robot_tracking.ros.bringup import launch_arguments
from robot_tracking.ros.bringup.graph import node_graph
from robot_tracking.ros.bringup.launch_endings import ReplayNodes, RunNodes
from robot_tracking.ros.bringup.launch_view import rviz_can_open, viewers
from robot_tracking.ros.bringup.replay_graph import prepare_replay
from robot_tracking.settings.scenario import load_scenario

LAYOUT = "view.rviz"
_RVIZ = ("true", "Open RViz, if it is installed and there is a display.")

Start = Callable[[Mapping[str, str], Mapping[str, Any]], list[Action]]
"""From a launch file's own arguments, and the keys that were given, to its actions."""


def run_description(launch_file: str, simulated: bool) -> LaunchDescription:
    """sim.launch.py, or hardware.launch.py."""
    own = {
        "scenario": ("figure_eight" if simulated else "", "A scenario file or a bundled name."),
        "out": ("", "The folder for the run's files. A new one under runs/ when absent."),
        "rviz": _RVIZ,
    }
    return _description(launch_file, own, lambda given, keys: _run(given, keys, simulated))


def replay_description(launch_file: str) -> LaunchDescription:
    """replay.launch.py."""
    own = {
        "bag": ("", "A run's folder, a rosbag2 folder, or an .mcap, .db3 or ROS 1 .bag file."),
        "speed": ("1", "How many times faster than it was recorded."),
        "rviz": _RVIZ,
    }
    return _description(launch_file, own, _replay)


def _description(
    launch_file: str, own: Mapping[str, tuple[str, str]], start: Start
) -> LaunchDescription:
    def begin(context: LaunchContext) -> list[Action]:
        given, alone = context.launch_configurations, launch_arguments.runs_alone(launch_file)
        try:
            return start(given, launch_arguments.key_overrides(given, own, alone))
        except KeyboardInterrupt:  # launch shows any other exception as one line, and exits with 1.
            raise InputError("Interrupted before anything moved.") from None

    keys = {name: ("", text) for name, text in launch_arguments.key_descriptions().items()}
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in {**own, **keys}.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=begin)])


def _run(given: Mapping[str, str], keys: Mapping[str, Any], simulated: bool) -> list[Action]:
    from robot_tracking.ros.bringup.preflight import (
        prepare_run,  # Slow, and --show-args needs none of it.
    )

    if not given["scenario"]:
        raise InputError("scenario: say what to run, as in scenario:=circle or scenario:=my.yaml.")
    rviz = launch_arguments.parse_switch("rviz", given["rviz"])
    settings = load_scenario(given["scenario"], keys)
    plan, folder = prepare_run(settings, given["out"] or None, given["scenario"], simulated)
    nodes, postures = (
        node_graph(plan.settings, folder, simulated),
        np.array([plan.start, plan.root]),
    )
    path = plan.robot.tool_poses(postures)[0]
    if plan.path is not None:
        path = plan.path.shape.sample(np.linspace(0.0, 1.0, 200)).position
    layout, rviz = folder.path / LAYOUT, rviz and rviz_can_open()
    view = viewers(plan.robot, postures, path, nodes[0], layout, real=not simulated, rviz=rviz)
    return [*view.actions, RunNodes(nodes, folder, view)]


def _replay(given: Mapping[str, str], keys: Mapping[str, Any]) -> list[Action]:
    if not given["bag"]:
        raise InputError("bag: say what to play, as in bag:=runs/circle.")
    rviz = launch_arguments.parse_switch("rviz", given["rviz"]) and rviz_can_open()
    speed = launch_arguments.parse_speed(given["speed"])
    scratch = Path(tempfile.mkdtemp(prefix="robot_tracking_replay_"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    replay = prepare_replay(Path(given["bag"]).expanduser().absolute(), keys, speed, scratch, rviz)
    robot, postures, layout = replay.robot, replay.postures, scratch / LAYOUT
    path = robot.tool_poses(postures)[0]
    view = viewers(robot, postures, path, replay.nodes[0], layout, real=False, rviz=rviz)
    return [*view.actions, ReplayNodes(replay.nodes, view)]
