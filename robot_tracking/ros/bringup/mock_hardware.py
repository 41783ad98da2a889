"""ros2_control's mock hardware for any arm: its description, its controllers and its programs."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import SubElement, tostring

import yaml

from robot_tracking.assembly.arm import DEFAULT_ARM
from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.plant import build_arm
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import InputError
from robot_tracking.io.messages import topics
from robot_tracking.io.urdf.bundled import share_directory
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.view.view_urdf import view_tree
from robot_tracking.planning.checked_plan import prepare
from robot_tracking.planning.hardware import require_hardware_keys
from robot_tracking.ros.bringup.graph import (
    NodeSpec,
    localhost_only,
    namespace_of,
)
from robot_tracking.ros.bringup.launch_endings import node_program
from robot_tracking.ros.bringup.launch_link import Program, ament_prefixes
from robot_tracking.ros.bringup.launch_view import STATE_PUBLISHER, state_publisher
from robot_tracking.ros.runtime.transport import without_shared_memory
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.sections.hardware import HardwareSettings

NAMESPACE = "mock"
"""A rehearsal's commands must not reach the arm that the same scenario is written for."""
MANAGER, SPAWNER, BROADCASTER = "controller_manager", "spawner", "joint_state_broadcaster"
FASTEST_RATE = 500
"""Hz. The mock runs at `controller.rate` if that is lower."""
DISCOVERY = 3.5
"""Seconds for which to look for an arm in the namespace. Fast DDS announces itself every 3 s."""


@dataclass(frozen=True)
class MockHardware:
    """The programs to start, and the scenario that drives them."""

    settings: Settings
    programs: list[Program]
    environment: dict[str, str]
    """What keeps a process to this machine."""
    notice: str


def prepare_mock(
    settings: Settings, namespace: str | None, out: str | None, scratch: Path
) -> MockHardware:
    """Checks the scenario, writes the mock's files into `scratch`, and keeps this process local."""
    settings, asked = mock_settings(settings, namespace), settings.hardware
    require_hardware_keys(settings)
    controllers = controller_parameters(settings, ())[MANAGER]
    needed = [MANAGER, STATE_PUBLISHER]
    needed += [it["type"].split("/")[0] for it in controllers.values() if isinstance(it, dict)]
    if missing := [package for package in needed if not ament_prefixes(package)]:
        raise InputError(
            f"mock: it needs {', '.join(missing)}. Install them with: sudo apt install "
            "ros-$ROS_DISTRO-ros2-control ros-$ROS_DISTRO-ros2-controllers "
            "ros-$ROS_DISTRO-robot-state-publisher"
        )
    RunFolder.choose(out, "")
    environment = localhost_only() | without_shared_memory()
    os.environ.update(environment)  # For the probes, which run in this process.
    with _empty_namespace(settings):
        # The mock stands where a simulation would start: an arm's zero pose is mostly singular.
        plan = prepare(settings)[0]
    notice = (
        f"Rehearsing on ros2_control's mock hardware, in the namespace {namespace_of(settings)}, "
        "on this machine alone."
    )
    if asked.command == "trajectory" and (
        asked.interface not in (None, "position") or asked.feedforward
    ):
        notice += " The mock has no mass, so its trajectory controller commands positions."
    return MockHardware(
        settings, _programs(settings, plan, environment, scratch), environment, notice
    )


def mock_settings(settings: Settings, namespace: str | None) -> Settings:
    """The scenario with every name inside the mock's namespace, and what hardware needs filled."""
    if settings.robot.urdf is None and settings.robot.tool not in (None, "tool0"):
        raise InputError(
            "robot.urdf: with mock:=true no driver publishes the arm's description. Name it, as in "
            "robot.urdf:=my_arm.urdf."
        )
    command = settings.hardware.command or "trajectory"
    usual = "joint_trajectory_controller" if command == "trajectory" else f"{command}_controller"
    settings = settings.filled({"robot.urdf": DEFAULT_ARM})
    return settings.updated(
        {
            "namespace": namespace or NAMESPACE,
            "hardware.command": command,
            "hardware.controller": (settings.hardware.controller or usual).split("/")[-1],
            "hardware.joint_states": topics.JOINT_STATES,
            "hardware.speed_scaling": HardwareSettings.speed_scaling,
            "hardware.interface": None,
            "hardware.feedforward": None,
            "controller.rate": min(round(settings.controller.rate or FASTEST_RATE), FASTEST_RATE),
        }
    )


def mock_urdf(robot: Robot, start: Array, command: str) -> str:
    """The arm at `start` on mock hardware. The URDF's own <ros2_control> and plug-ins are gone."""
    tree = view_tree(robot)
    system = SubElement(tree, "ros2_control", name="mock", type="system")
    hardware = SubElement(system, "hardware")
    SubElement(hardware, "plugin").text = "mock_components/GenericSystem"
    SubElement(hardware, "param", name="calculate_dynamics").text = str(command != "effort").lower()
    joints = robot.description.joints
    positions = {name: q for name, q in robot.locked.items() if joints[name].mimic is None}
    positions |= dict(zip(robot.joints, start.tolist(), strict=True))
    # The mock takes an interface for that of the first joint whose name is a part of its own.
    for name in sorted(positions, key=len, reverse=True):
        joint = SubElement(system, "joint", name=name)
        if name in robot.joints:
            interface = "position" if command == "trajectory" else command
            SubElement(joint, "command_interface", name=interface)
        states = {"position": positions[name], "velocity": 0.0}
        for state, value in (states | ({"effort": 0.0} if command == "effort" else {})).items():
            element = SubElement(joint, "state_interface", name=state)
            SubElement(element, "param", name="initial_value").text = repr(float(value))
    return tostring(tree, encoding="unicode")


def controller_parameters(settings: Settings, joints: tuple[str, ...]) -> dict[str, dict[str, Any]]:
    """Each node's parameters: the bundled configuration of the command, for these joints."""
    command, name = chosen(settings.hardware.command), chosen(settings.hardware.controller)
    file = share_directory() / "config" / "controllers" / f"{command}.yaml"
    nodes = yaml.safe_load(file.read_text(encoding="utf-8"))
    manager = nodes.pop(MANAGER)["ros__parameters"]
    ((bundled, controller),) = nodes.items()
    manager[name] = manager.pop(bundled)
    manager["update_rate"] = round(chosen(settings.controller.rate))
    # The check has seen to the limits, and a URDF's limit of zero would hold a joint still.
    manager |= {"enforce_command_limits": False, "overruns.print_warnings": False}
    order = settings.hardware.joints
    order = order if order and sorted(order) == sorted(joints) else joints
    return {
        MANAGER: manager,
        name: controller["ros__parameters"] | {"joints": list(order)},
        BROADCASTER: {"use_local_topics": command == "effort"},
    }


def _programs(
    settings: Settings, plan: Plan, local: dict[str, str], scratch: Path
) -> list[Program]:
    namespace, name = namespace_of(settings), chosen(settings.hardware.controller)
    file = scratch / "controllers.yaml"
    parameters = {
        f"{namespace.rstrip('/')}/{node}": {"ros__parameters": values}
        for node, values in controller_parameters(settings, plan.robot.joints).items()
    }
    file.write_text(yaml.safe_dump(parameters), encoding="utf-8")
    folder = RunFolder(scratch / "arm")
    arm = NodeSpec("mock_arm", namespace, {"run_folder": str(folder.path)}, local, essential=True)
    quiet = ["--ros-args", "--log-level", "warn"]
    spawned = [BROADCASTER, name, "--param-file", str(file), "--controller-manager-timeout", "60"]
    programs = [
        state_publisher(mock_urdf(plan.robot, plan.start, plan.command), arm, sim_time=False),
        Program(
            MANAGER,
            MANAGER,
            "ros2_control_node",
            namespace,
            local,
            [*quiet, "--params-file", str(file)],
            remappings={f"~/{topics.ROBOT_DESCRIPTION}": topics.ROBOT_DESCRIPTION},  # For Humble.
            kept=True,
        ),
        Program(SPAWNER, MANAGER, SPAWNER, namespace, local, [*spawned, *quiet]),
    ]
    if plan.command == "effort":
        build_arm(plan)  # Whatever the node would refuse is refused now.
        folder.create(plan)
        programs.append(node_program(arm))
    return programs


@contextmanager
def _empty_namespace(settings: Settings) -> Iterator[None]:
    """Looks for an arm while the body runs, and then refuses if there is one."""
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    context, namespace = rclpy.Context(), namespace_of(settings)
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("_mock_probe", namespace=namespace, context=context)
    try:
        until = time.monotonic() + DISCOVERY
        yield
        time.sleep(max(until - time.monotonic(), 0.0))
        hardware = settings.hardware
        commands = topics.command_topic(chosen(hardware.controller), chosen(hardware.command))
        listeners = node.count_subscribers(node.resolve_topic_name(commands))
        if listeners or node.count_publishers(node.resolve_topic_name(topics.JOINT_STATES)):
            raise InputError(
                f"mock: an arm is already running in the namespace {namespace}, and a rehearsal "
                "must not move it. End that, or give another namespace."
            )
    finally:
        node.destroy_node()
        context.try_shutdown()
