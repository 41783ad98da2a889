"""A replay's two nodes as plain data: the player and the monitor. No ROS is imported."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from robot_tracking.analysis.joint_log import read_joint_states
from robot_tracking.commands.analyze import recorded_scenario
from robot_tracking.errors import InputError
from robot_tracking.io.bags.bag_reader import is_topic, read_messages
from robot_tracking.io.messages import message_types, topics
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.ros.bringup.graph import NodeSpec, localhost_only, namespace_of

NAMESPACE = "replay"
"""Recorded states and references must not be taken for those of a run on this machine."""
_FRAMED_SECONDS = 30


@dataclass(frozen=True)
class Replay:
    """The nodes, and what the view needs to frame the arm."""

    nodes: list[NodeSpec]
    robot: Robot
    postures: Array


def prepare_replay(
    bag: Path, overrides: Mapping[str, Any], speed: float, scratch: Path, rviz: bool = False
) -> Replay:
    """Checks the bag, and leaves in `scratch` the scenario and the robot for the nodes to read."""
    settings, robot = recorded_scenario(bag, overrides)
    states = settings.hardware.joint_states if overrides.get("hardware.joint_states") else None
    if states is None and settings.plant.inexact_sensors:
        recorded = (m.topic for m in read_messages(bag, msgtypes=[message_types.JOINT_STATE]))
        states = next((name for name in recorded if is_topic(name, topics.TRUE_POSITIONS)), None)
    postures = _first_postures(bag, robot, states)

    urdf, file = scratch / "robot.urdf", scratch / "scenario.yaml"
    urdf.write_text(robot.description.source.text, encoding="utf-8")
    settings = settings.updated(
        {
            "namespace": overrides.get("namespace") or NAMESPACE,
            "robot.urdf": urdf,
            "robot.tool": robot.tool,
            "robot.xacro_args": None,
            "hardware.joint_states": None,
            "plant.encoder_counts": None,
            "plant.noise": 0.0,
        }
    )
    file.write_text(settings.to_yaml(), encoding="utf-8")
    shared: dict[str, Any] = {"scenario": str(file)}
    player = shared.copy()
    player.update(bag=str(bag), states=states or "", speed=speed, wait_for_rviz=rviz)
    nodes = [
        NodeSpec(name, namespace_of(settings), parameters, localhost_only(), essential=True)
        for name, parameters in (("player", player), ("monitor", shared))
    ]
    return Replay(nodes, robot, postures)


def _first_postures(bag: Path, robot: Robot, topic: str | None) -> Array:
    postures, first_ns = [], None
    for chunk in read_joint_states(bag, robot.joints, topic, robot.continuous):
        postures.append(chunk.q[:: len(chunk.q) // 100 + 1])
        first_ns = first_ns or chunk.stamps_ns[0]
        if chunk.stamps_ns[-1] - first_ns > _FRAMED_SECONDS * 1e9:
            break
    if not postures:
        raise InputError(f"bag: {bag} has no usable state of {robot.joints[0]}. Give another bag.")
    return np.vstack(postures)
