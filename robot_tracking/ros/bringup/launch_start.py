"""From a launch file's arguments to the programs that it starts."""

from __future__ import annotations

import atexit
import shutil
import signal
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from robot_tracking.errors import InputError
from robot_tracking.model.robot import Robot
from robot_tracking.model.view.view_urdf import view_urdf
from robot_tracking.monitor.rviz_layout import framed_layout
from robot_tracking.ros.bringup import launch_view as view
from robot_tracking.ros.bringup.graph import NodeSpec, node_graph
from robot_tracking.ros.bringup.launch_arguments import key_overrides, parse_speed, parse_switch
from robot_tracking.ros.bringup.launch_endings import (
    Launched,
    LaunchedReplay,
    LaunchedRun,
    node_program,
)
from robot_tracking.ros.bringup.launch_link import INTERRUPTED
from robot_tracking.ros.bringup.launch_mock import MockedRun
from robot_tracking.ros.bringup.mock_hardware import prepare_mock
from robot_tracking.ros.bringup.preflight import prepare_run
from robot_tracking.ros.bringup.replay_graph import prepare_replay
from robot_tracking.settings.scenario import Settings, load_scenario

LAYOUT = "view.rviz"


def start(kind: str, given: Mapping[str, str], own: Sequence[str], alone: bool) -> Launched:
    """`kind` is sim, hardware or replay. `given` holds every launch argument, `own` and keys."""
    with _interruptible():
        keys = key_overrides(given, own, alone)
        return _replay(given, keys) if kind == "replay" else _run(kind, given, keys)


def _run(kind: str, given: Mapping[str, str], keys: Mapping[str, Any]) -> Launched:
    if not given["scenario"]:
        raise InputError("scenario: say what to run, as in scenario:=circle or scenario:=my.yaml.")
    parse_switch("rviz", given["rviz"])
    settings = load_scenario(given["scenario"], keys)
    if kind == "sim" or not parse_switch("mock", given["mock"]):
        run = LaunchedRun()
        _start_nodes(run, settings, given, kind)
        return run
    mock = prepare_mock(settings, keys.get("namespace"), given["out"] or None, _scratch())

    def start_nodes(mocked: LaunchedRun) -> None:
        with _interruptible():
            _start_nodes(mocked, mock.settings, given, "mock")

    return MockedRun(mock, start_nodes)


def _start_nodes(run: LaunchedRun, settings: Settings, given: Mapping[str, str], arm: str) -> None:
    """`arm` is sim, mock or hardware."""
    simulated = arm == "sim"
    plan, folder = prepare_run(settings, given["out"] or None, given["scenario"], simulated)
    nodes, postures = (
        node_graph(plan.settings, folder, simulated),
        np.array([plan.start, plan.initial]),
    )
    path = plan.robot.tool_poses(postures)[0]
    if plan.path is not None:
        path = plan.path.shape.sample(np.linspace(0.0, 1.0, 200)).position
    rviz = parse_switch("rviz", given["rviz"]) and view.rviz_can_open(run.log)
    handle = rviz and plan.path is None and view.installed("interactive_markers", run.log)
    if handle:
        nodes.append(replace(nodes[0], name="handle", essential=False))
    layout = folder.path / LAYOUT
    layout.write_text(framed_layout(plan.robot, postures, path, handle), encoding="utf-8")
    if simulated:
        _start_simulated_view(run, plan.robot, nodes[0], layout if rviz else None)
    elif rviz:  # The arm's own stack publishes its description and its transforms.
        run.start([view.window(layout, nodes[0], arm)])
    run.start_run(nodes, folder)


def _replay(given: Mapping[str, str], keys: Mapping[str, Any]) -> Launched:
    if not given["bag"]:
        raise InputError("bag: say what to play, as in bag:=runs/circle.")
    launched, speed, scratch = LaunchedReplay(), parse_speed(given["speed"]), _scratch()
    rviz = parse_switch("rviz", given["rviz"]) and view.rviz_can_open(launched.log)
    replay = prepare_replay(Path(given["bag"]).expanduser().absolute(), keys, speed, scratch, rviz)
    robot, postures, layout = replay.robot, replay.postures, scratch / LAYOUT
    text = framed_layout(robot, postures, robot.tool_poses(postures)[0])
    layout.write_text(text, encoding="utf-8")
    _start_simulated_view(launched, robot, replay.nodes[0], layout if rviz else None)
    launched.start([node_program(spec) for spec in replay.nodes])
    return launched


def _start_simulated_view(
    launched: Launched, robot: Robot, like: NodeSpec, layout: Path | None
) -> None:
    if view.installed(view.STATE_PUBLISHER, launched.log):
        launched.start([view.state_publisher(view_urdf(robot), like, sim_time=True)])
    if layout is not None:
        launched.start([view.window(layout, like, "sim")])


def _scratch() -> Path:
    scratch = Path(tempfile.mkdtemp(prefix="robot_tracking_launch_"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return scratch


@contextmanager
def _interruptible() -> Iterator[None]:
    """Only while nothing moves does Ctrl-C end the worker's work."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        raise InputError(INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGINT, earlier)
