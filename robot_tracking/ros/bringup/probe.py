"""Looks at a real arm before a run: its description, its controller and its joint states."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import rclpy
from rcl_interfaces.srv import GetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from trajectory_msgs.msg import JointTrajectory

from robot_tracking.control.joint_states import JointStateMerger, WholeState
from robot_tracking.errors import InputError
from robot_tracking.messages import topics
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.urdf_source import UrdfSource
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


@dataclass(frozen=True)
class ControllerFacts:
    """What a ros2_control controller says of itself; None where it can't be asked."""

    joints: tuple[str, ...] | None
    interface: str | None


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
        node, name = self._node, chosen(self._settings.hardware.controller)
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
        # One at a time: a request with a name that isn't declared gets no values at all.
        joints, interface = (self._ask(client, key) for key in ("joints", "interface_name"))
        if wanted == "trajectory" and getattr(self._ask(client, RESTARTS), "bool_value", False):
            raise InputError(
                f"hardware.controller: {name} has {RESTARTS} on, so it would restart each horizon "
                f"on arrival, and shake the arm. Turn it off: ros2 param set "
                f"{node.resolve_topic_name(name)} {RESTARTS} false"
            )
        kind = getattr(interface, "string_value", "") or None
        if listening() == ["trajectory"]:
            kind = "trajectory"
        elif kind is None and wanted == "trajectory" and "trajectory" not in listening():
            kind = "effort, velocity or position"
        return ControllerFacts(tuple(getattr(joints, "string_array_value", ())) or None, kind)

    def arm(self, robot: Robot) -> tuple[Array, float]:
        """Where the arm stands, and the rate [Hz] of its joint states."""
        merger = JointStateMerger(robot, None, self._settings.hardware.timeout)
        states: list[WholeState] = []
        reported: dict[str, list[float]] = {joint: [] for joint in robot.joints}

        def receive(message: JointState) -> None:
            stamp_ns = message.header.stamp.sec * 1_000_000_000 + message.header.stamp.nanosec
            arrays = np.array(message.position), np.array(message.velocity)
            state = merger.add(stamp_ns, tuple(message.name), *arrays, time.monotonic())
            states.extend([state] if state else [])
            for name, position in zip(message.name, message.position, strict=False):
                reported.get(name, []).append(position)

        key = "hardware.joint_states"
        topic = self._node.create_subscription(
            JointState, self._settings.hardware.joint_states, receive, qos.best_effort(2000)
        ).topic_name

        def missing() -> str | None:
            if merger.trouble or len(states) >= 3:
                return None
            if merger.unseen:
                return f"no position of {', '.join(merger.unseen)} has come on {topic}"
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
        travel = np.ptp([state.q for state in states], axis=0)
        if travel.max() > STILL:
            raise InputError(
                f"{robot.joints[travel.argmax()]} is moving. Bring the arm to rest, and run again."
            )
        period_ns = float(np.median(np.diff([state.stamp_ns for state in states])))
        return states[-1].q, float(f"{1e9 / period_ns:.3g}")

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

    def _ask(self, client: Any, name: str) -> Any:
        if not client.service_is_ready():
            return None
        for _ in range(3):  # An answer is lost if it is sent before discovery has finished.
            future = client.call_async(GetParameters.Request(names=[name]))
            if self._until(future.done, ANSWER / 2):
                return next(iter(future.result().values), None)
        return None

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
