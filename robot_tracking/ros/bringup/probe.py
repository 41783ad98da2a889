"""Looks at a real arm before a run: its description, its controller and its joint states."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import rclpy
from rcl_interfaces.srv import GetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from trajectory_msgs.msg import JointTrajectory

from robot_tracking.control.interfaces.held_joints import HeldJoints
from robot_tracking.control.interfaces.joint_states import JointStateMerger, WholeState
from robot_tracking.errors import InputError
from robot_tracking.io.messages import topics
from robot_tracking.io.urdf.urdf_source import UrdfSource
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.planning.arm_controller import ControllerFacts
from robot_tracking.ros.bringup.graph import namespace_of
from robot_tracking.ros.runtime import qos
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings

LISTEN = 0.5
"""Seconds of joint states from which the rate is measured."""
STILL = 0.01
"""How far [rad] a joint may move meanwhile."""
ANSWER = 2.0
"""Seconds that a controller, once seen, has to offer its parameters."""
RESTARTS = "allow_trajectory_replacement"
"""With this, the newest joint_trajectory_controller takes a stamp in the past for the present."""
TAKES_EFFORTS = "interpolate_from_desired_state"
"""This parameter came with the release that first accepted efforts in a trajectory, 4.22."""
SCALING_SOURCE = "speed_scaling.state_interface"
"""A joint_trajectory_controller that has this parameter scales its own clock, and reports that."""
SUCCESSORS = {"scaled_joint_trajectory_controller": "joint_trajectory_controller"}
"""From Lyrical on, the Universal Robots driver has only the second."""


class Probe:
    """A short-lived node that only listens and asks. Use it in a `with`."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._wait = settings, settings.hardware.wait
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self._node = Node("tracking_probe", namespace=namespace_of(settings), context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)

    def __enter__(self) -> Probe:
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown()
        self._node.destroy_node()
        self._context.try_shutdown()

    def description(self) -> UrdfSource:
        """The robot on /robot_description."""
        texts: list[String] = []
        name = self._node.create_subscription(
            String, topics.ROBOT_DESCRIPTION, texts.append, qos.latched()
        ).topic_name
        self._require(
            lambda: None if texts else f"nothing has come on {name}",
            "robot.urdf",
            "Start robot_state_publisher, or give robot.urdf.",
        )
        return UrdfSource(texts[-1].data, name, None)

    def controller(self) -> ControllerFacts:
        """Wait for the controller to listen, and ask for its parameters."""
        node, name = self._node, self._present(chosen(self._settings.hardware.controller))
        self._settings = self._settings.updated({"hardware.controller": name})
        wanted = self._settings.hardware.command
        names = {
            kind: node.resolve_topic_name(topics.command_topic(name, kind))
            for kind in ("trajectory", "forward")
        }

        def listening() -> list[str]:
            return [kind for kind, topic in names.items() if node.count_subscribers(topic)]

        topic = names["trajectory" if wanted == "trajectory" else "forward"]
        self._require(
            lambda: None if listening() else f"nothing listens on {topic}",
            "hardware.controller",
            "Load that controller, or name the one that 'ros2 control list_controllers' shows.",
        )
        client: Any = node.create_client(GetParameters, f"{name}/get_parameters")
        self._until(client.service_is_ready, min(ANSWER, self._wait))

        def ask(*keys: str) -> list[Any]:
            return self._ask(client, keys)

        # One at a time: a request with a name that isn't declared gets no values at all.
        (joints,), (interface,) = ask("joints"), ask("interface_name")
        if wanted == "trajectory" and ask(RESTARTS)[0]:
            raise InputError(
                f"hardware.controller: {name} has {RESTARTS} on, so it would restart each horizon "
                f"on arrival, and shake the arm. Turn it off: ros2 param set "
                f"{node.resolve_topic_name(name)} {RESTARTS} false"
            )
        kind = interface or None
        if listening() == ["trajectory"]:
            kind = "trajectory"
        elif kind is None and wanted == "trajectory" and "trajectory" not in listening():
            kind = "effort, velocity or position"
        facts = ControllerFacts(name, tuple(joints or ()) or None, kind)
        if kind != "trajectory" or not facts.joints:
            return facts
        interfaces, (source,) = ask("command_interfaces")[0], ask(SCALING_SOURCE)
        scaling = "state" if source else "input"
        if source is None:
            scaling = "slider" if name.rpartition("/")[2].startswith("scaled_") else "none"
        facts = replace(facts, interfaces=tuple(interfaces or ()), scaling=scaling)
        if "effort" not in facts.interfaces:
            return facts
        gains = {joint: ask(*(f"gains.{joint}.{term}" for term in "pid")) for joint in joints}
        return replace(
            facts,
            takes_efforts=ask(TAKES_EFFORTS)[0] is not None,
            gains={joint: tuple(found) for joint, found in gains.items() if None not in found},
            command_timeout=ask("cmd_timeout")[0] or 0.0,
        )

    def arm(self, robot: Robot) -> tuple[Array, float]:
        """Where the arm stands, and the rate [Hz] of its joint states."""
        merger = JointStateMerger(robot, None, self._settings.hardware.timeout)
        held = HeldJoints(robot)
        states: list[WholeState] = []
        reported: dict[str, list[float]] = {joint: [] for joint in robot.joints}

        def receive(message: JointState) -> None:
            stamp_ns = message.header.stamp.sec * 1_000_000_000 + message.header.stamp.nanosec
            arrays = np.array(message.position), np.array(message.velocity)
            state = merger.add(stamp_ns, tuple(message.name), *arrays, time.monotonic())
            held.add(message.name, message.position)
            states.extend([state] if state else [])
            for name, position in zip(message.name, message.position, strict=False):
                reported.get(name, []).append(position)

        key = "hardware.joint_states"
        topic = self._node.create_subscription(
            JointState, self._settings.hardware.joint_states, receive, qos.best_effort(2000)
        ).topic_name

        def missing() -> str | None:
            if merger.trouble or (len(states) >= 3 and not held.unseen):
                return None
            if unseen := merger.unseen + [f"the locked {name}" for name in held.unseen]:
                return f"no position of {', '.join(unseen)} has come on {topic}"
            return f"the stamps on {topic} don't advance"

        commanded, commands = self._overhear()
        self._require(missing, key, "Start the joint state broadcaster, or name its topic.")
        self._until(lambda: merger.trouble is not None, LISTEN)
        if self._node.count_publishers(commanded):  # It may not have discovered us yet.
            self._until(lambda: len(commands) > 2, ANSWER)
        if len(commands) > 2:
            raise InputError(
                f"hardware.controller: something is already commanding "
                f"{self._settings.hardware.controller}, and we would fight it. Is an earlier "
                "run still holding the arm? End that first."
            )
        if merger.trouble:
            raise InputError(
                f"{key}: on {topic}, {merger.trouble}{'' if merger.trouble[-1] == '?' else '.'}"
            )
        self._require_agreement(topic, reported)
        if misplaced := held.misplaced():
            name, finding = misplaced
            raise InputError(
                f"robot.locked: {finding}. Move it there, or use "
                f"robot.locked.{name}:={held.found[name]:.4f}."
            )
        if unheard := [name for name in robot.held if name not in held.found]:
            print(f"Not on {topic}, so taken on trust: {', '.join(unheard)}.", file=sys.stderr)
        travel = np.ptp([state.q for state in states], axis=0)
        if travel.max() > STILL:
            raise InputError(
                f"{robot.joints[travel.argmax()]} is moving. Bring the arm to rest, and run again."
            )
        period_ns = float(np.median(np.diff([state.stamp_ns for state in states])))
        return states[-1].q, float(f"{1e9 / period_ns:.3g}")

    def _present(self, name: str) -> str:
        """That controller, or its successor if only that one is loaded."""
        prefix, slash, own = name.rpartition("/")
        if own not in SUCCESSORS:
            return name
        successor = prefix + slash + SUCCESSORS[own]

        def listens(controller: str) -> bool:
            topic = self._node.resolve_topic_name(topics.command_topic(controller, "trajectory"))
            return bool(self._node.count_subscribers(topic))

        self._require(
            lambda: None if listens(name) or listens(successor) else f"{name} is not loaded",
            "hardware.controller",
            f"Nor is {successor}. Start the arm's driver, or name the controller that "
            "'ros2 control list_controllers' shows.",
        )
        if self._until(lambda: listens(name), ANSWER):
            return name
        print(f"The driver has no {name}, so {successor} is used.", file=sys.stderr, flush=True)
        return successor

    def _overhear(self) -> tuple[str, list[bytes]]:
        """The controller's topic, and a list that grows with each command that it is sent."""
        command, heard = chosen(self._settings.hardware.command), list[bytes]()
        kind = JointTrajectory if command == "trajectory" else Float64MultiArray
        topic = topics.command_topic(chosen(self._settings.hardware.controller), command)
        self._node.create_subscription(kind, topic, heard.append, qos.best_effort(10), raw=True)
        return self._node.resolve_topic_name(topic), heard

    def _require_agreement(self, topic: str, reported: dict[str, list[float]]) -> None:
        """At rest, two publishers that differ by too little to be a jump still show as a zigzag."""
        if self._node.count_publishers(topic) < 2:
            return
        for joint, positions in reported.items():
            steps = np.diff(
                np.unwrap([position for position in positions if np.isfinite(position)])
            )
            if min(np.sum(steps > STILL / 5), np.sum(steps < -STILL / 5)) >= 2:
                raise InputError(
                    f"hardware.joint_states: two publishers on {topic} contradict each other about "
                    f"{joint}. Stop one, or name the topic that only the arm's driver publishes."
                )

    def _ask(self, client: Any, names: tuple[str, ...]) -> list[Any]:
        """The parameters' values; None for each if one is not declared, or nobody answers."""
        # An answer is lost if it is sent before discovery has finished.
        for _ in range(3 * client.service_is_ready()):
            future = client.call_async(GetParameters.Request(names=list(names)))
            if self._until(future.done, ANSWER / 2):
                values = [*map(parameter_value_to_python, future.result().values)]
                return values or [None] * len(names)
        return [None] * len(names)

    def _until(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.02)
        return condition()

    def _require(self, missing: Callable[[], str | None], key: str, way_out: str) -> None:
        quiet = min(1.5, self._wait / 2)
        if self._until(lambda: missing() is None, quiet):
            return
        print(f"Waiting: {missing()}.", file=sys.stderr, flush=True)
        if not self._until(lambda: missing() is None, self._wait - quiet):
            raise InputError(f"{key}: after {self._wait:g} s, {missing()}. {way_out}")
